"""From tables as people keep them to inputs and outputs with one row a run, in one order.

The command line and `analyze` differ only in how they pick the columns.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import counted, either, listing, option
from ..files.labelled import split_name
from ..files.places import Places
from ..limits import check_size
from .columns import Columns, with_failures, without_bookkeeping
from .frames import check_width, input_places, is_one_array
from .names import find_all, suggestion
from .pairing import Ids, pair
from .replicates import matched, with_spare_seeds
from .steps import widen
from .unnamed_steps import check_not_long


@dataclass(frozen=True)
class Arranged:
    X: pd.DataFrame
    Y: pd.DataFrame  # NaN where a run is absent
    ids: Places
    pairing: str = ""  # such as "by position", or nothing if X and Y were one table
    seeds: pd.Series | None = None  # of each run


def with_roles(X: Columns, Y: Columns, run_id: Any, steps: Any) -> tuple[Columns, Columns]:
    """The tables with their columns of ids and steps marked, and not among those chosen."""
    sides = [X, Y]
    for argument, name in (("run_id", run_id), ("steps", steps)):
        if name is None:
            continue
        places = [side.locate(name, argument) for side in sides]
        if argument == "steps" and len(X) != len(Y):
            places[0] = None if str(name).isdecimal() else places[0]  # a position in Y alone
        if places[1] is None and (places[0] is None or len(X) != len(Y) or steps is None):
            places[1] = _stand_in(Y, name, argument, places[0] is not None)
        if places[0] is None and steps is None:
            places[0] = _stand_in(X, name, argument, True)
        sides = [
            replace(side.without([place]), **{argument: place})  # type: ignore[arg-type]
            for side, place in zip(sides, places, strict=True)
        ]
    if any(side.steps is not None and side.steps == side.run_id for side in sides):
        raise ValueError(f"{option('run_id')} and {option('steps')} must name different columns.")
    return sides[0], sides[1]


def with_inputs(X: Columns, names: Sequence[str], dists: Any) -> Columns:
    """X with the columns chosen that hold these inputs, in their order."""
    X = X.choosing(_input_places(X, names))
    # A choice may list both numbers and words, so a word among numbers is no fault there.
    kinds = zip(X.chosen, dists if isinstance(dists, Iterable) else (), strict=False)
    listed = {place for place, dist in kinds if isinstance(dist, str) and dist == "choice"}
    return replace(X, faults={p: fault for p, fault in X.faults.items() if p not in listed})


def _input_places(X: Columns, names: Sequence[str]) -> list[int]:
    own = [X.names[place] for place in X.chosen]
    if not X.labelled or (is_one_array(own) and find_all(names[:1], own) == [None]):
        check_width(len(X.chosen), len(X), len(names), X.what)
        return X.chosen
    pool = X.chosen if X.picked else list(range(X.width))
    if not X.picked and None in find_all(names, X.names[: X.width]):
        pool += [place for place in range(X.width, len(X.names)) if not X.is_bare_index(place)]
    places = input_places([X.names[place] for place in pool], names, X.what)
    return [pool[place] for place in places]


def picked_cells(names: Sequence[str], wanted: Sequence[object]) -> list[list[int]]:
    """For each wanted output its column, or else every column of the variable with that name."""
    found = [[] if place is None else [place] for place in find_all(wanted, names)]
    if not all(found):
        variables: dict[str, list[int]] = {}
        for place, name in enumerate(names):
            variables.setdefault(split_name(name)[0], []).append(place)
        cells = list(variables.values())
        stems = find_all([w for w, f in zip(wanted, found, strict=True) if not f], list(variables))
        rest = ([] if stem is None else cells[stem] for stem in stems)
        found = [places or next(rest) for places in found]
    return found


def arrange(X: Columns, Y: Columns, notes: list[str], cells: Sequence[str] = ()) -> Arranged:
    """Leave out bookkeeping, widen a long table, and pair the runs. `cells` picks some steps."""
    check_size(runs=max(len(X), len(Y)))
    for side, role in ((X, "input"), (Y, "output")):
        for argument in ("run_id", "steps", "replicates"):
            if (place := getattr(side, argument)) is not None and place in side.chosen:
                raise ValueError(
                    f"{side.names[place]!r} is named by {option(argument)}, so it cannot be an "
                    f"{role} too. Leave it out of the {role}s."
                )
    if not len(X) or not len(Y):
        _check_lengths(X, Y)
        return Arranged(X.taken(), Y.taken(), X.places)
    X, Y = without_bookkeeping(X, False, notes), without_bookkeeping(Y, True, notes)
    Y = with_failures(Y, notes)
    together = X.frame is Y.frame or (X.table is not None and X.table is Y.table)
    earlier = X.table.pairing if X.table else None
    check_size(inputs=len(X.chosen), outputs=len(Y.chosen))
    if X.steps is None and Y.steps is None:
        check_not_long(X, Y)
        X, Y = with_spare_seeds(X, Y)
    else:
        X, Y = widen(*with_spare_seeds(X, Y), notes)
        if cells:
            Y = _with_cells(Y, cells)

    if found := matched(X, Y):
        X, Y = map(_without_id, (X, Y), found.ids, ([], []))
        _note_absent(Y, X.places[found.own[found.other < 0]], notes)
        ids = X.places[found.own] if (found.other < 0).any() else Y.places
        own, other, seeds = (
            _rows(X.taken(), found.own),
            *(_rows(part, found.other) for part in (Y.taken(), Y.seeds)),
        )
        return Arranged(own, other, ids, found.how, seeds)
    pairing = pair(X, Y, notes)
    ids = pairing.own.places if pairing.own else X.places
    how = earlier if earlier is not None else "" if together else pairing.how
    if by_ids := pairing.other is not None:
        X, Y = _without_id(X, pairing.own, notes), _without_id(Y, pairing.other, notes)
    if pairing.rows is None:
        Y = Y if by_ids or X.frame is Y.frame else _with_gaps(X, Y, notes)
        _check_lengths(X, Y)
        return Arranged(X.taken(), Y.taken(), ids, how, Y.seeds if X.seeds is None else X.seeds)
    _note_absent(Y, replace(ids, files=())[pairing.rows < 0], notes)
    seeds = _rows(Y.seeds, pairing.rows) if X.seeds is None else X.seeds
    return Arranged(X.taken(), _rows(Y.taken(), pairing.rows), ids, how, seeds)


def _rows(table: Any, rows: Any) -> Any:
    """Some rows, in which -1 gives NaN."""
    return None if table is None else table.reindex(rows).reset_index(drop=True)


def _note_absent(Y: Columns, absent: Places, notes: list[str]) -> None:
    if len(absent):
        notes.append(
            f"{Y.what} lacks {counted(len(absent), 'run')}, taken as failed: "
            f"{listing(absent[:10_000], 5, quote=False)}."
        )


def _stand_in(side: Columns, name: Any, argument: str, other_has_it: bool) -> int:
    """An index without a name may hold the ids that the other table has in a column."""
    bare = side.indexed and side.frame.index.names == [None]
    if argument == "run_id" and other_has_it and bare and not Ids.at(side, side.width).default:
        return side.width
    raise side.lacks(name, argument)


def _without_id(side: Columns, ids: Ids | None, notes: list[str]) -> Columns:
    if ids is None or side.picked or ids.place not in side.chosen or len(side.chosen) == 1:
        return side
    notes.append(f"{ids.called} of {side.what} is taken for the runs' id, and left out.")
    return side.without([ids.place])


def _with_cells(Y: Columns, cells: Sequence[str]) -> Columns:
    found = picked_cells(Y.names[: Y.width], cells)
    for cell in (cell for cell, places in zip(cells, found, strict=True) if not places):
        raise ValueError(
            f"{option('outputs')}: there is no output {cell!r}.{suggestion(cell, Y.names)} The "
            f"steps give {listing(Y.names[: Y.width])}."
        )
    return Y.choosing([place for places in found for place in places])


def _with_gaps(X: Columns, Y: Columns, notes: list[str]) -> Columns:
    """Files pair up by row, and an empty row of outputs may be a run that failed."""
    if Y.table is None:
        return Y
    if len(Y) < len(X):
        table = replace(Y.table, frame=Y.frame).with_empty_rows(len(X))
        if len(table.frame) == len(X):
            notes.append(f"{counted(len(X) - len(Y), 'empty row')} of {Y.what} taken as failed.")
            return replace(Y, frame=table.frame, places=table.places, table=None)
    elif X.table and X.table.empty_rows and Y.table.empty_rows not in ((), X.table.empty_rows):
        raise ValueError(
            f"{X.what} and {Y.what} have empty rows in different places, so their runs may not "
            "pair up. Remove the empty rows, or the runs that they belong to."
        )
    ours, theirs = X.places.file_of, Y.places.file_of
    alike = len(X) == len(Y) and len(X.places.files) == len(Y.places.files)
    if alike and ours is not None and theirs is not None and not np.array_equal(ours, theirs):
        raise ValueError(
            f"The batches of {X.what} and of {Y.what} differ in length, so their runs do not pair "
            "up. List the files in the same order."
        )
    return Y


def _check_lengths(X: Columns, Y: Columns) -> None:
    if len(X) != len(Y):
        turned = f" {Y.what} may need transposing." if Y.width == len(X) else ""
        raise ValueError(
            f"{X.what} has {counted(len(X), either('row', 'run'))} but {Y.what} has {len(Y):,}. "
            f"Give both one row per run, with NaN for a run that failed, or pair them by a column "
            f"of ids with {option('run_id')}.{turned}"
        )
