"""Which new points, and which new distributions, lie past the runs."""

import numpy as np

from .._typing import Array
from ..exceptions import listing
from ..inputs.design import Design
from ..inputs.space import Space, labelled
from .advice import Fault
from .coverage import Layout
from .reach import leverage, unreached

_GAPS, _MOST_SLACK = 3, 0.1  # so many mean gaps between runs, or this share of their range
_FARTHER = 3  # times the runs' greatest leverage, which the corners of a box stay under
_BEYOND = 0.02  # share of a distribution


def outside(space: Space, runs: Array, X: Array) -> Array:
    """Which values of X, (n, columns), are past the range of the `runs`, or a label they lack.

    Runs stop a little short of an input's bounds, so that much counts as inside.
    """
    low, high = runs.min(axis=0), runs.max(axis=0)
    slack, ends = min(_GAPS / len(runs), _MOST_SLACK) * (high - low), np.array([low, high])
    for factor in space.factors:
        if len(factor.columns) == 1 and factor.quantile and not factor.quantile.stepwise:
            ends[:, factor.columns[0]] = factor.quantile.values[[0, -1]]
    rounding = 1e-7 * (high - low) + 1e-12 * np.maximum(np.abs(low), np.abs(high))
    found = np.clip(ends[0], low - slack, low) - rounding > X
    found |= np.clip(ends[1], high, high + slack) + rounding < X
    for column in np.flatnonzero([bool(labels) for labels in space.labels]):
        found[:, column] = ~np.isin(X[:, column], runs[:, column])
    return found


def off_the_runs(runs: Array, X: Array) -> Array:
    """Which rows of X break a tie that the runs keep, such as fractions that add up to one."""
    varying = runs.std(axis=0) > 0
    both = (np.r_[runs, X] - runs.mean(axis=0))[:, varying] / runs.std(axis=0)[varying]
    logs = leverage(both.T, len(runs))
    return logs[len(runs) :] > logs[: len(runs)].max() + np.log(_FARTHER)


def beyond_runs(before: Space, space: Space, runs: Array, known: Array) -> list[Fault]:
    """Where a what-if's `space` goes farther past the runs than the one `before` it did.

    `known` is `Fit.knows` at the space's reference.
    """
    past = outside(before, runs, space.reference) | ~known
    changed = (space.reference != before.reference).any(axis=0)
    usual = outside(before, runs, before.reference).mean(axis=0)
    shares = np.where(changed, past.mean(axis=0), 0)
    if (columns := np.flatnonzero(shares > np.minimum(usual, 0.25) * 1.5 + _BEYOND)).size:
        subjects = (_subject(space, runs, column, past[:, column]) for column in columns.tolist())
        return [Fault("beyond", listing(subjects, 6, quote=False))]
    if not (space.joint or before.joint):
        return []
    varying = np.flatnonzero(np.ptp(runs, axis=0) > 0)
    columns = varying[unreached(Layout.of(Design.of(runs), varying), space.reference[:, varying])]
    return [Fault("unreached", listing(space.names[c] for c in columns))] * bool(columns.size)


def _subject(space: Space, runs: Array, column: int, past: Array) -> str:
    name, x = space.names[column], runs[:, column]
    if space.labels[column]:
        rows = labelled(space.reference[past], space.names, space.labels)
        return f"{name!r} (no run has {listing(rows[name].unique(), 3)})"
    seen = np.unique(x)
    where = f"span {x.min():.4g} to {x.max():.4g}"
    where = where if len(seen) > 6 else f"have {', '.join(f'{value:.4g}' for value in seen)}"
    return f"{name!r} ({past.mean():.0%} of it, as the runs only {where})"
