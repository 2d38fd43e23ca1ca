"""From a long table, with a row for each run and step, to one with a row a run."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, listing, option
from ..files.labelled import cell_name, written
from ..files.naming import may_name_runs, names_runs, same_name
from ..files.places import Places
from ..limits import check_size
from ..resources import check_memory
from .columns import Columns, is_text, is_whole
from .frames import as_measurements, to_numbers
from .pairing import Ids, keys_of
from .replicates import seed_numbers


def widen(X: Columns, Y: Columns, notes: list[str]) -> tuple[Columns, Columns]:
    """X and Y with one row a run, and a column of Y for each variable and step."""
    aligned = len(X) == len(Y)
    steps = Ids.at(Y, Y.steps) if Y.steps is not None else Ids.at(X, int(X.steps or 0))
    codes, labels = _ordered(steps)
    run = _run_column(Y, codes) or (_run_column(X, codes) if aligned else None)
    own = None if run is None else run if run.owner.frame is X.frame else _partner(X, run)
    if aligned and X.frame is not Y.frame and (own is None or own is run):
        _check_in_step(X, Y)
    afresh, seeds = False, X.seeds if aligned and Y.seeds is None else Y.seeds
    replicate = np.zeros(len(Y), int) if seeds is None else seed_numbers(seeds)
    if run is not None:
        run.require_present()
        runs = numbered(_runs_of(run, afresh=False), replicate)
        # A run's steps may go on in another file. A step that comes again there is a new run's.
        if afresh := not pd.Index(numbered(runs, codes)).is_unique and _are_batches(run, own):
            runs = numbered(_runs_of(run, afresh), replicate)
        if run.owner.run_id is None:
            notes.append(f"Rows are gathered into runs by their {run.called}.")
    elif aligned:
        same = numbered(same_inputs(X), replicate)  # a step that comes again starts another
        runs = numbered(same, pd.Series(same).groupby(numbered(same, codes)).cumcount())
    else:
        runs = _blocks(X, Y, codes)
    _check_grid(steps, runs, codes, len(labels))
    if run is not None and run.owner is Y:
        Y = Y.without([run.place])
    wide = _spread(Y, runs, codes, labels, run)
    if seeds is not None:
        first = np.unique(runs, return_index=True)[1]
        wide = replace(wide, stack=seeds.iloc[first].reset_index(drop=True))
    if own is not None and own.place in X.chosen and not X.picked:
        X = X.without([own.place])
    if own is not None and not own.values.is_unique and (aligned or X.steps is not None):
        own.require_present()
        X = _gathered(X, _runs_of(own, afresh), own)
    elif own is None and aligned:
        X = _gathered(X, runs, run)
    elif own is not None:
        X = replace(X, run_id=own.place)
    return X, wide


def _runs_of(ids: Ids, afresh: bool) -> Array:
    """Each row's run. If each batch numbers its runs `afresh`, an id counts with its file."""
    runs, files = pd.factorize(keys_of(ids.values)[0])[0], ids.owner.places.file_of
    return numbered(runs, files) if afresh and files is not None else runs


def _are_batches(run: Ids, own: Ids | None) -> bool:
    """Whether the outputs come in several files, and the inputs in as many."""
    files = len(run.owner.places.files)
    return files > 1 and (own is None or len(own.owner.places.files) == files)


def may_be_ids(ids: Ids) -> bool:
    return is_whole(ids.values) or ids.values.dtype.kind == "O"


def numbered(first: Array, second: Array) -> Array:
    """Each pair of codes as one, numbered as they appear."""
    return pd.factorize(np.int64(first) * (int(np.max(second)) + 1) + np.asarray(second))[0]


def same_inputs(X: Columns) -> Array:
    if not X.chosen:
        return np.zeros(len(X), dtype=int)
    frame = replace(X, faults={}).taken()
    return pd.factorize(pd.util.hash_pandas_object(frame, index=False))[0]


def _ordered(steps: Ids) -> tuple[Array, list[str]]:
    """Each row's place among the steps in rising order, and the steps as text."""
    values = steps.values
    if values.hasnans:
        where = steps.owner.places[int(values.isna().argmax())]
        raise ValueError(f"{steps.called} is missing in {where}. Give every row its step.")
    if values.dtype.kind == "O" and not isinstance(values.dtype, pd.CategoricalDtype):
        if not is_text(values):
            values = pd.to_numeric(values)
        elif steps.place in steps.owner.faults:
            raise ValueError(steps.owner.faults[steps.place])
        else:
            codes, labels = pd.factorize(values.astype(str))
            # Text rises only if it differs in nothing but its numbers, with any year first.
            forms = {re.sub(r"\d+", "0", label) for label in labels}
            day_first = any(re.match(r"\d\d?[-/.]\d\d?[-/.]\d", label) for label in labels)
            keys = [list(map(int, re.findall(r"\d+", label))) for label in labels]
            order = list(range(len(labels)))
            if len(forms) == 1 and not day_first:
                order.sort(key=keys.__getitem__)
            return np.argsort(order)[codes], list(labels[order])
    codes, levels = pd.factorize(values, sort=True)
    if values.dtype == float:  # 0.1 + 0.2 in one run is the 0.3 of another
        merged, levels = pd.factorize(np.array([float(f"{level:.12g}") for level in levels]))
        codes = merged[codes]
    return codes, written(np.asarray(levels) if values.dtype.kind in "fO" else levels)


def _run_column(columns: Columns, codes: Array) -> Ids | None:
    """The column that the user named as the runs' id, or one that plainly is."""
    if columns.run_id is not None:
        return Ids.at(columns, columns.run_id)
    picked = set(columns.chosen) if columns.picked else set()
    places = [p for p in columns.notable if p not in {columns.steps, columns.replicates, *picked}]
    for place in sorted(places, key=lambda place: not names_runs(columns.names[place])):
        ids = Ids.at(columns, place)
        named = place >= columns.width or may_name_runs(ids.name) or is_text(ids.values)
        if not named or not may_be_ids(ids) or (codes.max() > 0 and ids.values.is_unique):
            continue
        pairs = numbered(pd.factorize(ids.values)[0], codes)
        if names_runs(ids.name) or pairs.max() + 1 == len(pairs):
            return ids
    return None


def _partner(X: Columns, run: Ids) -> Ids | None:
    """X's column for the ids that Y has."""
    if X.run_id is not None:
        return Ids.at(X, X.run_id)
    places = [p for p in X.notable if same_name(X.names[p], run.name)]
    places = [p for p in places if not (X.is_bare_index(p) and Ids.at(X, p).default)]
    return Ids.at(X, places[0]) if places else None


def _check_in_step(X: Columns, Y: Columns) -> None:
    """Rows that are paired by position must not show signs of being in different orders."""
    couples = [(X.steps, Y.steps)] + [(X.width, Y.width)] * (X.indexed and Y.indexed)
    for own, other in ((a, b) for a, b in couples if a is not None and b is not None):
        ours, theirs = keys_of(X.column(own), Y.column(other))
        if not ours.equals(theirs) and (own == X.steps or theirs.isin(ours).all()):
            raise ValueError(
                f"{X.what} and {Y.what} differ from row to row in {Ids.at(X, own).called}. Put "
                f"them in one order, or give both ids and name that column with {option('run_id')}."
            )


def _blocks(X: Columns, Y: Columns, codes: Array) -> Array:
    """With no ids, Y holds one run's steps after another's, or every run for each step in turn."""
    runs = np.cumsum(np.diff(codes, prepend=codes[0] + 1) <= 0) - 1
    if (np.diff(codes) >= 0).all() and (np.bincount(codes) == len(X)).all():
        return np.arange(len(Y)) % len(X)
    if runs[-1] + 1 != len(X):
        raise ValueError(
            f"{X.what} has {counted(len(X), 'run')}, and the rows of {Y.what} do not fall into as "
            f"many series. Give both a column of ids, and name it with {option('run_id')}."
        )
    return runs


def _check_grid(steps: Ids, runs: Array, codes: Array, count: int) -> None:
    pairs = numbered(runs, codes)
    if pairs.max() + 1 < len(pairs):
        rows = np.flatnonzero(pairs == pairs[pd.Index(pairs).duplicated().argmax()])
        raise ValueError(
            f"A run has the same {steps.called} twice, in "
            f"{listing(steps.owner.places[rows[:2]], quote=False)}. Keep one of them, or give "
            f"each run an id of its own and name that column with {option('run_id')}."
        )
    last = pd.Series(codes).groupby(runs).max()
    if len(codes) < (last + 1).sum() / 3:
        raise ValueError(
            f"The runs do not share their steps: {steps.called} has {counted(count, 'value')}, and "
            f"a run has only {len(codes) / len(last):,.0f} of them. {_regridding(steps, runs)} If "
            f"each run has one row, leave out {option('steps')}."
        )


def _regridding(steps: Ids, runs: Array) -> str:
    """How to put runs on one grid of steps, within the span that they all cover."""
    name, grid = repr(steps.name), "numpy.linspace(first, last, 50)"
    if steps.values.dtype.kind in "iuf":
        spans = steps.values.groupby(runs)
        if (first := spans.min().max()) < (last := spans.max().min()):
            grid = f"numpy.linspace({first:.10g}, {last:.10g}, 50)"
    return (
        f"Interpolate every run to one grid, such as grid = {grid}: with a run's rows sorted by "
        f"{name}, numpy.interp(grid, rows[{name}], rows[output]) is its row of Y."
    )


def _spread(Y: Columns, runs: Array, codes: Array, labels: list[str], run: Ids | None) -> Columns:
    """Y with a column for each variable and step, which is NaN once a run has stopped."""
    frame, count = Y.taken(), runs.max() + 1
    check_size(outputs=frame.shape[1] * len(labels))
    check_memory(6 * count * frame.shape[1] * len(labels), "The outputs", "Keep fewer steps")
    wide = np.full((count, frame.shape[1], len(labels)), np.nan)
    wide[runs, :, codes] = to_numbers(frame, list(frame.columns), "Output", [], Y.places)
    names = [cell_name(name, [label]) for name in frame.columns for label in labels]
    return _one_row_a_run(Y, pd.DataFrame(wide.reshape(count, -1), columns=names), runs, run)


def _gathered(X: Columns, runs: Array, run: Ids | None) -> Columns:
    """X with one row a run. A run's later rows may leave its inputs out."""
    frame = as_measurements(X.taken(), X.places)
    first = frame.groupby(runs, observed=True).first()
    for place, name in enumerate(frame.columns):
        column = frame.iloc[:, place]
        known = column.notna().to_numpy()
        differs = column.to_numpy()[known] != first.iloc[:, place].to_numpy()[runs[known]]
        if differs.any():
            raise ValueError(
                f"Input {name!r} changes within a run, in "
                f"{X.places[np.flatnonzero(known)[differs.argmax()]]}. An input has one value a "
                f"run: leave it out if it is an output, and check {option('run_id')}."
            )
    return _one_row_a_run(X, first, runs, run)


def _one_row_a_run(old: Columns, frame: pd.DataFrame, runs: Array, run: Ids | None) -> Columns:
    rows = np.unique(runs, return_index=True)[1]
    if run is not None:
        frame.index = pd.Index(run.values.iloc[rows], name=run.name)
    places: Places = old.places[rows]
    names = [*frame.columns, *([run.name] if run else [])]
    run_id = None if run is None else frame.shape[1]
    chosen = list(range(frame.shape[1]))
    return Columns(old.what, frame, names, True, places, chosen, True, run_id, indexed=bool(run))
