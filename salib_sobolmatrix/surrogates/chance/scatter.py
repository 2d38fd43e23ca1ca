"""The noise of one standardised output, as a function of the inputs.

Its log variance is a series in the inputs and in the output's mean, fitted to the residuals' sizes
as in a gamma regression (Davidian and Carroll, 1987). It competes with a constant on held-out runs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from ..._typing import Array
from ..perturbations import COUNT, mixing, signs
from ..series.function import Series
from ..series.inference import Fitting, pattern
from ..series.prior import Prior

_SIZE, _DOUBT = 1.0, 2.0  # see `Prior`
_OF_THE_MEAN = (3.0, 0.3, 0.2, 0.7)  # the prior sizes of the weights of `_of_the_mean`
_ABOVE_LEAST = 0.02  # of the output's standard deviation, which keeps a logarithm finite
_SUSPECT, _GAIN = 2.0, 3.0  # what a pattern needs: in standard errors, and then in the score
_FEW, _SUSPECT_IF_FEW = 25, 5.0  # runs a factor, under which the mean's own errors make patterns
_TERMS = 100
_CALM = 0.05  # of the usual size: the logarithm need not follow below it, and so stays smooth
_REACH = 1.0  # in the log variance, past its range at the runs
_WILDEST = 6  # times its expected size, past which a residual says no more of the dispersion
_SKEWED = 3  # standard errors that a skew must be clear of zero
_OF_THE_SKEW = 0.35  # its relative doubt, which also stands for that about the shape
_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(9)


@dataclass(frozen=True)
class Scatter:
    logs: Series  # of the variance. Its further features are `_of_the_mean`.
    bounds: Array  # (2,) of those logs
    span: Array  # (2,) the least and the largest run
    skewness: float = 0.0  # the third moment of the standardised noise
    relative: bool = False  # if so it grows, as that of counts does, with deviation / mean

    @property
    def is_even(self) -> bool:
        return len(self.logs.terms) == 1

    def variance(self, values: Array, mean: Array, draws: Array | None = None) -> Array:
        """(n,) at points with these values and this `mean`, or (D, n) for some `draws`."""
        further = None if self.is_even else _of_the_mean(mean, self.span)
        return np.exp(self.logs.at(values, further, draws).clip(*self.bounds))

    def skew(self, mean: Array, variance: Array, draws: Array | None = None) -> Array | float:
        """That of a `laws.Law` whose skewness g is right: (w + 2) sqrt(w - 1) = g, w = e^skew^2."""
        if not self.skewness:
            return 0.0
        skewness = self.skewness * self._growth(mean, variance)
        if draws is not None:
            scores = signs(draws) * mixing(1, 8)[0, draws // 2]
            skewness = skewness * np.exp(_OF_THE_SKEW * scores)[:, None]
        skewness = np.clip(skewness, -6, 6)
        return np.sign(skewness) * np.sqrt(np.log1p(4 * np.sinh(np.arcsinh(skewness / 2) / 3) ** 2))

    def skewed(self, residuals: Array, mean: Array, variance: Array) -> "Scatter":
        """With the skewness of these `residuals`, if that is clear of zero.

        A few runs rule the cubes. So whether it is `relative` is told by the residuals' signs, less
        the part of those that follows the residuals themselves.
        """
        scores, found = residuals / np.sqrt(variance), [(0.0, self)]
        cubes, leans = scores**3, np.sqrt(2 / np.pi) * scores - np.sign(scores)
        for own in (self, replace(self, relative=True)):
            growth = own._growth(mean, variance) * np.ones(len(cubes))
            slope = float(cubes @ growth / (squares := float(growth @ growth)))
            # The cube of a normal score has this much variance once its mean is known.
            if slope**2 * squares > _SKEWED**2 * max(6, cubes.var() / 4):
                found.append(((leans @ growth) ** 2 / squares, replace(own, skewness=slope)))
        return max(found, key=lambda pair: pair[0])[1]

    def _growth(self, mean: Array, variance: Array) -> Array | float:
        return np.minimum(np.sqrt(variance) / _height(mean, self.span), 4) if self.relative else 1.0


@dataclass(frozen=True)
class Sizes:
    """The `series.inference.Evidence` of residuals' sizes, one a site.

    Each is about s = e^(f / 2), with the variance s^2 dispersion / freedom. The dispersion is found
    from the sizes themselves. Under heavy tails they tell twice as much as squares do.
    """

    sizes: Array  # (n,) sqrt(pi / 2) times the mean absolute residual
    freedom: Array  # (n,) how many independent residuals each one averages

    def sites(self, mean: Array, variance: Array) -> Array:
        """By Fisher scoring, at the most probable f."""
        weights, f = self.weights(mean), mean
        for _ in range(4):
            ratios = self._ratios(f)
            shift = weights * (f / 4 + (ratios - 1) / 2)
            slope = weights * (ratios - 1) / 2 - (f - mean) / variance
            f = f + np.clip(slope / (weights * np.maximum(ratios, 1) / 4 + 1 / variance), -2, 2)
        return np.array([weights / 4, shift])

    def logs(self, mean: Array, variance: Array) -> Array:
        return self.weighed_logs(self.weights(mean), mean, variance)

    def weighed_logs(self, weights: Array, mean: Array, variance: Array) -> Array:
        f = mean + np.sqrt(variance) * _NODES[:, None]
        logs = -weights * (f / 2 + self._ratios(f))
        return np.asarray(logsumexp(logs, axis=0, b=_MASSES[:, None] / _MASSES.sum()))

    def weights(self, f: Array) -> Array:
        """freedom / dispersion"""
        ratios = np.minimum(self._ratios(f), _WILDEST)
        dispersion = np.mean(self.freedom * (ratios / ratios.mean() - 1) ** 2)
        return np.asarray(self.freedom / max(dispersion, np.pi / 2 - 1))  # that of normal noise

    def _ratios(self, f: Array) -> Array:
        return np.asarray(self.sizes * np.exp(-f.clip(-40, 40) / 2))


def even_scatter(variance: float, found: Sizes, span: Array, factors: int) -> Scatter:
    """This `variance` everywhere, with the doubt that the sizes leave about it."""
    level = np.full(len(found.sizes), np.log(variance))
    changes = min(2 / found.weights(level).sum() ** 0.5, 1) * mixing(1, 6).T[: COUNT // 2]
    logs = Series(np.zeros((1, factors), np.uint8), level[:1], changes)
    return Scatter(logs, np.array([-np.inf, np.inf]), span)


def may_be_uneven(degrees: Array, values: Array, mean: Array, found: Sizes, span: Array) -> bool:
    further, sizes = _of_the_mean(mean, span)[1:], found.sizes - found.sizes.mean()
    prior = Prior(degrees, _SIZE, _DOUBT, _OF_THE_MEAN[1:])
    needed = _SUSPECT if len(sizes) >= _FEW * len(degrees) else _SUSPECT_IF_FEW
    return pattern(prior, values, further - further.mean(axis=1)[:, None], sizes, False) > needed


def uneven_scatter(
    degrees: Array, values: Array, mean: Array, found: Sizes, squares: Array, span: Array
) -> Scatter | None:
    """At sites with these `values` and held-out `mean`, or None if a constant does as well.

    The sizes give its shape, and the sites' mean `squares` its level.
    """
    unit = np.average(found.sizes, weights=found.freedom)
    own = Sizes(np.hypot(found.sizes / unit, _CALM), found.freedom)
    further = _of_the_mean(mean, span)
    fitting = Fitting(
        Prior(degrees, _SIZE, _DOUBT, _OF_THE_MEAN), own, values, further, _TERMS, True
    )
    level = np.zeros(len(mean))
    even = own.weighed_logs(own.weights(fitting.posterior.mean), level, level).sum()
    if fitting.score < even + _GAIN:
        return None
    logs = fitting.series(hard=False)
    variances = unit**2 * np.exp(logs.at(values, further))
    say = found.freedom / np.sqrt(variances)
    ratio = (say @ squares) / (say @ variances)
    logs.weights[0] += np.log(unit**2 * ratio)
    bounds = np.log(ratio * np.quantile(variances, [0, 1])) + _REACH * np.array([-1, 1])
    return Scatter(logs, bounds, span)


def _of_the_mean(mean: Array, span: Array) -> Array:
    """(4, ...). The last serves counts, whose variance is their mean."""
    mean = mean.clip(*span)
    return np.array([np.ones_like(mean), mean, np.hypot(1, mean), np.log(_height(mean, span))])


def _height(mean: Array, span: Array) -> Array:
    return np.asarray(np.maximum(mean - span[0], 0) + _ABOVE_LEAST)
