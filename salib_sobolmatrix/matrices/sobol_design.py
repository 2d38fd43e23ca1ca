"""The source for SALib's Sobol' design: the classical estimators, with bootstrap errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..workers import Workers
from .effects import Effect, as_closed
from .source import Estimate, Pairs, UnavailableError

_BUDGET = 4_000_000  # numbers in one temporary array


@dataclass(frozen=True)
class SobolDesign:
    """Standardised outputs at A, each AB, each BA if there are any, and B: (steps, L, blocks)."""

    values: Array  # NaN throughout a block in which an output failed
    inputs: int
    resamples: int
    seed: int

    def estimate(self, effects: Sequence[Effect], outputs: Array, diagonal: bool) -> Estimate:
        draws = self.draws(effects, outputs, diagonal)
        value, mean, squares = next(draws)[:, 0], 0.0, 0.0
        for batch in draws:
            batch -= value[:, None]
            mean, squares = mean + batch.sum(axis=1), squares + (batch**2).sum(axis=1)
        variance = (squares - np.square(mean) / self.resamples) / (self.resamples - 1)
        return Estimate(value, np.sqrt(np.maximum(variance, 0)))

    def draws(self, effects: Sequence[Effect], outputs: Array, diagonal: bool) -> Iterator[Array]:
        """The estimate (effects, 1, ...), and then batches of its resamples (effects, n, ...)."""
        values, pairs = self.values[:, outputs], Pairs(diagonal)
        blocks = values.shape[2]
        known, values = ~np.isnan(values[0]), np.nan_to_num(values)
        picks = np.random.default_rng(self.seed).integers(blocks, size=(blocks, self.resamples))
        counts = np.array([np.bincount(column, minlength=blocks) for column in picks.T], float)
        cost = max(values[0].size, len(effects) * np.prod(pairs.shape(len(outputs))))
        batches = np.array_split(counts, min(len(counts), 1 + len(counts) * cost // _BUDGET))
        batches.insert(0, np.ones((1, blocks)))
        for batch in Workers().track(batches, len(batches), "Resampling"):
            estimator = _Estimator(values, known, batch, self.inputs, pairs)
            yield np.array([estimator.matrix(effect) for effect in effects])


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
