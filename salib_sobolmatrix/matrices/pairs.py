"""Algebra on pairs of outputs, so that one formula gives matrices or only their diagonals."""

import numpy as np

from .._typing import Array


class Pairs:
    """Outputs run along the last axis of a vector, and the last but one of `inner`'s arguments."""

    def __init__(self, diagonal: bool) -> None:
        self.diagonal = diagonal

    def shape(self, outputs: int) -> tuple[int, ...]:
        return (outputs,) if self.diagonal else (outputs, outputs)

    def inner(self, a: Array, b: Array) -> Array:
        return np.einsum("...k,...k->...", a, b) if self.diagonal else a @ b.mT

    def left(self, vector: Array) -> Array:
        return vector if self.diagonal else vector[..., :, None]

    def right(self, vector: Array) -> Array:
        return vector if self.diagonal else vector[..., None, :]

    def outer(self, vector: Array) -> Array:
        return self.left(vector) * self.right(vector)

    def both_ways(self, pairs: Array) -> Array:
        """The sum with the transpose."""
        return pairs + (pairs if self.diagonal else pairs.mT)

    def loaded(self, loadings: Array, covariances: Array) -> Array:
        """The outputs' covariances, from their latents' (..., K, K) and `loadings` (L, K)."""
        return self.both_ways(self.inner(loadings @ covariances, loadings)) / 2

    def own(self, pairs: Array) -> Array:
        """The diagonal."""
        return pairs if self.diagonal else np.diagonal(pairs, axis1=-2, axis2=-1)

    def among(self, outputs: Array) -> tuple:
        """The index of the part that concerns some outputs."""
        return (..., outputs) if self.diagonal else (..., *np.ix_(outputs, outputs))
