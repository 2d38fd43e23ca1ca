"""Sources for outputs that jump, with independent inputs.

A jump is not linear in the fit's errors, so each draw of the model gets covariances of its own, by
pick-freeze on some of the points. The value is the mean's: the draws are rougher than the model,
and their average errs more.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import Array
from ..inputs.estimation import tilts
from ..inputs.scaling import standardised
from ..inputs.space import Space
from ..surrogates.derived import DerivedFit
from .averages import REDRAWS, SCRAMBLES, affordable, scrambled
from .effects import Effect, as_closed, whole
from .errors import Perturbed, departures
from .pairs import Pairs
from .pick_freeze import InputSet, PickFreeze, is_pair
from .pool import KEPT

_ROWS, _DRAW_ROWS = 2e5, 3e4  # of inputs, for the mean and for the draws
_EFFORT = 1e9  # of the fit's at all the points, likewise
DRAWS = 64
_NUMBERS = 40  # behind the outputs at a point, past which fewer points are taken


@dataclass
class Drawn(PickFreeze):
    @cached_property
    def deviations(self) -> Array:
        size = affordable(_EFFORT / (4 * max(self.fit.effort, 1)), 1024, 16_384)
        X = self.space.draw(scrambled(len(self.space.factors), size, self.seed, SCRAMBLES))
        return standardised(self.fit.mean(X))[2]

    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        effects, count = [*effects, whole(self._count)], min(self.fit.perturbation_count, DRAWS)
        sets, sums = self._sums(effects)
        # Pairs are too many to take in full. All else shares its points, so the identities hold.
        mixtures: float = len(sets) if any(map(is_pair, effects)) else 2 * self._count + 2
        mixtures *= max(self.fit.cost / _NUMBERS, self.fit.effort * _ROWS / _EFFORT, 1)
        size = affordable(_ROWS / (SCRAMBLES * mixtures), 32, self._most_points)
        few = affordable(_DRAW_ROWS / (SCRAMBLES * mixtures), 8, size)

        def covariances(Y: Array, weights: Array) -> Array:
            """(..., effects, ...) from the outputs (..., sets, n, L). The first set has all."""
            change = (Y - Y[..., :1, :, :]).mT
            lost = pairs.inner(change * weights[..., None, :], change) / Y.shape[-2]
            axis = lost.ndim - len(pairs.shape(1)) - 1
            return np.moveaxis(np.tensordot(sums, lost, (1, axis)), 0, axis)

        scrambles, tilted, leading = [], 0.0, []
        for turn in self.workers.track(range(SCRAMBLES), SCRAMBLES, "Integrating"):
            first, second, order = self._points(turn, size, self.space)
            masks = np.array([np.broadcast_to(self._columns(s, order), first.shape) for s in sets])
            X = np.where(masks, first, second)
            Y, weights = self._weighed(X, turn, outputs)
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
                errors = fit.perturbations(X[:, part].reshape(-1, X.shape[2]), slice(count))
                errors = errors.reshape(count, *Y[:, part].shape)
                drawn = covariances(Y[:, part] + errors, weights[:, part])
                draws += (
                    (drawn - covariances(Y[:, part], weights[:, part])) * len(part) / X.shape[1]
                )
            changes.append(draws / count**0.5)
        return Perturbed(pairs, value, changes)

    _most_points = 2048  # in a scramble

    def _weighed(self, X: Array, turn: int, outputs: Array) -> tuple[Array, Array]:
        """The outputs (sets, n, L) at some mixtures, and the weights of their squared changes."""
        Y = self.fit.of_outputs(outputs).mean(X.reshape(-1, X.shape[2]))
        return Y.reshape(*X.shape[:2], -1), np.full(X.shape[:2], 0.5)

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


@dataclass
class Passing(Drawn):
    """For whether limits are passed. The first sample A is thinned by a density w: see `pool`.

    With A' the same point after the inputs outside a set are drawn again, Jansen's loss is

        E[(g(A) - g(A')) (...)'] / 2 = E w * mean of (g(A) - g(A')) (...)' / (w(A) + w(A')),

    since the pair is as likely either way round.
    """

    fit: DerivedFit
    _most_points = KEPT

    @cached_property
    def deviations(self) -> Array:
        X = self.pool.X.reshape(-1, len(self.space.names))
        blurred, chances = self.fit.blurred(X), self.pool.chances.mean(axis=0)
        weights = 1 / self.pool.density(blurred)
        return np.sqrt(weights @ (blurred[0] - chances) ** 2 / weights.sum())

    def _points(self, turn: int, size: int, space: Space) -> tuple[Array, Array, Array]:
        return self.pool.X[turn, :size], *super()._points(turn, size, space)[1:]

    def _weighed(self, X: Array, turn: int, outputs: Array) -> tuple[Array, Array]:
        blurred = self.fit.blurred(X.reshape(-1, X.shape[2])).reshape(2, *X.shape[:2], -1)
        density = self.pool.density(blurred)
        return blurred[0][..., outputs], self.pool.masses[turn] / (density[0] + density)
