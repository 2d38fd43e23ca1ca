"""Product kernels, written in each factor's orthonormal basis.

Factor m has a (Q, Q) covariance C_m of its modes, and so the kernel P_m C_m P_m' between points
where those modes have the values P_m. A family says how C_m follows from three blocks:

    "scale"   (M,)    how fast the variance falls with a mode's degree
    "weight"  (M,)    the variance of all modes but the constant
    "modes"   (M, 8)  that of each of the lowest modes, which finds sparsity such as an odd function
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from .bases import Bases
from .kernel import Parameters, Prior
from .product_gram import FREE_MODES, ProductGram, gain_map

_NEGLIGIBLE = 1e-3  # a change in the log likelihood


@dataclass(frozen=True)
class ProductKernel:
    """k = amplitude * prod_m (P_m C_m P_m') + offset. See `kernel.Kernel` for its methods."""

    covariances: Array  # (M, Q, Q)
    amplitude: float
    offset: float

    @property
    def variances(self) -> Array:
        """Of each factor's modes: (M, Q)."""
        return self.covariances.diagonal(axis1=1, axis2=2)

    def between(self, a: Array, b: Array) -> Array:
        a, b = self._live(a), self._live(b)
        product = np.full((a.shape[1], b.shape[1]), self.amplitude)
        rows = max(8, 50_000 // b.shape[1])  # so many stay in the cache
        weighted = self.covariances @ b.mT
        for start in range(0, len(product), rows):
            for left, right in zip(a[:, start : start + rows], weighted, strict=True):
                product[start : start + rows] *= left @ right
        product += self.offset
        return product

    def diagonal(self, a: Array) -> Array:
        a = self._live(a)
        return self.amplitude * (a @ self.covariances * a).sum(axis=2).prod(axis=0) + self.offset

    def crossed(self, a: Array, b: Array, own: Array, anchors: Array, weights: Array) -> Array:
        left = ProductKernel(self.covariances[own], self.amplitude, 0).between(a[own], anchors[own])
        right = ProductKernel(self.covariances[~own], 1.0, 0).between(b[~own], anchors[~own])
        return left @ (right * weights).T + self.offset * weights.sum()

    def mean_changes(self, a: Array, anchors: Array, weights: Array) -> Array:
        return np.zeros((a.shape[1], 0))  # all its hyperparameters are variances

    def trimmed(self, resolution: float) -> "ProductKernel":
        alive = self.amplitude * self.variances.max(axis=0) > _NEGLIGIBLE * resolution
        size = 8 * (alive.nonzero()[0].max(initial=0) // 8 + 1)  # eight fill a vector register
        return ProductKernel(self.covariances[:, :size, :size], self.amplitude, self.offset)

    def _live(self, values: Array) -> Array:
        return values[:, :, : self.covariances.shape[1]]


# A spectrum maps scales (M, 1, 1) to covariances (M, Q, Q) and their slopes in the log scale.
Spectrum = Callable[[Bases, Array], tuple[Array, Array]]


def _geometric(bases: Bases, scale: Array) -> tuple[Array, Array]:
    """Independent modes of variance exp(-2 scale (degree - 1)), as an analytic function has."""
    exponent = -2 * scale * np.maximum(bases.degrees[:, None] - 1, 0)
    covariance = np.exp(np.maximum(exponent, -100)) * bases.identity
    return covariance, covariance * exponent


def _matern(bases: Bases, scale: Array) -> tuple[Array, Array]:
    """Matern-5/2: (1 + r + r^2 / 3) exp(-r), with r = sqrt(5) distance / scale."""
    r = np.sqrt(5) / scale * bases.distances
    decay, third = np.exp(-r), r * r / 3
    return bases.project((1 + r + third) * decay), bases.project(third * (1 + r) * decay)


def _squared_exponential(bases: Bases, scale: Array) -> tuple[Array, Array]:
    """exp(-r^2 / 2), with r = distance / scale."""
    squared = np.minimum((bases.distances / scale) ** 2, 200)  # further out, exp is slow
    kernel = np.exp(-0.5 * squared)
    return bases.project(kernel), bases.project(kernel * squared)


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
