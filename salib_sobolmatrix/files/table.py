"""A table that has been read, with what is known of the file behind it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import counted, listing
from ..limits import check_size
from .naming import name_key
from .notes import warn_of_cautions
from .places import Places
from .selecting import Selector


@dataclass(frozen=True, eq=False)
class Table:
    """The runs in one file, or in several that are batches of one study.

    `frame` has float columns, with NaN for missing values, and columns of text labels. Whole
    numbers that a float would round stay whole. Its index is the file's own, if it has one. Take
    columns with `select`, which refuses those that mix numbers with stray text.
    """

    path: str
    frame: pd.DataFrame
    has_header: bool
    notes: tuple[str, ...] = ()
    # What is wrong with a column, by position.
    faults: dict[int, str] = field(default_factory=dict)
    # For each empty row left out: the runs before it, and whether it had separators, as in ",,".
    gaps: tuple[tuple[int, bool], ...] = ()
    lines: Places | None = None
    pairing: str | None = None  # how a command has already paired these inputs with their outputs
    units: dict[str, str] = field(default_factory=dict)  # by the name of a column or a variable

    @property
    def places(self) -> Places:
        return Places.counting(len(self.frame), self.path) if self.lines is None else self.lines

    @property
    def empty_rows(self) -> tuple[int, ...]:
        """For each empty row that may be a failed run, the number of runs before it.

        Where two files differ in this, equal lengths do not prove that their rows pair up.
        """
        end = len(self.frame)
        return tuple(at for at, marked in self.gaps if at < end and (at > 0 or marked))

    def with_empty_rows(self, rows: int | None = None) -> "Table":
        """The table with its empty rows as runs of NaN.

        Given the `rows` wanted, also try leaving out blank lines that have no separators, and
        taking empty rows from above the first run or below the last. The count may still differ.
        """
        runs = len(self.frame)
        chosen = list(self.empty_rows)
        marked = [at for at, separators in self.gaps if separators]
        every = [at for at, _ in self.gaps]
        for gaps in (marked, [at for at in every if at or at in chosen], every):
            inner = sum(at < runs for at in gaps)
            if rows is not None and inner <= rows - runs <= len(gaps):
                chosen = gaps[: rows - runs]
                break
        if not chosen:
            return self
        order = np.insert(np.arange(runs), chosen, -1)
        notes = [note for note in self.notes if not re.fullmatch(r"\S+ empty rows? skipped", note)]
        notes.append(f"{counted(len(chosen), 'empty row')} kept as missing values")
        frame = self.frame.reset_index(drop=True).reindex(order).reset_index(drop=True)
        return replace(self, frame=frame, notes=tuple(notes), gaps=(), lines=self.places[order])

    def positions(self, spec: str, flag: str) -> list[int]:
        """Where the columns are that `spec` lists. Messages name the `flag` that it came from."""
        return Selector(self.path, list(self.frame.columns), self.has_header).find(spec, flag)

    def select(self, spec: str | None, flag: str) -> pd.DataFrame:
        """The columns that `spec` lists, or all."""
        positions = range(self.frame.shape[1]) if spec is None else self.positions(spec, flag)
        for position in positions:
            if position in self.faults:
                raise ValueError(self.faults[position])
        return self.frame.iloc[:, positions]

    def to_frame(self) -> pd.DataFrame:
        """The DataFrame for a user. It remembers the file, so that messages can name its lines."""
        frame = self.frame.copy(deep=False)
        frame.attrs = {"source": _Source(self), "notes": list(map(str, self.notes))}
        frame.attrs |= {"units": dict(self.units)} if self.units else {}
        warn_of_cautions(self.path, self.notes)
        return frame

    @staticmethod
    def behind(data: Any) -> "Table | None":
        """The table that `to_frame` made this from, unless its rows have been changed since."""
        source = getattr(data, "attrs", {}).get("source")
        if not isinstance(source, _Source) or len(data) != len(source.table.frame):
            return None
        frame, own = pd.DataFrame(data), source.table.frame
        for place, name in enumerate(frame.columns[:20]):
            column = frame.iloc[:, place]
            for match in np.flatnonzero(own.columns == name)[:1]:
                # A column of few values would look the same after sorting by it.
                if column.equals(own.iloc[:, match]) and column.nunique() > len(column) / 20 + 1:
                    return source.table
        return source.table if frame.equals(own) else None


class _Source(str):
    """A path, for pandas' `attrs`, which are copied at every step and saved as JSON."""

    table: Table

    def __new__(cls, table: Table) -> "_Source":
        source = super().__new__(cls, table.path)
        source.table = table
        return source

    def __deepcopy__(self, memo: object) -> "_Source":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def joined(tables: Sequence[Table]) -> Table:
    """Batches one after another, their columns matched by name."""
    first = tables[0]
    if len(tables) == 1:
        return first
    for table in tables:
        if table.has_header != first.has_header:
            named, bare = (table, first) if table.has_header else (first, table)
            raise ValueError(
                f"{named.path} has a header and {bare.path} has none, so their columns cannot be "
                "matched. Give every batch the same names."
            )
        if not first.has_header and table.frame.shape[1] != first.frame.shape[1]:
            raise ValueError(
                f"{first.path} has {counted(first.frame.shape[1], 'column')} but {table.path} has "
                f"{table.frame.shape[1]}. Give every batch the same columns, or a header."
            )
    check_size(runs=sum(len(table.frame) for table in tables))
    keys = [_keys(table.frame.columns) for table in tables]
    names: dict[tuple[str, int], Any] = {}
    for own, table in zip(keys, tables, strict=True):
        names |= {
            k: name for k, name in zip(own, table.frame.columns, strict=True) if k not in names
        }
    place_of = {key: place for place, key in enumerate(names)}
    faults: dict[int, str] = {}
    frames, gaps, start = [], [], 0
    for own, table in zip(keys, tables, strict=True):
        places = [place_of[key] for key in own]
        frames.append(table.frame.set_axis(places, axis=1))
        faults |= {places[i]: fault for i, fault in table.faults.items()}
        for key in set(names) - set(own):
            faults[place_of[key]] = (
                f"{table.path} has no column {names[key]!r}, which another batch has; its own are "
                f"{listing(table.frame.columns)}. Add or rename it, or pick only columns that "
                "every batch has."
            )
        gaps += [(start + at, marked) for at, marked in table.gaps]
        start += len(table.frame)
    # Joined to floats, or to another kind of whole number, long ids would be rounded.
    exact = {place for f in frames for place, dtype in f.dtypes.items() if dtype.kind in "iu"}
    if exact:
        frames = [f.astype(dict.fromkeys(exact.intersection(f.columns), object)) for f in frames]
    indexed = not any(isinstance(f.index, pd.RangeIndex) and not f.index.name for f in frames)
    frame = pd.concat(frames, ignore_index=not indexed)[list(range(len(names)))]
    return Table(
        listing((table.path for table in tables), 3, quote=False).replace(", ", " + "),
        frame.set_axis(list(names.values()), axis=1),
        first.has_header,
        notes=tuple(dict.fromkeys(note for table in tables for note in table.notes)),
        faults=faults,
        gaps=tuple(gaps),
        lines=Places.joined([table.places for table in tables]),
        units={name: unit for table in tables for name, unit in table.units.items()},
    )


def _keys(names: Sequence[Any]) -> list[tuple[str, int]]:
    """Each name, and which of that name it is. Case counts only between names of one file."""
    spellings = Counter(name_key(name) for name in set(names))
    seen: Counter[str] = Counter()
    keys = []
    for name in names:
        key = name_key(name) if spellings[name_key(name)] == 1 else f"={name}"
        keys.append((key, seen[key]))
        seen[key] += 1
    return keys
