"""A trend for models that multiply: interactions as products of the main effects.

If a model is a product of functions of one input each, with main effects g_m, then its pair
interactions are all one multiple of g_i g_j, and its triples one multiple of g_i g_j g_k. A
kernel cannot know that, and spends runs on each. Two numbers in the prior mean say it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._typing import Array
from .likelihood import Point
from .terms import term_covariances

_ORDERS = np.array([2, 3])
_PRECISION = np.diag([1.0, 3.0])  # of the strengths' normal prior


@dataclass(frozen=True)
class Trend:
    effects: Array  # (M, Q) coefficients of the main effects, zero for the constant
    strengths: Array  # (2,) of all pairs, and of all triples
    spread: Array  # (2, 2) a root of the strengths' covariance

    def values(self, modes: Array) -> Array:
        """The trend (n,) at basis values (M, n, Q)."""
        return self.strengths @ products(self.effects, modes)

    def coefficients(self, terms: Array) -> Array:
        return self.strengths @ self.shapes(terms)

    def shapes(self, terms: Array) -> Array:
        """The coefficients (2, F) of the sum of all pairs, and of all triples."""
        held = terms > 0
        product = np.where(held, self.effects[np.arange(len(self.effects)), terms], 1).prod(axis=1)
        return product * (held.sum(axis=1) == _ORDERS[:, None])

    def response(self, terms: Array) -> Array:
        """How each term's coefficient (columns) follows each main effect's (rows): (F, F)."""
        sizes = (terms > 0).sum(axis=1)
        response = np.zeros((len(terms), len(terms)))
        for row in np.flatnonzero(sizes == 1):
            factor = terms[row].argmax()
            holders = np.flatnonzero((terms[:, factor] == terms[row, factor]) & (sizes > 1))
            if effect := self.effects[factor, terms[row, factor]]:
                response[row, holders] = self.coefficients(terms[holders]) / effect
        return response

    def variances(self) -> Array:
        """A ranking of the modes, (M, Q), by which to list the trend's terms."""
        variances = self.effects**2
        variances[:, 0] = 4 * variances.sum() + 1e-300
        return variances


def products(effects: Array, modes: Array) -> Array:
    """The sums (2, n) of the main effects' products in pairs and in triples."""
    sums = np.zeros((_ORDERS[-1] + 1, modes.shape[1]))
    sums[0] = 1
    for effect in np.einsum("mnq,mq->mn", modes, effects):
        sums[1:] += sums[:-1] * effect
    return sums[_ORDERS]


def fit_trend(point: Point, modes: Array, y: Array) -> tuple[Trend, float]:
    """The trend by generalised least squares, and what it gains in log likelihood.

    The main effects start as the point's, and are re-estimated beside the trend a few times.
    """
    factors, runs, _ = modes.shape
    size = point.kernel.covariances.shape[1]
    singles = np.eye(factors, dtype=np.uint8)[:, None] * np.arange(1, size, dtype=np.uint8)[:, None]
    with_runs = term_covariances(point.kernel, modes[:, :, :size], singles.reshape(-1, factors))
    weights, effects = point.weights, np.zeros((factors, modes.shape[2]))
    for _ in range(3):
        effects[:, 1:size] = (with_runs @ weights).reshape(factors, -1)
        features = products(effects, modes)
        solved = lapack.dpotrs(point.cholesky, features.T)[0] / point.variance
        covariance = np.linalg.inv(features @ solved + _PRECISION)
        strengths = covariance @ (y @ solved)
        rest = y - strengths @ features
        weights = lapack.dpotrs(point.cholesky, rest)[0]
    gain = runs / 2 * np.log(runs * point.variance / (rest @ weights))
    variances, directions = np.linalg.eigh(covariance)
    return Trend(effects, strengths, (np.sqrt(np.abs(variances)) * directions).T), float(gain)
