"""The bases of all factors as one padded array, so that their algebra is batched."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Array
from ...inputs.bases import values_of
from ...inputs.distributions import Factor


@dataclass(frozen=True)
class Bases:
    """`inputs.bases.Basis` for M factors at once, each with R quadrature nodes."""

    degrees: Array  # (M, Q), zero for the constant and for padding
    distances: Array  # (M, R, R)
    projector: Array  # (M, R, Q)

    @classmethod
    def of(cls, factors: Sequence[Factor]) -> "Bases":
        return cls(
            padded([factor.basis.degrees for factor in factors]),
            padded([factor.basis.distances for factor in factors]),
            padded([factor.basis.projector for factor in factors]),
        )

    @cached_property
    def identity(self) -> Array:
        return np.eye(self.degrees.shape[1])

    @cached_property
    def varying(self) -> Array:
        """One between two modes that are neither the constant nor padding: (M, Q, Q)."""
        return 1.0 * (self.degrees[:, :, None] > 0) * (self.degrees[:, None] > 0)

    def project(self, kernel: Array) -> Array:
        """From a covariance between nodes, (M, R, R), to that between modes, (M, Q, Q)."""
        return self.projector.mT @ kernel @ self.projector


def basis_values(factors: Sequence[Factor], X: Array) -> Array:
    """Every factor's modes at the rows of X: (M, n, Q)."""
    columns = [X[:, factor.columns] for factor in factors]
    return padded(values_of([factor.basis for factor in factors], columns))


def padded(arrays: Sequence[Array]) -> Array:
    """The arrays stacked, with zeros after the end of any that is smaller than the others."""
    if len(shapes := {array.shape for array in arrays}) == 1:
        return np.array(arrays, dtype=float, order="C")
    stack = np.zeros((len(arrays), *np.max(list(shapes), axis=0)))
    for slot, array in zip(stack, arrays, strict=True):
        slot[tuple(map(slice, array.shape))] = array
    return stack
