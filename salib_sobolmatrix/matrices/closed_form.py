"""The source for a fit with an expansion: covariances are sums of products of coefficients.

Terms are orthonormal. So an effect's covariance between two latents is sum_t w_t c_t c'_t, where
w_t is the effect's weight on the inputs that the term t holds. A curve keeps the terms that hold no
other factor, since all the rest average to zero.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._typing import Array
from ..surrogates.expansion.errors import Unresolved
from ..surrogates.expansion.terms import merge_terms, supports_of, term_values
from ..surrogates.fit import Expansion
from ..surrogates.gp.posterior import LOW_MODES
from ..workers import one_thread
from .curves import Given
from .drift import Drift, drift
from .effects import Effect, expected_weights, weights, whole
from .errors import Estimate, LatentChanges, Perturbed, coefficient_changes
from .pairs import Pairs
from .source import FitSource

_BUDGET = 4_000_000  # numbers in one temporary array
_OUTPUTS = 2000  # at a time
_CURVE_OUTPUTS, _CURVE_VALUES = 64, 128


@dataclass
class ClosedForm(FitSource):
    @cached_property
    def deviations(self) -> Array:
        loadings = self._expansion.loadings
        # Units may be so large or so small that their squares are out of range.
        units = np.maximum(abs(loadings).sum(axis=1), 1e-300)
        loadings = loadings.multiply(1 / units[:, None]).tocsr()
        return units * np.sqrt(loadings.multiply(loadings @ self._whole_covariance()).sum(axis=1))

    def tiles(self, effects: int, outputs: Array, pairs: Pairs) -> Iterator[tuple[slice, Array]]:
        for places in self._related(outputs) if pairs.diagonal else [np.arange(len(outputs))]:
            latents = len(np.unique(self._expansion.loadings[outputs[places]].indices))
            each = max(
                math.prod(pairs.shape(len(places))), latents * max(self._leading, len(places))
            )
            size = max(1, _BUDGET // each)
            yield from ((slice(at, at + size), places) for at in range(0, effects, size))

    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        expansion, effects = self._expansion, (*effects, whole(len(self.space.group_names)))
        latents, loadings = self._loadings(outputs)
        units = self.deviations[outputs]
        loadings, coefficients = loadings / units[:, None], expansion.latents.coefficients[latents]
        errors, on_terms = [expansion.latents.errors[k] for k in latents], self._weights(effects)
        covariances = pairs.loaded(loadings, self._covariances(effects, latents))

        on_leading = on_terms[:, : self._leading]
        live = np.union1d(np.flatnonzero(np.diff(on_leading.indptr)), [len(effects) - 1])
        kept = on_leading[live].toarray()[:, None] * coefficients[:, : self._leading]
        left_out = (expansion.left_out[outputs] / units) ** 2
        own = LatentChanges([own.own for own in errors], kept, loadings, live, left_out)
        if not self.fit.calibrated:
            return Perturbed(pairs, covariances, (), of_latents=own)

        def shared() -> Iterator[Array]:
            each = max(covariances.size, kept[0].size, kept[..., 0].size * max(loadings.shape))
            size = max(1, _BUDGET // each)
            for rows in ([own.shared for own in errors], [self._drift.rows[k] for k in latents]):
                for start in range(0, len(rows[0]), size):
                    part = np.array([own[start : start + size] for own in rows])
                    changes = np.zeros((part.shape[1], *covariances.shape))
                    changes[:, live] = coefficient_changes(part, kept, loadings, pairs)
                    yield changes

        # What the latents leave unresolved is taken to go together as their residuals do.
        sizes = np.sqrt([self._unresolved(latent, effects) for latent in latents]).T
        unresolved = expansion.latents.correlation[np.ix_(latents, latents)] * sizes[:, None]
        unresolved = pairs.loaded(loadings, unresolved * sizes[:, :, None])
        return Perturbed(pairs, covariances, shared(), unresolved, of_latents=own)

    def curves(self, givens: Sequence[Given], outputs: Array) -> list[Estimate]:
        found = []
        with one_thread():
            for given in givens:
                parts = [self._curve(part, outputs) for part in given.parts(_CURVE_VALUES)]
                found.append(Estimate(*map(np.concatenate, zip(*parts, strict=True))))
        return found

    def _curve(self, given: Given, outputs: Array) -> Estimate:
        """A curve is linear in the coefficients, so each change in those carries over exactly."""
        expansion, places = self._expansion, {c: p for p, c in enumerate(given.columns)}
        held = np.array([factor.columns[0] in places for factor in expansion.factors])
        modes = [np.ones((len(given.x), 1))] * len(held)
        for number in np.flatnonzero(held):
            factor = expansion.factors[number]
            modes[number] = factor.basis.values(given.x[:, [places[c] for c in factor.columns]])
        terms = expansion.latents.terms
        own = np.flatnonzero(np.count_nonzero(terms[:, held], axis=1) == self._term_sizes)
        values, leading = term_values(terms[own], modes), own[own < self._leading]
        tracked = values[: len(leading)]
        lowest = tracked[terms[leading].sum(axis=1) <= LOW_MODES]
        # An error in a given input's own distribution does not move its curve.
        drifts = self._drift.rows[:, ~held[self._drift.factors]][..., leading]
        groups = np.flatnonzero(self._membership[held].any(axis=0))
        effect = Effect.of("closed", groups, len(self.space.group_names))

        found = Estimate(*np.zeros((2, len(given.x), len(outputs))))
        for rows in np.array_split(np.arange(len(outputs)), -(-len(outputs) // _CURVE_OUTPUTS)):
            latents, loadings = self._loadings(outputs[rows])
            coefficients = loadings @ expansion.latents.coefficients[np.ix_(latents, own)]
            found.value[:, rows] = expansion.offsets[outputs[rows]] + (coefficients @ values).T
            variance = np.outer(expansion.left_out[outputs[rows]] ** 2, (lowest**2).sum(axis=0))
            shared = np.zeros((len(rows), 1, 1))
            for latent, loading in zip(latents, loadings.T, strict=True):
                errors = expansion.latents.errors[latent]
                alone = ((errors.own[:, leading] @ tracked) ** 2).sum(axis=0)
                if self.fit.calibrated:  # the terms past the leading ones have errors too
                    finer = (
                        self._unresolved(latent, [effect])[0] - errors.tracked[leading[1:]].sum()
                    )
                    alone += max(finer, 0)
                    changes = np.vstack([errors.shared[:, leading], drifts[latent]]) @ tracked
                    shared = shared + loading[:, None, None] * changes
                variance += np.outer(loading**2, alone)
            untracked = (
                self.fit.calibrated * coefficients[:, len(leading) :] @ values[len(leading) :]
            )
            found.error[:, rows] = np.sqrt(variance + (shared**2).sum(axis=1) + untracked**2).T
        return found

    def _whole_covariance(self) -> Array:
        """That of the latents, (K, K)."""
        varying = self._expansion.latents.coefficients[:, 1:]
        return varying @ varying.T

    def _covariances(self, effects: tuple[Effect, ...], latents: Array) -> Array:
        return _covariances(self._weights(effects), self._expansion.latents.coefficients[latents])

    @cached_property
    def _expansion(self) -> Expansion:
        with one_thread():
            return self.fit.expansion(self.space, self.workers)

    @property
    def _leading(self) -> int:
        return self._expansion.latents.errors[0].own.shape[1]

    @cached_property
    def _membership(self) -> Array:
        """Which input or group each of the expansion's factors belongs to: (factors, M)."""
        groups = [self.space.groups[factor.columns[0]] for factor in self._expansion.factors]
        return np.equal.outer(groups, self.space.group_names)

    @cached_property
    def _supports(self) -> sparse.csr_array:
        return sparse.csr_array(supports_of(self._expansion.latents.terms, self._membership))

    @cached_property
    def _term_sizes(self) -> Array:
        return np.count_nonzero(self._expansion.latents.terms, axis=1)

    @cached_property
    def _drift(self) -> Drift:
        latents, leading = self._expansion.latents, slice(self._leading)
        terms, coefficients = latents.terms[leading], latents.coefficients[:, leading]
        return drift(self._expansion.factors, terms, coefficients)

    @cached_property
    def _unresolved_by_group(self) -> list[Unresolved]:
        found = []
        for own in (errors.unresolved for errors in self._expansion.latents.errors):
            supports, (places,) = merge_terms([supports_of(own.supports, self._membership)])
            odds = np.expm1(np.log1p(own.odds) @ self._membership)
            amounts = np.bincount(places, own.amounts)
            found.append(replace(own, odds=odds, supports=supports, amounts=amounts))
        return found

    def _unresolved(self, latent: int, effects: Sequence[Effect]) -> Array:
        own = self._unresolved_by_group[latent]
        spread = expected_weights(effects, own.odds) @ own.totals
        return np.maximum(spread + weights(effects, own.supports) @ own.amounts, 0)

    def _weights(self, effects: tuple[Effect, ...]) -> sparse.csr_array:
        """On the terms. The latest are kept, as every tile of outputs asks for the same."""
        if vars(self).get("_latest", [None])[0] != effects:
            self._latest = effects, weights(effects, self._supports)
        return self._latest[1]

    def _loadings(self, outputs: Array) -> tuple[Array, Array]:
        """The latents that some outputs use, and their loadings on those."""
        loadings = self._expansion.loadings[outputs]
        latents = np.unique(loadings.indices)
        return latents, loadings[:, latents].toarray()

    def _related(self, outputs: Array) -> Iterator[Array]:
        """Places among `outputs` that share latents."""
        uses = (self._expansion.loadings[outputs] != 0).astype(float)
        family = connected_components(uses.T @ uses)[1][uses.indices[uses.indptr[:-1]]]
        for label in np.unique(family):
            places = np.flatnonzero(family == label)
            yield from np.array_split(places, 1 + len(places) // _OUTPUTS)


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
