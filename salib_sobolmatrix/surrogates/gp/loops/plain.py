"""The loops in NumPy. They go tile by tile, so that all M factors stay in the processor's cache.

Factor m's kernel is F_m = left[m] right[m]', for stacks (M, n, Q) and (M, n', Q). Its modes from
`sizes[m]` on must be zero in one of the two, so that they may be skipped.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ...._typing import Array

_FLUSHED = 1e-18  # smaller numbers are dropped, as their products would be slow denormals
_SIDE = 110  # of a tile
_LEAST_EXPONENT = -100  # past which exp is slow, and its answer is nothing


def product(left: Array, right: Array, sizes: Array, lower: bool = False) -> Array:
    """The product of all F_m, (n, n'). If `lower`, what lies above the diagonal means nothing."""
    found, transposed = np.zeros((left.shape[1], right.shape[1])), np.ascontiguousarray(right.mT)
    for rows, columns in _tiles(*found.shape, lower):
        np.prod(left[:, rows] @ transposed[:, :, columns], axis=0, out=found[rows, columns])
    return found


def sweep(
    values: Array, weighted: Array, sizes: Array, weights: Array, inverse: Array, single: bool
) -> tuple[Array, Array]:
    """P'(B * O)P, (M, Q, Q), and O diag(a) P, (M, N, Q), for each factor's modes up to its size.

    P is its `values`, and O the product of the other factors, with F = `weighted` P'. The `weights`
    are a, and `inverse` holds the symmetric B in its lower triangle. It may work in `single`
    precision. What it gives for later modes means nothing.
    """
    dtype: Any = np.float32 if single else np.float64
    parts = values, weighted * (np.abs(weighted) > _FLUSHED), values * weights[:, None], values.mT
    values, weighted, loaded, transposed = (np.ascontiguousarray(own, dtype) for own in parts)
    pushed, folded = np.zeros_like(loaded), np.zeros_like(loaded)
    for rows, columns in _tiles(len(inverse), len(inverse), lower=True):
        others = weighted[:, rows] @ transposed[:, :, columns]
        try:
            with np.errstate(divide="raise", invalid="raise", over="raise"):
                np.divide(others.prod(axis=0), others, out=others)
        except FloatingPointError:  # a factor is zero
            others = other_factors(weighted[:, rows] @ transposed[:, :, columns])
        pushed[:, rows] += others @ loaded[:, columns]
        tile = inverse[rows, columns]
        if rows == columns:  # count half, as the tiles above the diagonal are added below
            tile = np.tril(tile) - np.diag(tile.diagonal() / 2)
        else:
            pushed[:, columns] += others.mT @ loaded[:, rows]
        others *= tile.astype(dtype, copy=False)
        folded[:, rows] += others @ values[:, columns]
    half = values.mT @ folded
    return half + half.mT, pushed


def profile(exponents: Array, rough: bool) -> tuple[Array, Array]:
    """A stationary kernel at x = -distance^2 / 2, and its slope in x. It may overwrite x.

    The kernel is exp(x) or, if `rough`, Matern-5/2: (1 + r + r^2 / 3) exp(-r), with r^2 = -10 x.
    """
    if not rough:
        np.maximum(exponents, _LEAST_EXPONENT, out=exponents)
        return (np.exp(exponents, out=exponents),) * 2
    exponents *= 10
    r = np.sqrt(np.abs(exponents, out=exponents), out=exponents)
    decay = np.exp(np.maximum(-r, _LEAST_EXPONENT))
    first = (1 + r) * decay
    return first + r**2 / 3 * decay, 5 / 3 * first


def other_factors(factors: Array) -> Array:
    """For each of a stack of arrays, the product of all the others."""
    ones = np.ones_like(factors[:1])
    before = np.cumprod(np.concatenate([ones, factors[:-1]]), axis=0)
    return before * np.cumprod(np.concatenate([ones, factors[:0:-1]]), axis=0)[::-1]


def _tiles(height: int, width: int, lower: bool) -> Iterator[tuple[slice, slice]]:
    def spans(count: int) -> list[slice]:
        edges = np.linspace(0, count, 1 + -(-count // _SIDE)).astype(int)
        return [slice(*pair) for pair in pairwise(edges)]

    across = spans(width)
    for count, rows in enumerate(spans(height), 1):
        yield from ((rows, columns) for columns in (across[:count] if lower else across))
