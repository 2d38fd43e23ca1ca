"""New outputs from a fit's own, with no new fit: limits, and a user's functions.

With m the fit's mean and g the steps that make the new outputs, the new mean is E g(m + noise).
A *draw* of the model adds a perturbation to m, or takes it away, and moves the size of the noise by
its own doubt. The new perturbations are the changes in the new mean from draw to draw.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from .._typing import Array
from ..workers import Workers
from .fit import Fit, HeldOut, T
from .formula import Formula
from .laws import Law
from .limits import Limits
from .noise import Noise
from .perturbations import mixing, signs

Step = Limits | Formula

_PAIRS = 32  # of draws, which give a standard error to an eighth
_QUIET = 1e-4  # share of variance: so little noise is not worth averaging a function over
_NUMBERS = 4e6  # in one call of a step
_EFFORT = 250  # factors of a kernel that take as long as one number does to go through the steps
_FELT = 0.15  # of an output's spread: so near to a limit, a run is taken to tell of it
_MOST_POOLED = 4  # outputs whose errors stand for all those that a function uses


@dataclass(frozen=True)
class DerivedFit(Fit):
    base: Fit
    base_runs: HeldOut | None  # those that judge it
    run_noise: Noise
    steps: list[Step]  # with none, the outputs are the base's own
    chosen: Array  # the places of its outputs among the last step's

    @classmethod
    def of(cls, fit: Fit, runs: HeldOut | None, X: Array) -> "DerivedFit":
        """Any fit as one that can take a step. X and the `runs` are as in `Noise.of`."""
        if isinstance(fit, DerivedFit):
            return fit
        noise = Noise.of(fit, runs, X)
        return cls(fit, runs, noise, [], np.arange(len(noise.extra)))

    def then(self, step: Step, outputs: int) -> "DerivedFit":
        """After a further step, which takes all its outputs and gives so many."""
        steps = [*self.steps, replace(step, columns=self.chosen)]
        return replace(self, steps=steps, chosen=np.arange(outputs))

    def before_limits(self) -> tuple["DerivedFit", Limits]:
        """The outputs that its last step sets limits on, and those limits."""
        *steps, last = self.steps
        assert isinstance(last, Limits)
        return replace(self, steps=steps, chosen=last.columns), last

    @property
    def calibrated(self) -> bool:  # type: ignore[override]
        return self.base.calibrated

    @property
    def can_be_saved(self) -> bool:  # type: ignore[override]
        return self.base.can_be_saved and all(isinstance(step, Limits) for step in self.steps)

    @property
    def has_posterior(self) -> bool:  # type: ignore[override]
        return self.base.has_posterior

    @property
    def yes_or_no(self) -> bool:  # type: ignore[override]
        return bool(self.steps) and isinstance(self.steps[-1], Limits)

    @property
    def cost(self) -> int:  # type: ignore[override]
        return len(self.run_noise.extra) * len(self._noise_draws) + self.effort // _EFFORT

    @property
    def effort(self) -> int:
        return self.base.effort

    @property
    def description(self) -> str:
        return self.base.description

    @property
    def jumps(self) -> Array:
        return self._having(self.base.jumps)

    @property
    def has_scatter(self) -> bool:
        return self.base.has_scatter

    @property
    def shares_seeds(self) -> Array:
        return self._having(self.base.shares_seeds)

    def mean(self, X: Array) -> Array:
        return self._in_parts(X, lambda part: self._averaged(self._base(part))[0])

    def expected(self, X: Array) -> Array:
        if not self.steps:
            return self.base.expected(X)[:, self.chosen]
        if not self.jumps.any():
            return self.mean(X)
        shifts = self._in_parts(X, lambda part: self.perturbations(part).mean(axis=0), _PAIRS)
        return self.mean(X) + shifts * self.jumps

    def moments(self, X: Array) -> tuple[Array, Array]:
        mean, noise = self._in_parts(X, lambda part: np.array(self._averaged(self._base(part))))
        return mean, noise

    def blurred(self, X: Array) -> Array:
        """The mean, and the mean if the noise were as large as the fit's misses: (2, n, K)."""

        def both(part: Array) -> Array:
            law = self._base(part)
            wider = replace(law, deviations=np.maximum(law.deviations, self.run_noise.misses))
            return np.array([self._averaged(own)[0] for own in (law, wider)])

        return self._in_parts(X, both)

    @property
    def perturbation_count(self) -> int:
        return 2 * min(self.base.perturbation_count, _PAIRS)

    def perturbations(self, X: Array, which: slice = slice(None)) -> Array:
        def changes(part: Array) -> Array:
            law, rows = self._base(part), np.arange(len(part))
            if self._limits and not self.jumps.any():  # no draw matters far from every limit
                doubt = np.sqrt(law.variance + self.base.variance(part))
                rows = rows[self._limits.near(law.mean, doubt)]
            found = np.zeros(
                (len(range(self.perturbation_count)[which]), len(part), len(self.chosen))
            )
            mean = self._averaged(law.take(rows, -2))[0]
            for change, draw in zip(found, self._draws(part[rows], which), strict=False):
                change[rows] = self._averaged(draw)[0] - mean
            return found

        return self._in_parts(X, changes, _PAIRS)

    def drawn_moments(self, X: Array, which: slice = slice(None)) -> Array:
        """`moments` for each draw of the model: (D, 2, n, K)."""

        def each(part: Array) -> Array:
            found = [self._averaged(draw) for draw in self._draws(part, which)]
            return np.reshape(found, (len(found), 2, len(part), len(self.chosen)))

        return self._in_parts(X, each, _PAIRS)

    def simulated(self, X: Array, noise: Array, draws: bool) -> Array:
        """Runs (1 + D, J n, K) of the mean and of any `draws`, given normal scores (J, n, L)."""
        laws = [self._base(X), *(self._draws(X, slice(None)) if draws else ())]
        return np.array([self._stepped(np.concatenate(law.run(noise))) for law in laws])

    def variance(self, X: Array) -> Array:
        return super().variance(X) if self.steps else self.base.variance(X)[:, self.chosen]

    def interval(self, X: Array, level: float) -> Array:
        """Between what values (2, n, K) a new run falls, with this chance."""
        reach = ndtri(0.5 + level / 2) * np.array([[[-1]], [[1]]])
        if not self.steps and not self.jumps.any() and self._base(X[:1]).is_normal:
            return self.mean(X) + reach * self.run_deviation(X)

        method: Any = "nearest" if self.yes_or_no or self.jumps.any() else "hazen"

        def quantiles(part: Array) -> Array:
            """Of runs that each take one draw of the model and one of the noise."""
            models = self._draws(part, slice(None)) or [self._base(part)]
            noises = self.run_noise.at(8 * _PAIRS, np.random.default_rng(0))
            noises = ndtri((noises.argsort(axis=0).argsort(axis=0) + 0.5) / len(noises))
            pairs = zip(models * len(noises), noises, strict=False)
            runs = np.array([self._stepped(law.run(noise)) for law, noise in pairs])
            return np.quantile(runs, [0.5 - level / 2, 0.5 + level / 2], axis=0, method=method)

        return self._in_parts(X, quantiles, 8 * _PAIRS)

    def run_deviation(self, X: Array) -> Array:
        return np.sqrt(self.variance(X) + self.noise(X))

    def covariance(self, X: Array) -> Array:
        """To first order: the correlation of the base's errors, times how much each one tells."""
        Y = (law := self._base(X)).mean
        sizes = np.sqrt(self.base.variance(X) + law.variance + (_FELT * Y.std(axis=0)) ** 2)
        felt, found = np.sqrt(self._averaged(Law.of(Y, sizes**2), always=True)[1]), []
        for own, used in zip(felt.T, map(np.flatnonzero, self.uses.T), strict=True):
            used = np.unique(used[np.linspace(0, len(used) - 1, _MOST_POOLED).astype(int)])
            slopes = own / np.maximum(sizes[:, used].T, 1e-150)
            errors = self.base.of_outputs(used).covariance(X)
            found.append(np.einsum("ln,lnm,lm->nm", slopes, errors, slopes) / len(used))
        return np.array(found)

    @cached_property
    def uses(self) -> Array:
        """Which of the base's outputs each of its own depends on, (L, K)."""
        found = np.eye(len(self.run_noise.extra), dtype=bool)
        for step in self.steps:
            found = found[:, step.columns] @ step.uses
        return found[:, self.chosen]

    @cached_property
    def judging_runs(self) -> HeldOut | None:
        """The base's, after the steps. A run lacks an output if it lacks any that this uses."""
        return self.base_runs and self._of_runs(self.base_runs)

    @cached_property
    def runs(self) -> HeldOut | None:
        return self.base.runs and self._of_runs(self.base.runs)

    def knows(self, X: Array) -> Array:
        return self.base.knows(X)

    def refit(self, X: Array, Y: Array, workers: Workers) -> "DerivedFit":
        """The base is fitted to its own outputs for these runs, so Y is not needed."""
        own = self.base_runs or self.base.runs
        assert own
        places = {key: place for place, key in enumerate(_keys(own.X))}
        base = self.base.refit(X, own.Y[[places[key] for key in _keys(X)]], workers)
        fresh = DerivedFit.of(base, base.runs, X)
        return replace(fresh, steps=self.steps, chosen=self.chosen)

    def share_out(
        self, refits: Sequence[Callable[[Workers], T]], runs: float, workers: Workers, label: str
    ) -> list[T]:
        share = self.base.share_out if self.can_be_saved else super().share_out
        return share(refits, runs, workers, label)

    def of_outputs(self, chosen: Sequence[int] | Array) -> "DerivedFit":
        return replace(self, chosen=self.chosen[np.asarray(chosen, dtype=int)])

    @property
    def _limits(self) -> Limits | None:
        """Those that are its only step, whose average over the noise has a formula."""
        only = self.steps[0] if len(self.steps) == 1 else None
        return only if isinstance(only, Limits) else None

    @cached_property
    def _noise_draws(self) -> Array:
        draws = self.run_noise.draws
        needless = self._limits or not self.steps or (self.run_noise.shares < _QUIET).all()
        return np.zeros_like(draws[:1]) if needless else np.r_[draws, -draws]

    def _having(self, outputs: Array | bool) -> Array:
        """Which of its own outputs use any of these of the base's."""
        return np.asarray((outputs & np.ones(len(self.uses), dtype=bool)) @ self.uses)

    def _base(self, X: Array) -> Law:
        return self._with_extra(self.base.law(X))

    def _draws(self, X: Array, which: slice) -> list[Law]:
        """The same for each draw, or for none if there are no points."""
        draws = np.arange(self.perturbation_count)[which]
        if not len(X) or not len(draws):
            return []
        found = self._with_extra(self.base.drawn(X, draws))
        sizes = np.outer(signs(draws) * mixing(1, 4)[0, draws // 2], self.run_noise.doubt)
        laws = (found.take(place, -3) for place in range(len(draws)))
        return [
            replace(law, deviations=law.deviations * np.exp(size))
            for law, size in zip(laws, sizes, strict=True)
        ]

    def _with_extra(self, law: Law) -> Law:
        extra = self.run_noise.extra
        return replace(law, deviations=np.sqrt(law.deviations**2 + extra)) if extra.any() else law

    def _stepped(self, Y: Array) -> Array:
        for step in self.steps:
            Y = step(Y[:, step.columns])
        return Y[:, self.chosen]

    def _averaged(self, law: Law, always: bool = False) -> tuple[Array, Array]:
        """The mean and variance (n, K) of the new outputs, over the base's runs."""
        draws, (_, count, width) = self.run_noise.draws, law.centres.shape
        if not self.steps:
            return law.mean[:, self.chosen], law.variance[:, self.chosen]
        if self._limits:
            correlation = draws.T @ draws / len(draws)
            np.fill_diagonal(correlation, 1)
            chances = self._limits.chances(law, correlation)[:, self.chosen]
            return chances, chances * (1 - chances)
        draws = np.r_[draws, -draws] if always else self._noise_draws
        if len(draws) == 1:
            return (found := self._stepped(law.mean)), np.zeros_like(found)
        runs = self._stepped(law.run(draws[:, None]).reshape(-1, width))
        runs = runs.reshape(len(draws), count, len(self.chosen))
        return runs.mean(axis=0), runs.var(axis=0)

    def _of_runs(self, runs: HeldOut) -> HeldOut:
        usual = self.base.mean(runs.X)
        Y, predicted = (np.where(np.isnan(own), usual, own) for own in (runs.Y, runs.predicted))
        noise = self.base.noise(runs.X) + self.run_noise.extra
        predicted = self._averaged(Law.of(predicted, noise))[0]
        Y = self._stepped(Y)
        Y[np.isnan(runs.Y) @ self.uses] = np.nan
        predicted[np.isnan(runs.predicted) @ self.uses] = np.nan
        return HeldOut(runs.X, Y, predicted)

    def _in_parts(self, X: Array, function: Callable[[Array], Array], copies: int = 1) -> Array:
        """A function's values (..., n, K), for so few rows at a time that they can be held."""
        rows = max(int(_NUMBERS // max(self.cost, copies * len(self.run_noise.extra) / 4)), 1)
        parts = [function(X[at : at + rows]) for at in range(0, max(len(X), 1), rows)]
        return np.concatenate(parts, axis=-2)


def _keys(X: Array) -> list[tuple[bytes, int]]:
    """Each row, and how often it has occurred so far."""
    seen, keys = Counter[bytes](), []
    for key in (row.tobytes() for row in X):
        seen[key] += 1
        keys.append((key, seen[key]))
    return keys
