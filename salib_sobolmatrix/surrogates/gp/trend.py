"""A prior mean whose interactions are products of its main effects.

No fit is given one now, but those in saved files of format versions 1 and 2 may have it.
"""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array


@dataclass(frozen=True)
class Trend:
    """s_2 sum g_i g_j + s_3 sum g_i g_j g_k, over the pairs and triples of main effects g."""

    effects: Array  # (M, Q) the coefficients of each g
    strengths: Array  # (2,) s_2 and s_3

    def values(self, a: Array) -> Array:
        """The trend (n,) at points with values (M, n, Q)."""
        return self.strengths @ _symmetric_sums(self.effects, a)[2:]

    def crossed(self, a: Array, b: Array, own: Array) -> Array:
        """The trend (n, n') at points with a's `own` factors and b's others."""
        left = _symmetric_sums(self.effects[own], a[own])
        right = _symmetric_sums(self.effects[~own], b[~own])
        pairs, triples = (left[: size + 1].T @ right[size::-1] for size in (2, 3))
        return self.strengths[0] * pairs + self.strengths[1] * triples


def _symmetric_sums(effects: Array, values: Array) -> Array:
    """The sums (4, n) of the main effects' products, taken none to three at a time."""
    sums = np.zeros((4, values.shape[1]))
    sums[0] = 1
    for effect in np.einsum("mnq,mq->mn", values, effects):
        sums[1:] += sums[:-1] * effect
    return sums
