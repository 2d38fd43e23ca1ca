"""Choosing the next runs, one after another."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import Array
from ..diagnostics.advice import BLIND_SPOTS
from ..diagnostics.blind_spots import gaps
from ..exceptions import counted, option, warn
from ..inputs.joint import Copula, Population
from ..inputs.space import Space
from ..surrogates.fit import Fit
from . import candidates
from .balance import Balance
from .gains import Gains, all_gains

_MOST_POINTS, _FEWEST_POINTS = 2048, 1024
_BUDGET = 16e6  # numbers in all the outputs' covariances, where the fewest points allow it
_MOST_OLD = 200  # runs that are candidates for a repeat
_MOST_CHOSEN = 400  # later runs are spread evenly: by then the fit that chose them is out of date
# Each run is the most useful of a share of the candidates, those that best balance the design.
# A plan is that share, and how far to make amends for the old runs (see `Balance.restart`). The
# first plan that leaves the design with no fault is used.
_PLANS = ((1, 1), (0.5, 1), (0.2, 1), (0.05, 0.5), (0.05, 0), (0.02, 1), (0, 0), (0, 1))
_PAST_CURE = ("between", "whole")  # faults of the old runs that no new ones can undo


def choose_runs(
    count: int,
    space: Space,
    runs: Array,
    hazard: candidates.Hazard,
    noisy: bool,
    rng: np.random.Generator,
    served: tuple[Fit, Array] | None,
    focused: bool = False,
    repeats: bool = False,
) -> Array:
    """`count` rows of inputs to add to the `runs`, which may be repeated if they are `noisy`.

    That is a last resort, unless earlier `repeats` have shown that the model is random.
    They narrow the matrices of a fit, which is `served` with upper bounds (M, L) on its total
    indices. With none, they fill the design's blind spots. Runs that are `focused` on a further
    question gather where it needs them, even if the design then leans that way.
    """
    points, masses = _points(space, runs, served[1].shape[1] if served else 1, rng)
    allowed = candidates.are_new(points, runs)
    if repeats and served:  # the old runs compete as candidates, and have no mass
        old = rng.permutation(np.unique(runs, axis=0))[: _MOST_OLD * (not focused)]
        points, masses = np.r_[points, old], np.r_[masses, np.zeros(len(old))]
        allowed = np.ones(len(points), dtype=bool)
    choice = _Choice(space, runs, points, masses, allowed, hazard, noisy, rng)
    if served is None:
        return choice.best(count, [choice.balance.gains(masses)])
    return choice.best(count, all_gains(served[0], space, points, masses, served[1]), focused)


def _points(
    space: Space, runs: Array, outputs: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    count = int(np.clip(np.sqrt(_BUDGET / outputs), _FEWEST_POINTS, _MOST_POINTS))
    points, masses = candidates.draw(space, count, rng)
    return candidates.like_runs(points, space, runs), masses


@dataclass
class _Choice:
    space: Space
    runs: Array
    points: Array
    masses: Array
    allowed: Array
    hazard: candidates.Hazard
    noisy: bool
    rng: np.random.Generator

    @cached_property
    def balance(self) -> Balance:
        return Balance(self.space, self.points, self.runs)

    def best(self, count: int, gains: list[Gains], focused: bool = False) -> Array:
        """The first of ever more cautious choices that leaves the design with no fault."""
        safe = self.hazard.are_safe(self.points)
        allowed = safe & self.allowed
        picks = min(count, _MOST_CHOSEN, allowed.sum())
        tried = []
        for share, amends in _PLANS:
            X = self._filled(self.points[self._picks(gains, picks, allowed, share, amends)], count)
            if len(X) < count and self.noisy and safe.any():
                X = np.r_[X, self._repeats(gains, count - len(X), safe)]
            if not len(X):
                raise ValueError(f"There is no run left to suggest. {self._exhausted()}")
            X = self._evened(X)
            found = [] if focused else gaps(self.space, np.r_[self.runs, X])
            tried.append((X, [fault for fault in found if fault.kind not in _PAST_CURE]))
            if not tried[-1][1]:
                break
        X, faults = min(tried, key=lambda own: sum(1 + 9 * (f.kind in BLIND_SPOTS) for f in own[1]))
        if len(X) < count:
            warn(f"Only {counted(len(X), 'run')} can be suggested. {self._exhausted()}")
        elif any(fault.kind in BLIND_SPOTS for fault in faults):
            warn(
                f"{counted(count, 'run')} will not fill the blind spot in the "
                f"{len(self.runs):,} so far. Ask for more, or suggest again after these."
            )
        return X

    def _picks(
        self,
        gains: list[Gains],
        count: int,
        allowed: Array,
        share: float,
        amends: float,
        again: bool = False,
    ) -> list[int]:
        followed: list[Gains | Balance] = [*gains, *([self.balance] if share < 1 else [])]
        for one in gains:
            one.restart()
        if share < 1:
            self.balance.restart(amends)
        picks, allowed = [], allowed.copy()
        for _ in range(count):
            places = np.flatnonzero(allowed)
            if share < 1:
                order = np.argsort(-self.balance.values()[places], kind="stable")
                places = places[order[: 1 + int(share * len(places))]]
            worth = sum((own.values() for own in gains), np.zeros(len(allowed)))
            picks.append(int(places[worth[places].argmax()]))
            allowed[picks[-1]] = again
            for own in followed:
                own.add(picks[-1])
        return picks

    def _filled(self, X: Array, count: int) -> Array:
        """X, and then evenly spread new runs up to `count`, as far as there are any."""
        if len(X) == count:
            return X
        more, _ = candidates.draw(self.space, 6 * count + 20_000, self.rng, leaning=False)
        more = candidates.like_runs(more, self.space, self.runs)
        more = more[self.hazard.are_safe(more) & candidates.are_new(more, np.r_[self.runs, X])]
        return np.r_[X, more[: count - len(X)]]

    def _repeats(self, gains: list[Gains], count: int, safe: Array) -> Array:
        picks = self._picks(gains, min(count, _MOST_CHOSEN), safe, 0.5, 1, again=True)
        return self.points[np.resize(picks, count)]

    def _evened(self, X: Array) -> Array:
        """X with one run in each stratum of every distribution that is taken from the runs."""
        factors, moved = candidates.from_runs(self.space), X.copy()
        if not factors or (isinstance(self.space.joint, Copula) and self.space.joint.singular):
            return X
        for factor in factors:
            assert factor.quantile
            ranks = np.lexsort([self.rng.random(len(X)), *X.T[factor.columns[::-1]]]).argsort()
            chances = (ranks + self.rng.random(len(X))) / len(X)
            moved[:, factor.columns] = factor.quantile(chances).reshape(len(X), -1)
        moved = candidates.like_runs(moved, self.space, self.runs)
        free = self.hazard.are_safe(moved) & candidates.are_new(moved, np.r_[self.runs, X])
        return np.where(free[:, None], moved, X)

    def _exhausted(self) -> str:
        if isinstance(self.space.joint, Population):
            return (
                "Every other row of the population has been run, or lies where runs failed. Give "
                f"{option('population')} more rows, drawn in the way that those were."
            )
        return "Every other combination of the inputs has been run, or lies where runs failed."
