"""What a kind of kernel must offer. `product` and `ridge` are the two kinds.

A `Kernel` has fixed hyperparameters. Its `Family` makes one from any hyperparameters, and has their
priors. Its `Gram` forms the matrix between the runs, and differentiates the likelihood.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..._typing import Array
from . import triangular
from .bases import Bases

_SINGLE = 1e7  # tr(A^-1) under which single precision is enough for the gradient

# Hyperparameters in named blocks, such as {"scale": (M,), "nugget": (1,)}. Only those present are
# tuned. Every variance and length is a logarithm.
Parameters = dict[str, Array]


class Prior(NamedTuple):
    """Independent normal priors, with bounds, on one block. Each field broadcasts to its shape."""

    centre: Any
    deviation: Any
    lower: Any
    upper: Any


class Kernel(Protocol):
    def between(self, a: Array, b: Array) -> Array:
        """k(a, b), (n, n'), for points with values (M, n, Q) and (M, n', Q)."""
        ...

    def among(self, a: Array) -> Array:
        """k(a, a), (n, n), of which only the lower triangle need be right."""
        ...

    def diagonal(self, a: Array) -> Array:
        """Its diagonal alone, (n,)."""
        ...

    def crossed(self, a: Array, b: Array, own: Array, anchors: Array, weights: Array) -> Array:
        """k(x, anchors) @ weights, (n, n'), where x has a's `own` factors and b's others."""
        ...

    def mean_changes(self, a: Array, anchors: Array, weights: Array) -> Array:
        """How k(a, anchors) @ weights moves, (n, P), with hyperparameters that stay in doubt.

        Each of the P moves by one standard deviation of its prior.
        """
        ...

    def trimmed(self, resolution: float) -> "Kernel":
        """The same, less any part whose variance is nothing beside `resolution`."""
        ...


@dataclass(frozen=True)
class Point:
    """The likelihood at one set of hyperparameters, where A = K + diag(noise)."""

    parameters: Parameters
    value: float  # N/2 log(variance) + 1/2 log det A
    kernel: Any
    saved: Any  # what the Gram keeps from forming K, to differentiate it
    y: Array  # (N,) the runs, on the GP's scale
    noise: Array  # (N,)
    cholesky: Array  # L, in its lower triangle, where A = L L'
    weights: Array  # (N,) A^-1 y
    variance: float  # y' A^-1 y / N, the prior variance that is likeliest

    @property
    def is_well_conditioned(self) -> bool:
        """Whether the noise bounds tr(A^-1) so that single precision will do."""
        return bool((1 / self.noise).sum() < _SINGLE)

    def trace(self, rows: Array) -> float:
        """tr(A^-1 V'V) for some `rows` V, (n, N)."""
        whitened = triangular.over(self.cholesky, rows)
        return float(np.vdot(whitened, whitened))

    def derivative(self, traces: Array, pushes: Array) -> "Derivative":
        """Given tr(A^-1 dA) and dA A^-1 y: Rasmussen and Williams (2006), equation 5.9."""
        return Derivative((traces - pushes @ self.weights / self.variance) / 2, pushes)


class Derivative(NamedTuple):
    """In one block of P hyperparameters."""

    gradient: Array  # (P,)
    pushes: Array  # (P, N) the vectors dA A^-1 y, which give the curvature


class Gram(Protocol):
    def matrix(self, parameters: Parameters, resolution: float) -> tuple[Array, Kernel, Any]:
        """K in its lower triangle, its kernel, and `Point.saved`. See `Kernel.trimmed`."""
        ...

    def derivatives(self, point: Point, inverse: Array) -> dict[str, Derivative]:
        """For each of the family's blocks at this point, given A^-1's lower triangle."""
        ...


class Family(Protocol):
    def priors(self, bases: Bases) -> dict[str, Prior]: ...

    def freed(self, bases: Bases, parameters: Parameters) -> Parameters:
        """The same kernel, with every block present so that all are tuned."""
        ...

    def kernel(self, bases: Bases, parameters: Parameters) -> Kernel: ...

    def gram(self, bases: Bases, values: Array) -> Gram: ...
