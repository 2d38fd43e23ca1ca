"""Perturbations from a covariance: fixed functions that vary as a fit's errors do.

The covariance k is factorised as L L' between some points Z. For a fixed matrix S whose rows are
orthogonal, the columns of k(x, Z) L'^-1 S are then functions of x whose mean products are k, as far
as Z resolves it. That is Nystrom's approximation, and it needs nothing of k but its values.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from .._typing import Array

COUNT = 128  # of perturbations: where k has a higher rank, they give a standard error to 6%


def covariance_root(covariance: Array) -> Array:
    """R with R'R = covariance, of as few rows as hold all but a trace of it."""
    upper, order = _pivoted_cholesky(covariance, 1e-7)
    return upper[:, np.argsort(order)]


def nystrom_weights(covariance: Array, floor: float, *seed: int) -> tuple[Array, Array]:
    """The places (r,) of the points that count among Z, and the weights L'^-1 S, (r, COUNT).

    A point does not count if the others leave it under `floor` times the largest variance.
    """
    upper, order = _pivoted_cholesky(covariance, floor)
    rank = len(upper)
    return order[:rank], solve_triangular(upper[:, :rank], mixing(rank, *seed))


def mixing(rows: int, *seed: int) -> Array:
    """S, (rows, COUNT), like standard normal draws. S S' / COUNT is I within each COUNT rows."""
    draws = np.random.default_rng(seed).standard_normal((-(-rows // COUNT), COUNT, COUNT))
    return np.sqrt(COUNT) * np.linalg.qr(draws)[0].mT.reshape(-1, COUNT)[:rows]


def _pivoted_cholesky(covariance: Array, floor: float) -> tuple[Array, Array]:
    floor = max(floor * covariance.diagonal().max(), 1e-300)
    factor, order, rank, _ = lapack.dpstrf(covariance, tol=floor)
    return np.triu(factor[:rank]), order - 1
