"""X or Y as the user gave it: which columns count, and which only keep track of the runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import counted, listing, option
from ..files.cells import UNCALCULATED
from ..files.naming import may_name_runs, names_moments, names_runs, names_steps, same_name
from ..files.places import Places
from ..files.table import Table
from .failures import failed_rows, flags_failures, may_flag_failures
from .frames import as_frame, column_names
from .labels import label_key
from .names import find, suggestion

_MOMENT = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)([ T_]\d.*)?"
    r"|.*\b\d\d?:\d\d:\d\d\b.*|\d{8}[T_-]\d{6}Z?"
)
_MEASURED = r"\W*\d[\d.,]*([eE][-+]?\d+)?\s?\D{0,8}"
# Inside a wide table, numbers are looked at only under a telling name, and not far inside.
_ENDS, _NAMED_ENDS = 40, 1000


@dataclass(frozen=True, eq=False)
class Columns:
    """A table's columns, followed by the levels of its index, each known by its position."""

    what: str  # for messages: X, Y or a file's path
    frame: pd.DataFrame
    names: list[str]
    labelled: bool  # the names are the user's own, not numbers
    places: Places
    chosen: list[int]  # the inputs, or the outputs
    picked: bool = False  # the user chose them, so none is left out
    run_id: int | None = None
    steps: int | None = None
    indexed: bool = True  # False for an array, whose rows have no labels
    table: Table | None = None
    faults: dict[int, str] = field(default_factory=dict)
    flags: tuple[int, ...] = ()  # columns that mark the runs whose outputs are void
    replicates: int | None = None
    stack: pd.Series | None = None  # each row's replicate, where no column says it

    @classmethod
    def of(
        cls, data: Any, what: str, hints: Sequence[Any] = (), runs: int | None = None
    ) -> "Columns":
        table = data if isinstance(data, Table) else Table.behind(data)
        frame = data.frame if isinstance(data, Table) else as_frame(data, what, hints, runs)
        own = column_names(frame)
        names = own or [str(place) for place in range(frame.shape[1])]
        indexed = hasattr(data, "iloc") or table is not None or frame.index.names != [None]
        levels = ["index" if name is None else str(name) for name in frame.index.names]
        faults = dict(table.faults) if table else {}
        if table and table.frame is not frame:  # the user may have picked columns, or mended them
            old = [(table.frame.iloc[:, place], fault) for place, fault in faults.items()]
            faults = {
                int(place): fault
                for column, fault in old
                for place in np.flatnonzero(frame.columns == column.name)
                if frame.iloc[:, place].equals(column)
            }
        return cls(
            table.path if table else what,
            frame,
            names + levels * indexed,
            bool(own),
            table.places if table else Places.counting(len(frame)),
            list(range(frame.shape[1])),
            indexed=indexed,
            table=table,
            faults=faults,
        )

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def width(self) -> int:
        return self.frame.shape[1]

    @property
    def seeds(self) -> pd.Series | None:
        return self.stack if self.replicates is None else self.column(self.replicates)

    def column(self, place: int) -> pd.Series:
        if place < self.width:
            return self.frame.iloc[:, place].reset_index(drop=True)
        return pd.Series(self.frame.index.get_level_values(place - self.width))

    def is_bare_index(self, place: int) -> bool:
        return place >= self.width and self.frame.index.names[place - self.width] is None

    def locate(self, name: Any, argument: str) -> int | None:
        """The column or index level that an argument names, or whose position it gives."""
        if not isinstance(name, str | int | np.integer) or isinstance(name, bool):
            raise ValueError(f"{option(argument)} takes the name of one column, not {name!r}.")
        place = find(name, self.names[: self.width])
        if place is None:
            place = next((p for p in self.notable if same_name(name, self.names[p])), None)
        number = str(name).removeprefix("position:")
        if place is None and number.isdecimal() and int(number) < self.width:
            return int(number)
        return place

    def lacks(self, name: Any, argument: str) -> ValueError:
        has = f"Its columns are {listing(self.names[: self.width])}"
        hint = suggestion(name, self.names)
        return ValueError(
            f"{option(argument)}: {self.what} has no column {name!r}.{hint} "
            + (f"{has}." if self.labelled else "Its columns have no names.")
        )

    def choosing(self, chosen: Sequence[int]) -> "Columns":
        return replace(self, chosen=list(chosen), picked=True)

    def without(self, places: Any) -> "Columns":
        return replace(self, chosen=[place for place in self.chosen if place not in places])

    @cached_property
    def notable(self) -> list[int]:
        """The positions that may hold something other than an input or an output."""
        if not (self.labelled or self.table):
            return list(range(self.width, len(self.names)))
        kinds = [dtype.kind for dtype in self.frame.dtypes]
        middle, core = (range(ends, self.width - ends) for ends in (_ENDS, _NAMED_ENDS))
        return [
            place
            for place, name in enumerate(self.names)
            if place not in middle
            or kinds[place] not in "biuf"
            or (place not in core and (may_name_runs(name) or names_steps(name)))
        ]

    def taken(self) -> pd.DataFrame:
        """The chosen columns under their names, with rows counted from 0."""
        failed = np.zeros(len(self), bool)
        for place in self.flags:
            failed |= failed_rows(self.names[place], self.column(place))
        for place in (place for place in self.chosen if place in self.faults):
            # A run that is flagged as failed may hold any text.
            rest = self.column(place)[~failed]
            if not failed.any() or pd.to_numeric(rest, errors="coerce").count() < rest.count():
                raise ValueError(self.faults[place])
        if max(self.chosen, default=0) >= self.width > 0:
            frame = pd.concat([self.column(place) for place in self.chosen], axis=1)
        else:
            whole = self.chosen == list(range(self.width))
            frame = self.frame.copy(deep=False) if whole else self.frame.iloc[:, self.chosen]
        frame.index = pd.RangeIndex(len(self))
        if failed.any():
            frame = frame.set_axis(range(len(self.chosen)), axis=1)
            frame = frame.mask(np.outer(failed, ~np.isin(self.chosen, self.flags)))
        frame.columns = [self.names[place] for place in self.chosen]
        return frame


def is_whole(column: pd.Series) -> bool:
    if column.dtype.kind not in "iuf":
        return False
    values = column.dropna().to_numpy(float)
    return bool(len(values) and np.all(values == np.floor(values)))


def is_text(column: pd.Series) -> bool:
    if column.dtype.kind not in "OUST":
        return False
    known = column.dropna().astype(object)
    return bool(len(known) and pd.to_numeric(known[:1000], errors="coerce").isna().any())


def is_moments(column: pd.Series) -> bool:
    if column.dtype.kind == "M":
        return True
    cells = column[:200].dropna()
    return is_text(cells) and all(_MOMENT.fullmatch(str(cell)) for cell in cells)


def counts_rows(column: pd.Series) -> bool:
    """Whether the values are 0, 1, 2, ... or 1, 2, 3, ... in order."""
    if column.dtype.kind not in "iuf" or not len(column) or column.hasnans:
        return False
    start = column.iloc[0]
    return start in (0, 1) and np.array_equal(column, start + np.arange(len(column)))


def is_numbering(values: pd.Series) -> bool:
    """Whole numbers that are all different and have few gaps."""
    dense = is_whole(values[:100]) and values.max() - values.min() < 2 * len(values)
    return bool(dense and len(values) >= 5 and is_whole(values) and values.is_unique)


def looks_like_id(name: str, column: pd.Series) -> bool:
    """Whether a column names runs, each perhaps in several rows or batches."""
    if not may_name_runs(name):
        cells = column.dropna()
        if len(cells) < 10 or not is_text(cells) or not cells.is_unique:
            return False
        # Measurements with a unit, or a stray word, all differ too. They do not count up.
        measured = cells[:200].astype(str).str.fullmatch(_MEASURED).mean() > 0.5
        return not measured or is_numbering(pd.to_numeric(cells, errors="coerce").dropna())
    if not (is_whole(column) or is_text(column) or column.dtype.kind == "O"):
        return False
    distinct = column.nunique()
    if names_runs(name):
        return distinct >= min(5, len(column))
    return distinct == len(column) or distinct >= max(10, len(column) / 4)


def with_failures(Y: Columns, notes: list[str]) -> Columns:
    """Y with the flags noted by which its own table says that runs failed."""
    flags = []
    for place in (p for p in Y.notable if p < Y.width and may_flag_failures(Y.names[p])):
        name = Y.names[place]
        if not (failed := failed_rows(name, Y.column(place))).any():
            continue
        rows = counted(int(failed.sum()), "run" if Y.steps is None else "row")
        if flags_failures(name):
            flags.append(place)
            notes.append(f"{name!r} of {Y.what} marks {rows} as failed.")
        elif place not in Y.chosen and Y.frame.iloc[failed, Y.chosen[:20]].notna().any(axis=None):
            notes.append(
                f"{name!r} of {Y.what} may mark {rows} as failed, but their outputs are used. If "
                "they are void, write NaN there, or add a column `run_failed` with 1 for them."
            )
    return replace(Y, flags=tuple(flags))


def without_bookkeeping(columns: Columns, outputs: bool, notes: list[str]) -> Columns:
    """Leave out ids, counters, timestamps and blanks, unless the user picked the columns."""
    if columns.picked:
        return columns
    chosen = set(columns.chosen)
    kinds = {p: _kind(columns, p, outputs) for p in columns.notable if p in chosen}
    kinds = {place: kind for place, kind in kinds.items() if kind}
    if not kinds or len(kinds) == len(chosen):
        return columns
    items = (f"{_called(columns, place)} ({kind})" for place, kind in kinds.items())
    role = "outputs" if outputs else "inputs"
    how = option(role) if outputs or option(role).startswith("-") else "the problem's 'names'"
    notes.append(
        f"Left out of the {role}: {listing(items, quote=False)}. To analyse such a column, list "
        f"it in {how}."
    )
    return columns.without(kinds)


def _called(columns: Columns, place: int) -> str:
    return repr(columns.names[place]) if columns.labelled else f"column {place}"


def _kind(columns: Columns, place: int, outputs: bool) -> str:
    name, column = columns.names[place], columns.column(place)
    if not columns.labelled:
        return "a counter" if place == 0 and len(column) >= 10 and counts_rows(column) else ""
    known = column.dropna()
    if not len(known):
        # The masked cells of a map are empty too, but they are numbered.
        return "" if outputs and (not columns.table or re.search(r"\d|\]$", name)) else "empty"
    if place in columns.faults and known.eq(UNCALCULATED).any():
        return ""  # not constant, but at fault
    if flags_failures(name):
        return "a flag for failed runs"
    if is_moments(known) or (
        names_moments(name) and known.dtype.kind in "iuf" and known.min() > 1e7
    ):
        return "a timestamp"
    if looks_like_id(name, column):
        return "an id"
    if (may_name_runs(name) or names_steps(name)) and known.nunique() == 1:
        return "constant"
    if len(column) >= 10 and counts_rows(column):
        return "a counter"
    if (
        is_text(known)
        and len(known) == len(column)
        and len(set(map(label_key, known.unique()))) == 1
    ):
        return "constant"
    if is_text(known) and len(known) <= len(column) / 4 and place not in columns.faults:
        return "remarks"
    return ""
