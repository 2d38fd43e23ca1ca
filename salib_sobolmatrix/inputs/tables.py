"""Users' arrays and DataFrames, turned into numbers without guessing."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, listing

Labels = list[list[Any] | None]  # per column: its categories, or None if it is numeric


def as_frame(data: Any, what: str) -> pd.DataFrame:
    """A table of runs by columns. One that has no names has the columns 0, 1, ..."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, pd.Series):
        return data.to_frame()
    if hasattr(data, "columns") and hasattr(data, "to_dict"):  # another library's data frame
        data = {name: np.asarray(data[name]) for name in data.columns}
    try:
        if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
            return pd.DataFrame(data)
        if np.ma.isMaskedArray(data):
            data = np.ma.filled(data.astype(float), np.nan)
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{what} has rows or columns of unequal length. Fill the gaps.") from None
    if array.ndim not in (1, 2):
        raise ValueError(
            f"{what} must have one row per run, shape (N,) or (N, columns), not {array.shape}. "
            f"Flatten a field or series with {what}.reshape(len({what}), -1)."
        )
    return pd.DataFrame(array, copy=False)


def column_names(frame: pd.DataFrame) -> list[str]:
    """The columns' names, or nothing if they are only numbered from zero."""
    if list(frame.columns) == list(range(frame.shape[1])):
        return []
    return [str(name) for name in frame.columns]


def find(name: object, names: Sequence[str]) -> int | None:
    """Where a name is, regardless of case and surrounding spaces unless that is ambiguous."""
    exact = [place for place, known in enumerate(names) if known == str(name)]
    folded = str(name).strip().casefold()
    found = exact or [p for p, known in enumerate(names) if known.strip().casefold() == folded]
    if len(found) > 1:
        raise ValueError(f"More than one column is named {str(name)!r}. Rename them.")
    return found[0] if found else None


def input_columns(frame: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """X's columns in the order of `names`."""
    own = column_names(frame)
    if not own:
        if frame.shape[1] != len(names):
            turned = " X may need transposing." if len(frame) == len(names) else ""
            raise ValueError(
                f"X has {counted(frame.shape[1], 'column')} but the problem has "
                f"{counted(len(names), 'input')}. Give one column per input.{turned}"
            )
        return frame
    places = [find(name, own) for name in names]
    missing = [name for name, place in zip(names, places, strict=True) if place is None]
    if missing or len(set(places)) < len(places):
        raise ValueError(
            f"X has no column of its own for {listing(missing or names)}; its columns are "
            f"{listing(own)}. Rename them, or the problem's names, so that they match."
        )
    return frame.iloc[:, places]


def find_labels(frame: pd.DataFrame) -> Labels:
    """The categories of each column that is categorical, or wholly text."""
    labels: Labels = []
    for _, column in frame.items():
        known = column.dropna() if not pd.api.types.is_numeric_dtype(column) else column[:0]
        if isinstance(column.dtype, pd.CategoricalDtype):
            labels.append(known.cat.remove_unused_categories().cat.categories.tolist())
        elif len(known) and pd.to_numeric(known, errors="coerce").isna().all():
            labels.append(sorted(set(known.astype(str).str.strip())))
        else:
            labels.append(None)
    return labels


def to_numbers(frame: pd.DataFrame, names: Sequence[str], noun: str, labels: Labels) -> Array:
    """A float array, with each category as its position among the column's labels."""
    if not any(labels) and all(dtype.kind in "biuf" for dtype in set(frame.dtypes)):
        return frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    numbers = np.empty(frame.shape)
    for place, (name, (_, column)) in enumerate(zip(names, frame.items(), strict=True)):
        known = labels[place] if labels else None
        if known:
            codes = {str(label).strip(): code for code, label in enumerate(known)}
            converted = column.astype(str).str.strip().map(codes)
            cure = f"Its categories are {listing(known)}"
        else:
            converted = pd.to_numeric(column.astype(object), errors="coerce")
            cure = "Use real numbers, and NaN for a failed run"
        if converted.dtype.kind == "c":
            raise ValueError(f"{noun} {name!r} is complex. Use its real part or its modulus.")
        numbers[:, place] = converted.to_numpy(dtype=float, na_value=np.nan)
        unread = np.isnan(numbers[:, place]) & column.notna().to_numpy()
        for row in np.flatnonzero(unread):
            if str(column.iloc[row]).strip().lower() != "nan":
                raise ValueError(
                    f"{noun} {name!r} holds the text {str(column.iloc[row])!r} in row {row} "
                    f"(counting from 0). {cure}."
                )
    return numbers


def require_finite(X: Array, names: Sequence[str]) -> None:
    rows, columns = np.nonzero(~np.isfinite(X))
    if rows.size:
        raise ValueError(
            f"Input {names[columns[0]]!r} is missing or infinite in row {rows[0]} (counting from "
            f"0); {counted(len(set(rows)), 'run')} in all. Fill in or drop such runs."
        )
