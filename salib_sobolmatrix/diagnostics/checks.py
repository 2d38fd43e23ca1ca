"""Warnings about runs: too few, failed, outside the bounds, or from another distribution."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from ..exceptions import counted, listing, option, warn
from ..files.places import Places
from ..inputs.design import Design
from ..inputs.distributions import is_discrete
from ..inputs.population import with_population
from ..inputs.problem import Problem
from ..inputs.runs import FEWEST_RUNS, Runs
from ..inputs.scaling import is_constant
from ..inputs.space import Space, observed_space
from ..tables.outputs import Outputs
from .advice import Fault, advice
from .coverage import Layout, dependent_sets, is_crowded
from .failed_runs import warn_of_clusters
from .inactive import default_of, inactive_fault, switch_of

_MOST_CHECKED = 20  # outputs


def fewest_runs(space: Space) -> int:
    """Fewer distinct runs than this cannot even fix a plane with one to spare."""
    return max(FEWEST_RUNS, len(space.factors) + 2)


@dataclass(frozen=True)
class Study:
    """Runs that a surrogate can use, their structure, and the space that they stand for."""

    space: Space
    runs: Runs
    design: Design
    stuck: list[str]  # inputs that should vary, and that the runs hold constant
    defaults: Fault | None = None  # runs were left out for a default that lies outside the bounds

    @classmethod
    def of(cls, space: Space, X: Array, Y: Array, outputs: Outputs) -> "Study":
        """Runs that have been checked before."""
        runs = Runs(X, Y, space.labels, outputs, Places.counting(len(X)))
        return cls(space, runs, Design.of(X), [])


def checked_study(problem: Problem, runs: Runs, population: Any = None) -> Study:
    """Runs outside the bounds are left out, and outputs with too few runs are blanked."""
    design = Design.of(runs.X, runs.seeds)
    if population is None:
        if (constant := is_constant(runs.X)).any():
            names = np.array(problem.names)[constant]
            warn(f"Constant inputs get indices of zero: {listing(names)}.")
        space = observed_space(problem, design, runs.labels, _dependent_columns(problem, design))
    else:  # it takes the place of every stated distribution
        space = with_population(problem, population, runs)
        problem = replace(problem, distributions=[None] * len(problem.names))
    if not space.factors:
        raise ValueError("Every input is constant, so there is nothing to analyse. Check X.")
    alone = [int(f.columns[0]) for f in space.factors if len(f.columns) == 1]
    stated = [column for column in alone if problem.distributions[column] is not None]
    runs, defaults = _within_bounds(problem, stated, runs, fewest_runs(space))
    if len(runs.X) < len(design.X):
        design = Design.of(runs.X, runs.seeds)
    if len(design.sites) < fewest_runs(space):
        raise ValueError(
            f"Too few runs: {counted(len(design.sites), 'distinct run')} for "
            f"{counted(len(space.factors), 'input')}. At least {fewest_runs(space)} are needed, "
            "and ten or more per input give useful answers."
        )
    stuck = [
        name
        for name, distribution, value in zip(
            space.names, problem.distributions, space.fixed, strict=True
        )
        if distribution is not None and not np.isnan(value) and np.ptp(distribution.support()) > 0
    ]
    return Study(
        space, replace(runs, Y=_check_outputs(space, runs, design.draws)), design, stuck, defaults
    )


def check_deterministic(study: Study) -> None:
    """Warn where runs with the same inputs disagree, though the user said that they cannot."""
    design, runs = study.design, study.runs
    first = np.unique(design.site_of_run, return_index=True)[1][design.site_of_run]
    spans = np.fmax.reduce(runs.Y, axis=0) - np.fmin.reduce(runs.Y, axis=0)
    rows, outputs = np.nonzero(np.abs(runs.Y - runs.Y[first]) > 1e-3 * spans)
    if rows.size:
        warn(
            f"{runs.outputs.names[outputs[0]]!r} differs between {runs.ids[int(first[rows[0]])]} "
            f"and {runs.ids[int(rows[0])]}, which have the same inputs. Leave out "
            f"{option('deterministic')}, or add the input that is missing."
        )


def check_repeats(study: Study, random: Array, shares_seeds: Array) -> None:
    """Warn of copies among the `random` outputs' runs, and of seeds that served many points."""
    design, names = study.design, np.array(study.runs.outputs.names)
    copies = [design.copies(y) for y in study.runs.Y.T[random][:_MOST_CHECKED]]
    if copies and (rows := np.flatnonzero(np.all(copies, axis=0))).size:
        warn(
            f"{counted(len(rows), 'run')}, such as {study.runs.ids[int(rows[0])]}, only "
            f"{'copies' if len(rows) == 1 else 'copy'} an earlier one exactly, though "
            f"{listing(names[random], 4)} seems noisy. A copy counts once. If a seed was used "
            f"again, give each run its own. If there is no chance, give {option('deterministic')}."
        )
    if shares_seeds.any():
        warn(
            f"Runs at different points seem to share their seeds, in {listing(names[shares_seeds])}"
            ". The intervals allow for having seen so few. A new seed for each run narrows them."
        )


def check_failures(Y: Array, names: list[str], how: str = "") -> None:
    failed = np.isnan(Y)
    if failed.all():
        raise ValueError("Y holds no finite number: every run failed. Check the model's output.")
    failed = failed & ~failed.all(axis=0)  # an output with no value at all is masked, not failed
    if failed.any():
        counts = failed.sum(axis=0)
        details = (f"{counts[place]:,} for {names[place]!r}" for place in np.flatnonzero(counts))
        same = len(names) > 1 and (failed == failed[:, :1]).all()
        warn(
            f"{failed.any(axis=1).sum():,} of {len(Y):,} runs failed (NaN or infinite) and are "
            f"dropped {how}for the outputs concerned: "
            f"{'all of them' if same else listing(details, 5, quote=False)}."
        )


def check_constants(constant: Array, names: list[str]) -> None:
    if constant.any():
        warn(
            "Constant outputs have no variance to share out, so their indices are NaN: "
            f"{listing(np.array(names)[constant])}."
        )


def _dependent_columns(problem: Problem, design: Design) -> list[Array]:
    """Dependent columns within each group. Where distributions are stated, a cover will do."""
    stated = np.array([own is not None for own in problem.distributions])
    fixed = [own is not None and np.ptp(own.support()) == 0 for own in problem.distributions]
    free = ~(is_constant(design.X) | fixed | problem.tied)
    groups, found = np.array(problem.groups), []
    for group in dict.fromkeys(problem.groups):
        if len(columns := np.flatnonzero(free & (groups == group))) > 1:
            sets = dependent_sets(Layout.of(design, columns), ~stated[columns])
            found += [columns[places] for places in sets]
    if found and is_crowded(design):  # a stated distribution outweighs a tie that it forced
        return [own for own in found if not stated[own].all() or _in_step(design.X[:, own])]
    return found


def _in_step(X: Array) -> bool:
    """Whether two columns have the same order, as SALib's Latin sampler gives those of a group."""
    return bool((np.abs(np.triu(np.corrcoef(stats.rankdata(X, axis=0).T), 1)) > 0.99).any())


def _within_bounds(
    problem: Problem, columns: list[int], runs: Runs, fewest: int
) -> tuple[Runs, Fault | None]:
    """The runs inside the bounds, and a fault if those outside only hold an input's default."""
    dropped, details, switches = np.zeros(len(runs.X), dtype=bool), [], {}
    for column in columns:
        distribution, x = problem.distributions[column], runs.X[:, column]
        low, high = distribution.support()
        if not is_discrete(distribution):  # a run this far out is as foreign as one past a bound
            low = low if np.isfinite(low) else distribution.ppf(1e-13)
            high = high if np.isfinite(high) else distribution.isf(1e-13)
        slack = 2e-3 * (distribution.ppf(0.75) - distribution.ppf(0.25))  # for rounded files
        outside = (x < low - slack) | (x > high + slack)
        if outside.any():
            dropped |= outside
            held = (x[outside] == default_of(x)).all()
            if held and (switch := switch_of(runs.X, column)) is not None:
                switches[column] = switch
            details.append(
                f"{problem.names[column]!r} in {counted(outside.sum(), 'run')} (it spans "
                f"{x.min():.6g} to {x.max():.6g}, against {low:.6g} to {high:.6g})"
            )
    if not dropped.any():
        return runs, None
    found = f"Runs lie outside the stated bounds: {listing(details, 3, quote=False)}."
    cure = "Check the bounds, units and order of columns, or give no bounds to use the runs' own."
    fault = inactive_fault(runs.X, switches, problem.names, runs.labels) if switches else None
    cure = advice(fault) if fault else cure
    if (~dropped).sum() < fewest:
        raise ValueError(f"{found} Too few are left inside. {cure}")
    warn(f"{found} {counted(dropped.sum(), 'run')} left out. {cure}")
    return runs.subset(~dropped), fault


def _check_outputs(space: Space, runs: Runs, draws: int) -> Array:
    Y, names = runs.Y, runs.outputs.names
    check_failures(Y, names)
    failed = np.isnan(Y)
    scarce = (~failed).sum(axis=0) < fewest_runs(space)
    if scarce.all():
        raise ValueError(
            f"Too few runs succeeded: at most {(~failed).sum(axis=0).max()} for any output, where "
            f"at least {fewest_runs(space)} are needed. Add runs, or mend those that failed."
        )
    if scarce.any():
        for outputs, cause in (
            (failed.all(axis=0), "are masked, with no value in any run"),
            (scarce & ~failed.all(axis=0), "have too few runs that succeeded"),
        ):
            if outputs.any():
                warn(f"Outputs that {cause}, get NaN: {listing(np.array(names)[outputs])}.")
        Y = np.where(scarce, np.nan, Y)
    check_constants(is_constant(Y) & ~scarce, names)
    warn_of_clusters(space, runs.X, Y, names, draws)
    return Y
