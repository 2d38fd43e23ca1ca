"""The source for any fit of independent inputs: pick-freeze on scrambled Sobol' points.

Jansen's (1999) estimator gives the covariance that is lost when only a set of inputs is known: half
the mean product of the changes in the outputs when the others are drawn again. The spread over the
scrambles is the error of integration.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inputs.scaling import standardised
from ..inputs.space import Space
from .averages import SCRAMBLES, affordable, curves_by_averaging, redrawn_spaces, scrambled
from .curves import Given
from .effects import Effect, as_closed, whole
from .errors import Estimate, Perturbed, departures
from .pairs import Pairs
from .source import FitSource

_EXACT_SHAPLEY = 7  # with more inputs than this, each point takes them in one random order
# Errors need fewer points: to first order, to second order, and for another distribution.
_ERROR_POINTS, _UNRESOLVED_POINTS, _REDRAW_POINTS = 2048, 64, 512
_BUDGET = 3e7  # numbers in the outputs at all the points
_DEARER, _PER_POINT = 8, 600  # what a derived fit's `cost`, and each of its points, count as
_ROWS = 8192  # in one call of the mean


class _Leaders(NamedTuple):
    """The inputs that come before one in each point's order, with or without that one."""

    input: int
    inclusive: bool


InputSet = Effect | _Leaders
_NOTHING = Effect("closed", ())


class _Mixtures(NamedTuple):
    """Rows of inputs that take some sets from one sample and the rest from another."""

    first: Array  # (n, columns)
    second: Array
    masks: list[Array]  # where each mixture takes the first: (columns,) or (n, columns)
    places: dict[
        InputSet, list[int]
    ]  # with a set from the first sample, and with it from the second

    def evaluate(self, function: Callable[[Array], Array], rows: int) -> Array:
        """A function's values (..., mixtures, n, L), for about so many `rows` in each call."""
        step, found = max(1, rows // len(self.first)), []
        for masks in (self.masks[at : at + step] for at in range(0, len(self.masks), step)):
            Y = function(np.concatenate([np.where(m, self.first, self.second) for m in masks]))
            found.append(Y.reshape(*Y.shape[:-2], len(masks), len(self.first), -1))
        return np.concatenate(found, axis=-3)


@dataclass
class PickFreeze(FitSource):
    @cached_property
    def deviations(self) -> Array:
        return self._moments[1]

    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        effects, count = [*effects, whole(self._count)], self.fit.perturbation_count
        width = max(len(outputs), _DEARER * self.fit.cost + _PER_POINT * bool(self.fit.cost))
        size = affordable(_BUDGET / ((2 * self._count + 2) * width), 128, 4096)
        fit, units = self.fit.of_outputs(outputs), self.deviations[outputs]

        def covariances(rows: _Mixtures, Y: Array) -> Array:
            return self._covariances(effects, rows.places, Y, pairs)

        def sampled(scramble: int, size: int, space: Space) -> Array:
            rows = self._mixtures(effects, scramble, size, space)
            Y = rows.evaluate(fit.mean, _ROWS)
            return covariances(rows, (Y - self._moments[0][outputs]) / units)

        def integrated(samples: Sequence[tuple[int, int, Space]], label: str) -> Array:
            tasks = [partial(sampled, *own) for own in samples]
            return np.array(self.workers.here(tasks, label, fit.suits_threads))

        scrambles = integrated([(n, size, self.space) for n in range(SCRAMBLES)], "Integrating")
        # Dividing by two fewer than usual gives the variance of Student's t.
        changes = [*departures([scrambles], SCRAMBLES * (SCRAMBLES - 3))]
        if self.estimated_margins:
            spaces, few = redrawn_spaces(self.space, self.seed), min(size // 4, _REDRAW_POINTS)
            redraws = integrated([(0, few, own) for own in spaces], "Errors")
            changes += departures([redraws], len(redraws) - 1)
        unresolved = np.zeros_like(scrambles[0])
        if count:
            X, kept = self._kept_parts(
                effects, outputs, min(size // (1 + bool(self.fit.cost)), _ERROR_POINTS)
            )
            rows = self._mixtures(effects, 0, _UNRESOLVED_POINTS, self.space)
            each = max(len(X), len(rows.masks) * len(rows.first)) * len(outputs)
            step = int(np.clip(_BUDGET // each, 1, count))
            for start in self.workers.track(range(0, count, step), -(-count // step), "Errors"):
                errors = partial(fit.perturbations, which=slice(start, start + step))
                at_points = errors(X).mT / (units[:, None] * len(X) * count**0.5)
                moments = [pairs.both_ways(pairs.inner(at_points, own)) for own in kept]
                changes.append(np.stack(moments, axis=1))
                for own in rows.evaluate(errors, 4 * _ROWS) if self.fit.calibrated else ():
                    unresolved += covariances(rows, own / units) / count
        return Perturbed(pairs, scrambles.mean(axis=0), changes, unresolved)

    def tiles(self, effects: int, outputs: Array, pairs: Pairs) -> Iterator[tuple[slice, Array]]:
        """So few effects at a time that all their changes can be held."""
        each = np.prod(pairs.shape(len(outputs))) * (self.fit.perturbation_count + SCRAMBLES)
        size = max(1, int(3 * _BUDGET // each))
        yield from (
            (slice(at, at + size), np.arange(len(outputs))) for at in range(0, effects, size)
        )

    def curves(self, givens: Sequence[Given], outputs: Array) -> list[Estimate]:
        fit, margins = self.fit.of_outputs(outputs), self.estimated_margins
        return curves_by_averaging(fit, self.space, givens, self.seed, margins, self.workers)

    @property
    def _count(self) -> int:
        return len(self.space.group_names)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """Roughly each output's mean and standard deviation."""
        X = self.space.draw(scrambled(len(self.space.factors), 1024, self.seed, 0))
        return standardised(self.fit.mean(X))[1:]

    def _sets(self, effect: Effect) -> Sequence[tuple[float, InputSet]]:
        if effect.kind == "shapley" and self._count > _EXACT_SHAPLEY:
            return [(1, _Leaders(effect.inputs[0], True)), (-1, _Leaders(effect.inputs[0], False))]
        if is_pair(effect):
            return [(1, Effect("closed", (member,))) for member in effect.inputs]
        return as_closed(effect, self._count)

    def _points(self, turn: int, size: int, space: Space) -> tuple[Array, Array, Array]:
        """Two independent samples of the inputs, and for each point an order of the inputs."""
        unit = scrambled(2 * len(space.factors), size, self.seed, turn)
        first, second = map(space.draw, np.split(unit, 2, axis=1))
        return (
            first,
            second,
            np.random.default_rng([self.seed, turn, 1]).random((size, self._count)),
        )

    def _mixtures(self, effects: Sequence[Effect], turn: int, size: int, space: Space) -> _Mixtures:
        first, second, order = self._points(turn, size, space)
        places: dict[InputSet, list[int]] = {}
        masks: list[Array] = []
        for chosen in (_NOTHING, *(own for effect in effects for _, own in self._sets(effect))):
            rest = chosen.complement(self._count) if isinstance(chosen, Effect) else None
            if rest is not None and rest in places:
                places[chosen] = places[rest][::-1]
            elif chosen not in places:
                mask = self._columns(chosen, order)
                places[chosen] = [len(masks), len(masks) + 1]
                masks += mask, ~mask
        return _Mixtures(first, second, masks, places)

    def _columns(self, chosen: InputSet, order: Array) -> Array:
        """Which columns are in a set: (columns,), or (n, columns) if it goes by the order."""
        if isinstance(chosen, _Leaders):
            compare = np.less_equal if chosen.inclusive else np.less
            inputs = compare(order, order[:, [chosen.input]])
        else:
            inputs = np.isin(np.arange(self._count), chosen.inputs)
        return inputs[..., list(map(self.space.group_names.index, self.space.groups))]

    def _kept_parts(
        self, effects: Sequence[Effect], outputs: Array, size: int
    ) -> tuple[Array, Array]:
        """Points, and there the part of the standardised mean that each effect keeps.

        The parts are (effects, L, size). A perturbation e changes an effect's covariance by its
        mean product with that part. An expectation given a set is a mean over a few other points.
        """
        first, second, order = self._points(SCRAMBLES, size, self.space)
        inner, mean = 16 if self._count <= 10 else 4, self.fit.of_outputs(outputs).mean
        # Each point gets an evenly spread stretch of the second sample, at random.
        stretches = second.reshape(-1, inner, second.shape[1])
        others = np.random.default_rng(self.seed).choice(stretches, size)
        given: dict[InputSet, Array] = {_NOTHING: np.zeros((len(outputs), size))}
        parts = np.zeros((len(effects), len(outputs), size))
        for part, effect in zip(parts, effects, strict=True):
            sets = as_closed(effect, self._count) if is_pair(effect) else self._sets(effect)
            for weight, chosen in sets:
                if chosen not in given:
                    X = np.where(self._columns(chosen, order)[..., None, :], first[:, None], others)
                    X = X.reshape(-1, X.shape[2])
                    Y = [mean(X[at : at + _ROWS]) for at in range(0, len(X), _ROWS)]
                    given[chosen] = np.concatenate(Y).reshape(size, inner, -1).mean(axis=1).T
                part += weight * given[chosen]
        return first, (parts - parts.mean(axis=2, keepdims=True)) / self.deviations[outputs, None]

    def _covariances(
        self, effects: Sequence[Effect], places: dict[InputSet, list[int]], Y: Array, pairs: Pairs
    ) -> Array:
        """Each effect's, from the outputs Y, (mixtures, n, L).

        All but a pair's interaction are built from what sets lose, so the identities between
        matrices hold exactly.
        """
        unmixed, losses = Y[places[_NOTHING]], dict[InputSet, Array]()

        def moment(a: Array, b: Array) -> Array:
            return pairs.both_ways(pairs.inner(a.mT, b.mT).mean(axis=0)) / (2 * Y.shape[1])

        def lost(chosen: InputSet) -> Array:
            if chosen not in losses:
                change = unmixed[::-1] - Y[places[chosen]]
                losses[chosen] = moment(change, change) / 2
            return losses[chosen]

        def covariance(effect: Effect) -> Array:
            if is_pair(effect):  # Saltelli's (2002) estimator needs no further points
                one, other = (Y[places[own]] - unmixed for _, own in self._sets(effect))
                return moment(one, other[::-1])
            parts = (weight * (lost(_NOTHING) - lost(own)) for weight, own in self._sets(effect))
            return sum(parts, 0 * lost(_NOTHING))

        return np.array([covariance(effect) for effect in effects])


def is_pair(effect: Effect) -> bool:
    return effect.kind == "interaction" and len(effect.inputs) == 2
