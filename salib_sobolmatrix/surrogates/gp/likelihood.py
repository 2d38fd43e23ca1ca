"""One output's marginal likelihood, with its gradient and curvature in the hyperparameters."""

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from . import triangular
from .kernel import Gram, Parameters, Point, Prior
from .warp import Tangents

# The noise variance over the prior variance, with a flat prior in its logarithm.
NUGGET = Prior(np.log(0.01), np.inf, np.log(1e-10), np.log(1e3))


class Likelihood:
    """The negative log density of y ~ N(0, variance * A), at the likeliest variance.

    A = K + nugget * diag(noise). The block "warp" needs `tangents`, which carry the runs and their
    noise over to the GP's scale.
    """

    def __init__(
        self, gram: Gram, y: Array, noise: Array, tangents: Tangents | None = None
    ) -> None:
        self.gram, self.y, self.noise, self.tangents = gram, y, noise, tangents

    def evaluate(self, parameters: Parameters) -> Point | None:
        """The likelihood, or None where round-off makes A indefinite."""
        y, noise = self.y, self.noise * np.exp(parameters["nugget"])
        if self.tangents:
            y, growth = self.tangents.carried(parameters["warp"])
            noise *= growth
        matrix, kernel, saved = self.gram.matrix(parameters, resolution=1 / (1 / noise).sum())
        matrix.reshape(-1)[:: len(y) + 1] += noise
        if not triangular.factorise(cholesky := matrix):
            return None
        weights = lapack.dpotrs(cholesky.T, y)[0]
        variance = float(y @ weights) / len(y)
        value = len(y) / 2 * np.log(variance) + np.log(cholesky.diagonal()).sum()
        return Point(parameters, value, kernel, saved, y, noise, cholesky, weights, variance)

    def nearest(self, parameters: Parameters) -> Point:
        """The likelihood, with a larger nugget if round-off calls for one."""
        while (point := self.evaluate(parameters)) is None:
            parameters = parameters | {"nugget": parameters["nugget"] + 2}
        return point

    def differentiate(self, point: Point) -> tuple[Array, Array]:
        """The gradient (P,) and the average information (P, P), in the order of the blocks.

        The average information (Gilmour, Thompson and Cullis, 1995) stands in for the Hessian. With
        u_i = dA_i A^-1 y it is u_i' A^-1 u_j / (2 variance), less the variance's own part.
        """
        inverse = triangular.inverse(point.cholesky, point.is_well_conditioned)
        blocks = self.gram.derivatives(point, inverse)
        noise = point.noise[None]
        blocks["nugget"] = point.derivative(noise @ inverse.diagonal(), noise * point.weights)
        if self.tangents:
            blocks["warp"] = self.tangents.derivative(point, inverse)
        gradient = np.concatenate([blocks[name].gradient for name in point.parameters])
        pushes = np.concatenate([blocks[name].pushes for name in point.parameters])
        along = pushes @ point.weights / point.variance
        whitened = triangular.over(point.cholesky, pushes)
        information = whitened @ whitened.T / point.variance - along[:, None] / len(self.y) * along
        return gradient, information / 2
