"""The source for a fit in which some latents have regimes, and the others a closed form.

The covariances between gated latents come from `drawn`. That of a gated latent with a smooth one
needs only its coefficients on the smooth one's leading terms, which are plain averages. So smooth
outputs keep their exact answers, and are never evaluated at all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.linalg import block_diag

from .._typing import Array
from ..surrogates.expansion.errors import TermErrors, Unresolved
from ..surrogates.expansion.expanding import LatentExpansion
from ..surrogates.expansion.terms import term_values
from ..surrogates.fit import Expansion
from ..surrogates.gp.bases import basis_values
from ..workers import one_thread
from .averages import SCRAMBLES, affordable, curves_by_averaging, scrambled
from .closed_form import ClosedForm
from .curves import Given
from .drawn import DRAWS, Drawn
from .drift import Drift
from .effects import Effect, whole
from .errors import Estimate, Perturbed, coefficient_changes, departures
from .pairs import Pairs

_EFFORT = 4e8  # of the gated latents at the points that give their coefficients


@dataclass
class WithRegimes(ClosedForm):
    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        found = super().perturbed(effects, outputs, pairs)
        latents, loadings = self._loadings(outputs)
        gated, loadings = latents >= self._smooth, loadings / self.deviations[outputs, None]
        if not gated.any():
            return found
        places = latents[gated] - self._smooth
        effects = (*effects, whole(len(self.space.group_names)))
        coefficients = (
            self._expansion.latents.coefficients[latents, : self._leading] * ~gated[:, None]
        )
        kept = self._weights(effects)[:, : self._leading].toarray()[:, None] * coefficients

        def among(changes: Array) -> Array:
            return pairs.loaded(loadings[:, gated], changes[..., places[:, None], places])

        def across(changes: Array) -> Array:
            rows = np.zeros((len(latents), *changes.shape[1:]))
            rows[gated] = changes[places]
            return coefficient_changes(rows, kept, loadings, pairs)

        def changes() -> Iterator[Array]:
            *others, draws = self._sampled(effects).changes
            _, of_integration, of_draws = self._projected
            yield from map(among, others)
            yield across(of_integration)
            for part in np.array_split(np.arange(DRAWS), 8):
                yield among(draws[part]) + across(of_draws[:, part])

        return replace(found, changes=chain(found.changes, changes()))

    def curves(self, givens: Sequence[Given], outputs: Array) -> list[Estimate]:
        found = [Estimate(*np.zeros((2, len(given.x), len(outputs)))) for given in givens]
        jumps = np.asarray(self.fit.jumps)[outputs]
        for chosen in (own for own in (jumps, ~jumps) if own.any()):
            if chosen is jumps:
                fit, margins = self.fit.of_outputs(outputs[jumps]), self.estimated_margins
                parts = curves_by_averaging(
                    fit, self.space, givens, self.seed, margins, self.workers
                )
            else:
                parts = super().curves(givens, outputs[chosen])
            for (value, error), part in zip(found, parts, strict=True):
                value[:, chosen], error[:, chosen] = part
        return found

    def _whole_covariance(self) -> Array:
        found = super()._whole_covariance()
        found[self._smooth :, self._smooth :] = np.cov(self._sample[1].T, bias=True)
        return found

    def _covariances(self, effects: tuple[Effect, ...], latents: Array) -> Array:
        found = super()._covariances(effects, latents)
        if (gated := np.flatnonzero(latents >= self._smooth)).size:
            places, sampled = latents[gated] - self._smooth, self._sampled(effects).covariances
            found[:, gated[:, None], gated] = sampled[:, places[:, None], places]
        return found

    def _sampled(self, effects: tuple[Effect, ...]) -> Perturbed:
        """Between all the gated latents. The latest is kept, as each tile asks for the same."""
        if vars(self).get("_latest_sampled", [None])[0] != effects:
            every = np.arange(len(self._expansion.latents.errors) - self._smooth)
            self._latest_sampled = effects, self._drawn.perturbed(effects[:-1], every, Pairs(False))
        return self._latest_sampled[1]

    @cached_property
    def _of_smooth(self) -> Expansion:
        with one_thread():
            return self.fit.expansion(self.space, self.workers)

    @property
    def _smooth(self) -> int:
        """How many latents are smooth. They come first."""
        return len(self._of_smooth.latents.errors)

    @cached_property
    def _drawn(self) -> Drawn:
        assert self._of_smooth.gated
        return Drawn(self._of_smooth.gated, self.space, self.seed, workers=self.workers)

    @cached_property
    def _sample(self) -> tuple[Array, Array]:
        """Points from each scramble in turn, and the gated latents there."""
        size = affordable(_EFFORT / (SCRAMBLES * self._drawn.fit.effort), 256, 2048)
        units = [
            scrambled(len(self.space.factors), size, self.seed, turn) for turn in range(SCRAMBLES)
        ]
        return (X := self.space.draw(np.concatenate(units))), self._drawn.fit.mean(X)

    @cached_property
    def _projected(self) -> tuple[Array, Array, Array]:
        """The coefficients (G, E), and their changes (G, rows, E) by integration and by draws."""
        (X, Y), expansion = self._sample, self._of_smooth
        errors = expansion.latents.errors
        terms = expansion.latents.terms[: errors[0].own.shape[1] if errors else 1]

        def coefficients(X: Array, Y: Array) -> Array:
            values = term_values(terms, basis_values(expansion.factors, X))
            return np.asarray((Y - Y.mean(axis=-2, keepdims=True)).mT @ values.T / len(X))

        with one_thread():
            found = np.array(list(map(coefficients, *(np.split(own, SCRAMBLES) for own in (X, Y)))))
            few = X[: len(X) // SCRAMBLES if errors else 2]
            draws = coefficients(few, self._drawn.fit.perturbations(few, slice(DRAWS))) / DRAWS**0.5
        spread = next(departures([found], SCRAMBLES * (SCRAMBLES - 3)))
        return found.mean(axis=0), spread.swapaxes(0, 1), draws.swapaxes(0, 1)

    @cached_property
    def _expansion(self) -> Expansion:
        """With the gated latents as far as the leading terms hold them, and no errors for those."""
        own, found = self._of_smooth.latents, self._projected[0]
        (count, leading), factors = found.shape, own.terms.shape[1]
        nothing = Unresolved(
            np.zeros(1), np.ones((1, factors)), np.zeros((1, factors), bool), np.zeros(1)
        )
        shared = 0 * own.errors[0].shared if own.errors else np.zeros((1, leading))
        errors = [TermErrors(np.zeros((1, leading)), shared, nothing, np.zeros(leading))] * count
        latents = LatentExpansion(
            own.terms,
            np.r_[own.coefficients, np.pad(found, ((0, 0), (0, len(own.terms) - leading)))],
            own.errors + errors,
            block_diag(own.correlation, np.eye(count))[-len(own.errors) - count :],
        )
        return replace(self._of_smooth, latents=latents)

    @cached_property
    def _drift(self) -> Drift:
        found = super()._drift
        found.rows[self._smooth :] = 0  # `drawn` allows for it
        return found
