"""`SobolResult.suggest`."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from .._typing import Array
from ..design import candidates
from ..design.choosing import choose_runs
from ..diagnostics.advice import BLIND_SPOTS
from ..exceptions import either, listing, warn
from ..inputs.correlation import read_correlation
from ..inputs.design import Design
from ..inputs.distributions import observed_factor, stated_factor
from ..inputs.joint import Copula, Population
from ..inputs.problem import stated_distributions
from ..inputs.space import Space, labelled
from ..limits import check_size
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..resources import check_memory
from ..seeds import whole_number_seed
from ..storage.mending import check_not_mislaid
from ..surrogates.process_fit import fit_processes
from ..views.summary import indices, spread
from ..workers import one_thread
from .positions import positions

_MOST_SERVED = 30  # outputs
_NOISY = 1e-3  # share of variance, past which a run is worth repeating


def suggest(
    heading: Heading, record: Record, result: Mapping[str, Any], n: Any, outputs: Any, seed: Any
) -> Any:
    if not isinstance(n, Integral) or isinstance(n, bool) or n < 1:
        raise ValueError(f"The number of runs must be a whole number of at least 1, not {n!r}.")
    fit, analysed, judging = record.parts("suggest runs")
    X, Y, _ = learnt = fit.runs or judging
    check_size(runs=int(n))
    check_memory(24 * int(n) * len(analysed.names), "These runs", "Ask for fewer")
    keys = {key: indices(result, key) for key in ("S1_conf", "ST", "ST_conf")}
    chosen = _answered(heading, keys, outputs)
    # A loop that keeps its seed still gets fresh candidates for each batch.
    rng = np.random.default_rng([whole_number_seed(seed), len(X)])
    space = analysed if record.before else _as_stated(analysed, heading.problem, X)
    faults = {fault.kind for output in chosen for fault in record.quality.faults[output]}
    noisy = not record.options.deterministic and bool((record.quality.noise[chosen] > _NOISY).any())
    with one_thread():
        served = None
        if "failures" in faults or faults.isdisjoint(BLIND_SPOTS - {"beyond"}):
            shown = _standing_for(chosen, keys["S1_conf"] ** 2 + keys["ST_conf"] ** 2)
            if fit.has_posterior:
                fit = fit.of_outputs(shown)
            else:  # it cannot say what a run would teach it
                fit = fit_processes("auto", analysed, Design.of(X), Y[:, shown], record.workers)
            served = fit, np.clip(keys["ST"] + keys["ST_conf"], 0, 1)[:, shown]
        runs = X if np.array_equal(learnt.X, judging.X) else np.r_[X, judging.X]
        hazard = candidates.Hazard(space, X, Y[:, chosen])
        repeats, focused = noisy and record.quality.vouched[chosen].any(), bool(heading.questions)
        found = choose_runs(int(n), space, runs, hazard, noisy, rng, served, focused, bool(repeats))
    _warn_of_distributions(space)
    return labelled(found, space.names, space.labels) if any(space.labels) else found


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


def _standing_for(chosen: Array, variances: Array) -> Array:
    """A few of the chosen outputs: half by the width of their intervals, and the rest evenly."""
    if len(chosen) <= _MOST_SERVED:
        return chosen
    mass, half = np.cumsum(variances[:, chosen].sum(axis=0)), _MOST_SERVED // 2
    widest = np.searchsorted(mass, (np.arange(half) + 0.5) / half * mass[-1])
    return chosen[np.union1d(widest, spread(len(chosen), half))]


def _as_stated(space: Space, problem: Mapping[str, Any], runs: Array) -> Space:
    """The space with every stated distribution in full, whatever the runs showed of it."""
    if isinstance(space.joint, Population):
        return space
    factors, fixed = {int(f.columns[0]): f for f in space.factors}, space.fixed.copy()
    tied = {column for f in space.factors if len(f.columns) > 1 for column in f.columns}
    for column, (stated, lost) in enumerate(zip(*stated_distributions(problem), strict=True)):
        if lost and column not in factors and column not in tied:
            check_not_mislaid(problem, column)
        if stated is not None and column not in tied:
            if np.ptp(stated.support()) > 0:
                factors[column], fixed[column] = stated_factor(column, stated), np.nan
        elif column in factors and factors[column].doubt is None and (column in tied or not lost):
            own = factors[column].columns  # a file of version 1 has only this factor's basis
            labelled = np.array([bool(space.labels[place]) for place in own])
            factors[column] = replace(
                observed_factor(own, runs[:, own], labelled), doubt=np.zeros(0)
            )
    columns, joint = sorted(factors), space.joint
    if len(factors) > len(space.factors):
        correlation = read_correlation(problem.get("correlation"), space.names)
        joint = None if correlation is None else Copula(correlation[np.ix_(columns, columns)])
    return replace(space, factors=[factors[c] for c in columns], fixed=fixed, joint=joint)


def _warn_of_distributions(space: Space) -> None:
    if factors := candidates.from_runs(space):
        names = listing(space.names[column] for factor in factors for column in factor.columns)
        warn(
            f"The distribution of {names} is taken from the runs, so the suggested runs keep to "
            "it. They say nothing new about that distribution, though the next analysis will "
            "count them as if they did. State bounds or distributions"
            f"{either('', ' with -p')} to settle it, and to get more useful runs."
        )
