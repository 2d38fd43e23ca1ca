"""What a curve is asked for, and what the runs say about its neighbourhood."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from .._typing import Array

_MOST_RUNS = 5000
_CHANCE = 1.0  # standard errors of agreement that are put down to chance


class Given(NamedTuple):
    """Values of whole factors. With no columns it asks for the outputs' overall means."""

    columns: Array
    x: Array  # (n, columns)

    @classmethod
    def nothing(cls) -> "Given":
        return cls(np.zeros(0, dtype=int), np.zeros((1, 0)))

    def parts(self, size: int) -> list["Given"]:
        return [Given(self.columns, self.x[at : at + size]) for at in range(0, len(self.x), size)]


def residual_variance(given: Given, X: Array, residuals: Array, missed: Array | float) -> Array:
    """What the held-out `residuals`, (N, L), of the runs X add to a curve's variance: (n, L).

    A share `missed`, (L,), of their mean square near a value may belong to the given inputs.
    """
    bias, square, count = _nearby(given, X, residuals)
    lasting = np.maximum(bias**2 - square / count, 0)  # the perturbations already hold the chance
    return lasting + square * (_patterned(given, X, residuals) + missed)


def _nearby(given: Given, X: Array, residuals: Array) -> tuple[Array, Array, Array]:
    """The mean, mean square and count, each (n, L), of the residuals of the nearest runs."""
    rows = np.random.default_rng(0).permutation(len(X))[:_MOST_RUNS]
    runs, known = X[rows][:, given.columns], ~np.isnan(residuals[rows])
    residuals, scales = np.nan_to_num(residuals[rows]), runs.std(axis=0) + 1e-300
    rank, found = int(np.sqrt(len(runs))), []
    for part in given.parts(256):
        distances = cdist(part.x / scales, runs / scales)
        near = distances <= np.partition(distances, rank, axis=1)[:, [rank]]  # a level's runs tie
        found.append([near @ values for values in (residuals, residuals**2, known * 1.0)])
    sums, squares, counts = map(np.concatenate, zip(*found, strict=True))
    counts = np.maximum(counts, 1)
    return sums / counts, squares / counts, counts


def _patterned(given: Given, X: Array, residuals: Array) -> Array:
    """The share (L,) of the residuals' variance that is surely a function of one given column.

    Detail that a fit took for noise, such as steps, gives neighbouring runs the same sign.
    """
    if len(given.columns) != 1:
        return np.zeros(residuals.shape[1])
    rows = np.random.default_rng(0).permutation(len(X))[:_MOST_RUNS]
    signs = np.nan_to_num(np.sign(residuals[rows[np.argsort(X[rows, given.columns[0]])]]))
    same = signs[1:] * signs[:-1]
    count = np.maximum(np.count_nonzero(same, axis=0), 1)
    beyond_chance = np.maximum(same.sum(axis=0) / count - _CHANCE / np.sqrt(count), 0)
    return np.sin(np.pi / 2 * beyond_chance)  # the correlation that gives such agreement
