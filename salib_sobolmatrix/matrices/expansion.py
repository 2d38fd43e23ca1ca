"""Sobol' matrices in closed form, from a model's coefficients on orthonormal terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._typing import Array
from ..workers import Workers
from .effects import Effect, expected_weights, weights
from .propagation import independent_variance, jackknife_variance
from .source import Estimate, Pairs

_BUDGET = 4_000_000  # numbers in one temporary array


@dataclass(frozen=True)
class Uncertainty:
    """What is not known of one latent function. Matrices have one column per leading term."""

    posterior: Array  # a root of the coefficients' covariance, given the hyperparameters
    doubt: Array  # a root of their covariance over the hyperparameters
    influence: Array  # (blocks, E) their change as each block of runs is left out
    residuals: Array  # (blocks,) held-out residuals, of unit length
    prior_odds: Array  # (fits, M) how each fit's prior spreads its variance over the inputs
    prior_variances: Array  # (fits,)
    explained_supports: Array  # (n, M)
    explained: Array  # (n,) the prior variance on each support that the runs have removed

    def unresolved(self, effects: Sequence[Effect]) -> Array:
        """The variance in each effect that the posterior mean is expected to lack."""
        prior = expected_weights(effects, self.prior_odds) @ self.prior_variances
        return np.maximum(prior - weights(effects, self.explained_supports) @ self.explained, 0)


@dataclass(frozen=True)
class Expansion:
    """Outputs as `loadings` times latent functions, each a sum of orthonormal terms."""

    coefficients: Array  # (K, F), the E leading terms first
    supports: Array  # (F, M) the inputs that each term depends on
    uncertainties: Sequence[Uncertainty]
    loadings: sparse.csr_array  # (L, K)
    left_out: Array  # (L,) variance per coefficient from what the latents do not carry
    calibrated: bool

    def deviations(self) -> Array:
        gram = self.coefficients @ self.coefficients.T
        return np.sqrt(self.loadings.multiply(self.loadings @ gram).sum(axis=1))

    def estimate(
        self, effects: Sequence[Effect], outputs: Array, diagonal: bool, workers: Workers
    ) -> Estimate:
        pairs = Pairs(diagonal)
        value, error = np.empty((2, len(effects), *pairs.shape(len(outputs))))
        on_terms = weights(effects, self.supports)
        everything = Effect("closed", tuple(range(self.supports.shape[1])))
        blocks = list(self._blocks(outputs)) if diagonal else [np.arange(len(outputs))]
        for places in workers.track(blocks, len(blocks), "Indices"):
            loadings = self.loadings[outputs[places]]
            latents = np.unique(loadings.indices)
            block = _Block(self, latents, loadings[:, latents].toarray(), outputs[places], pairs)
            unresolved = np.array([u.unresolved([*effects, everything]) for u in block.latents]).T
            cost = max(np.prod(pairs.shape(len(places))), len(latents) * block.leading)
            size = max(1, _BUDGET // max(cost, len(places) * len(latents)))
            starts = range(0, len(effects), size)
            for start in starts if blocks[1:] else workers.track(starts, len(starts), "Matrices"):
                rows = slice(start, start + size)
                found = block.estimate(on_terms[rows], unresolved[:-1][rows], unresolved[-1])
                value[rows, places], error[rows, places] = found
        for row in (row for row, effect in enumerate(effects) if effect == everything):
            ones = (row, slice(None)) if diagonal else (row, *np.diag_indices(len(outputs)))
            value[ones], error[ones] = 1, 0  # true by definition, and so free of round-off
        return Estimate(value, error)

    def _blocks(self, outputs: Array) -> Iterator[Array]:
        """Places among `outputs` that share latents, a few thousand at a time."""
        loadings = abs(self.loadings[outputs])
        _, families = connected_components(loadings.T @ loadings)
        family = families[loadings.indices[loadings.indptr[:-1]]]
        for label in np.unique(family):
            places = np.flatnonzero(family == label)
            yield from np.array_split(places, 1 + len(places) // 2000)


class _Block:
    """Some outputs, scaled to variance one, and the latents that they use."""

    def __init__(
        self, expansion: Expansion, latents: Array, loadings: Array, outputs: Array, pairs: Pairs
    ) -> None:
        self.pairs, self.calibrated = pairs, expansion.calibrated
        self.coefficients = expansion.coefficients[latents]
        self.latents = [expansion.uncertainties[latent] for latent in latents]
        self.leading = self.latents[0].posterior.shape[1]
        self.gram = self.coefficients @ self.coefficients.T
        variances = (loadings @ self.gram * loadings).sum(axis=1)
        self.loadings = loadings / np.sqrt(variances)[:, None]
        self.left_out = expansion.left_out[outputs] / variances

    def estimate(self, on_terms: sparse.csr_array, unresolved: Array, overall: Array) -> Estimate:
        pairs, leading = self.pairs, self.leading
        minor = _covariances(on_terms[:, leading:], self.coefficients[:, leading:])
        on_leading, whole = on_terms[:, :leading], self.coefficients[:, :leading]
        value = self._of_outputs(_covariances(on_leading, whole) + minor)

        variance = np.zeros_like(value)
        live = np.flatnonzero(np.diff(on_leading.indptr))
        if live.size:
            kept = on_leading[live].toarray()[:, None] * whole
            rest = kept, whole, self.loadings, value[live], pairs
            found = independent_variance([u.posterior for u in self.latents], *rest)
            if self.calibrated:
                influences = [u.influence for u in self.latents]
                found = np.maximum(found, jackknife_variance(influences, *rest))
            variance[live] = found + independent_variance([u.doubt for u in self.latents], *rest)
        if self.calibrated:
            variance += self._shift(value, unresolved, overall) ** 2
            variance += self._of_outputs(minor) ** 2  # terms too small to track: wholly in doubt
            lengths = np.maximum(pairs.right(pairs.own(value)) - value**2, 0)  # |g|^2
            variance += 2 * pairs.both_ways(pairs.left(self.left_out) * lengths)
        return Estimate(value, np.sqrt(variance))

    def _of_outputs(self, covariances: Array) -> Array:
        return (
            self.pairs.both_ways(self.pairs.inner(self.loadings @ covariances, self.loadings)) / 2
        )

    def _shift(self, value: Array, unresolved: Array, overall: Array) -> Array:
        """How the matrices would change if the mean had the variance that it leaves unresolved."""
        residuals = np.array([latent.residuals for latent in self.latents])
        correlation = residuals @ residuals.T
        np.fill_diagonal(correlation, 1)
        matrices = Pairs(diagonal=False)
        added = self._of_outputs(correlation * matrices.outer(np.sqrt(unresolved)))
        overall = self.loadings @ (correlation * matrices.outer(np.sqrt(overall))) * self.loadings
        return (value + added) / self.pairs.outer(np.sqrt(1 + overall.sum(axis=1))) - value


def _covariances(on_terms: sparse.csr_array, coefficients: Array) -> Array:
    """The latents' covariance matrix (effects, K, K) under each effect's weights on the terms."""
    if len(coefficients) == 1:
        return (on_terms @ coefficients[0] ** 2)[:, None, None]
    result = np.empty((on_terms.shape[0], len(coefficients), len(coefficients)))
    for row, matrix in enumerate(result):
        span = slice(*on_terms.indptr[row : row + 2])
        held = coefficients[:, on_terms.indices[span]]
        matrix[:] = held * on_terms.data[span] @ held.T
    return result
