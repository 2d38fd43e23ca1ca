"""The source for any model with a mean function: pick-freeze on scrambled Sobol' points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from .._typing import Array
from ..inputs.estimation import redrawn
from ..inputs.scaling import standardised
from ..inputs.space import Space
from ..workers import Workers
from .double_integral import Covariance, model_variance
from .effects import Effect, as_closed, whole
from .source import Estimate, Pairs

Mean = Callable[[Array], Array]

_SCRAMBLES = 8
_EXACT_SHAPLEY = 7  # with more inputs than this, each point takes them in one random order
_REDRAWS = 30  # of a distribution taken from runs, which give its error to an eighth
_ROWS = 8192  # in one call of the mean


class _Leaders(NamedTuple):
    """The inputs that come before one in each point's order, with or without that one."""

    input: int
    inclusive: bool


_Set = Effect | _Leaders


@dataclass
class PickFreeze:
    space: Space
    mean: Mean  # (n, columns) to (n, L)
    covariance: Covariance | None  # to (n1, n2, L, L), or (n1, n2, L) for independent outputs
    seed: int
    workers: Workers  # for the progress bar
    replicas: Sequence[Mean] = ()  # means refitted to resampled runs
    centres: Array = field(init=False)
    deviations: Array = field(init=False)

    def __post_init__(self) -> None:
        self._count = len(self.space.group_names)
        _, self.centres, self.deviations = standardised(self.mean(self._points(0, 1024)[0]))

    def estimate(self, effects: Sequence[Effect], outputs: Array, diagonal: bool) -> Estimate:
        pairs = Pairs(diagonal)
        affordable = 3e7 / ((2 * self._count + 2) * len(outputs))
        size = 2 ** int(np.clip(np.log2(affordable), 7, 12))
        value, mean, squares = np.zeros((3, len(effects), *pairs.shape(len(outputs))))
        scale = np.zeros(len(outputs))
        for scramble in self.workers.track(range(_SCRAMBLES), _SCRAMBLES, "Integrating"):
            points = self._points(scramble, size)
            found, variances = self._covariances(self.mean, points, effects, outputs, pairs)
            value, scale = value + found, scale + variances
            own = _normalised(found, variances, pairs)
            mean, squares = mean + own / _SCRAMBLES, squares + own**2 / _SCRAMBLES
        value = _normalised(value, scale, pairs)
        # Dividing by two fewer than usual gives the variance of Student's t.
        variance = np.maximum(squares - mean**2, 0) / (_SCRAMBLES - 3)
        if self.replicas:
            points = self._points(0, min(size, 512))
            refits = [
                _normalised(*self._covariances(replica, points, effects, outputs, pairs), pairs)
                for replica in self.workers.track(self.replicas, len(self.replicas), "Errors")
            ]
            variance += np.var(refits, axis=0, ddof=1)
        if any(factor.doubt is not None and factor.doubt.any() for factor in self.space.factors):
            variance += self._estimation_variance(effects, outputs, pairs)
        if self.covariance is not None:
            variance += self._model_variance(self.covariance, effects, outputs, value, pairs)
        return Estimate(value, np.sqrt(variance))

    def error_covariance(self, effects: Sequence[Effect], output: int) -> Array:
        """How one output's indices err together: over refits, the posterior, or else scrambles."""
        outputs, pairs = np.array([output]), Pairs(diagonal=True)

        def found(mean: Mean, scramble: int, size: int) -> Array:
            points = self._points(scramble, size)
            return _normalised(*self._covariances(mean, points, effects, outputs, pairs), pairs)

        if self.covariance is None:
            draws = [found(replica, 0, 512) for replica in self.replicas]
            draws = draws or [found(self.mean, turn, 1024) for turn in range(4 * _SCRAMBLES)]
            return np.atleast_2d(np.cov(np.hstack(draws)))
        size = int(np.clip(2 ** np.floor(np.log2(2000 / len(self.deviations))), 32, 1024))
        samples = [self._points(_SCRAMBLES + side, size) for side in (0, 1)]
        value, slopes = found(self.mean, 0, 1024), []
        for points in samples:
            kept = self._kept_parts(points, [*effects, whole(self._count)], outputs)[:, 0]
            slopes.append(2 * (kept[:-1] - value * kept[-1]) / (size * self.deviations[output]))
        between = self.covariance(samples[0][0], samples[1][0])[..., output]
        both = slopes[0] @ (between[..., output] if between.ndim == 3 else between) @ slopes[1].T
        sizes, directions = np.linalg.eigh((both + both.T) / 2)
        return directions * np.maximum(sizes, 0) @ directions.T

    def _estimation_variance(
        self, effects: Sequence[Effect], outputs: Array, pairs: Pairs
    ) -> Array:
        """The spread over other distributions that could have given the runs."""
        rng, refits = np.random.default_rng(self.seed), []
        for _ in range(_REDRAWS):
            space = replace(self.space, factors=[redrawn(f, rng) for f in self.space.factors])
            points = self._points(0, 512, space)
            found = self._covariances(self.mean, points, effects, outputs, pairs)
            refits.append(_normalised(*found, pairs))
        return np.var(refits, axis=0, ddof=1)

    def _points(
        self, scramble: int, size: int, space: Space | None = None
    ) -> tuple[Array, Array, Array]:
        """Two independent samples of the inputs, and for each point an order of the inputs."""
        rng = np.random.default_rng([self.seed, scramble])
        unit = qmc.Sobol(2 * len(self.space.factors), seed=rng).random(size) + 2.0**-31
        first, second = map((space or self.space).draw, np.split(unit, 2, axis=1))
        return first, second, rng.random((size, self._count))

    def _mask(self, chosen: _Set, order: Array) -> Array:
        """Which columns belong to a set of inputs: (columns,) or (n, columns)."""
        if isinstance(chosen, _Leaders):
            compare = np.less_equal if chosen.inclusive else np.less
            inputs = compare(order, order[:, [chosen.input]])
        else:
            inputs = np.isin(np.arange(self._count), chosen.inputs)
        return inputs[..., list(map(self.space.group_names.index, self.space.groups))]

    def _sets(self, effect: Effect) -> Sequence[tuple[float, _Set]]:
        if effect.kind == "shapley" and self._count > _EXACT_SHAPLEY:
            return [(1, _Leaders(effect.inputs[0], True)), (-1, _Leaders(effect.inputs[0], False))]
        return as_closed(effect, self._count)

    def _evaluate(self, mean: Mean, X: Array, outputs: Array) -> Array:
        """Standardised outputs at X, (..., columns)."""
        flat = X.reshape(-1, X.shape[-1])
        found = [mean(flat[at : at + _ROWS])[:, outputs] for at in range(0, len(flat), _ROWS)]
        scaled = (np.concatenate(found) - self.centres[outputs]) / self.deviations[outputs]
        return scaled.reshape(*X.shape[:-1], -1)

    def _covariances(
        self, mean: Mean, points: tuple, effects: Sequence[Effect], outputs: Array, pairs: Pairs
    ) -> tuple[Array, Array]:
        """Each effect's covariances V, and the outputs' variances.

        Jansen's estimator gives what is lost by keeping only a set of inputs. Every effect but a
        pair's interaction is built from that, so the identities between matrices hold exactly.
        """
        first, second, order = points
        count, nothing = self._count, Effect("closed", ())
        needed: list[_Set] = [nothing]
        for effect in effects:
            alone = [Effect("closed", (m,)) for m in effect.inputs]
            needed += alone if _is_pair(effect) else [chosen for _, chosen in self._sets(effect)]
        # The outputs (L, n) with a set taken from the first sample, and with it from the second.
        at: dict[_Set, Array] = {}
        for chosen in needed:
            rest = chosen.complement(count) if isinstance(chosen, Effect) else None
            if rest is not None and rest in at:
                at[chosen] = at[rest][::-1]
            elif chosen not in at:
                mask = self._mask(chosen, order)
                X = np.array([np.where(mask, first, second), np.where(mask, second, first)])
                at[chosen] = self._evaluate(mean, X, outputs).mT

        def moment(a: Array, b: Array) -> Array:
            return pairs.both_ways(pairs.inner(a, b).mean(axis=0)) / (2 * len(first))

        def lost(chosen: _Set) -> Array:
            change = at[nothing][::-1] - at[chosen]
            return moment(change, change) / 2

        def covariance(effect: Effect) -> Array:
            if _is_pair(effect):  # Saltelli's estimator needs no further points
                one, other = (at[Effect("closed", (m,))] - at[nothing] for m in effect.inputs)
                return moment(one, other[::-1])
            return sum((w * (overall - lost(s)) for w, s in self._sets(effect)), 0 * overall)

        overall = lost(nothing)
        return np.array([covariance(effect) for effect in effects]), pairs.own(overall)

    def _kept_parts(self, points: tuple, effects: Sequence[Effect], outputs: Array) -> Array:
        """The part of the mean that each effect keeps, at the first sample: (effects, L, n)."""
        first, second, order = points
        inner = 16 if self._count <= 10 else 4
        others = second[(np.arange(len(first))[:, None] * inner + np.arange(inner)) % len(first)]
        expectations: dict[_Set, Array] = {}
        parts = np.zeros((len(effects), len(outputs), len(first)))
        for part, effect in zip(parts, effects, strict=True):
            for weight, chosen in self._sets(effect):
                if chosen not in expectations:
                    X = np.where(self._mask(chosen, order)[..., None, :], first[:, None], others)
                    expectations[chosen] = self._evaluate(self.mean, X, outputs).mean(axis=1).T
                part += weight * expectations[chosen]
        return parts - parts.mean(axis=2, keepdims=True)

    def _model_variance(
        self,
        covariance: Covariance,
        effects: Sequence[Effect],
        outputs: Array,
        value: Array,
        pairs: Pairs,
    ) -> Array:
        total = len(self.deviations)
        size = 2048 if total <= 4 and self._count <= 10 else 1024 if total <= 16 else 256
        samples = [self._points(_SCRAMBLES + side, size) for side in (0, 1)]
        kept = [self._kept_parts(p, [*effects, whole(self._count)], outputs) for p in samples]
        rest = kept, value, outputs, self.deviations, pairs, self.workers
        return model_variance(covariance, [first for first, _, _ in samples], *rest)


def _is_pair(effect: Effect) -> bool:
    return effect.kind == "interaction" and len(effect.inputs) == 2


def _normalised(covariances: Array, variances: Array, pairs: Pairs) -> Array:
    return covariances / pairs.outer(np.sqrt(np.maximum(variances, 1e-150)))
