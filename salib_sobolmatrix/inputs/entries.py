"""A problem's entries as plain lists in the order of its names, whatever they were given as."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import listing, warn
from ..files.headings import role_of
from ..files.labelled import is_xarray
from ..tables.frames import as_labelled, column_names, is_table
from ..tables.names import find_all

_PAIRS = (["lower", "upper"], ["mean", "sd"], ["shape", "scale"])  # of headings, in SALib's order


def entries(problem: Mapping[str, Any], key: str, names: Sequence[str] = ()) -> list[Any]:
    """One of the problem's lists. Entries that are labelled with `names` take their order."""
    value = problem.get(key)
    if value is None:
        return []
    if is_xarray(value) and not is_table(value):
        value = value.to_pandas()
    if key == "bounds" and _is_table_of_bounds(value, names):
        value = _rows(_table(value, names), names, problem.get("dists") is not None)
    elif isinstance(value, Mapping | pd.Series) and key in ("bounds", "dists", "groups"):
        value = _by_label(value, key, names, problem.get("names") is not None)
    if isinstance(value, str) or is_table(value) or not np.iterable(value):
        raise ValueError(f"The problem's {key!r} must be a list with one entry per input.")
    if key == "names":  # `str` of a NumPy number can differ from that of Python's
        return list(value.to_pylist() if hasattr(value, "to_pylist") else value)
    found = [None if _is_missing(entry) else entry for entry in _items(value)]
    return list(map(_bound, found)) if key == "bounds" else found


def names_in_bounds(bounds: Any) -> list[Any]:
    """The inputs that a table or dict of bounds names, for a problem that lists none."""
    if not _is_table_of_bounds(bounds, ()):
        return list(bounds) if isinstance(bounds, Mapping) else []
    labels = _table(bounds, ()).index
    return list(labels) if labels.inferred_type == "string" else []


def _items(values: Any) -> list[Any]:
    """Python's own values, from any library's container."""
    items = values.to_pylist() if hasattr(values, "to_pylist") else values
    items = items.to_numpy() if is_xarray(items) else items
    return [item.item() if isinstance(item, np.generic) else item for item in items]


def _is_missing(entry: Any) -> bool:
    """pandas turns a None into NaN or NA."""
    return entry is pd.NA or (isinstance(entry, float) and np.isnan(entry))


def _bound(entry: Any) -> Any:
    if isinstance(entry, str | Mapping) or not np.iterable(entry):
        return entry
    return _items(sorted(entry, key=str) if isinstance(entry, Set) else entry)


def _places(names: Sequence[str], labels: Iterable[Any]) -> list[int | None]:
    return find_all(names, [str(label) for label in labels])


def _by_label(value: Any, key: str, names: Sequence[str], named: bool) -> list[Any]:
    """The entries of a dict or a Series. The problem is `named` if it lists its own names."""
    labels = list(value.keys())
    items, places = [item for _, item in value.items()], _places(names, labels)
    if names and None not in places:
        return [items[place] for place in places if place is not None]
    worded = any(isinstance(label, str) for label in labels)
    found = (
        f"The problem's {key!r} has the labels {listing(labels)}, but its inputs are "
        f"{listing(names)}"
    )
    displaced = any(place not in (None, own) for own, place in enumerate(places))
    if names and (isinstance(value, Mapping) or (worded and displaced)):
        raise ValueError(f"{found}. Label it with all their names, or give a list.")
    if worded and named:
        warn(f"{found}, so it is taken in its own order. Label it with their names.")
    return items


def _is_table_of_bounds(value: Any, names: Sequence[str]) -> bool:
    """A dict holds either each input's bounds, or columns such as lower and upper."""
    if not isinstance(value, Mapping):
        return is_table(value)
    roles = {role_of(str(heading)) for heading in value}
    by_input = names and None not in _places(names, value)
    return not by_input and any(roles.issuperset(pair) for pair in _PAIRS)


def _table(value: Any, names: Sequence[str]) -> pd.DataFrame:
    """A table of bounds with a row for each input, and their names, if any, as its index."""
    try:
        frame = as_labelled(value)
    except (TypeError, ValueError):
        raise ValueError(
            "The problem's 'bounds' must be a list, or a table with a row for each input."
        ) from None
    if names and None not in _places(names, frame.index):
        return frame
    if names and None not in _places(names, frame.columns):
        return frame.T
    for heading, column in frame.items():
        if pd.api.types.infer_dtype(column) in ("string", "categorical") and (
            role_of(str(heading)) == "name" or (names and set(names) <= set(column))
        ):
            return frame.drop(columns=[heading]).set_axis(list(column))
    if any(role_of(heading) for heading in column_names(frame)):
        return frame
    if any(place is not None for place in _places(names, column_names(frame))):
        return frame.T  # its columns are meant for the inputs, and one is misspelt
    if not hasattr(value, "schema"):
        return frame
    # polars makes a column of each list that it is given, and a row of each row of an array.
    rows, width = frame.shape
    if rows == width and not column_names(frame):
        raise ValueError(
            "The problem's 'bounds' is a square table with no names, so the inputs could be its "
            "rows or its columns. Name its columns, or give a list."
        )
    by_column = width == len(names) if names else bool(column_names(frame)) or rows == 2
    return frame.T if by_column else frame


def _rows(table: pd.DataFrame, names: Sequence[str], stated: bool) -> list[Any]:
    """Each input's bounds, in SALib's order. They are `stated` if the problem has 'dists'."""
    places = _places(names, table.index)
    if names and None not in places:
        table = table.iloc[places]
    elif table.index.inferred_type == "string":
        raise ValueError(
            f"The problem's 'bounds' is a table of {listing(table.index)}, but its inputs are "
            f"{listing(names)}. Label its rows with their names, or give a list."
        )
    roles = [role_of(str(heading)) for heading in table.columns]
    if roles[::-1] in _PAIRS:
        table, roles = table.iloc[:, ::-1], roles[::-1]
    if roles[:2] in _PAIRS[1:] and not stated:
        raise ValueError(
            f"The problem's 'bounds' has the headings {listing(table.columns)}, but it has no "
            "'dists', so they would be taken for a lower and an upper bound. Give it 'dists'."
        )
    if roles[:2] not in _PAIRS and any(roles):
        raise ValueError(
            f"The problem's 'bounds' is a table with the headings {listing(table.columns)}. Keep "
            "only the values, in SALib's order, such as lower and upper."
        )
    rows = [row.dropna().tolist() or None for _, row in table.iterrows()]
    return [row[0] if row and len(row) == 1 and np.ndim(row[0]) else row for row in rows]
