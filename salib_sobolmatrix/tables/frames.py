"""Users' arrays and tables, turned into numbers without guessing."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, either, listing
from ..files.cells import currency, find_decimal, number, seconds, truth
from ..files.columns import convert, read_as
from ..files.labelled import flattened, from_array, from_arrays, from_xarray, is_xarray, split_name
from ..files.places import Places
from .labels import Labels, label_codes
from .names import find_all


def is_table(data: Any) -> bool:
    """Whether its columns may have names, so that it must not be taken by position."""
    if is_xarray(data):
        return len(data.dims) > 1 or hasattr(data, "data_vars")
    if isinstance(data, Mapping):
        return not hasattr(data, "toarray")  # one of SciPy's sparse matrices is a dict
    return hasattr(type(data), "columns") or bool(_fields(data))


def if_table(data: Any, what: str, hints: Sequence[Any] = ()) -> Any:
    """Any library's table of runs as a DataFrame, and anything else as it is."""
    return as_frame(data, what, hints) if is_table(data) else data


def as_frame(
    data: Any, what: str, hints: Sequence[Any] = (), runs: int | None = None
) -> pd.DataFrame:
    """A table of runs by columns. One that has no names has the columns 0, 1, ...

    In an xarray, the runs lie along the `hints`, if any is a name in it, and number `runs`.
    """
    if is_xarray(data):
        return from_xarray(data, hints, runs)
    data = _unwrapped(data)
    if isinstance(data, pd.DataFrame | pd.Series):
        return flattened(pd.DataFrame(data) if data.ndim == 2 else data.to_frame())
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise ValueError(
            f"{what} must be a table, not a path. Pass sobolmatrix.read({str(data)!r})."
        )
    try:
        if isinstance(data, Mapping):
            one_row = all(map(np.isscalar, data.values()))
            return flattened(pd.DataFrame([data]) if data and one_row else from_arrays(data))
        if np.ma.isMaskedArray(data):
            data = np.ma.filled(data.astype(float), np.nan)
        array = np.asarray(data)
    except ValueError as error:
        if "limit" in str(error):
            raise
        raise ValueError(f"{what} has rows or columns of unequal length. Fill the gaps.") from None
    if not array.ndim or (array.ndim > 2 and what == "X"):
        raise ValueError(
            f"{what} must have one row per run, shape (N,) or (N, columns), not {array.shape}."
        )
    return from_array(array, what) if array.ndim > 2 else pd.DataFrame(array, copy=False)


def as_labelled(data: Any) -> pd.DataFrame:
    """A table whose rows are not runs, such as bounds or correlations, with its labels."""
    data = data.to_pandas() if is_xarray(data) else _unwrapped(data)
    frame = pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
    return frame.set_axis(range(frame.shape[1]), axis=1) if _made_up(frame.columns) else frame


def _unwrapped(data: Any) -> Any:
    """Another library's table as a DataFrame or a dict of columns, and anything else as it is."""
    if hasattr(type(data), "collect_schema") and hasattr(type(data), "collect"):  # lazy polars
        data = data.collect()
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    if hasattr(data, "schema") and hasattr(data, "column_names"):  # Arrow
        return data.to_pandas()
    names = data.columns if hasattr(data, "columns") and hasattr(data, "to_dict") else _fields(data)
    return {name: _column(data[name]) for name in names} if len(names) else data


def _column(values: Any) -> Any:
    """As an array, but for the categories of polars, which NumPy would make plain text."""
    dtype, array = getattr(values, "dtype", None), np.asanyarray(values)
    kind = type(dtype).__name__
    if kind == "Enum":
        return pd.Categorical(array, list(getattr(dtype, "categories", ())))
    return pd.Categorical(array) if kind == "Categorical" else array


def _fields(data: Any) -> Sequence[str]:
    """The names in a structured array."""
    return getattr(getattr(data, "dtype", None), "names", None) or ()


def _made_up(names: Iterable[Any]) -> bool:
    """Whether these are the names that polars gives the columns of a bare array."""
    return all(name == f"column_{place}" for place, name in enumerate(names))


def column_names(frame: pd.DataFrame) -> list[str]:
    """The columns' names, or nothing if they are only numbered from zero."""
    if list(frame.columns) == list(range(frame.shape[1])):
        return []
    return [str(name) for name in frame.columns]


def input_places(own: Sequence[str], names: Sequence[str], what: str = "X") -> list[int]:
    """Where the inputs are among a table's `own` names."""
    places = find_all(names, own)
    if places == [None] * len(own) and is_one_array(own):
        return list(range(len(own)))
    missing = [name for name, place in zip(names, places, strict=True) if place is None]
    if missing or len(set(places)) < len(places):
        raise ValueError(
            f"{what} has no column of its own for {listing(missing or names)}; its columns are "
            f"{listing(own)}. Rename them, or the problem's names, so that they match."
        )
    return [place for place in places if place is not None]


def is_one_array(names: Sequence[str]) -> bool:
    """Whether the names only number the columns of one matrix: X[0], X[1], ..."""
    parts = [split_name(name) for name in names]
    numbered = all(len(labels) == 1 and labels[0].isdecimal() for _, labels in parts)
    return (numbered and len({stem for stem, _ in parts}) == 1) or (bool(names) and _made_up(names))


def check_width(columns: int, rows: int, inputs: int, what: str = "X") -> None:
    if columns != inputs:
        turned = f" {what} may need transposing." if rows == inputs else ""
        has, needs = counted(columns, "column"), counted(inputs, "input")
        message = either(
            f"{what} has {has} but the problem has {needs}. Give one column per input.",
            f"The problem has {needs}, but {what} gives {has}. Pick one per input with --inputs.",
        )
        raise ValueError(message + turned)


def input_columns(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """X's columns in the order of `names`."""
    if own := column_names(frame):
        return frame.iloc[:, input_places(own, names)]
    check_width(frame.shape[1], len(frame), len(names))
    return frame


def by_name(values: Any, names: Sequence[str], what: str) -> Any:
    """Values of some inputs, in the order of `names` if they are labelled with those."""
    if isinstance(values, pd.Series) and len(names) > 1:  # one row
        values = values.to_frame().T
    if not is_table(values):
        return values
    frame = as_frame(values, what, names)
    own = column_names(frame)
    if all(place is None for place in find_all(names, own)) and frame.shape[1] == len(names):
        return frame
    return frame.iloc[:, input_places(own, names, what)] if own else frame


def as_measurements(frame: pd.DataFrame, ids: Places, keep: Sequence[Any] = ()) -> pd.DataFrame:
    """The table with durations and moments in seconds, and sums of money as numbers.

    Columns that are true in `keep` stay as they are.
    """
    for place, dtype in enumerate(frame.dtypes if len(frame) else ()):
        if (
            dtype.kind in "biufc"
            or isinstance(dtype, pd.CategoricalDtype)
            or (keep and keep[place])
        ):
            continue
        column, values = frame.iloc[:, place], None
        if dtype.kind == "M" or pd.api.types.infer_dtype(column) in ("date", "datetime"):
            column = pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")
        if column.dtype.kind == "m" or pd.api.types.infer_dtype(column) == "timedelta":
            values = pd.to_timedelta(column).dt.total_seconds()
        elif any(":" in str(cell) for cell in column.dropna()[:100]):
            values = read_as(column, seconds)
        elif any(currency(str(cell)) for cell in column.dropna()[:100]):
            cells = column.astype(object).fillna("").astype(str).to_numpy(object)
            sample = (
                (f"Column {column.name!r}, {ids[r]}", c) for r, c in enumerate(cells[:20_000])
            )
            with suppress(ValueError):
                values = convert(cells, *find_decimal(sample, False))[0].astype(float)
        if values is not None:
            frame = frame.copy(deep=False)
            frame.isetitem(place, np.asarray(values, dtype=float))
    return frame


def to_numbers(
    frame: pd.DataFrame, names: Sequence[str], noun: str, labels: Labels, ids: Places | None = None
) -> Array:
    """A float array, with each category as its position among the column's labels."""
    if not any(labels) and all(dtype.kind in "biuf" for dtype in set(frame.dtypes)):
        return frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    ids = Places.counting(len(frame)) if ids is None else ids
    numbers = np.empty(frame.shape)
    for place, (name, (_, column)) in enumerate(zip(names, frame.items(), strict=True)):
        known = labels[place] if labels else None
        if known:
            converted = label_codes(column, known)
            cure = f"Its categories are {listing(known)}"
        else:
            column = as_measurements(column.to_frame(), ids).iloc[:, 0]
            plain = column.dtype.kind in "biuf"
            converted = column if plain else pd.to_numeric(column.astype(object), errors="coerce")
            if noun == "Output" and not plain and converted.isna().any():
                for meaning in (truth, lambda cell: number(cell, ".", grouped=False)):
                    if (values := read_as(column, meaning)) is not None:
                        column = converted = pd.Series(values)
                        break
            cure = "Use real numbers, and NaN for a failed run"
        if converted.dtype.kind == "c":
            raise ValueError(f"{noun} {name!r} is complex. Use its real part or its modulus.")
        numbers[:, place] = converted.to_numpy(dtype=float, na_value=np.nan)
        unread = np.isnan(numbers[:, place]) & column.notna().to_numpy()
        for row in np.flatnonzero(unread):
            if str(column.iloc[row]).strip().lower() == "nan":
                continue
            if noun == "Output" and converted.isna().all():
                raise ValueError(_about_classes(name, column))
            raise ValueError(
                f"{noun} {name!r} holds the text {str(column.iloc[row])!r} in {ids[row]}. {cure}."
            )
    return numbers


def _about_classes(name: str, column: pd.Series) -> str:
    dummies = either(", as pandas.get_dummies(Y, dtype=float) does", "")
    return (
        f"Output {name!r} holds text ({listing(column.dropna().unique(), 3)}), and outputs must "
        f"be numbers. If these are classes, give one column a class, with 1 in the runs of that "
        f"class and 0 elsewhere{dummies}. Otherwise pick the outputs with "
        f"{either('`outputs`', '--outputs or -c')}."
    )


def require_finite(X: Array, names: Sequence[str], ids: Places | None = None) -> None:
    rows, columns = np.nonzero(~np.isfinite(X))
    if not rows.size:
        return
    ids = Places.counting(len(X)) if ids is None else ids
    missing = np.isnan(X[:, columns[0]])
    cure = "Fill in or drop such runs."
    if missing.all():
        cure = "It has no value in any run, so leave it out."
    elif missing.sum() > 1:
        switches = [name for name, x in zip(names, X.T, strict=True) if _decides(x, missing)]
        where = f", as {switches[0]!r} seems to decide," if switches else ","
        cure += (
            f" If it is inactive in them{where} keep them, and fill the gaps with random draws "
            "from its own range: the outputs ignore these, and one fixed value would make the "
            "inputs depend on each other."
        )
    raise ValueError(
        f"Input {names[columns[0]]!r} is missing or infinite in {ids[rows[0]]}; "
        f"{counted(len(set(rows)), 'run')} in all. {cure}"
    )


def _decides(x: Array, missing: Array) -> bool:
    """Whether an input's levels, or a threshold on it, tell which runs lack another."""
    if not np.isfinite(x).all() or min(missing.sum(), (~missing).sum()) < 4:
        return False
    off, on = x[missing], x[~missing]
    levels = len(np.unique(x)) <= len(x) / 4 and not np.isin(off, on).any()
    return bool(levels or off.max() < on.min() or on.max() < off.min())
