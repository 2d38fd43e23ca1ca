"""Effect curves in the user's terms: as a table, and for views."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import listing
from ..matrices.curves import Given
from ..matrices.errors import Estimate
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..resources import check_memory
from ..tables.names import find
from ..views.details import Curve, Surface
from ..views.summary import spread
from .curve_values import Values
from .positions import position

_TABLE_POINTS, _DRAWN_POINTS, _SURFACE_POINTS = 101, 41, 17
_MOST_PATTERNS = 24  # of tied columns, that get a label each


def main_effect(heading: Heading, record: Record, input: Any, at: Any) -> pd.DataFrame:
    values = _values(heading, record)
    columns = _columns(heading, values, input)
    x = values.spanning(columns, _TABLE_POINTS) if at is None else values.read(columns, at)
    outputs = np.arange(len(heading.outputs))
    check_memory(8 * len(x) * len(outputs), "These curves", "Give fewer values in `at`")
    ((mean, conf),) = _estimates(heading, record, [Given(columns, x)], outputs)
    shown = values.shown(columns, x)
    value = (
        shown.iloc[:, 0] if len(columns) == 1 else pd.Series(list(shown.itertuples(False, None)))
    )
    table = {
        "value": np.tile(value.to_numpy(), len(outputs)),
        "output": np.repeat(np.array(heading.outputs, dtype=object), len(x)),
        "mean": mean.T.ravel(),
        "conf": conf.T.ravel(),
    }
    return pd.DataFrame(table)


def drawn_curves(
    heading: Heading, record: Record, inputs: Sequence[int] | Array, outputs: Array
) -> list[Curve]:
    values = _values(heading, record)
    groups, owners, givens = heading.column_groups, [], []
    for place in inputs:
        for factor in values.space.factors:
            if groups[factor.columns[0]] == heading.names[place]:
                owners.append(int(place))
                givens.append(Given(factor.columns, values.spanning(factor.columns, _DRAWN_POINTS)))
    found = _estimates(heading, record, givens, outputs)
    # Runs are no sample of a what-if, and would hide a small chance.
    X = None if record.before or heading.chance_of else record.runs and record.runs.X
    return [
        _drawn(values, X, given, owner, heading.names[owner], *estimate)
        for owner, given, estimate in zip(owners, givens, found, strict=True)
    ]


def drawn_surface(heading: Heading, record: Record, ranked: Array, output: int) -> Surface:
    """Over the first two of the `ranked` inputs, or of their members, that vary by themselves."""
    values, groups = _values(heading, record), heading.column_groups
    space = values.space
    alone = [int(factor.columns[0]) for factor in space.factors if len(factor.columns) == 1]
    members = ([c for c in alone if groups[c] == heading.names[place]] for place in ranked)
    columns = np.array([c for turn in zip_longest(*members) for c in turn if c is not None][:2])
    if len(columns) < 2:
        raise ValueError('A surface needs two inputs that vary by themselves. Use kind="effects".')
    axes = [values.spanning(column[None], _SURFACE_POINTS)[:, 0] for column in columns]
    axes = [x[spread(len(x), _SURFACE_POINTS)] for x in axes]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    (found,) = _estimates(
        heading, record, [Given(columns, grid.reshape(-1, 2))], np.array([output])
    )
    mean, conf = (part.reshape(grid.shape[:2]) for part in found)
    if space.joint:
        rows, seen = space.reference[:, columns].T, np.zeros(mean.shape, dtype=bool)
        cells = (np.abs(own[:, None] - x).argmin(axis=1) for own, x in zip(rows, axes, strict=True))
        seen[tuple(cells)] = True
        mean[~seen] = conf[~seen] = np.nan
    labels = [
        own and [str(own[int(code)]) for code in x]
        for own, x in zip((space.labels[column] for column in columns), axes, strict=True)
    ]
    log = [not own and values.is_logarithmic(c) for own, c in zip(labels, columns, strict=True)]
    runs = record.runs and record.runs.X[:, columns]
    return Surface([space.names[c] for c in columns], axes, labels, log, mean, conf, runs)


def _values(heading: Heading, record: Record) -> Values:
    return Values(heading.problem["names"], record.answers.source.curve_space())


def _estimates(
    heading: Heading, record: Record, givens: Sequence[Given], outputs: Array
) -> list[Estimate]:
    """With half-widths in place of errors, and NaN for an output that no run gave."""
    # The misses of a few runs that gave 1 or 0 say nothing of a curve's bias.
    runs = None if heading.chance_of else record.runs
    found = record.answers.curves(givens, outputs, record.deviations, runs)
    blank, ends = record.blanks[outputs], (0, 1) if heading.chance_of else (-np.inf, np.inf)
    return [Estimate(v.clip(*ends) + blank, heading.conf_factor * e + blank) for v, e in found]


def _columns(heading: Heading, values: Values, input: Any) -> Array:
    """Those of an input or a group, or one column of a group."""
    groups, names = np.array(heading.column_groups, dtype=object), values.names
    if isinstance(input, list | tuple | set | np.ndarray):
        raise ValueError("main_effect takes one input or group. Call it once for each.")
    member = find(input, names) if isinstance(input, str) else None
    if member is None or find(input, heading.names) is not None:
        group = position(input, heading.names, "input" if heading.names == names else "group")
        return np.flatnonzero(groups == heading.names[group])
    for factor in values.space.factors:
        if member in factor.columns and len(factor.columns) > 1:
            others = listing(names[column] for column in factor.columns if column != member)
            raise ValueError(
                f"{names[member]!r} is tied to {others} in the runs, so it has no curve of its "
                f"own. Ask for their group, {groups[member]!r}."
            )
    return np.array([member])


def _drawn(
    values: Values, X: Array | None, given: Given, input: int, group: str, mean: Array, conf: Array
) -> Curve:
    """Tied columns are shown by as few of them as tell their patterns apart."""
    columns, x = given
    count = next(n for n in range(1, x.shape[1] + 1) if len(np.unique(x[:, :n], axis=0)) == len(x))
    names = [values.names[column] for column in columns]
    name = ", ".join(names[:count])
    name = name if names == [group] else f"{group}, by {name}"
    runs = None if X is None else X[:, columns[:count]]
    if count == 1 and not values.space.labels[columns[0]]:
        joined = len(columns) == 1 and values.is_continuous(columns[0])
        log = len(columns) == 1 and values.is_logarithmic(columns[0])
        along = None if runs is None else runs[:, 0]
        return Curve(input, name, x[:, 0], None, joined, log, mean, conf, along)
    kept = np.arange(len(x)) if count == 1 else spread(len(x), _MOST_PATTERNS)
    x = x[kept, :count]
    rows = values.shown(columns[:count], x).itertuples(False, None)
    labels = [", ".join(f"{v:g}" if isinstance(v, float) else str(v) for v in row) for row in rows]
    places = {tuple(row): place for place, row in enumerate(x)}
    along = None if runs is None else np.array([places.get(tuple(row), np.nan) for row in runs])
    return Curve(
        input, name, np.arange(len(x)), labels, False, False, mean[kept], conf[kept], along
    )
