"""Product kernels, written in each factor's orthonormal basis.

Factor m has a (Q, Q) covariance C_m of its modes, and so the kernel P_m C_m P_m' between points
where those modes have the values P_m. A family says how C_m follows from three blocks:

    "scale"   (M,)    how fast the variance falls with a mode's degree
    "weight"  (M,)    the variance of all modes but the constant
    "modes"   (M, 8)  that of each of the lowest modes, which finds sparsity such as an odd function
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._typing import Array
from . import loops
from .bases import Bases
from .kernel import Parameters, Prior
from .product_gram import FREE_MODES, ProductGram, gain_map

_NEGLIGIBLE = 1e-2  # a change in the log likelihood


@dataclass(frozen=True)
class ProductKernel:
    """k = amplitude * prod_m (P_m C_m P_m') + offset. See `kernel.Kernel` for its methods."""

    covariances: Array  # (M, Q, Q)
    amplitude: float
    offset: float

    @cached_property
    def variances(self) -> Array:
        """Of each factor's modes: (M, Q)."""
        return self.covariances.diagonal(axis1=1, axis2=2)

    @cached_property
    def sizes(self) -> Array:
        """How many modes each factor has, up to its last one with any variance: (M,)."""
        return _counts(self.variances > 0)

    def between(self, a: Array, b: Array) -> Array:
        a, b = self.live(a), self.live(b)
        a, b = (a @ self.covariances, b) if a.size < b.size else (a, b @ self.covariances)
        return self.of_factors(a, b, lower=False)

    def among(self, a: Array) -> Array:
        return self.of_factors(self.live(a) @ self.covariances, self.live(a), lower=True)

    def of_factors(self, left: Array, right: Array, lower: bool) -> Array:
        """With left[m] right[m]' for each factor's kernel: see `loops.plain.product`."""
        product = loops.product(left, right, self.sizes, lower)
        product *= self.amplitude
        product += self.offset
        return product

    def diagonal(self, a: Array) -> Array:
        a = self.live(a)
        factors = np.einsum("mnq,mnq->mn", a @ self.covariances, a)
        return self.amplitude * factors.prod(axis=0) + self.offset

    def crossed(self, a: Array, b: Array, own: Array, anchors: Array, weights: Array) -> Array:
        left = ProductKernel(self.covariances[own], self.amplitude, 0).between(a[own], anchors[own])
        right = ProductKernel(self.covariances[~own], 1.0, 0).between(b[~own], anchors[~own])
        return left @ (right * weights).T + self.offset * weights.sum()

    def mean_changes(self, a: Array, anchors: Array, weights: Array) -> Array:
        return np.zeros((a.shape[1], 0))  # all its hyperparameters are variances

    def trimmed(self, resolution: float) -> "ProductKernel":
        sizes = _counts(self.variances > _NEGLIGIBLE * resolution / self.amplitude)
        return ProductKernel(_within(self.covariances, sizes), self.amplitude, self.offset)

    def live(self, values: Array) -> Array:
        """Values (M, n, Q), less the modes that no factor has."""
        return values[:, :, : self.covariances.shape[1]]

    def kept(self, matrices: Array) -> Array:
        """Other matrices (M, Q, Q) between the modes, trimmed as the covariances are."""
        return _within(matrices, self.sizes)


def _counts(alive: Array) -> Array:
    return (alive * np.arange(1, alive.shape[1] + 1)).max(axis=1, initial=1)


def _within(matrices: Array, sizes: Array) -> Array:
    kept = np.arange(size := sizes.max()) < sizes[:, None]
    return matrices[:, :size, :size] * (kept[:, :, None] & kept[:, None])


# A spectrum maps scales (M, 1, 1) to covariances (M, Q, Q) and their slopes in the log scale.
Spectrum = Callable[[Bases, Array], tuple[Array, Array]]


def _geometric(bases: Bases, scale: Array) -> tuple[Array, Array]:
    """Independent modes of variance exp(-2 scale (degree - 1)), as an analytic function has."""
    exponent = -2 * scale * np.maximum(bases.degrees[:, None] - 1, 0)
    covariance = np.exp(np.maximum(exponent, -100)) * bases.identity
    return covariance, covariance * exponent


def _stationary(bases: Bases, scale: Array, rough: bool) -> tuple[Array, Array]:
    """A kernel of the distance over the scale: see `loops.plain.profile`."""
    squared = (bases.distances / scale) ** 2
    kernel, falls = loops.profile(-0.5 * squared, rough)
    return bases.project(kernel), bases.project(falls * squared)


def _matern(bases: Bases, scale: Array) -> tuple[Array, Array]:
    return _stationary(bases, scale, rough=True)


def _squared_exponential(bases: Bases, scale: Array) -> tuple[Array, Array]:
    return _stationary(bases, scale, rough=False)


@dataclass(frozen=True)
class ProductFamily:
    """A spectrum, with bounds on its scale. See `kernel.Family` for its methods.

    In an ANOVA family each factor is one plus a centred part, whose variance is the factor's weight
    (Durrande and others, 2013). The prior variance of an interaction is then the product of its
    factors' weights.
    """

    spectrum: Spectrum
    scales: tuple[float, float]
    anova: bool = True

    def priors(self, bases: Bases) -> dict[str, Prior]:
        scale = (np.log(0.5), 1.0) if self.anova else (0.0, 3.0)
        return {
            "scale": Prior(*scale, *np.log(self.scales)),
            "weight": Prior(np.log(0.1) if self.anova else 0.0, 3.0, -20, 8),
            "modes": Prior(0.0, 2.0, -20, 20),
        }

    def first_guess(self, bases: Bases, scale: float = 0.5) -> Parameters:
        """Radial lengths grow as distances do, with the root of the number of factors."""
        count = len(bases.degrees)
        if not self.anova:
            return {"scale": np.full(count, np.log(scale * np.sqrt(count / 5)))}
        return {"scale": np.full(count, np.log(scale)), "weight": np.full(count, np.log(0.1))}

    def freed(self, bases: Bases, parameters: Parameters) -> Parameters:
        count = len(bases.degrees)
        return {"weight": np.zeros(count), "modes": np.zeros((count, FREE_MODES))} | parameters

    def kernel(self, bases: Bases, parameters: Parameters) -> ProductKernel:
        return self.kernel_and_slopes(bases, parameters)[0]

    def gram(self, bases: Bases, values: Array) -> ProductGram:
        return ProductGram(self, bases, values)

    def kernel_and_slopes(
        self, bases: Bases, parameters: Parameters
    ) -> tuple[ProductKernel, Array]:
        """The kernel of prior variance one, and each C_m's slope in its log scale, (M, Q, Q).

        An ANOVA kernel adds a constant of variance one.
        """
        covariance, slope = self.spectrum(bases, np.exp(parameters["scale"][:, None, None]))
        if self.anova:
            kept = bases.varying / np.einsum("mqq,mqq->m", covariance, bases.varying)[:, None, None]
            covariance *= kept
            slope *= kept
            slope -= covariance * slope.trace(axis1=1, axis2=2)[:, None, None]
            covariance[:, 0, 0] = 1
        mapping, logs = gain_map(covariance.shape[1]), np.zeros(covariance.shape[:2])
        if "weight" in parameters:
            logs += parameters["weight"][:, None] * mapping[0]
        if "modes" in parameters:
            logs += parameters["modes"] @ mapping[1:]
        gains = np.exp(logs / 2)
        traces = np.einsum("mqq,mq->m", covariance, gains**2)
        gains /= np.sqrt(traces)[:, None]  # each C_m gets a trace of one, or many would overflow
        gains = gains[:, :, None] * gains[:, None, :]
        amplitude = -1 / np.expm1(-np.log(traces).sum()) if self.anova else 1.0
        offset = 2 - amplitude if self.anova else 0.0
        return ProductKernel(covariance * gains, amplitude, offset), slope * gains


SMOOTH = ProductFamily(_geometric, (0.02, 8.0))
ROUGH = ProductFamily(_matern, (0.03, 20.0))
RADIAL = ProductFamily(_squared_exponential, (0.08, 1000.0), anova=False)
