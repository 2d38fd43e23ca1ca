"""Perturbations from a covariance: fixed functions that vary as a fit's errors do.

The covariance k is factorised as L L' between some points Z. For a fixed matrix S whose rows are
orthogonal, the columns of k(x, Z) L'^-1 S are then functions of x whose mean products are k, as far
as Z resolves it. That is Nystrom's approximation, and it needs nothing of k but its values.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from .._typing import Array
from ..inputs.distributions import Factor

COUNT = 128  # of perturbations: where k has a higher rank, they give a standard error to 6%


class Frame(NamedTuple):
    """What a latent's errors need besides the latent itself."""

    factors: Sequence[Factor]
    calibrated: bool
    sample: Array  # (M, n, Q) the modes at the points Z
    seed: tuple[int, ...]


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
    return _orthogonal(-(-rows // COUNT), seed)[:rows].copy()


@lru_cache(32)
def _orthogonal(squares: int, seed: tuple[int, ...]) -> Array:
    draws = np.random.default_rng(seed).standard_normal((squares, COUNT, COUNT))
    return np.sqrt(COUNT) * np.linalg.qr(draws)[0].mT.reshape(-1, COUNT)


def signs(draws: Array) -> Array:
    """Draws come in pairs: numbers 2 j and 2 j + 1 add perturbation j and take it away."""
    return 1 - 2 * (draws % 2)


def paired(perturbations: Callable[[slice], Array], draws: Array) -> Array:
    """The changes (D, ...) that some consecutive `draws` make."""
    found = perturbations(slice(draws[0] // 2, draws[-1] // 2 + 1))[draws // 2 - draws[0] // 2]
    return np.asarray((found.T * signs(draws)).T)


def _pivoted_cholesky(covariance: Array, floor: float) -> tuple[Array, Array]:
    floor = max(floor * covariance.diagonal().max(), 1e-300)
    factor, order, rank, _ = lapack.dpstrf(covariance, tol=floor)
    return np.triu(factor[:rank]), order - 1
