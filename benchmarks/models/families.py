"""Random models that jump, tip, level off, or hide their variance. A draw's number fixes it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .. import truth

WITH_REGIMES = ("zero, then a jump", "yes or no", "floor or cap", "tipping point")
KINDS = (*WITH_REGIMES, "heavy tail", "thin layer", "resonance")
_POINTS = 2**18


@dataclass
class Draw:
    distributions: list
    evaluate: Callable  # from (N, M) to (N,)
    on_grid: bool = False  # its variance lies too far out for sampling to find

    @property
    def problem(self):
        names = [f"x{m + 1}" for m in range(len(self.distributions))]
        return {"names": names, "dists": self.distributions}

    def indices(self):
        """S1 and then ST, (2M,)."""
        count = len(self.distributions)
        if self.on_grid:
            grid = truth.by_quadrature(lambda X: self.evaluate(X)[:, None], self.distributions, 13)
            return truth.first_and_total(grid.closed, count).ravel()
        unit = stats.qmc.Sobol(2 * count, seed=1).random(_POINTS) + 2.0**-31
        return truth.picked_indices(truth.picked(self.evaluate, self.distributions, unit)).ravel()


def draw(kind, number):
    rng = np.random.default_rng([KINDS.index(kind), number])
    inputs = int(rng.integers(3, 7))
    if kind == "heavy tail":
        return _heavy_tail(rng, min(inputs, 5))
    makers = _zero_then_jump, _yes_or_no, _floor_or_cap, _tipping_point, None, _layer, _resonance
    normal = (rng.random(inputs) < 0.25) & (kind in WITH_REGIMES)
    distributions = [stats.norm(0.5, 0.2) if own else stats.uniform() for own in normal]
    sample = np.column_stack([own.rvs(4000, random_state=rng) for own in distributions])
    return Draw(distributions, makers[KINDS.index(kind)](rng, sample))


def _weights(rng, inputs):
    """Of uneven size and either sign, with about one input in four idle."""
    weights = rng.choice([-1, 1], inputs) * 0.65 ** np.arange(inputs) * rng.uniform(0.6, 1, inputs)
    weights[2:] *= rng.random(inputs - 2) > 0.35
    return rng.permutation(weights)


def _standardised(function, sample):
    mean, deviation = function(sample).mean(), function(sample).std()
    return lambda X: (function(X) - mean) / deviation


def smooth(rng, sample):
    """Slopes, waves and one product, with a mean of zero and a variance of one."""
    weights = _weights(rng, sample.shape[1])
    rates, phases = rng.uniform(1, 4, (2, len(weights)))
    i, j = np.argsort(-np.abs(weights))[:2]
    tie = rng.normal(0, 0.8)

    def function(X):
        waves = X + 0.3 * np.sin(rates * X + 2 * phases)
        return waves @ weights + tie * (X[:, i] - 0.5) * (X[:, j] - 0.5)

    return _standardised(function, sample)


def _gate(rng, sample):
    """A function that is positive over 15 to 60% of the space. Three in four are curved."""
    weights = _weights(rng, sample.shape[1])
    i, j = np.argsort(-np.abs(weights))[:2]
    centre, wavy = rng.uniform(0.2, 0.8, len(weights)), smooth(rng, sample)
    function = [
        lambda X: X @ weights,
        lambda X: -((X - centre) ** 2) @ np.abs(weights),
        lambda X: X[:, i] * X[:, j] ** 2 + 0.15 * X @ weights,
        wavy,
    ][rng.integers(4)]
    function = _standardised(function, sample)
    level = np.quantile(function(sample), 1 - rng.uniform(0.15, 0.6))
    return lambda X: function(X) - level


def _zero_then_jump(rng, sample):
    gate, live, size = _gate(rng, sample), smooth(rng, sample), rng.uniform(2.5, 6)
    return lambda X: np.where(gate(X) > 0, size + live(X), 0)


def _yes_or_no(rng, sample):
    gate = _gate(rng, sample)
    return lambda X: 1.0 * (gate(X) > 0)


def _floor_or_cap(rng, sample):
    gate, other = _gate(rng, sample), smooth(rng, sample)
    sign, gain = rng.choice([-1, 1]), rng.choice([0, 0.25])
    return lambda X: 5 + sign * np.maximum(gate(X), 0) * np.exp(gain * other(X))


def _tipping_point(rng, sample):
    gate, below, change = _gate(rng, sample), smooth(rng, sample), smooth(rng, sample)
    size, turn = rng.choice([-1, 1]) * rng.uniform(2.5, 7), rng.choice([0, 0.6])
    return lambda X: below(X) + (gate(X) > 0) * (size + turn * change(X))


def _heavy_tail(rng, inputs):
    """Products and ratios of lognormal inputs, alone or added to something else."""
    spreads = rng.permutation(rng.uniform(0.8, 1.3) * 0.65 ** np.arange(inputs))
    powers, other = rng.choice([1, 1, -1], inputs), rng.choice([0, 1], inputs)
    second, third = [(0, 0), (0, 0), (2, 0), (0, 2)][rng.integers(4)]

    def evaluate(X):
        rest = second * np.prod(X**other, axis=1) + third * np.log(X) @ powers
        return np.prod(X**powers, axis=1) + rest

    return Draw([stats.lognorm(spread) for spread in spreads], evaluate, on_grid=True)


def _layer(rng, sample):
    """It saturates within the first or last 0.2 to 2% of one input's range."""
    column, rest = rng.integers(sample.shape[1]), smooth(rng, sample)
    width, flipped = 10 ** rng.uniform(-2.7, -1.7), rng.random() < 0.3
    shape = [lambda u: u / (u + 1), lambda u: u / (u + 1), lambda u: -np.expm1(-np.sqrt(u))]
    shape, size, product = shape[rng.integers(3)], rng.uniform(0.02, 0.1), rng.random() < 0.5

    def evaluate(X):
        layer = shape(np.abs(flipped - X[:, column]) / width)
        return layer * (1 + size * rest(X)) if product else layer + size * rest(X)

    return evaluate


def _resonance(rng, sample):
    """A driven oscillator's amplitude, whose peak lies across three inputs."""
    drive, spring, mass = rng.permutation(sample.shape[1])[:3]
    damping, reach, force = rng.uniform(0.03, 0.15), rng.uniform(0.3, 0.9), smooth(rng, sample)

    def evaluate(X):
        natural = np.sqrt((0.8 + 0.4 * X[:, spring]) / (0.9 + 0.2 * X[:, mass]))
        ratio = (1 + reach * (X[:, drive] - 0.6)) / natural
        return (1 + 0.15 * force(X)) / np.hypot(1 - ratio**2, 2 * damping * ratio)

    return evaluate
