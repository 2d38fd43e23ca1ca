"""`plain`'s functions by way of C, which trusts its arrays. So they are checked here."""

import numpy as np

from ...._typing import Array
from . import _compiled  # type: ignore[attr-defined]


def product(left: Array, right: Array, sizes: Array, lower: bool = False) -> Array:
    out = (np.zeros if lower else np.empty)((left.shape[1], right.shape[1]))
    _check(not lower or len(out) == out.shape[1], sizes, left, right)
    _compiled.product(lower, _floats(left), _floats(right), sizes.astype(np.int64), out)
    return out


def sweep(
    values: Array, weighted: Array, sizes: Array, weights: Array, inverse: Array, single: bool
) -> tuple[Array, Array]:
    runs = values.shape[1]
    square = inverse.shape == (runs, runs) and weights.shape == (runs,)
    _check(square and weighted.shape == values.shape, sizes, values)
    pushed, folded = np.zeros((2, *values.shape))
    factors = _floats(values), _floats(weighted), sizes.astype(np.int64)
    _compiled.sweep(single, *factors, _floats(weights), _floats(inverse), pushed, folded)
    half = values.mT @ folded
    return half + half.mT, pushed


def profile(exponents: Array, rough: bool) -> tuple[Array, Array]:
    kernel = np.ascontiguousarray(exponents, dtype=float)
    falls = np.empty_like(kernel) if rough else kernel
    _compiled.profile(rough, kernel.reshape(-1), falls.reshape(-1))
    return kernel, falls


def _floats(array: Array) -> Array:
    return np.asarray(array, dtype=float)


def _check(agree: bool, sizes: Array, *stacks: Array) -> None:
    least, most = min(counts := sizes.tolist(), default=0), max(counts, default=0)
    fitting = all(len(own) == len(counts) and own.shape[2] >= most for own in stacks)
    if not (agree and fitting and least >= 0):
        raise ValueError(f"The shapes {[own.shape for own in stacks]} do not fit their kernel.")
