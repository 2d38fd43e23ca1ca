"""A fitted series, with the draws that stand for its doubt."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ..expansion.terms import term_values
from ..perturbations import signs


@dataclass(frozen=True)
class Series:
    """The sum of `weights` times F terms, and then times K further features that are given.

    Draws come in pairs: numbers 2 j and 2 j + 1 add row j of `changes` and take it away.
    """

    terms: Array  # (F, M)
    weights: Array  # (F + K,)
    changes: Array  # (pairs, F + K)

    def at(self, values: Array, further: Array | None = None, draws: Array | None = None) -> Array:
        """Its mean (n,), or some `draws` (D, n), at points with these values, (M, n, Q).

        The `further` features are (K, n), or (K, D, n) if they differ from draw to draw.
        """
        weights, count = self.weights, len(self.terms)
        if draws is not None:
            weights = weights + signs(draws)[:, None] * self.changes[draws // 2]
        found = weights[..., :count] @ term_values(self.terms, values)
        for weight, feature in zip(
            weights.T[count:], () if further is None else further, strict=False
        ):
            found += weight[..., None] * feature
        return np.asarray(found)
