"""The source for whether limits are passed, with independent inputs.

It is pick-freeze whose first sample A is thinned by a density w: see `pool`. With A' the same
point after the inputs outside a set are drawn again, Jansen's loss is

    E[(g(A) - g(A')) (g(A) - g(A'))'] / 2 = E w * mean of (g(A) - g(A')) (...)' / (w(A) + w(A')),

since the pair is as likely either way round. A limit is not linear in the fit's errors, so each
draw of the model gets covariances of its own, on some of the points. The value is the mean's:
the draws are rougher than the model, and their average errs more.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import Array
from ..inputs.estimation import tilts
from ..surrogates.derived import DerivedFit
from .averages import REDRAWS, SCRAMBLES, affordable
from .effects import Effect, as_closed, whole
from .errors import Perturbed, departures
from .pairs import Pairs
from .pick_freeze import InputSet, PickFreeze, is_pair
from .pool import KEPT

_ROWS, _DRAW_ROWS = 2e5, 3e4  # of inputs, for the mean and for the draws
_NUMBERS = 40  # behind the outputs at a point, past which fewer points are taken


@dataclass
class Passing(PickFreeze):
    fit: DerivedFit

    @cached_property
    def deviations(self) -> Array:
        X = self.pool.X.reshape(-1, len(self.space.names))
        blurred, chances = self.fit.blurred(X), self.pool.chances.mean(axis=0)
        weights = 1 / self.pool.density(blurred)
        return np.sqrt(weights @ (blurred[0] - chances) ** 2 / weights.sum())

    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        effects, count = [*effects, whole(self._count)], self.fit.perturbation_count
        sets, sums = self._sums(effects)
        # Pairs are too many to take in full. All else shares its points, so the identities hold.
        mixtures: float = len(sets) if any(map(is_pair, effects)) else 2 * self._count + 2
        mixtures *= max(self.fit.cost / _NUMBERS, 1)
        size = affordable(_ROWS / (SCRAMBLES * mixtures), 32, KEPT)
        few = affordable(_DRAW_ROWS / (SCRAMBLES * mixtures), 8, size)

        def covariances(Y: Array, weights: Array) -> Array:
            """(..., effects, ...) from the outputs (..., sets, n, L). The first set has all."""
            change = (Y - Y[..., :1, :, :]).mT
            lost = pairs.inner(change * weights[..., None, :], change) / Y.shape[-2]
            axis = lost.ndim - len(pairs.shape(1)) - 1
            return np.moveaxis(np.tensordot(sums, lost, (1, axis)), 0, axis)

        scrambles, tilted, leading = [], 0.0, []
        for turn in self.workers.track(range(SCRAMBLES), SCRAMBLES, "Integrating"):
            first, (_, second, order) = (
                self.pool.X[turn, :size],
                self._points(turn, size, self.space),
            )
            masks = np.array([np.broadcast_to(self._columns(s, order), first.shape) for s in sets])
            X = np.where(masks, first, second)
            blurred = self.fit.blurred(X.reshape(-1, X.shape[2])).reshape(2, *X.shape[:2], -1)
            density, Y = self.pool.density(blurred), blurred[0][..., outputs]
            weights = self.pool.masses[turn] / (density[0] + density)
            scrambles.append(covariances(Y, weights))
            leading.append((X[:, :few], Y[:, :few], weights[:, :few]))
            if self.estimated_margins:
                a, b = (tilts(self.space.factors, x, REDRAWS, self.seed) for x in (first, second))
                tilt = a.sum(axis=2)[:, None] + np.einsum("rnc,snc->rsn", b, ~masks)
                tilted += covariances(Y[None], weights * tilt) / (SCRAMBLES * REDRAWS**0.5)
        value = np.mean(scrambles, axis=0)
        changes = [*departures([np.array(scrambles)], SCRAMBLES * (SCRAMBLES - 3))]
        changes += [np.asarray(tilted)] if self.estimated_margins else []
        if count:
            X, Y, weights = (np.concatenate(part, axis=1) for part in zip(*leading, strict=True))
            fit, draws = self.fit.of_outputs(outputs), np.zeros((count, *value.shape))
            parts = np.array_split(np.arange(X.shape[1]), -(-X[..., 0].size // 12_000))
            for part in self.workers.track(parts, len(parts), "Errors"):
                errors = fit.perturbations(X[:, part].reshape(-1, X.shape[2]))
                errors = errors.reshape(count, *Y[:, part].shape)
                drawn = covariances(Y[:, part] + errors, weights[:, part])
                draws += (
                    (drawn - covariances(Y[:, part], weights[:, part])) * len(part) / X.shape[1]
                )
            changes.append(draws / count**0.5)
        return Perturbed(pairs, value, changes)

    def _sums(self, effects: Sequence[Effect]) -> tuple[list[InputSet], Array]:
        """Sets of inputs, and each effect as a sum (effects, sets) of what those sets lose."""
        nothing = Effect("closed", ())
        places: dict[InputSet, int] = {whole(self._count): 0, nothing: 1}
        terms = [as_closed(e, self._count) if is_pair(e) else self._sets(e) for e in effects]
        for _, chosen in (term for own in terms for term in own):
            places.setdefault(chosen, len(places))
        sums = np.zeros((len(effects), len(places)))
        for row, own in zip(sums, terms, strict=True):
            for weight, chosen in own:
                row[places[nothing]] += weight
                row[places[chosen]] -= weight
        return list(places), sums
