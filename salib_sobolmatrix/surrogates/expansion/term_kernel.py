"""A product kernel between terms: the closed form.

The fit's modes are P = P' T, where P' are the distribution's. So the GP's coefficients on the terms
s and t have the prior covariance amplitude * prod_m (T C T')_m[s_m, t_m], and that on s has the
covariance amplitude * prod_m (T C P(x)')_m[s_m] with the GP at x. The offset joins the constant.
"""

from typing import Any

import numpy as np

from ..._typing import Array
from .terms import leading_terms, with_constant

_TINY = 1e-30  # what is divided by in the place of zero


class TermKernel:
    def __init__(self, kernel: Any, change: Array, anchors: Array) -> None:
        """From a `ProductKernel`, `Quadrature.change` and the anchors' values (M, U, Q)."""
        size = kernel.covariances.shape[1]
        across = change[:, :, :size] @ kernel.covariances
        self.amplitude, self.offset = kernel.amplitude, kernel.offset
        self._among = across @ change[:, :, :size].mT  # (M, Q', Q')
        self.mode_variances = self._among.diagonal(axis1=1, axis2=2)
        # A term holds few factors. So start from the constant, and multiply by ratios to it.
        with_anchors = across @ anchors[:, :, :size].mT  # (M, Q', U)
        constants = np.where(np.abs(with_anchors[:, :1]) > _TINY, with_anchors[:, :1], _TINY)
        self._constant = self.amplitude * constants.prod(axis=0)[0]
        self._ratios = (with_anchors / constants).reshape(-1, anchors.shape[1])
        self._ratios[0] = 1

    def leading(self, count: int) -> Array:
        """The constant, and up to `count` other terms in order of their prior variance."""
        return with_constant(leading_terms(self.mode_variances, count))

    def with_anchors(self, terms: Array) -> Array:
        """(F, U)"""
        result = np.tile(self._constant, (len(terms), 1))
        # Each row of `slots` has every term's next factor, or else the ratio that is one.
        rows, factors = np.nonzero(terms)
        turns = np.arange(len(rows)) - np.searchsorted(rows, rows)
        slots = np.zeros((turns.max(initial=0) + 1, len(terms)), dtype=int)
        slots[turns, rows] = factors * self._among.shape[1] + terms[rows, factors]
        size = max(16, 30_000 // result.shape[1])  # so many stay in the cache
        for start in range(0, len(terms), size):
            for chosen in slots[:, start : start + size]:
                if chosen.any():
                    result[start : start + size] *= self._ratios[chosen]
        result[~terms.any(axis=1)] += self.offset
        return result

    def variances(self, terms: Array) -> Array:
        """(F,)"""
        product = self.mode_variances[np.arange(terms.shape[1]), terms].prod(axis=1)
        return self.amplitude * product + self.offset * ~terms.any(axis=1)

    def covariance(self, terms: Array) -> Array:
        """(F, F)"""
        constants, half = self._among[:, 0, 0], np.ones((len(terms), len(terms)))
        for ratios, modes in zip(self._among / constants[:, None, None], terms.T, strict=True):
            # Between two terms without this factor the ratio is one, so only its holders' rows
            # change, each pair of terms once. The transpose then supplies the columns.
            held = np.flatnonzero(modes)
            change = ratios[modes[held]][:, modes]
            change[:, held] = np.where(held[:, None] < held, change[:, held], 1)
            half[held] *= change
        prior = self.amplitude * constants.prod() * half * half.T
        np.fill_diagonal(prior, self.variances(terms))
        return prior
