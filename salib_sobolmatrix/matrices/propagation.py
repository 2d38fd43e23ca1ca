"""First-order errors of Sobol' matrices, from the errors of a model's coefficients.

Outputs are `loadings` (L, K) times K latent functions, and have variance one. To first order,
S[l, l'] changes by <e_l, g> with g = kept_l' - S[l, l'] whole_l, plus the same with l and l'
swapped. Here e is the error in an output's coefficients, `whole` (K, E) holds the coefficients,
and `kept` (effects, K, E) is the part of them that each effect keeps.
"""

from collections.abc import Sequence

import numpy as np

from .._typing import Array
from .source import Pairs

_BUDGET = 2_000_000  # numbers in one temporary array


def independent_variance(
    roots: Sequence[Array], kept: Array, whole: Array, loadings: Array, value: Array, pairs: Pairs
) -> Array:
    """The variance where latents err independently, each with covariance root' root.

    With the posterior's roots this is the square of the paper's T.
    """
    half = np.zeros_like(value)
    for root, loading in zip(roots, loadings.T, strict=True):
        of_kept, of_whole = _apply(kept, root), whole @ root.T
        kept_kept = pairs.inner(loadings @ (of_kept @ of_kept.mT), loadings)
        whole_kept = pairs.inner(loadings @ (of_whole @ of_kept.mT), loadings)
        whole_whole = pairs.inner(loadings @ (of_whole @ of_whole.T), loadings)
        # Output l's own term, and its covariance with the other's through this latent.
        half += pairs.left(loading**2) * (
            pairs.right(pairs.own(kept_kept))
            + value * (value * pairs.left(pairs.own(whole_whole)) - 2 * whole_kept)
        )
        half += pairs.outer(loading) * (
            kept_kept + value * (value * whole_whole - 2 * pairs.left(pairs.own(whole_kept)))
        )
    return np.maximum(pairs.both_ways(half), 0)


def jackknife_variance(
    influences: Sequence[Array],
    kept: Array,
    whole: Array,
    loadings: Array,
    value: Array,
    pairs: Pairs,
) -> Array:
    """The sum of squared changes as each block of runs is left out of every output at once.

    A latent's influence, (blocks, E), is the change in its coefficients.
    """
    variance = np.zeros_like(value)
    blocks, latents = len(influences[0]), len(whole)
    size = max(1, _BUDGET // max(value.size, len(kept) * latents * max(loadings.shape)))
    for start in range(0, blocks, size):
        rows = np.array([influence[start : start + size] for influence in influences])
        flat = rows.transpose(1, 0, 2).reshape(-1, rows.shape[2])  # (blocks * K, E)
        of_whole = (flat @ whole.T).reshape(-1, latents, latents)
        of_kept = _apply(kept, flat).reshape(len(kept), latents, -1, latents).transpose(2, 0, 1, 3)
        stretch = np.einsum("nlk,lk->nl", loadings @ of_whole, loadings)[:, None]
        change = pairs.inner(loadings @ (of_kept + of_kept.mT), loadings)
        change -= value * (pairs.left(stretch) + pairs.right(stretch))
        variance += np.einsum("n...,n...->...", change, change)
    return variance


def _apply(kept: Array, rows: Array) -> Array:
    """kept @ rows.T, as one matrix product."""
    return (kept.reshape(-1, kept.shape[2]) @ rows.T).reshape(*kept.shape[:2], -1)
