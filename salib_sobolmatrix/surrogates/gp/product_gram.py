"""A product kernel's matrix between the runs, and the likelihood's derivatives in it."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..._typing import Array
from . import loops
from .bases import Bases
from .kernel import Derivative, Kernel, Parameters, Point

FREE_MODES = 8


@cache
def gain_map(size: int) -> Array:
    """From a factor's weight and its free modes' parameters to each mode's log variance: (9, Q)."""
    mapping = np.eye(1 + FREE_MODES, size)
    mapping[0] = np.arange(size) > 0
    return mapping


@dataclass(frozen=True)
class ProductGram:
    """The `kernel.Gram` of a `product.ProductFamily`, for runs with `values` (M, N, Q)."""

    family: Any
    bases: Bases
    values: Array

    def matrix(self, parameters: Parameters, resolution: float) -> tuple[Array, Kernel, Any]:
        kernel, slopes = self.family.kernel_and_slopes(self.bases, parameters)
        kernel = kernel.trimmed(resolution)
        values = kernel.live(self.values)
        weighted = values @ kernel.covariances
        matrix = kernel.of_factors(weighted, values, lower=True)
        return matrix, kernel, (weighted, kernel.kept(slopes))

    def derivatives(self, point: Point, inverse: Array) -> dict[str, Derivative]:
        """A hyperparameter of factor m changes A by (P dC P') * O, with O the other factors.

        With a = A^-1 y, then tr(A^-1 dA) is the sum of dC * P'(A^-1 * O)P, and dA a is the row sums
        of (P dC) * (O diag(a) P). One sweep over the pairs of runs gives both right-hand parts.
        """
        kernel, weights, (weighted, slopes) = point.kernel, point.weights, point.saved
        values, names = kernel.live(self.values), ["scale"]
        sensitivity, pushed = loops.sweep(
            values, weighted, kernel.sizes, weights, inverse, point.is_well_conditioned
        )
        # For each factor's hyperparameters: tr(A^-1 dA), dA a, and the change in log tr C.
        traces = np.einsum("mqr,mqr->m", sensitivity, slopes)[:, None]
        pushes = np.einsum("mnq,mnq->mn", values @ slopes, pushed)[:, None]
        growth = slopes.trace(axis1=1, axis2=2)[:, None]
        if "weight" in point.parameters:
            names += ["weight", *["modes"] * ("modes" in point.parameters)]
            gains = gain_map(values.shape[2])[: 1 + FREE_MODES * ("modes" in names)]
            of_modes = values * (pushed @ kernel.covariances) + pushed * weighted
            pushes = np.concatenate([pushes, gains / 2 @ of_modes.mT], axis=1)
            of_modes = np.einsum("mqr,mqr->mq", sensitivity, kernel.covariances)
            traces = np.concatenate([traces, of_modes @ gains.T], axis=1)
            growth = np.concatenate([growth, kernel.variances @ gains.T], axis=1)

        # The likelihood is blind to A's scale, so normalising the kernel acts as growing the rest.
        rest_trace, rest_push = inverse.diagonal() @ point.noise, point.noise * weights
        if self.family.anova:
            rest_trace += point.trace(np.ones((1, len(weights))))
            rest_push += weights.sum()
        pushes += growth[:, :, None] * rest_push
        gradient, pushes = point.derivative(
            kernel.amplitude * (traces + rest_trace * growth), kernel.amplitude * pushes
        )
        return {
            name: Derivative(gradient[:, own].ravel(), pushes[:, own].reshape(-1, len(weights)))
            for name, own in zip(names, (slice(1), slice(1, 2), slice(2, None)), strict=False)
        }
