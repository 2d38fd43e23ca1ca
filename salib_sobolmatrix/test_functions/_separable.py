"""Exact matrices of sums of products of one-dimensional functions on the unit cube."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from .._typing import Array

# A coefficient, and a function of each input that the product holds.
Term = tuple[float, Mapping[int, Callable[[Array], Array]]]


class Separable:
    """A model given as a list of terms for each output."""

    def __init__(self, outputs: Sequence[Sequence[Term]], inputs: int) -> None:
        nodes, weights = np.polynomial.legendre.leggauss(64)
        nodes, weights = (nodes + 1) / 2, weights / 2
        terms = [term for output in outputs for term in output]
        owners = np.repeat(np.arange(len(outputs)), [len(output) for output in outputs])
        self.coefficients = np.eye(len(outputs))[:, owners] * [term[0] for term in terms]
        values = np.array(  # (inputs, terms, nodes)
            [[term[1].get(m, np.ones_like)(nodes) for term in terms] for m in range(inputs)]
        )
        means = values @ weights
        self.mean_products = means[:, :, None] * means[:, None, :]
        self.product_means = (values * weights) @ values.transpose(0, 2, 1)

    def covariance(self, inputs: Collection[int]) -> Array:
        """The covariance of the outputs' expectations given `inputs`."""
        given = np.isin(np.arange(len(self.mean_products)), list(inputs))[:, None, None]
        moments = np.where(given, self.product_means, self.mean_products).prod(axis=0)
        return self.coefficients @ (moments - self.mean_products.prod(axis=0)) @ self.coefficients.T

    def closed(self, inputs: Collection[int]) -> Array:
        deviations = np.sqrt(np.diag(self.covariance(range(len(self.mean_products)))))
        return self.covariance(inputs) / np.outer(deviations, deviations)
