"""Random simulators of four uniform inputs, whose mean and scatter are known exactly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from .. import truth
from .families import smooth

UNEVEN = ("uneven normal", "counts", "skewed", "outbreak")
KINDS = (*UNEVEN, "even normal", "pure noise")
INPUTS = 4
PROBLEM = {"names": [f"x{m + 1}" for m in range(INPUTS)], "bounds": [[0, 1]] * INPUTS}


@dataclass
class Simulator:
    mean: Callable  # from (N, M) to (N,)
    deviation: Callable
    run: Callable  # from (N, M) and a generator

    def exact(self):
        """The share of chance, and S1 and ST of the mean and then of the scatter."""
        unit = stats.qmc.Sobol(2 * INPUTS, seed=1).random(2**16)
        noise, signal = np.mean(self.deviation(unit[:, :INPUTS]) ** 2), self.mean(unit[:, :INPUTS])

        def indices(function):
            if not np.ptp(function(unit[:, :INPUTS])):
                return np.full(2 * INPUTS, np.nan)
            picked = truth.picked(function, [stats.uniform()] * INPUTS, unit)
            return truth.picked_indices(picked).ravel()

        return noise / (noise + signal.var()), indices(self.mean), indices(self.deviation)


def simulator(kind, number):
    rng = np.random.default_rng([KINDS.index(kind), number, 24])
    makers = _uneven, _counts, _skewed, _outbreak, _even, _pure_noise
    return makers[KINDS.index(kind)](rng, rng.random((4000, INPUTS)))


def _added(rng, sample, shape, noise):
    """A smooth mean, plus noise of this shape that is 10 to 70% of the variance."""
    mean, share = smooth(rng, sample), rng.uniform(0.1, 0.7)
    size = np.sqrt(share / (1 - share) / np.mean(shape(sample) ** 2))
    return Simulator(
        mean,
        lambda X: size * shape(X),
        lambda X, rng: mean(X) + size * shape(X) * noise(rng, len(X)),
    )


def _shape(rng, sample):
    """It grows exponentially, linearly from near zero, or both ways from one input's middle."""
    other, rate = smooth(rng, sample), rng.uniform(0.4, 0.8)
    column, least = rng.integers(INPUTS), other(sample).min()
    return [
        lambda X: np.exp(rate * other(X)),
        lambda X: np.hypot(other(X) - least, 0.2),
        lambda X: (0.1 + np.abs(X[:, column] - 0.5)) * np.exp(0.2 * other(X)),
    ][rng.integers(3)]


def _normal(rng, count):
    return rng.standard_normal(count)


def _uneven(rng, sample):
    return _added(rng, sample, _shape(rng, sample), _normal)


def _even(rng, sample):
    return _added(rng, sample, lambda X: np.ones(len(X)), _normal)


def _skewed(rng, sample):
    law = [stats.gamma(rng.uniform(1, 4)), stats.lognorm(rng.uniform(0.3, 0.6))][rng.integers(2)]

    def noise(rng, count):
        return (law.rvs(count, random_state=rng) - law.mean()) / law.std()

    return _added(rng, sample, _shape(rng, sample), noise)


def _counts(rng, sample):
    """Poisson, or negative binomial, with a typical mean from 0.6 to 20."""
    shape, level, rate = smooth(rng, sample), rng.uniform(-0.5, 3), rng.uniform(0.5, 0.9)
    size = rng.choice([1e9, 8])

    def mean(X):
        return np.exp(level + rate * shape(X))

    return Simulator(
        mean,
        lambda X: np.sqrt(mean(X) + mean(X) ** 2 / size),
        lambda X, rng: rng.poisson(mean(X) * rng.gamma(size, 1 / size, len(X))) * 1.0,
    )


def _outbreak(rng, sample):
    """The final size of an epidemic among 1,000, which dies out with the chance R^-cases."""
    shape, level, cases = smooth(rng, sample), rng.uniform(0.4, 0.9), rng.integers(1, 4)

    def parts(X):
        ratio = 1.05 + np.exp(level - 0.5 + 0.6 * shape(X))
        share = 1 + special.lambertw(-ratio * np.exp(-ratio)).real / ratio
        return 1 - ratio**-cases, 1000 * share, 10 + 40 * (1 - share)

    def mean(X):
        chance, size, _ = parts(X)
        return chance * size + (1 - chance) * (cases + 2)

    def deviation(X):
        chance, size, spread = parts(X)
        within = chance * spread**2 + (1 - chance) * 6
        return np.sqrt(within + chance * (1 - chance) * (size - cases - 2) ** 2)

    def run(X, rng):
        chance, size, spread = parts(X)
        minor = cases - 1 + rng.geometric(1 / 3, len(X))
        return np.where(rng.random(len(X)) < chance, rng.normal(size, spread).round(), minor)

    return Simulator(mean, deviation, run)


def _pure_noise(rng, sample):
    shape = _shape(rng, sample) if rng.random() < 0.5 else lambda X: np.ones(len(X))
    return Simulator(lambda X: 0 * X[:, 0], shape, lambda X, rng: shape(X) * _normal(rng, len(X)))
