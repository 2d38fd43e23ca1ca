"""A product kernel's matrix between the runs, and the likelihood's derivatives in it.

Most of a large fit's time is spent here. The matrix is formed in tiles, so that all M factors of a
tile stay in the processor's cache.
"""

from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from .bases import Bases
from .kernel import Derivative, Kernel, Parameters, Point

FREE_MODES = 8
_SINGLE = 3e5  # tr(A^-1) under which single precision is enough for the gradient
_FLUSHED = 1e-18  # smaller numbers are dropped, as their products would be slow denormals
_TILE_NUMBERS = 70_000  # in one tile of all factors


@cache
def gain_map(size: int) -> Array:
    """From a factor's weight and its free modes' parameters to each mode's log variance: (9, Q)."""
    mapping = np.eye(1 + FREE_MODES, size)
    mapping[0] = np.arange(size) > 0
    return mapping


def other_factors(factors: Array) -> Array:
    """For each of a stack of arrays, the product of all the others."""
    ones = np.ones_like(factors[:1])
    before = np.cumprod(np.concatenate([ones, factors[:-1]]), axis=0)
    return before * np.cumprod(np.concatenate([ones, factors[:0:-1]]), axis=0)[::-1]


class ProductGram:
    """The `kernel.Gram` of a `product.ProductFamily`, for runs with `values` (M, N, Q)."""

    def __init__(self, family: Any, bases: Bases, values: Array) -> None:
        self.family, self.bases, self.values = family, bases, values
        self._transposed = np.ascontiguousarray(values.mT)
        factors, runs, _ = values.shape
        side = min(max(np.sqrt(_TILE_NUMBERS / factors), 100), 128)
        edges = np.linspace(0, runs, int(np.ceil(runs / side)) + 1).astype(int)
        spans, side = [slice(*pair) for pair in pairwise(edges)], np.diff(edges).max()
        # K is symmetric, so only the tiles on and below its diagonal are formed.
        self._tiles = [
            (rows, columns, np.empty((rows.stop - rows.start, columns.stop - columns.start)))
            for count, rows in enumerate(spans, 1)
            for columns in spans[:count]
        ]
        self._half = np.tri(side) - np.eye(side) / 2
        self._buffer = np.empty(factors * side**2)

    def matrix(self, parameters: Parameters, resolution: float) -> tuple[Array, Kernel, Array]:
        kernel, slopes = self.family.kernel_and_slopes(self.bases, parameters)
        kernel = kernel.trimmed(resolution)
        size, runs = kernel.covariances.shape[1], self.values.shape[1]
        weighted = self.values[:, :, :size] @ kernel.covariances
        weighted[0] *= kernel.amplitude
        matrix = np.zeros((runs, runs))
        for rows, columns, product in self._tiles:
            factors = self._factors(weighted, self._transposed, rows, columns)
            np.multiply.reduce(factors, axis=0, out=product)
            np.add(product, kernel.offset, out=matrix[rows, columns])
        return matrix, kernel, slopes[:, :size, :size]

    def derivatives(self, point: Point, inverse: Array) -> dict[str, Derivative]:
        """A hyperparameter of factor m changes A by (P dC P') * O, with O the other factors.

        With a = A^-1 y, then tr(A^-1 dA) is the sum of dC * P'(A^-1 * O)P, and dA a is the row sums
        of (P dC) * (O diag(a) P). One sweep over the tiles gives both right-hand parts.
        """
        kernel, weights, slopes = point.kernel, point.weights, point.saved
        values = np.ascontiguousarray(self.values[:, :, : kernel.covariances.shape[1]])
        weighted = values @ kernel.covariances
        sensitivity, pushed = self._sweep(values, weighted, kernel.amplitude, inverse, weights)

        # Per block: tr(A^-1 dA), dA a, and the change in log tr C.
        found = {
            "scale": (
                np.einsum("mqr,mqr->m", sensitivity, slopes),
                np.einsum("mnq,mnq->mn", values @ slopes, pushed),
                slopes.trace(axis1=1, axis2=2),
            )
        }
        if "weight" in point.parameters:
            mapping = gain_map(values.shape[2])
            traces = np.einsum("mqr,mqr->mq", sensitivity, kernel.covariances)
            pushes = (values * (pushed @ kernel.covariances) + pushed * weighted).mT
            for name, gains in (("weight", mapping[:1]), ("modes", mapping[1:])):
                if name in point.parameters:
                    found[name] = traces @ gains.T, gains / 2 @ pushes, kernel.variances @ gains.T

        # The likelihood is blind to A's scale, so normalising the kernel acts as growing the rest.
        rest_trace, rest_push = inverse.diagonal() @ point.noise, point.noise * weights
        if self.family.anova:
            ones = lapack.dtrtrs(point.cholesky, np.ones(len(weights)), trans=1)[0]
            rest_trace, rest_push = rest_trace + ones @ ones, rest_push + weights.sum()
        return {
            name: point.derivative(
                (traces + kernel.amplitude * rest_trace * growth).ravel(),
                pushes.reshape(growth.size, -1) + np.outer(kernel.amplitude * growth, rest_push),
            )
            for name, (traces, pushes, growth) in found.items()
        }

    def _factors(self, weighted: Array, transposed: Array, rows: slice, columns: slice) -> Array:
        shape = (len(weighted), rows.stop - rows.start, columns.stop - columns.start)
        out = self._buffer.view(weighted.dtype)[: shape[0] * shape[1] * shape[2]].reshape(shape)
        return np.matmul(weighted[:, rows], transposed[:, : weighted.shape[2], columns], out=out)

    def _sweep(
        self, values: Array, weighted: Array, amplitude: float, inverse: Array, weights: Array
    ) -> tuple[Array, Array]:
        """With O the product of the other factors: P'(A^-1 * O)P and O diag(a) P, for each."""
        dtype = np.float32 if inverse.trace() < _SINGLE else np.float64
        amplitude, weighted = float(amplitude), weighted * (np.abs(weighted) > _FLUSHED)
        loaded, transposed = values * weights[:, None], self._transposed[:, : values.shape[2]]
        values, weighted, loaded, transposed = (
            array.astype(dtype, copy=False) for array in (values, weighted, loaded, transposed)
        )
        pushed, folded = np.zeros_like(loaded), np.zeros_like(loaded)
        for rows, columns, product in self._tiles:
            others = self._factors(weighted, transposed, rows, columns)
            try:
                with np.errstate(divide="raise", invalid="raise", over="raise"):
                    whole = product if dtype is np.float64 else amplitude * others.prod(axis=0)
                    np.divide(whole, others, out=others)
            except FloatingPointError:  # a factor is zero
                others = self._factors(weighted, transposed, rows, columns)
                others = amplitude * other_factors(others)
            pushed[:, rows] += others @ loaded[:, columns]
            if rows == columns:  # count half, as the tiles above the diagonal are added below
                others *= (
                    inverse[rows, columns] * self._half[: len(product), : len(product)]
                ).astype(dtype)
            else:
                pushed[:, columns] += others.mT @ loaded[:, rows]
                others *= inverse[rows, columns].astype(dtype, copy=False)
            folded[:, rows] += others @ values[:, columns]
        sensitivity = values.mT @ folded
        return sensitivity + sensitivity.mT, pushed
