"""The prior of a series: independent normal weights, whose log variances are linear in a few
hyperparameters. A term is smaller for each degree past the first and for each further factor.
"""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..expansion.terms import leading_terms, with_constant

_PER_DEGREE, _PER_FACTOR = -3.0, -3.0  # in a term's log variance, before the runs are seen
# The hyperparameters' own standard deviations. The first six are those of: the size of all terms,
# that of the constant, the two falls above, and further falls past degrees one and two.
_SHARED = (0.0, 2.0, 1.0, 1.5, 1.5, 1.5)
_WEIGHT, _WIGGLE, _FURTHER = 4.0, 1.0, 3.0  # a factor's size, its fall with degree, and a feature's
_HIGHEST_MODE = 12  # of an ordered factor


@dataclass(frozen=True)
class Prior:
    degrees: Array  # (M, Q) as in `gp.bases.Bases`
    size: float  # the standard deviation of the terms' sum
    doubt: float  # the standard deviation of the log of that size's square
    further: tuple[float, ...] = ()  # the standard deviation of each further feature's weight

    @property
    def deviations(self) -> Array:
        """Of the H hyperparameters, whose means are zero."""
        each = np.repeat([_WEIGHT, _WIGGLE], len(self.degrees))
        return np.r_[self.doubt, _SHARED[1:], each, [_FURTHER] * len(self.further)]

    @property
    def broad(self) -> Array:
        """Hyperparameters under which a bend is nearly as likely as a slope."""
        return -0.8 * _PER_DEGREE * (np.arange(len(self.deviations)) == 2)

    def terms(self, hyperparameters: Array, count: int) -> Array:
        """The constant, and the `count` terms that may be largest. Every slope is among them."""
        _, _, of_degree, of_factor, *_ = hyperparameters
        weights, wiggles = hyperparameters[len(_SHARED) :][: 2 * len(self.degrees)].reshape(2, -1)
        falls = np.minimum(_PER_DEGREE + of_degree + wiggles + 1, -0.3)
        logs = (weights - weights.max())[:, None] / 2 + falls[:, None] * (self.degrees - 1)
        variances = np.exp(logs + min(_PER_FACTOR + of_factor, -0.5))
        variances *= (self.degrees > 0) & (self.degrees <= _HIGHEST_MODE)
        variances[:, 0] = 1
        factors, modes = np.nonzero(np.ceil(self.degrees) == 1)
        slopes = np.zeros((len(factors), len(self.degrees)), np.uint8)
        slopes[np.arange(len(slopes)), factors] = modes
        return with_constant(np.unique(np.r_[slopes, leading_terms(variances, count)], axis=0))

    def logs(self, terms: Array) -> tuple[Array, Array]:
        """The weights' log variances are a + B @ hyperparameters: a (F + K,) and B (F + K, H)."""
        degrees = self.degrees[np.arange(terms.shape[1]), terms]
        held, beyond, total = terms > 0, np.maximum(degrees - 1, 0), degrees.sum(axis=1)
        constant, joined = ~held.any(axis=1), np.maximum(held.sum(axis=1) - 1, 0)
        shared = np.ones(len(terms)), constant, beyond.sum(axis=1), joined, total > 1, total > 2
        # An interaction's size lies between its factors' geometric mean and their product.
        own = np.column_stack([*shared, held / np.sqrt(1 + joined)[:, None], beyond])
        centres = _PER_DEGREE * shared[2] + _PER_FACTOR * joined - ~constant * np.log(held.shape[1])
        count = len(self.further)
        slopes = np.block(
            [[own, np.zeros((len(own), count))], [np.zeros((count, own.shape[1])), np.eye(count)]]
        )
        return np.r_[centres + 2 * np.log(self.size), 2 * np.log(self.further)], slopes
