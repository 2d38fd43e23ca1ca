"""The one rule for the error of a Sobol' matrix.

With V an effect's covariance between the outputs, and W that of the whole, the matrix is

    S[l, k] = V[l, k] / sqrt(W[l, l] W[k, k]).

A perturbation changes V and W by dV and dW. To first order S[l, k] then changes by

    dV[l, k] / sqrt(W[l, l] W[k, k]) - S[l, k] (dW[l, l] / W[l, l] + dW[k, k] / W[k, k]) / 2,

and the squares of those changes add up to its variance: Milton and Brown's Taylor estimate. That
vanishes where an index is zero. But the true model also has the variance of its own departure from
the mean, so the shift in S from adding that *unresolved* covariance to V and W is a further error.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .pairs import Pairs


class Estimate(NamedTuple):
    value: Array
    error: Array  # one standard error


@dataclass(frozen=True)
class Perturbed:
    """The covariances (effects + 1, ...) of some effects and then of the whole, and their doubt."""

    pairs: Pairs
    covariances: Array
    changes: Iterable[Array]  # batches (rows, effects + 1, ...), independent of each other
    unresolved: Array | float = 0.0
    variance: Array | float = 0.0  # of the covariances, from errors that come with no direction
    of_latents: "LatentChanges | None" = None

    def estimate(self) -> Estimate:
        value, scale = self._normalised(self.covariances)
        shift = self._normalised(self.covariances + self.unresolved)[0] - value
        variance = shift**2 + self.variance / scale**2
        for changes in map(self._of_elements, self.changes):
            variance += np.einsum("r...,r...->...", changes, changes)
        if self.of_latents:
            variance[self.of_latents.rows] += self.of_latents.variance(value, self.pairs)
        return Estimate(value[:-1], np.sqrt(variance[:-1]))

    def element_changes(self) -> Array:
        """Every first-order change, (rows, effects, ...). It shows how the errors go together."""
        batches = [np.zeros((0, *self.covariances.shape)), *self.changes]
        if self.of_latents:
            batches += self.of_latents.changes(len(self.covariances), self.pairs)
        return self._of_elements(np.concatenate(batches))[:, :-1]

    def _normalised(self, covariances: Array) -> tuple[Array, Array]:
        scale = self.pairs.outer(np.sqrt(np.maximum(self.pairs.own(covariances[-1]), 1e-150)))
        return covariances / scale, scale

    def _of_elements(self, changes: Array) -> Array:
        (value, scale), pairs = self._normalised(self.covariances), self.pairs
        changes = changes / scale
        stretch = pairs.own(changes[:, -1:]) / 2
        changes -= value * (pairs.left(stretch) + pairs.right(stretch))
        return changes


def departures(batches: Iterable[Array], divisor: float) -> Iterator[Array]:
    """Changes whose squares add up to those of some replicas about their mean, over `divisor`.

    They are Helmert's contrasts, which need only the replicas so far, and so only one pass.
    """
    count, total = 0, 0.0
    for batch in batches:
        before = (count + np.arange(len(batch))).reshape(-1, *[1] * (batch.ndim - 1))
        sums = total + np.cumsum(batch, axis=0)
        yield ((before + 1) * batch - sums) / np.sqrt(
            np.maximum(before * (before + 1), 1) * divisor
        )
        count, total = count + len(batch), sums[-1]


def coefficient_changes(rows: Array, kept: Array, loadings: Array, pairs: Pairs) -> Array:
    """dV, (n, effects, ...), when the coefficients of K latents change by `rows`, (K, n, E).

    `kept`, (effects, K, E), is the part of the coefficients that each effect holds, and the outputs
    are `loadings`, (L, K), times the latents.
    """
    moments = _moments(kept, rows.reshape(-1, rows.shape[2]), _held(kept))
    moments = moments.reshape(*kept.shape[:2], *rows.shape[:2]).transpose(3, 0, 1, 2)
    return pairs.inner(loadings @ (moments + moments.mT), loadings)


def _held(kept: Array) -> list[Array]:
    """The terms that each effect holds, which for most effects are few."""
    return [np.flatnonzero(own.any(axis=0)) for own in kept]


def _moments(kept: Array, rows: Array, held: Sequence[Array]) -> Array:
    """kept rows', (effects, K, n)."""
    found, columns = np.empty((*kept.shape[:2], len(rows))), np.ascontiguousarray(rows.T)
    for own, terms, out in zip(kept, held, found, strict=True):
        np.matmul(own[:, terms], columns[terms], out=out)
    return found


@dataclass(frozen=True)
class LatentChanges:
    """Perturbations that each move one latent alone, and so only a few elements of a matrix.

    There may be thousands. So `variance` adds up their squares through the latents' Gram matrices,
    which is the quick way to what the rule makes of their `changes`. Outputs have variance one.
    """

    roots: Sequence[Array]  # for each latent, (n, E)
    kept: Array  # as in `coefficient_changes`, with the whole last
    loadings: Array
    rows: Array  # the places of those effects among all. The others hold none of these terms.
    left_out: Array  # (L,) a further variance in each coefficient of each output

    def changes(self, effects: int, pairs: Pairs) -> Iterator[Array]:
        for root, alone in zip(self.roots, np.eye(len(self.roots)), strict=True):
            found = np.zeros((len(root), effects, *pairs.shape(len(self.loadings))))
            rows = alone[:, None, None] * root
            found[:, self.rows] = coefficient_changes(rows, self.kept, self.loadings, pairs)
            yield found

    def variance(self, value: Array, pairs: Pairs) -> Array:
        """S[l, k] changes by <e_l, kept_k - S[l, k] whole_l>, plus its mirror in l and k."""
        value, loadings, kept = value[self.rows], self.loadings, self.kept
        lengths = np.maximum(pairs.right(pairs.own(value)) - value**2, 0)
        half, held = 2 * pairs.left(self.left_out) * lengths, _held(kept)
        for root, loading in zip(self.roots, loadings.T, strict=True):
            moments = _moments(kept, root, held)
            kept_kept = pairs.inner(loadings @ (moments @ moments.mT), loadings)
            whole_kept = pairs.inner(loadings @ (moments[-1] @ moments.mT), loadings)
            # Output l's own term, and its covariance with the other's through this latent.
            half += pairs.left(loading**2) * (
                pairs.right(pairs.own(kept_kept))
                + value * (value * pairs.left(pairs.own(kept_kept[-1])) - 2 * whole_kept)
            )
            half += pairs.outer(loading) * (
                kept_kept + value * (value * kept_kept[-1] - 2 * pairs.left(pairs.own(whole_kept)))
            )
        return np.maximum(pairs.both_ways(half), 0)
