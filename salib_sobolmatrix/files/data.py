"""Reading a file of runs."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ..exceptions import counted, listing, option
from ..limits import check_size
from .body import check_totals, even_rows, without_footer, without_repeated_headers
from .cells import UNCALCULATED, currency, is_number, shown, signed, stated_decimal
from .columns import convert, extend, parse
from .delimiters import is_glued
from .grid import Grid, read_grid
from .header import Top, filled
from .naming import tidy_units
from .notes import Caution
from .options import ReadOptions
from .places import Places
from .source import open_source
from .table import Table
from .typed import read_typed

_UNNAMED = re.compile(r"|#|Unnamed: [\d.]+")
_FIRST_LINES = re.compile(rb"(?:.*\n){2000}")


def read_table(
    path: str | os.PathLike[str],
    options: ReadOptions | None = None,
    names: Sequence[str] = (),
    hints: Sequence[str] = (),
    not_outputs: int | None = None,
) -> Table:
    """Read a table of runs.

    `names`, the inputs expected, help to find its header, and `hints` are other names that the
    user gave. If all but `not_outputs` columns are outputs, too many are refused at once.
    """
    options = options or ReadOptions()
    source = open_source(os.fspath(path), options.sheet, not_outputs)
    if source.form not in ("text", "xlsx"):
        return read_typed(source, [*names, *hints])
    if source.form == "text" and (first := _FIRST_LINES.match(source.data)):
        # Most long files are clean. Any trouble sends one the slow way, which finds the line.
        with suppress(ValueError, OverflowError):
            grid = read_grid(replace(source, data=first[0]), options, names)
            return _tabulate(grid, options, Top(grid, names, hints), source.data[first.end() :])
    grid = read_grid(source, options, names)
    del source
    return _tabulate(grid, options, Top(grid, names, hints))


def _tabulate(grid: Grid, options: ReadOptions, top: Top, rest: bytes = b"") -> Table:
    """The table in a grid, followed by the `rest` of its file if that is plain numbers."""
    header, above = top.find(options.header)
    lines = [line for line in grid.rows if line > above]
    if lines and header:
        lines = without_repeated_headers(grid, lines, header, top.used)
    if not lines:
        raise ValueError(f"{grid.place(above)}: there are no rows of data below these names.")
    lines = without_footer(grid, lines, top.width)
    check_size(runs=len(lines))
    rows, width = even_rows(grid, lines, top.width, filled(header or []))
    labels: list = list(range(width)) if header is None else (header + [""] * width)[:width]

    stated = stated_decimal(options)
    decimal, grouped = (stated, True) if stated else grid.decimal(lines)
    columns, numbers = parse(rows, width, decimal), np.array(lines)
    if rest:
        if lines[-1] != max(grid.rows):
            raise ValueError("a footer in the middle")
        columns = extend(columns, rest, grid.delimiter, decimal)
        numbers = np.r_[numbers, 2001 + np.arange(len(columns[0]) - len(lines))]
        check_size(runs=len(numbers))
    faults, bracketed = {}, []
    for i, column in enumerate(columns):
        if column.dtype == object:
            columns[i], stray = convert(column, decimal, grouped)
            if columns[i].dtype == float and any(cell[:1] == "(" for cell in column):
                bracketed.append(labels[i] or i)
            if stray is not None:
                faults[i] = _fault(grid.place(lines[stray]), labels[i] or i, columns[i][stray])

    unfilled = [i for i in range(top.width, width) if pd.isna(columns[i]).all()]
    if unfilled:
        grid.notes.append(
            Caution(
                f"the header has more names than the rows have values, so no column is under "
                f"{listing(labels[i] for i in unfilled)} (if a name holds the delimiter, quote "
                "it, or the names after it are shifted)"
            )
        )
    if bracketed:
        grid.notes.append(f"numbers in brackets read as negative in {listing(bracketed)}")
    spare = {i for i in range(width) if _is_spare(labels, i, columns[i], grid.notes)}
    kept = [i for i in range(width) if i not in spare and i not in unfilled]
    if not kept:
        raise ValueError(f"{grid.path} has no columns of data.")
    check_totals(grid, int(numbers[-1]), [columns[i] for i in kept])
    frame = _frame([columns[i] for i in kept])
    frame.columns = [f"column {k}" if labels[i] == "" else labels[i] for k, i in enumerate(kept)]
    # Where pandas has written its index twice, the last is the older, and so names the runs.
    for i in sorted(spare):
        if not pd.isna(columns[i]).all():
            whole = columns[i].dtype == float and np.abs(columns[i]).max() < 2**63
            frame.index = pd.Index(columns[i].astype(np.int64) if whole else columns[i])
    _note_skipped(grid, above, top.lines_of_names if header else 0, options.skip_rows or 0)
    if decimal == ",":
        grid.notes.append("decimal commas")

    stop = next((line for line in grid.rows if line > lines[-1]), np.inf)
    empty = {line: marked for line, marked in grid.empty.items() if above < line < stop}
    before = np.searchsorted(lines, list(empty)).tolist() if empty else []
    return Table(
        grid.path,
        frame,
        has_header=header is not None,
        notes=tuple(grid.notes),
        faults={k: faults[i] for k, i in enumerate(kept) if i in faults},
        gaps=tuple(zip(before, empty.values(), strict=True)),
        lines=Places(numbers, ((grid.path, grid.unit),)),
        units=tidy_units(zip(header or (), top.units, strict=False)),
    )


def _frame(columns: list[np.ndarray]) -> pd.DataFrame:
    """The columns side by side, with the numbers in one block however many there are."""
    blank = np.zeros(len(columns[0]))
    block = np.array([column if column.dtype == float else blank for column in columns])
    frame = pd.DataFrame(block.T, copy=False)
    texts = {i: column for i, column in enumerate(columns) if column.dtype != float}
    if texts:
        frame = pd.concat([frame.drop(columns=list(texts)), pd.DataFrame(texts)], axis=1)
    return frame[list(range(len(columns)))] if texts else frame


def _fault(place: str, label: object, cell: str) -> str:
    cure = "Write a plain number there, or NA for a failed run"
    if cell == UNCALCULATED:
        return (
            f"{place}, column {label!r}: a formula was never calculated, so the file lacks its "
            "value. Open the workbook in a spreadsheet, recalculate it and save it."
        )
    if currency(cell) and is_number(cell):
        return (
            f"{place}, column {label!r}: {shown(cell)} is in another currency. Use one throughout."
        )
    if is_number(signed(cell)):
        marks = f"{option('decimal')} or {option('thousands')}"
        cure = f"Its marks differ from the rest of the file's: set {marks}"
    elif is_glued(cell):
        cure = f"If it is several, name what separates them with {option('delimiter')}"
    return f"{place}, column {label!r}: {shown(cell)} is not a number. {cure}."


def _is_spare(labels: list, i: int, column: np.ndarray, notes: list[str]) -> bool:
    """Whether a column has no name and is empty, or is the index that pandas and R write."""
    if not _UNNAMED.fullmatch(str(labels[i])):
        return False
    if pd.isna(column).all():
        notes.append("an empty column dropped")
        return True
    if not all(map(_UNNAMED.fullmatch, labels[:i])):
        return False
    if column.dtype == float:
        index = bool(np.all(column == np.round(column)))
    else:
        index = len(set(column)) == len(column)
    if index:
        notes.append("an unnamed column taken as the index")
    return index


def _note_skipped(grid: Grid, above: int, named: int, skip: int) -> None:
    """`named` counts the lines that the header takes."""
    titles = [line for line in grid.rows if line <= above]
    noted = {note.split()[1] for note in grid.notes if note.startswith("line ")}
    titles = [line for line in titles if str(line) not in noted]
    if named and above not in grid.comments:
        titles = titles[:-named]
    if titles:
        texts = listing((shown(grid.text(line)) for line in titles), most=2, quote=False)
        grid.notes.append(f"{counted(len(titles), 'line')} above the table skipped: {texts}")
    for count, noun in (
        (skip, "leading line"),
        (len(grid.comments) - bool(named and above in grid.comments), "comment line"),
        (len(grid.empty), "empty row"),
    ):
        if count:
            grid.notes.append(f"{counted(count, noun)} skipped")
