"""A user's `population`, read and checked against the runs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, either, listing, option, warn
from ..files.places import Places
from ..files.table import Table
from ..tables.frames import as_frame, check_width, column_names, input_places, to_numbers
from ..tables.labels import Labels, find_labels
from .bases import MOST_LEVELS
from .design import Design
from .distributions import is_discrete
from .joint import Population
from .problem import Problem
from .runs import Runs
from .scaling import is_constant
from .space import Space, population_space, stated_labels

_MOST_ROWS = 20_000  # that are kept: they fix an index to about 0.005
_BLOCKS = 32
_SORTED = 0.25  # share of a column's variance between stretches of rows, past any chain's own
_BROAD = 0.6  # of a stated distribution; runs that span less are fitted better in their own


def with_population(problem: Problem, population: Any, runs: Runs | None) -> Space:
    """The space that a population stands for."""
    frame = _frame(population, problem)
    if frame is None:
        if runs is None:
            raise ValueError('population="runs" needs X and Y. Give them, or a table of inputs.')
        rows, labels = runs.X, runs.labels
    else:
        found = zip(stated_labels(problem), find_labels(frame), strict=True)
        labels = runs.labels if runs else [own or seen for own, seen in found]
        rows = _rows(frame, problem.names, labels)
    joint, X = as_population(rows), runs.X if runs else rows
    if is_constant(rows).all():
        raise ValueError("Every input is constant in the population. Give rows that differ.")
    check_near_runs(joint.rows, X, problem.names)
    space = population_space(_for_fitting(problem, np.r_[X, joint.rows]), X, labels, joint)
    if (constant := ~np.isnan(space.fixed)).any():
        warn(f"Constant inputs get indices of zero: {listing(np.array(problem.names)[constant])}.")
    return space


def population_rows(population: Any, space: Space, runs: Array | None) -> Array:
    """Those of a population that is to take the place of a space's distribution."""
    frame = _frame(population, Problem(space.names, space.groups, []))
    if frame is None and runs is None:
        raise ValueError('population="runs" needs a result with runs. Give a table of inputs.')
    return np.asarray(runs) if frame is None else _rows(frame, space.names, space.labels)


def _frame(population: Any, problem: Problem) -> pd.DataFrame | None:
    """The table's columns in the order of the inputs, or None for "runs"."""
    if problem.correlation is not None:
        raise ValueError(
            f"{either('The correlation in the problem', '--correlation')} and "
            f"{option('population')} both say how the inputs go together. Give one of them."
        )
    if isinstance(population, str) and population.strip().lower() == "runs":
        return None
    frame = as_frame(population, 'A population other than "runs"', problem.names)
    if own := column_names(frame):
        return frame.iloc[:, input_places(own, problem.names, "The population")]
    check_width(frame.shape[1], len(frame), len(problem.names), "The population")
    return frame


def _rows(frame: pd.DataFrame, names: list[str], labels: Labels) -> Array:
    table = Table.behind(frame)
    ids = table.places if table else Places.counting(len(frame))
    rows = to_numbers(frame, names, "The population's input", labels, ids)
    for row, column in np.argwhere(~np.isfinite(rows))[:1]:
        raise ValueError(
            f"The population's input {names[column]!r} is missing or infinite in {ids[row]}. Fill "
            "in or drop such rows."
        )
    return rows


def as_population(rows: Array) -> Population:
    """The rows, in blocks that keep together those which are not independent of each other."""
    if len(rows) < rows.shape[1] + 3:
        raise ValueError(
            f"The population has {counted(len(rows), 'row')}, too few to show how "
            f"{counted(rows.shape[1], 'input')} go together. Give some hundreds, or more."
        )
    rng = np.random.default_rng(0)
    if len(rows) > _MOST_ROWS:
        rows = rows[np.sort(rng.choice(len(rows), _MOST_ROWS, replace=False))]
    # Discrete inputs repeat by chance. With a continuous one, a repeated row is a copy.
    continuous = any(len(np.unique(x)) > min(MOST_LEVELS, len(x) / 2) for x in rows.T)
    families = Design.of(rows).family_of_run if continuous else np.arange(len(rows))
    draws = int(families.max()) + 1
    blocks = families * min(_BLOCKS, draws) // draws
    # Stretches of a Markov chain are independent. Those of a sorted table are not samples at all.
    centred, sizes = rows - rows.mean(axis=0), np.bincount(blocks)
    between = [(np.bincount(blocks, x) ** 2 / sizes).sum() for x in centred.T]
    if (between > _SORTED * (centred**2).sum(axis=0)).any():
        blocks = rng.permutation(draws)[families] % _BLOCKS
    order = rng.permutation(len(rows))
    return Population(rows[order], blocks[order], draws)


def check_near_runs(rows: Array, X: Array, names: list[str]) -> None:
    low, high = X.min(axis=0), X.max(axis=0)
    beyond = np.maximum(low - rows, rows - high) - 1e-6 * np.abs(X).max(axis=0)
    far = ((beyond > (high - low) / 2).mean(axis=0) > 0.25) | ((beyond > 0).mean(axis=0) > 0.75)
    if far.any():
        details = (
            f"{names[m]!r} spans {rows[:, m].min():.4g} to {rows[:, m].max():.4g}, against "
            f"{low[m]:.4g} to {high[m]:.4g} in the runs"
            for m in np.flatnonzero(far)
        )
        raise ValueError(
            f"The population lies far outside the runs: {listing(details, 3, quote=False)}. "
            "Check its units and the order of its columns, or run the model at some of its rows."
        )


def _for_fitting(problem: Problem, rows: Array) -> Problem:
    """The problem, less any distribution that is a poor frame for these runs and population."""

    def suits(distribution: Any, x: Array) -> bool:
        if distribution is None or hasattr(distribution, "labels"):
            return True
        if is_discrete(distribution):
            return bool((distribution.pmf(np.unique(x)) > 0).all())
        inside = distribution.ppf(1e-13) <= x.min() and x.max() <= distribution.isf(1e-13)
        return bool(inside and distribution.cdf(x.max()) - distribution.cdf(x.min()) > _BROAD)

    pairs = zip(problem.distributions, rows.T, strict=True)
    return replace(problem, distributions=[d if suits(d, x) else None for d, x in pairs])
