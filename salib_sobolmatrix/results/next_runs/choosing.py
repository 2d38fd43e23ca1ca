"""`SobolResult.suggest`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from ..._typing import Array
from ...diagnostics.advice import BLIND_SPOTS
from ...diagnostics.blind_spots import gaps
from ...exceptions import counted, either, listing, option, warn
from ...inputs.design import Design
from ...inputs.joint import Copula, Population
from ...inputs.space import Space, labelled
from ...limits import check_size
from ...resources import check_memory
from ...seeds import whole_number_seed
from ...surrogates.model import Model, fit_model
from ...views.summary import indices, spread
from ...workers import one_thread
from ..record import Heading, Record, positions
from ..setup import Setup
from . import candidates
from .balance import Balance
from .gains import MOST_LATENTS, Gains, all_gains

_MOST_POINTS, _FEWEST_POINTS = 2048, 1024
_BUDGET = 16e6  # numbers in all the latents' covariances, where the fewest points allow it
_MOST_CHOSEN = 400  # later runs are spread evenly: by then the fit that chose them is out of date
# Each run is the most useful of a share of the candidates, those that best balance the design.
# A plan is that share, and how far to make amends for the old runs (see `Balance.restart`). The
# first plan that leaves the design with no fault is used.
_PLANS = ((1, 1), (0.5, 1), (0.2, 1), (0.05, 0.5), (0.05, 0), (0.02, 1), (0, 0), (0, 1))
_PAST_CURE = ("between", "whole")  # faults of the old runs that no new ones can undo
_NOISY = 1e-3  # share of variance, past which a run is worth repeating


def suggest(
    heading: Heading, record: Record, result: Mapping[str, Any], n: Any, outputs: Any, seed: Any
) -> Any:
    if not isinstance(n, Integral) or isinstance(n, bool) or n < 1:
        raise ValueError(f"The number of runs must be a whole number of at least 1, not {n!r}.")
    setup = Setup.of(heading, record, "suggest runs")
    check_size(runs=int(n))
    check_memory(24 * int(n) * len(setup.space.names), "These runs", "Ask for fewer")
    keys = {key: indices(result, key) for key in ("S1_conf", "ST", "ST_conf")}
    chosen = _answered(heading, keys, outputs)
    # A loop that keeps its seed still gets fresh candidates for each batch.
    rng = np.random.default_rng([whole_number_seed(seed), len(setup.X)])
    space = candidates.as_stated(setup.space, heading.problem, setup.X)
    faults = {fault.kind for output in chosen for fault in record.quality.faults[output]}
    blind = "failures" not in faults and not faults.isdisjoint(BLIND_SPOTS)
    noisy = not setup.deterministic and bool((record.quality.noise[chosen] > _NOISY).any())
    with one_thread():
        runs = setup.X if record.X is None or record.X is setup.X else np.r_[setup.X, record.X]
        hazard = candidates.Hazard(space, setup.X, setup.Y[:, chosen])
        if blind:
            choice = _Choice(space, runs, *_points(space, runs, 1, rng), hazard, noisy, rng)
            gains = [choice.balance.gains(choice.masses)]
        else:
            model, shown = _followed(setup, chosen, keys["S1_conf"] ** 2 + keys["ST_conf"] ** 2)
            points, masses = _points(space, runs, len(np.unique(model.loadings.indices)), rng)
            choice = _Choice(space, runs, points, masses, hazard, noisy, rng)
            totals = np.clip(keys["ST"] + keys["ST_conf"], 0, 1)[:, shown]
            gains = all_gains(model, space, points, masses, totals, setup.workers)
        X = choice.best(int(n), gains)
    _warn_of_distributions(space)
    return labelled(X, space.names, space.labels) if any(space.labels) else X


def _answered(heading: Heading, keys: dict[str, Array], outputs: Any) -> Array:
    every = range(len(heading.outputs))
    asked = np.unique(positions(every if outputs is None else outputs, heading.outputs, "output"))
    if not asked.size:
        raise ValueError("outputs is empty. Name at least one, or leave it out to serve them all.")
    answered = asked[~np.isnan(keys["ST"][0, asked])]
    if not answered.size:
        raise ValueError(
            f"There are no indices to narrow for {listing(np.array(heading.outputs)[asked])}: the "
            "runs are constant there, or failed. Choose other outputs, or draw more runs with "
            f"{either('sobolmatrix.sample', 'the `sample` command')}."
        )
    return answered


def _points(
    space: Space, runs: Array, latents: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    count = int(np.clip(np.sqrt(_BUDGET / latents), _FEWEST_POINTS, _MOST_POINTS))
    points, masses = candidates.draw(space, count, rng)
    return candidates.like_runs(points, space, runs), masses


def _followed(setup: Setup, chosen: Array, variances: Array) -> tuple[Model, Array]:
    """Our GP for some outputs that stand for the chosen ones, and their places."""
    if len(chosen) > MOST_LATENTS:  # half by the width of their intervals, and the rest evenly
        mass = np.cumsum(variances[:, chosen].sum(axis=0))
        steps = (np.arange(MOST_LATENTS // 2) + 0.5) / (MOST_LATENTS // 2)
        widest = np.searchsorted(mass, steps * mass[-1])
        chosen = chosen[np.union1d(widest, spread(len(chosen), MOST_LATENTS // 2))]
    if isinstance(setup.surrogate, Model):
        return setup.surrogate.of_outputs(chosen.tolist()), chosen
    Y = setup.Y[:, chosen]  # another regressor cannot say what a run would teach it
    return fit_model("auto", setup.space, Design.of(setup.X), Y, setup.workers), chosen


@dataclass
class _Choice:
    space: Space
    runs: Array
    points: Array
    masses: Array
    hazard: candidates.Hazard
    noisy: bool
    rng: np.random.Generator

    @cached_property
    def balance(self) -> Balance:
        return Balance(self.space, self.points, self.runs)

    def best(self, count: int, gains: list[Gains]) -> Array:
        """The first of ever more cautious choices that leaves the design with no fault."""
        safe = self.hazard.are_safe(self.points)
        allowed = safe & candidates.are_new(self.points, self.runs)
        picks = min(count, _MOST_CHOSEN, allowed.sum())
        tried = []
        for share, amends in _PLANS:
            X = self._filled(self.points[self._picks(gains, picks, allowed, share, amends)], count)
            if len(X) < count and self.noisy and safe.any():
                X = np.r_[X, self._repeats(gains, count - len(X), safe)]
            if not len(X):
                raise ValueError(f"There is no run left to suggest. {self._exhausted()}")
            X = self._evened(X)
            found = gaps(self.space, np.r_[self.runs, X])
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


def _warn_of_distributions(space: Space) -> None:
    if factors := candidates.from_runs(space):
        names = listing(space.names[column] for factor in factors for column in factor.columns)
        warn(
            f"The distribution of {names} is taken from the runs, so the suggested runs keep to "
            "it. They say nothing new about that distribution, though the next analysis will "
            "count them as if they did. State bounds or distributions"
            f"{either('', ' with -p')} to settle it, and to get more useful runs."
        )
