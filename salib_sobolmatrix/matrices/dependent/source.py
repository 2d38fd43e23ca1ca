"""The source for any fit whose inputs have a joint distribution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations

import numpy as np

from ..._typing import Array
from ...inputs.joint import Population
from ...workers import one_thread
from ..curves import Given
from ..effects import Effect, whole
from ..errors import Estimate, Perturbed
from ..pairs import Pairs
from ..source import FEW_OUTPUTS, FitSource, UnavailableError
from .curves import regressed_curve
from .perturbations import Moments, ownership, ownership_variance
from .plans import explained, sets_needed
from .redrawing import Redrawing
from .regression import Regression
from .sample import Sample

NO_INTERACTIONS = (
    "With dependent inputs the variance does not split into interactions. Use shapley for a split "
    "that adds up, or closed for what inputs account for together."
)
_TILE = 100  # outputs whose matrices are found at once
_ROUND_OFF = 3e-5  # share of variance in the terms too small to be looked for


@dataclass
class Dependent(FitSource):
    @cached_property
    def deviations(self) -> Array:
        return self._sample.deviations

    def tiles(self, effects: int, outputs: Array, pairs: Pairs) -> Iterator[tuple[slice, Array]]:
        """A few outputs at a time, which meet every pair if whole matrices are due."""
        count = -(-len(outputs) // (_TILE * (1 + pairs.diagonal)))
        parts = np.array_split(np.arange(len(outputs)), count)
        if count > 1 and not pairs.diagonal:
            parts = [np.r_[one, other] for one, other in combinations(parts, 2)]
        return ((slice(None), places) for places in parts)

    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        if any(effect.kind == "interaction" for effect in effects):
            raise UnavailableError(NO_INTERACTIONS)
        count, sample = len(self.space.group_names), self._sample
        asked, regression = [*effects, whole(count)], sample.regression(outputs, pairs)
        measure = self._redrawing(regression, outputs) or regression
        orders = 1024 if len(self.deviations) <= FEW_OUTPUTS else 256
        sums, variance = explained(asked, regression, measure, orders, self.workers)
        proper = np.array([bool(effect.inputs) and effect != asked[-1] for effect in asked])
        variance += pairs.outer(proper[:, None] * (np.abs(sums.missing) + _ROUND_OFF))

        # What no term follows belongs to some of the inputs, so the matrices still add up.
        rest = next(measure.losses([tuple(range(count))]))
        part = ownership(asked, sample.totals, sample.left_over, pairs)
        variance += ownership_variance(part, rest.value, pairs)
        covariances = sums.value + part * rest.value
        # The rows are a sample: of the integral under a copula, or of the population itself.
        blocks = (sums.changes + part[:, None] * rest.changes).swapaxes(0, 1)
        blocks *= np.sqrt(len(blocks) / max(len(blocks) - 3, 1))  # as for Student's t

        moments = self._moments(outputs)
        unresolved = self.fit.calibrated * pairs.inner(moments.errors, moments.errors)
        largest = pairs.own(unresolved).max()
        part = ownership(asked, sample.totals, largest / (1 + largest), pairs)
        variance += ownership_variance(part, unresolved, pairs)
        changes = blocks, moments.changes(sums.slopes, pairs)
        return Perturbed(pairs, covariances, changes, part * unresolved, variance)

    def curves(self, givens: Sequence[Given], outputs: Array) -> list[Estimate]:
        sample = self._sample
        found = [Estimate(*np.zeros((2, len(given.x), len(outputs)))) for given in givens]
        varying = np.flatnonzero(sample.deviations[outputs] > 0)
        with one_thread():
            for places in (varying[at : at + _TILE] for at in range(0, len(varying), _TILE)):
                regression = sample.regression(outputs[places], Pairs(diagonal=True))
                curve = partial(regressed_curve, sample, regression, self._moments(outputs[places]))
                for given, (value, error) in zip(givens, found, strict=True):
                    value[:, places], error[:, places] = curve(given)
        centres, units = sample.centres[outputs], sample.deviations[outputs]
        return [Estimate(centres + units * value, units * error) for value, error in found]

    @cached_property
    def _sample(self) -> Sample:
        # A fit with errors of its own needs less precision than a plain function does.
        size = 16_384 if self.fit.perturbation_count else 32_768
        with one_thread():
            return Sample(self.space, self.fit.mean, self.seed, size)

    def _moments(self, outputs: Array) -> Moments:
        """The latest are kept, as most requests are for the same outputs."""
        if vars(self).get("_latest", [None])[0] != outputs.tolist():
            found = Moments.of(self.fit, self._sample, outputs, self.estimated_margins)
            self._latest = outputs.tolist(), found
        return self._latest[1]

    def _redrawing(self, regression: Regression, outputs: Array) -> Redrawing | None:
        """Pick-freeze, if there is a copula and it would err by less than the terms leave over."""
        calls = 3e5 if self.fit.runs else 4e6  # of the mean, that are worth making
        sample, sets = self._sample, sets_needed(len(self.space.group_names))
        size = min(calls / sets, 65_536, sample.most_rows / 5)
        if isinstance(self.space.joint, Population) or size < 1024:
            return None
        if sample.left_over < 1.5 / np.sqrt(size):
            return None
        unit = sample.scrambles(int(size), 2 * len(self.space.factors))
        return Redrawing(regression, self.space, unit, partial(sample.outputs_at, outputs))
