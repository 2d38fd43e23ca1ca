"""From rows of text to columns of numbers or labels, with pandas."""

import csv
import io
import math
import re
import warnings
from collections.abc import Callable
from itertools import compress

import numpy as np
import pandas as pd

from .cells import ABSENT, UNCALCULATED, currency, is_integer, is_number, number, signed
from .delimiters import NONE, is_glued
from .grid import SEP

# Before 3.1, pandas' default parser gets the last digit wrong; since, this setting is deprecated.
_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _VERSION < (3, 1) else {}
# Measurements such as 1.5 kg, which would otherwise pass for categories.
_QUANTITY = re.compile(r"[-(]?\d+[.,]\d+\D+")
_WIDE = 1000  # columns, past which pandas' work on each one outweighs the parsing
EXACT_BELOW = 2**53  # past this a float cannot hold every whole number


def parse(rows: list[str], width: int, decimal: str) -> list[np.ndarray]:
    """Each column as floats where pandas can read it so, and otherwise as its text."""
    if width > _WIDE:
        return _parse_wide(rows, decimal)
    text = ("\n".join(rows) + "\n").encode(errors="replace")
    try:
        frame = _read(text, SEP, names=range(width), decimal=decimal, na_values=list(ABSENT))
        columns = {i: c.to_numpy(float) for i, c in frame.items() if _fits_floats(c)}
    except OverflowError:  # an integer of hundreds of digits
        columns = {}
    if rest := [i for i in range(width) if i not in columns]:
        frame = _read(text, SEP, names=range(width), usecols=rest, dtype=object, na_filter=False)
        columns |= {i: column.to_numpy() for i, column in frame.items()}
    return [columns[i] for i in range(width)]


def _fits_floats(column: pd.Series) -> bool:
    if column.dtype.kind in "iu":
        return bool(column.min() > -EXACT_BELOW and column.max() < EXACT_BELOW)
    return column.dtype.kind == "f"


def whole_numbers(values: np.ndarray) -> np.ndarray:
    """Whole numbers as floats, unless that would round them, as it does to long ids and seeds."""
    known = ~pd.isna(values)
    if not known.any() or max(-int(values[known].min()), int(values[known].max())) < EXACT_BELOW:
        return np.where(known, values, np.nan).astype(float)
    exact = np.full(len(values), np.nan, dtype=object)
    exact[known] = [int(value) for value in values[known]]
    return pd.Series(exact).infer_objects().to_numpy() if known.all() else exact


def _parse_wide(rows: list[str], decimal: str) -> list[np.ndarray]:
    numbers = np.empty((len(rows), rows[0].count(SEP) + 1))
    texts: set[int] = set()
    for row, values in zip(rows, numbers, strict=True):
        row = row.translate({46: 44, 44: 46}) if decimal == "," else row
        cells = [cell or "nan" for cell in row.replace("_", "?").split(SEP)]
        for i in texts:
            cells[i] = "nan"
        try:
            values[:] = cells
        except ValueError:
            for i, cell in enumerate(cells):
                try:
                    values[i] = math.nan if cell in ABSENT else float(cell)
                except ValueError:
                    texts.add(i)
    columns = list(numbers.T)
    large = np.flatnonzero(((numbers >= EXACT_BELOW) | (numbers <= -EXACT_BELOW)).any(axis=0))
    first = rows[0].split(SEP) if large.size else []
    texts.update(int(i) for i in large if is_integer(first[i].strip()))
    if texts:
        places = sorted(texts)
        rest = np.array([np.array(row.split(SEP), dtype=object)[places] for row in rows])
        for i, column in zip(places, rest.T, strict=True):
            columns[i] = column
    return columns


def extend(
    columns: list[np.ndarray], text: bytes, delimiter: str, decimal: str
) -> list[np.ndarray]:
    """Append the rest of a file straight from its bytes. ValueError unless it is plain numbers."""
    if b"\0" in text or any(column.dtype != float for column in columns):
        raise ValueError("not plain numbers")
    sep = {" ": r"\s+", NONE: SEP}.get(delimiter, delimiter)
    # With "" left out, the padding of a short or empty row shows up as text.
    frame = _read(text, sep, decimal=decimal, na_values=list(ABSENT - {""}))
    if not all(_fits_floats(column) for _, column in frame.items()):
        raise ValueError("not plain numbers")
    return [np.append(top, rest) for top, (_, rest) in zip(columns, frame.items(), strict=True)]


def convert(column: np.ndarray, decimal: str, grouped: bool) -> tuple[np.ndarray, int | None]:
    """Text as floats or as labels, and the first row of stray text if it is neither."""
    codes, distinct = pd.factorize(column)
    cells = [cell.strip() for cell in distinct]
    # Whole numbers that are all in brackets are labels, such as the crystal faces (100) and (111).
    if any(cell[:1] == "(" for cell in cells) and any(
        is_number(cell) or (decimal in cell and signed(cell) != cell) for cell in cells
    ):
        values = [number(signed(cell), decimal, grouped) for cell in cells]
    else:
        values = [number(cell, decimal, grouped) for cell in cells]
    if None not in values:
        signs = list(map(currency, cells))
        first = next(filter(None, signs), "")
        if other := next((code for code, sign in enumerate(signs) if sign not in ("", first)), 0):
            return column, int(np.argmax(codes == other))
        numbers = np.array(values, dtype=float)
        known = ~np.isnan(numbers)
        long = (np.abs(numbers) >= EXACT_BELOW).any() and np.isfinite(numbers[known]).all()
        if long and all(map(is_integer, compress(cells, known))):
            exact = np.full(len(cells), np.nan, dtype=object)
            exact[known] = list(map(int, compress(cells, known)))
            numbers = whole_numbers(exact)
        return numbers[codes], None
    labels = np.array([np.nan if cell in ABSENT else cell for cell in cells], dtype=object)[codes]
    if UNCALCULATED in cells:
        return labels, int(np.argmax(codes == cells.index(UNCALCULATED)))
    text = [cell for cell, value in zip(cells, values, strict=True) if value is None]
    measured = all(_QUANTITY.fullmatch(cell) or is_glued(cell) for cell in text)
    if measured or (len(text) < len(cells) and any(is_number(signed(c)) for c in cells)):
        return labels, int(np.argmax(codes == values.index(None)))
    return labels, None


def read_as(column: pd.Series, meaning: Callable[[str], float | None]) -> np.ndarray | None:
    """A column of text as floats, if every cell has a `meaning`, such as `cells.truth` gives."""
    codes, distinct = pd.factorize(column.astype(object).where(column.notna(), "").astype(str))
    values = []
    for cell in distinct:
        if (value := meaning(cell.strip())) is None:
            return None
        values.append(value)
    return None if np.isnan(values).all() else np.array(values)[codes]


def _read(text: bytes, sep: str, **settings: object) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        return pd.read_csv(
            io.BytesIO(text),
            sep=sep,
            header=None,
            engine="c",
            quoting=csv.QUOTE_NONE,
            skip_blank_lines=False,
            keep_default_na=False,
            **_EXACT,
            **settings,
        )
