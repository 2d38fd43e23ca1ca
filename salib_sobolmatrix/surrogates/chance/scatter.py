"""The noise of one standardised output, as a function of the inputs.

Its log variance is a series in the inputs and in the output's mean, fitted to squared residuals as
in a gamma regression (Marrel and others, 2012). It competes with a constant on held-out runs.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import logsumexp

from ..._typing import Array
from ..perturbations import COUNT, mixing
from ..series.function import Series
from ..series.inference import Fitting, pattern
from ..series.prior import Prior

_SIZE, _DOUBT = 1.0, 2.0  # see `Prior`
_OF_THE_MEAN = (3.0, 0.3, 0.2, 0.7)  # the prior sizes of the weights of `_of_the_mean`
_ABOVE_LEAST = 0.02  # of the output's standard deviation, which keeps a logarithm finite
_SUSPECT, _GAIN = 2.0, 3.0  # what a pattern needs: in standard errors, and then in the score
_TERMS = 120
_REACH = 1.0  # in the log variance, past its range at the runs
_WILDEST = 30  # times its variance, past which a squared residual says no more of the kurtosis
_SKEWED = 3  # standard errors that a skew must be clear of zero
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

    def skew(self, mean: Array, variance: Array) -> Array | float:
        """That of a `laws.Law` whose skewness g is right: (w + 2) sqrt(w - 1) = g, w = e^skew^2."""
        if not self.skewness:
            return 0.0
        skewness = np.clip(self.skewness * self._growth(mean, variance), -6, 6)
        return np.sign(skewness) * np.sqrt(np.log1p(4 * np.sinh(np.arcsinh(skewness / 2) / 3) ** 2))

    def skewed(self, residuals: Array, mean: Array, variance: Array) -> "Scatter":
        """With the skewness of these `residuals`, if that is clear of zero."""
        cubes, found = (residuals / np.sqrt(variance)) ** 3, [(0.0, self)]
        for own in (self, replace(self, relative=True)):
            growth = own._growth(mean, variance) * np.ones(len(cubes))
            slope = cubes @ growth / (growth @ growth)
            # The cube of a normal score has this much variance once its mean is known.
            if slope**2 * (growth @ growth) > _SKEWED**2 * max(6, cubes.var() / 4):
                found.append((slope**2 * (growth @ growth), replace(own, skewness=float(slope))))
        return max(found, key=lambda pair: pair[0])[1]

    def _growth(self, mean: Array, variance: Array) -> Array | float:
        return np.minimum(np.sqrt(variance) / _height(mean, self.span), 4) if self.relative else 1.0


@dataclass(frozen=True)
class Squares:
    """The `series.inference.Evidence` of mean squared residuals, one a site.

    Each is about e^f + error. Its variance is that squared, times 2 dispersion / freedom, where the
    dispersion is one for normal noise and is found from the squares themselves.
    """

    squares: Array  # (n,)
    freedom: Array  # (n,) how many independent residuals each one averages
    errors: Array  # (n,) the part that is the mean's own error

    def sites(self, mean: Array, variance: Array) -> Array:
        """By Fisher scoring, at the most probable f."""
        weights, f = self.weights(mean, variance), mean
        for _ in range(4):
            share = np.exp(f.clip(-40, 40)) / (total := self._totals(f))
            slope, precision = weights * share * (self.squares / total - 1), weights * share**2
            shift = precision * f + slope
            curvature = np.maximum(precision + slope, precision) + 1 / variance
            f = f + np.clip((slope - (f - mean) / variance) / curvature, -2, 2)
        return np.array([precision, shift])

    def logs(self, mean: Array, variance: Array) -> Array:
        return self.weighed_logs(self.weights(mean, variance), mean, variance)

    def weighed_logs(self, weights: Array, mean: Array, variance: Array) -> Array:
        totals = self._totals(mean + np.sqrt(variance) * _NODES[:, None])
        logs = -weights * (np.log(totals) + self.squares / totals)
        return np.asarray(logsumexp(logs, axis=0, b=_MASSES[:, None] / _MASSES.sum()))

    def weights(self, mean: Array, variance: Array) -> Array:
        """freedom / (2 dispersion)"""
        ratios = np.minimum(self.squares / self._totals(mean + variance / 2), _WILDEST)
        dispersion = np.mean(self.freedom * (ratios / ratios.mean() - 1) ** 2) / 2
        return np.asarray(self.freedom / (2 * max(dispersion, 1)))

    def _totals(self, f: Array) -> Array:
        return np.asarray(np.exp(f.clip(-40, 40)) + self.errors)


def even_scatter(variance: float, found: Squares, span: Array, factors: int) -> Scatter:
    """This `variance` everywhere, with the doubt that the squares leave about it."""
    level = np.full(len(found.squares), np.log(variance))
    doubt = min(found.weights(level, 0 * level).sum() ** -0.5, 1)
    changes = doubt * mixing(1, 6).T[: COUNT // 2]
    logs = Series(np.zeros((1, factors), np.uint8), level[:1], changes)
    return Scatter(logs, np.array([-np.inf, np.inf]), span)


def may_be_uneven(degrees: Array, values: Array, mean: Array, found: Squares, span: Array) -> bool:
    sizes, further = np.sqrt(found.squares), _of_the_mean(mean, span)[1:]
    test = partial(pattern, Prior(degrees, _SIZE, _DOUBT, _OF_THE_MEAN[1:]), values)
    return test(further - further.mean(axis=1)[:, None], sizes - sizes.mean(), False) > _SUSPECT


def uneven_scatter(
    degrees: Array, values: Array, mean: Array, found: Squares, span: Array
) -> Scatter | None:
    """At sites with these `values` and held-out `mean`, or None if a constant does as well."""
    unit = np.average(found.squares, weights=found.freedom)
    found = Squares(found.squares / unit, found.freedom, found.errors / unit)
    further = _of_the_mean(mean, span)
    fitting = Fitting(Prior(degrees, _SIZE, _DOUBT, _OF_THE_MEAN), found, values, further, _TERMS)
    weights = found.weights(fitting.posterior.mean, fitting.posterior.variance)
    level = np.full(len(mean), np.log(max(1 - found.errors.mean(), 0.1)))
    if fitting.score < found.weighed_logs(weights, level, 0 * level).sum() + _GAIN:
        return None
    logs = fitting.series()
    logs.weights[0] += np.log(unit)
    at_sites = logs.at(values, further)
    return Scatter(logs, np.array([at_sites.min() - _REACH, at_sites.max() + _REACH]), span)


def _of_the_mean(mean: Array, span: Array) -> Array:
    """(4, ...). The last serves counts, whose variance is their mean."""
    mean = mean.clip(*span)
    return np.array([np.ones_like(mean), mean, np.hypot(1, mean), np.log(_height(mean, span))])


def _height(mean: Array, span: Array) -> Array:
    return np.asarray(np.maximum(mean - span[0], 0) + _ABOVE_LEAST)
