"""What one process does not know of its mean.

A warp's ends and a ridge's direction act on the mean as a regression's coefficients do. So each
adds a *shape* to the GP, whose strength has a standard normal prior and is settled by the runs
(Rasmussen and Williams, 2006, section 2.7). Tuning also sets the variance of an effect that it
cannot see to nothing, and the posterior would then be sure of that. So each factor's lowest modes
are shapes too.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Array
from .process import Process

LOW_MODES = 2  # a slope and a bend: what an unseen effect most likely is


class Points(NamedTuple):
    """What the errors at n points are made of. P counts the shapes."""

    values: Array  # (M, n, Q)
    mean: Array  # (n,) of the output
    slopes: Array  # (n,) of the output in the GP
    explained: Array  # (n, U) a root of the prior covariance that the runs have removed
    added: Array  # (n, P) a root of the covariance that the shapes add

    def take(self, rows: Array | slice) -> "Points":
        return Points(self.values[:, rows], *(part[rows] for part in self[1:]))


class Posterior:
    """The errors in the output's units, to first order in the GP's.

    `anchors` holds the anchors' values, and `unseen` is the prior variance of each low mode. The
    solver's `root` may be passed if it is at hand.
    """

    def __init__(
        self, process: Process, anchors: Array, unseen: float = 0.0, root: Array | None = None
    ) -> None:
        self.process, self.anchors, self.unseen = process, anchors, unseen
        self.root = process.solver.root(process, anchors) if root is None else root
        latent = process.latent(anchors, anchors) if process.warp else None
        whitened = self.root @ self._shapes(anchors, latent) / np.sqrt(process.variance)
        # In the frame of the singular vectors the strengths are independent.
        frame, sizes, turn = np.linalg.svd(whitened, full_matrices=False)
        self._spread = turn.T / np.hypot(1, sizes)  # a root of the strengths' covariance
        self._absorbed = frame * sizes / np.hypot(1, sizes)  # (U, P) what the GP makes up for
        self._freed = frame * np.sqrt(1 - 1 / np.hypot(1, sizes))

    def whitened(self, between: Array) -> Array:
        """`explained` alone: see `roots`."""
        return self.process.solver.whitened(self.root, between)

    def roots(self, between: Array, shapes: Array) -> tuple[Array, Array]:
        """`explained` and `added` for any n linear functionals of the GP, such as coefficients.

        `between`, (n, U), is their kernel with the anchors, and `shapes`, (n, P), their values on
        each shape.
        """
        explained = self.whitened(between)
        absorbed = np.sqrt(self.process.variance) * (explained @ self._absorbed)
        return explained, shapes @ self._spread - absorbed

    def at(self, values: Array) -> Points:
        process = self.process
        between = process.kernel.between(values, self.anchors)
        latent = between @ process.weights
        roots = self.roots(between, self._shapes(values, latent))
        mean = latent + process.trend.values(values) if process.trend else latent
        points = Points(values, mean, np.ones(len(latent)), *roots)
        if not process.warp:
            return points
        slopes = process.warp.secant(latent, np.sqrt(self.variance(points)))
        return points._replace(mean=process.warp.back(latent)[0], slopes=slopes)

    def covariance(self, a: Points, b: Points, scale: float = 1.0) -> Array:
        """(n, n'), times a `scale`."""
        found = self.process.kernel.between(a.values, b.values)
        found -= a.explained @ b.explained.T
        found += a.added / self.process.variance @ b.added.T
        found *= (scale * self.process.variance * a.slopes)[:, None]
        found *= b.slopes
        return found

    def variance(self, a: Points) -> Array:
        """(n,)"""
        left = self.process.kernel.diagonal(a.values) - np.einsum("nu,nu->n", *[a.explained] * 2)
        return a.slopes**2 * (self.process.variance * left.clip(0) + (a.added**2).sum(axis=1))

    def influence(self, explained: Array, added: Array, blocks: int) -> Array:
        """How far n functionals move, (blocks, n), as each block of runs is left out."""
        scores = self.process.solver.scores(self.root, blocks)
        of_shapes = scores @ self._absorbed / np.sqrt(self.process.variance)
        return scores.astype(explained.dtype, copy=False) @ explained.T + of_shapes @ added.T

    def root_with_shapes(self) -> Array:
        """`Solver.root` for the GP that has the shapes in its prior."""
        return self.root - self._freed @ (self._freed.T @ self.root)

    def low_shapes(self, modes: Array) -> Array:
        """The low modes' shapes (n, P), from some functionals' values on all modes, (M, n, Q)."""
        low = modes[:, :, 1 : 1 + LOW_MODES * bool(self.unseen)]
        return np.sqrt(self.unseen) * low.swapaxes(0, 1).reshape(modes.shape[1], -1)

    def _shapes(self, values: Array, latent: Array | None) -> Array:
        process, low = self.process, self.low_shapes(values)
        if not process.warp or latent is None:
            return low
        of_kernel = process.kernel.mean_changes(values, self.anchors, process.weights)
        return np.c_[process.warp.latent_changes(latent), of_kernel, low]
