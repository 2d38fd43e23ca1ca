"""A GP with fixed hyperparameters, conditioned on the runs."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ..._typing import Array
from . import triangular
from .kernel import Kernel
from .observations import Observations, block_sums, leave_out
from .trend import Trend
from .warp import Warp


class Solver(Protocol):
    """How the runs were solved for: exactly, or through inducing runs."""

    def root(self, process: "Process", anchors: Array) -> Array:
        """R, (U, U). The posterior covariance is variance * (k - (R k_anchors)' (R k_anchors))."""
        ...

    def whitened(self, root: Array, rows: Array) -> Array:
        """R times each of the `rows`, (n, U)."""
        ...

    def scores(self, root: Array, blocks: int) -> Array:
        """S, (blocks, U). Leaving out each block of runs moves the mean by S R k_anchors."""
        ...


class Projection(NamedTuple):
    """A function as a sum of orthonormal terms. See `expansion.terms`."""

    terms: Array  # (F, M), the constant first
    coefficients: Array  # (F,)
    missed: float  # about how much of the function's variance they get wrong


@dataclass(frozen=True)
class Process:
    """The GP's mean is k(x, anchors) @ weights, and a warp turns that into the output's."""

    kernel: Kernel
    anchors: Array  # (U, columns) the sites, or the inducing ones
    weights: Array  # (U,)
    variance: float  # of the prior
    nugget: float  # the noise variance over the prior's
    solver: Solver
    warp: Warp | None = None
    trend: Trend | None = None
    projection: Projection | None = None  # in the fit's own bases, kept since it is slow to find
    misses: float = 1.0  # the mean squared leave-one-out residual, each over its posterior variance

    @property
    def is_linear(self) -> bool:
        """Whether the mean is the kernel's sum alone. Such a process has a product kernel."""
        return self.warp is None and self.trend is None

    def latent(self, values: Array, anchors: Array) -> Array:
        """The GP's mean (n,), given the values of the points and of the anchors."""
        found = self.kernel.between(values, anchors) @ self.weights
        return found + self.trend.values(values) if self.trend else found

    def mean(self, values: Array, anchors: Array) -> Array:
        """The output's mean (n,)."""
        return self._unwarped(self.latent(values, anchors))

    def crossed(self, anchors: Array, a: Array, b: Array, own: Array) -> Array:
        """The output's mean (n, n') at points with a's `own` factors and b's others."""
        found = self.kernel.crossed(a, b, own, anchors, self.weights)
        return self._unwarped(found + self.trend.crossed(a, b, own) if self.trend else found)

    def moments(self, values: Array, anchors: Array) -> Array:
        """The mean, and the variance of a run about it: (2, n). That averages variance * nugget."""
        latent, usual = self.latent(values, anchors), self.variance * self.nugget
        if not self.warp:
            return np.array([latent, np.full(len(latent), usual)])
        (mean, slopes), power = self.warp.back(latent), 2 * self.warp.relative
        if "_growth" not in (kept := vars(self)):  # it is the same at every call
            kept["_growth"] = np.mean(self.warp.back(self.latent(anchors, anchors))[1] ** power)
        return np.array([mean, usual * slopes**power / kept["_growth"]])

    def _unwarped(self, latent: Array) -> Array:
        return self.warp.back(latent)[0] if self.warp else latent


@dataclass(frozen=True)
class Exact:
    """Every site is an anchor. R, the inverse of A's Cholesky factor, is rebuilt when needed."""

    noise: Array  # as in `Observations`
    blocks: Array
    residuals: Array  # left out a family at a time, on the GP's scale

    def root(self, process: Process, anchors: Array) -> Array:
        matrix = process.kernel.among(anchors)
        return triangular.inverse_factor(factorised(matrix, process.nugget * self.noise)[0])

    def whitened(self, root: Array, rows: Array) -> Array:
        return triangular.times(root, rows)

    def scores(self, root: Array, blocks: int) -> Array:
        return block_sums(self.blocks, blocks, self.residuals) @ root.T


def solve_exactly(
    data: Observations, matrix: Array, kernel: Kernel, nugget: float
) -> tuple[Process, Array]:
    """The process with weights A^-1 y, and its `Solver.root`. `matrix` is K between the runs."""
    cholesky, inflation = factorised(matrix, nugget * data.noise)
    root = triangular.inverse_factor(cholesky)
    whitened = root @ data.y
    weights, variance = whitened @ root, float(whitened @ whitened) / len(data.y)
    solver = Exact(data.noise, data.blocks, leave_out(root.T, weights, data.families))
    process = Process(kernel, data.X, weights, variance, inflation * nugget, solver)
    misses = (
        solver.residuals**2 @ np.einsum("un,un->n", root, root) / (variance * len(root) + 1e-300)
    )
    return replace(process, misses=float(misses)), root


def factorised(matrix: Array, noise: Array) -> tuple[Array, float]:
    """The Cholesky factor of K + diag(noise), and how much more noise round-off called for."""
    inflation = 1.0
    while True:
        cholesky = matrix.copy()
        cholesky.reshape(-1)[:: len(noise) + 1] += inflation * noise
        if triangular.factorise(cholesky):
            return cholesky, inflation
        inflation *= 10
