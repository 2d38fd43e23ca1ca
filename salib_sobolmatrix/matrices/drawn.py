"""Sources for outputs that jump, with independent inputs.

A jump is not linear in the fit's errors, so each draw of the model gets covariances of its own, by
pick-freeze on some of the points. The value is the mean's: the draws are rougher than the model,
and their average errs more.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inputs.estimation import tilts
from ..inputs.scaling import standardised
from ..inputs.space import Space
from ..surrogates.derived import DerivedFit
from .averages import REDRAWS, SCRAMBLES, affordable, scrambled
from .effects import Effect, as_closed, singles, whole
from .errors import Perturbed, departures
from .pairs import Pairs
from .pick_freeze import InputSet, PickFreeze, is_pair
from .pool import KEPT

_ROWS, _DRAW_ROWS = 2e5, 3e4  # of inputs, for the mean and for the draws
_EFFORT = 1e9  # of the fit's at all the points, likewise
DRAWS = 64
_NUMBERS = 40  # behind the outputs at a point, past which fewer points are taken

# From the outputs (..., sets, n, L) and their weights to the effects' covariances.
_Estimator = Callable[[Array, Array], Array]


class _Scramble(NamedTuple):
    samples: tuple[Array, Array]
    masks: Array  # (sets, n, columns) where each mixture takes the first sample
    Y: Array  # (sets, n, L)
    weights: Array  # (sets, n)


@dataclass
class Drawn(PickFreeze):
    @cached_property
    def deviations(self) -> Array:
        size = affordable(_EFFORT / (4 * max(self.fit.effort, 1)), 1024, 16_384)
        X = self.space.draw(scrambled(len(self.space.factors), size, self.seed, SCRAMBLES))
        return standardised(self.fit.mean(X))[2]

    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        effects, count = [*effects, whole(self._count)], min(self.fit.perturbation_count, DRAWS)
        sets, covariances = self._estimator(effects, pairs)
        # Pairs may be too many to take in full. All else shares its points, so the identities hold.
        mixtures: float = max(len(sets) * any(map(is_pair, effects)), 2 * self._count + 2)
        mixtures *= max(self.fit.cost / _NUMBERS, self.fit.effort * _ROWS / _EFFORT, 1)
        size = affordable(_ROWS / (SCRAMBLES * mixtures), 32, self._most_points)
        few = affordable(_DRAW_ROWS / (SCRAMBLES * mixtures), 8, size)
        key = tuple(sets), tuple(outputs), size
        if vars(self).get("_latest", [None])[0] != key:  # pairs may ask for the same again
            self._latest = key, self._sampled(sets, outputs, size, few, count)
        scrambles, (Y, weights, errors) = self._latest[1]

        found = np.array([covariances(own.Y, own.weights) for own in scrambles])
        changes = [*departures([found], SCRAMBLES * (SCRAMBLES - 3))]
        if self.estimated_margins:
            tilted = np.zeros(1)
            for own in scrambles:
                a, b = (tilts(self.space.factors, x, REDRAWS, self.seed) for x in own.samples)
                tilt = a.sum(axis=2)[:, None] + np.einsum("rnc,snc->rsn", b, ~own.masks)
                tilted = tilted + covariances(own.Y[None], own.weights * tilt)
            changes.append(tilted / (SCRAMBLES * REDRAWS**0.5))
        if count:
            draws = np.array([covariances(Y + own, weights) for own in errors])
            changes.append((draws - covariances(Y, weights)) / count**0.5)
        return Perturbed(pairs, found.mean(axis=0), changes)

    def _sampled(
        self, sets: list[InputSet], outputs: Array, size: int, few: int, count: int
    ) -> tuple[Sequence[_Scramble], tuple[Array, Array, Array]]:
        """The scrambles; and at a `few` points of each, the outputs, weights and `count` errors."""

        def scramble(turn: int) -> tuple[_Scramble, tuple[Array, Array, Array]]:
            first, second, order = self._points(turn, size, self.space)
            masks = np.array([np.broadcast_to(self._columns(s, order), first.shape) for s in sets])
            Y, weights = self._weighed(X := np.where(masks, first, second), turn, outputs)
            leading = X[:, :few].copy(), Y[:, :few], weights[:, :few]
            return _Scramble((first, second), masks, Y, weights), leading

        def perturb(part: Array) -> None:
            found = fit.perturbations(X[:, part].reshape(-1, X.shape[2]), slice(count))
            errors[:, :, part] = found.reshape(count, *Y[:, part].shape)

        tasks = [partial(scramble, turn) for turn in range(SCRAMBLES)]
        threads = self.fit.suits_threads
        scrambles, leading = zip(*self.workers.here(tasks, "Integrating", threads), strict=True)
        X, Y, weights = (np.concatenate(part, axis=1) for part in zip(*leading, strict=True))
        fit, errors = self.fit.of_outputs(outputs), np.zeros((count, *Y.shape))
        parts = np.array_split(np.arange(X.shape[1]), -(-X[..., 0].size // 12_000)) if count else []
        self.workers.here([partial(perturb, part) for part in parts], "Errors", threads)
        return scrambles, (Y, weights, errors)

    def _estimator(self, effects: list[Effect], pairs: Pairs) -> tuple[list[InputSet], _Estimator]:
        """The sets of inputs to take from the first sample, of which the first has them all."""
        count = self._count
        if self._evenly and len(effects) > 4 * count and all(map(is_pair, effects[:-1])):
            return self._of_pairs(effects, pairs)
        sets, sums = self._sums(effects)

        def covariances(Y: Array, weights: Array) -> Array:
            change = (Y - Y[..., :1, :, :]).mT
            lost = pairs.inner(change * weights[..., None, :], change) / Y.shape[-2]
            axis = lost.ndim - len(pairs.shape(1)) - 1
            return np.moveaxis(np.tensordot(sums, lost, (1, axis)), 0, axis)

        return sets, covariances

    def _of_pairs(self, effects: list[Effect], pairs: Pairs) -> tuple[list[InputSet], _Estimator]:
        """Saltelli's (2002) estimator needs only the points of first-order and total effects."""
        firsts = singles("closed", self._count)
        sets = self._sums([*firsts, *singles("total", self._count)])[0]
        alone = np.array([sets.index(own) for own in firsts])
        without = np.array([sets.index(own.complement(self._count)) for own in firsts])
        one, other = np.transpose([effect.inputs for effect in effects[:-1]])

        def covariances(Y: Array, weights: Array) -> Array:
            first, second = Y[..., :1, :, :], Y[..., 1:2, :, :]
            gained = ((Y[..., alone, :, :] - second) * weights[..., alone, :, None]).mT
            lost = (Y[..., without, :, :] - first).mT
            found = pairs.both_ways(pairs.inner(gained[..., one, :, :], lost[..., other, :, :]))
            apart = (first - second).mT
            everything = pairs.inner(apart * weights[..., 1:2, None, :], apart)
            return np.concatenate([found, everything], -1 - len(pairs.shape(1))) / Y.shape[-2]

        return sets, covariances

    _evenly = True  # its points are not thinned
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
    _evenly, _most_points = False, KEPT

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
