"""The source for SALib's Sobol' design: the classical estimators, with bootstrap errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from .._typing import Array
from .effects import Effect, as_closed, whole
from .errors import Perturbed, departures
from .pairs import Pairs
from .source import Source, UnavailableError

_BUDGET = 4_000_000  # numbers in one temporary array


@dataclass
class SobolDesign(Source):
    """Standardised outputs at A, each AB, each BA if there are any, and B: (steps, L, blocks)."""

    values: Array  # NaN throughout a block in which an output failed
    inputs: int
    resamples: int
    seed: int

    METHOD = "The classical estimator on SALib's Sobol' design, with bootstrap intervals."

    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        """Each resample of the blocks is a perturbation. They are normalised already."""
        draws = self.draws([*effects, whole(self.inputs)], outputs, pairs)
        return Perturbed(pairs, next(draws)[0], departures(draws, self.resamples - 1))

    def curve_space(self) -> NoReturn:
        raise UnavailableError(
            "Effect curves need a surrogate, and the classical estimator has none: it never sees "
            "the inputs' values. Give the same runs, with their inputs, to `analyze`."
        )

    def draws(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Iterator[Array]:
        """The estimate (1, effects, ...), and then batches of its resamples (n, effects, ...)."""
        values = self.values[:, outputs]
        blocks = values.shape[2]
        known, values = ~np.isnan(values[0]), np.nan_to_num(values)
        picks = np.random.default_rng(self.seed).integers(blocks, size=(blocks, self.resamples))
        counts = np.array([np.bincount(column, minlength=blocks) for column in picks.T], float)
        cost = max(values[0].size, len(effects) * np.prod(pairs.shape(len(outputs))))
        batches = np.array_split(counts, min(len(counts), 1 + len(counts) * cost // _BUDGET))
        batches.insert(0, np.ones((1, blocks)))
        for batch in self.workers.track(batches, len(batches), "Resampling"):
            estimator = _Estimator(values, known, batch, self.inputs, pairs)
            yield np.stack([estimator.matrix(effect) for effect in effects], axis=1)


class _Estimator:
    """SALib's formulae with outer products, under several weightings of the blocks at once."""

    def __init__(self, values: Array, known: Array, counts: Array, inputs: int, pairs: Pairs):
        self.counts, self.inputs, self.pairs = counts, inputs, pairs
        self.A, self.B = values[0], values[-1]
        self.AB, self.BA = values[1 : inputs + 1], values[inputs + 1 : -1]
        ones = known.astype(float)
        self.sizes = np.maximum(self._sum(ones, ones), 1)
        mean = counts @ (self.A + self.B).T / (2 * pairs.own(self.sizes))
        squares = (self._mean(self.A, self.A) + self._mean(self.B, self.B)) / 2
        self.overall = squares - pairs.outer(mean)
        self.scale = pairs.outer(np.sqrt(np.maximum(pairs.own(self.overall), 1e-30)))

    def matrix(self, effect: Effect) -> Array:
        return self._covariance(effect) / self.scale

    def _sum(self, a: Array, b: Array) -> Array:
        return self.counts @ (a * b).T if self.pairs.diagonal else self.counts[:, None] * a @ b.T

    def _mean(self, a: Array, b: Array) -> Array:
        return self.pairs.both_ways(self._sum(a, b)) / (2 * self.sizes)

    def _covariance(self, effect: Effect) -> Array:
        chosen, rest = effect.inputs, effect.complement(self.inputs)
        if effect.kind == "closed" and not (chosen and rest.inputs):
            return self.overall * bool(chosen)
        if effect.kind == "closed" and len(chosen) == 1:
            return self._mean(self.B, self.AB[chosen[0]] - self.A)
        if effect.kind == "total" and len(chosen) <= 2:
            change = self.AB[chosen[0]] - (self.A if len(chosen) == 1 else self.AB[chosen[1]])
            return self._mean(change, change) / 2
        if effect.kind in ("closed", "interaction") and len(chosen) == 2 and len(self.BA):
            joint = self._mean(self.BA[chosen[0]], self.AB[chosen[1]]) - self._mean(self.A, self.B)
            alone = [Effect("closed", (m,)) for m in chosen if effect.kind == "interaction"]
            return joint - sum(map(self._covariance, alone))
        if effect.kind == "closed" and len(rest.inputs) <= 2:
            return self.overall - self._covariance(Effect("total", rest.inputs))
        if effect.kind == "closed" or (effect.kind != "total" and self.inputs > 8):
            raise UnavailableError(
                "SALib's Sobol' design cannot give this matrix. It gives closed and total matrices "
                "for one input or all but one, and, if sampled with calc_second_order=True, for "
                "two or all but two. For any other, pass its runs to analyze(problem, X, Y)."
            )
        terms = as_closed(effect, self.inputs)
        return sum((weight * self._covariance(part) for weight, part in terms), 0 * self.overall)
