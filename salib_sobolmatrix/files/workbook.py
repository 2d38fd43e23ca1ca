"""One sheet of an .xlsx workbook, as rows of values."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

from ..exceptions import listing, option
from .archives import pick
from .cells import UNCALCULATED
from .notes import Caution

Cells = dict[int, dict[int, Any]]  # by row and column, from 1, without the empty ones

# Past this many empty rows or columns, a cell is no part of the table.
_FAR_ROWS, _FAR_COLUMNS = 10_000, 200
# A duration of a day or more in a clock's format is stored as a date in the calendar's first year.
_DAY_ZERO = datetime.datetime(1899, 12, 31)


def read_sheet(
    path: str, data: bytes, wanted: str | None, parameters: bool, notes: list[str]
) -> Iterator[list[object]]:
    """The rows of the sheet to read, from its first row and first used column."""
    with _opened(path, data, values=True) as book:
        names = [sheet.title for sheet in book.worksheets]
        filled = [name for name in names if any(row for _, row in _rows(book[name]))]
    name = _choose(path, names, filled, wanted, parameters)
    notes.append(f"sheet {name!r}")
    with _opened(path, data, values=True) as book:
        rows = dict(_rows(book[name]))
    cells = {line: row for line, row in rows.items() if row}
    last = min(max(rows), max(cells) + _FAR_ROWS)  # a last row that was cleared may be a failed run
    del rows
    columns = sorted(set().union(*cells.values()))
    _check_compact(path, cells, columns)

    # A formula that was never calculated has no value, or a 0 in a file that asks to be calculated.
    stale = _awaits_calculation(data) and any(0 in row.values() for row in cells.values())
    if stale or sum(map(len, cells.values())) < len(columns) * max(cells) or len(cells) < 100_000:
        with _opened(path, data, values=False) as book:
            formulas = _formulas(book[name])
        if marked := _mark_uncalculated(cells, formulas, stale):
            fault = f"formulas were never calculated, from {listing(marked, quote=False)} down"
            if parameters:
                raise ValueError(
                    f"{path}: {fault}. Open the workbook in a spreadsheet and save it."
                )
            notes.append(Caution(fault))
            columns = sorted(set().union(*cells.values()))
            _check_compact(path, cells := dict(sorted(cells.items())), columns)
    for line in range(1, last + 1):
        row = cells.pop(line, {})
        for column, value in row.items():
            if (seconds := _seconds(value)) is not None:
                row[column] = seconds
                if "durations read as seconds" not in notes:
                    notes.append("durations read as seconds")
        yield [row.get(column) for column in range(columns[0], columns[-1] + 1)]


def _awaits_calculation(data: bytes) -> bool:
    """Whether the writer left the formulas to whatever opens the file. Excel clears this mark."""
    # openpyxl reports the mark where it is absent too.
    with suppress(KeyError), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))
    return False


def _formulas(sheet: Any) -> dict[int, list[int]]:
    """The rows that hold a formula, by column."""
    sheet.reset_dimensions()
    found: dict[int, list[int]] = {}
    for line, row in enumerate(sheet.iter_rows(), 1):
        for column in (at for at, cell in enumerate(row, 1) if cell.data_type == "f"):
            found.setdefault(column, []).append(line)
    return found


def _mark_uncalculated(cells: Cells, formulas: dict[int, list[int]], stale: bool) -> list[str]:
    """Mark the formulas that have no true value, and name the first of each column."""
    from openpyxl.utils import get_column_letter

    marked = []
    for column, lines in sorted(formulas.items()):
        values = [cells.get(line, {}).get(column) for line in lines]
        if not stale or any(value not in (0, None) for value in values):
            lines = [line for line, value in zip(lines, values, strict=True) if value is None]
        for line in lines:
            cells.setdefault(line, {})[column] = UNCALCULATED
        marked += [f"{get_column_letter(column)}{line}" for line in lines[:1]]
    return marked


def _choose(
    path: str, names: list[str], filled: list[str], wanted: str | None, parameters: bool
) -> str:
    if not filled:
        raise ValueError(f"{path} is empty.")
    if parameters:
        likely = [name for name in filled if re.search("(?i)param|problem|bounds", name)]
        wanted = next((found[0] for found in (filled, likely) if len(found) == 1), wanted)
    if wanted is None and len(filled) > 1:
        cure = f"Choose one with {option('sheet')}"
        if parameters:
            cure = "Put 'parameters' in the name of the one that lists the inputs"
        raise ValueError(f"{path} has the sheets {listing(filled)}. {cure}.")
    name = filled[0] if wanted is None else pick(path, names, wanted, "sheet")
    if name not in filled:
        raise ValueError(
            f"{path} has no data in the sheet {name!r}. {option('sheet')} takes {listing(filled)}."
        )
    return name


def _check_compact(path: str, cells: Cells, columns: list[int]) -> None:
    from openpyxl.utils import get_column_letter

    strays = [(b, min(cells[b])) for a, b in pairwise(cells) if b - a > _FAR_ROWS]
    for column in (b for a, b in pairwise(columns) if b - a > _FAR_COLUMNS):
        strays.append((next(line for line, row in cells.items() if column in row), column))
    if strays:
        raise ValueError(
            f"{path}: the cell {get_column_letter(strays[0][1])}{strays[0][0]} lies far from the "
            f"table, past the limit of {_FAR_ROWS:,} empty rows or {_FAR_COLUMNS} empty columns. "
            "Clear it, or copy the table to a sheet of its own."
        )


def _seconds(value: object) -> float | None:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime.datetime) and value < datetime.datetime(1900, 3, 1):
        value = value - _DAY_ZERO if value >= _DAY_ZERO else value
    return value.total_seconds() if isinstance(value, datetime.timedelta) else None


def _rows(sheet: Any) -> Iterator[tuple[int, dict[int, Any]]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    for line, row in enumerate(sheet.iter_rows(), 1):
        # An empty string from a formula is a saved value, though it reads as None.
        if row:
            used = (
                (at, c)
                for at, c in enumerate(row, 1)
                if c.value is not None or c.data_type == "str"
            )
            yield line, {at: "" if cell.value is None else cell.value for at, cell in used}


@contextmanager
def _opened(path: str, data: bytes, values: bool) -> Iterator[Any]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    except Exception:  # zipfile, zlib, the XML parser and openpyxl each have their own
        raise ValueError(
            f"{path} is damaged, or is not an .xlsx workbook. Save it as CSV, .xlsx or .npy."
        ) from None
