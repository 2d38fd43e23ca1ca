"""Fitting a mixture of GPs to one standardised output: which steps, on which runs.

The runs come in random order. Every kind of GP is tried on the first few hundred, the best kinds
are tuned again on the first thousand, and those are solved on them all.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from ...workers import Workers
from ..expansion.coefficients import with_projections
from ..gp import solving
from ..gp.mixture import Mixture
from ..gp.observations import Observations
from ..gp.product import RADIAL, ROUGH
from ..gp.tuning import Candidate, TuningRuns, tune
from . import averaging, optimism, search
from .tails import with_tails

_ROUGH_FROM = 30  # runs per factor; fewer cannot locate a kink, and the rough family adds nothing
_FEWEST_SEARCHED, _MOST_SEARCHED = 150, 500  # between these, a third of the runs or ten a factor
_SEARCH_SLACK = 1.3  # up to this many times more, tuning again would cost more than searching all
_MOST_TUNED = 1000  # a step's cost grows as their cube


class Plan:
    """How one output is fitted: to an average of many kinds of GP, or to one radial GP."""

    def __init__(self, factors: Sequence[Factor], averaged: bool, sites: int, blocks: int) -> None:
        self.factors, self.averaged, self.blocks = factors, averaged, blocks
        wanted = max(_FEWEST_SEARCHED, 10 * len(factors), sites // 3 if averaged else sites)
        wanted = min(wanted, _MOST_SEARCHED)
        self.searched = sites if sites <= _SEARCH_SLACK * wanted else wanted
        self.tuned = min(sites, _MOST_TUNED)
        self.rough = sites >= min(_ROUGH_FROM * len(factors), _MOST_TUNED)
        # Rough seconds for one solution on all the runs, and for the whole.
        self._solving = sites * min(sites, solving.MOST_EXACT) * (1e-9 * len(factors) + 3e-8)
        self.seconds = 90 * self._step(self.searched) + 3 * self._solving
        self.seconds += 12 * self._step(self.tuned) * (self.searched < sites)

    def fit(
        self, data: Observations, searched: list[Candidate], workers: Workers, changed: bool
    ) -> tuple[Mixture, Array]:
        """The mixture of the best that were `searched`, and its held-out residuals.

        The runs or their weights may have `changed` since the search.
        """
        chosen = searched
        if self.searched < len(data.y) or changed:
            again = partial(self._tune_again, data.take(slice(self.tuned)))
            tasks = [partial(again, *contender) for contender in averaging.contenders(searched)]
            chosen = workers.run(tasks, 6 * self._step(self.tuned), "Refining", self.tuned)
        chosen = averaging.shortlist(chosen)
        if self.averaged and len(data.y) > 2 * self.tuned:
            chosen.append(_broadened(next(own for own in searched if own.family == ROUGH), chosen))
        solves = [partial(solving.solve, self.factors, data, own) for own in chosen]
        solved = workers.run(solves, self._solving, "Fitting", self.tuned)
        mixture, residuals = averaging.mix(data, chosen, solved, self.tuned, self.blocks)
        mixture = with_projections(self.factors, with_tails(self.factors, mixture))

        objective = min(own.objective for own in chosen)
        suspect = optimism.is_suspect(len(self.factors), data, objective, mixture, residuals)
        if len(data.y) > self.tuned or not suspect:
            return mixture, residuals
        rest = len(data.y) - max(optimism.ENOUGH_RUNS, len(data.y) // optimism.FOLDS)
        if rest >= self.searched:  # the search never saw the last fold, which is enough by itself
            best, held = averaging.shortlist(searched)[0], np.arange(len(data.y)) >= rest
            splits = [optimism.split_residuals(self.factors, data, best, held)]
        else:
            retuned = partial(optimism.retuned_residuals, self.factors, data, chosen)
            folds = [partial(retuned, held) for held in optimism.folds(data)]
            splits = workers.run(folds, 20 * self._step(self.searched), "Validating", self.searched)
        return optimism.corrected(mixture, residuals, splits)

    def search(self, data: Observations) -> list[Candidate]:
        runs = TuningRuns(self.factors, data.take(slice(self.searched)))
        if not self.averaged:
            return [search.lone_candidate(runs, RADIAL)]
        plain = search.plain_candidates(runs, self.rough)
        return plain + search.warped_candidates(runs, plain)

    def _tune_again(self, data: Observations, start: Candidate, hopeful: bool) -> Candidate:
        """On more runs than tuned it. One that has lost gets a single step."""
        runs, start = TuningRuns(self.factors, data), solving.extended(self.factors, data, start)
        start = (
            start.freed(runs.bases) if self.averaged else start.untuned(RADIAL, start.parameters)
        )
        return (
            search.converge(runs, start, 1 + bool(start.warp)) if hopeful else tune(runs, start, 1)
        )

    def _step(self, runs: int) -> float:
        """Rough seconds for one step of the optimiser."""
        return 6e-4 + runs**2 * (2e-9 * len(self.factors) + 3e-11 * runs)


def _broadened(rough: Candidate, chosen: Sequence[Candidate]) -> Candidate:
    """A candidate that rules out no input, interaction or wiggle, and is judged by its residuals.

    Many runs can resolve what the few that tuned the others took for nothing.
    """
    scale, weight = rough.parameters["scale"], rough.parameters["weight"]
    wider = {
        "scale": np.minimum(scale, np.log(0.5)),
        "weight": np.maximum(weight, np.log(0.2 / len(weight))),
    }
    cost = min(own.cost for own in chosen)
    return Candidate(ROUGH, rough.parameters | wider, objective=cost, freedom=rough.freedom)
