"""Labelled data of any shape as a flat table, whose names such as `biomass[12]` keep the labels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from ..limits import check_size
from .naming import may_name_runs, names_runs, names_steps, same_name

_CELL = re.compile(r"(.+)\[([^\[\]]+)\]")
# The labels along such a dimension are names in their own right.
_LISTS_VARIABLES = re.compile(r"(?i)(param|input|output|var|factor|name|quantit|feature).*")


def cell_name(variable: object, labels: Sequence[str]) -> str:
    return f"{variable}[{','.join(labels)}]" if labels else str(variable)


def split_name(name: str) -> tuple[str, list[str]]:
    """The variable and the labels in a name that `cell_name` made."""
    match = _CELL.fullmatch(name)
    return (match[1], match[2].split(",")) if match else (name, [])


def written(labels: Any) -> list[str]:
    """Steps or coordinates as briefly as tells them apart."""
    index = pd.Index(labels)
    if index.dtype.kind == "m":
        seconds = np.asarray(pd.TimedeltaIndex(index).total_seconds())
        unit, size = next(
            (u for u in (("d", 86400), ("h", 3600)) if not np.any(seconds % u[1])), ("s", 1)
        )
        return [text + unit for text in written(seconds / size)]
    if index.dtype.kind == "M":
        return list(index.astype(str))
    if index.dtype.kind != "f":
        return [v.decode("utf-8", "replace") if isinstance(v, bytes) else str(v) for v in index]
    for digits in (7 if np.asarray(labels).itemsize == 4 else 12, 17):
        texts = [str(int(v)) if v % 1 == 0 and abs(v) < 1e15 else f"{v:.{digits}g}" for v in index]
        if len(set(texts)) == index.nunique(dropna=False):
            break
    return texts


def from_array(
    array: np.ndarray, name: object, axes: Sequence[Any] = (), variables: int | None = None
) -> pd.DataFrame:
    """An array with runs first, flattened in C order.

    `axes` labels the further dimensions. The labels of the one at `variables` replace `name`.
    """
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(float), np.nan)
    width = int(np.prod(array.shape[1:]))
    check_size(runs=len(array), columns=width)
    cells = product(*(written(axis) for axis in axes or map(range, array.shape[1:])))
    if variables is None:
        names = [cell_name(name, cell) for cell in cells]
    else:
        names = [cell_name(c[variables], c[:variables] + c[variables + 1 :]) for c in cells]
    return pd.DataFrame(array.reshape(len(array), width), columns=names, copy=False)


def from_arrays(arrays: Mapping[Any, Any]) -> pd.DataFrame:
    """Variables side by side. Each has one entry a run: a value, a series or a field."""
    if all(np.ndim(values) < 2 for values in arrays.values()):
        return pd.DataFrame(arrays)
    parts = [from_array(np.asanyarray(values), name) for name, values in arrays.items()]
    if len({len(part) for part in parts}) > 1:
        raise ValueError("unequal lengths")
    return pd.concat(parts, axis=1)


def is_xarray(data: Any) -> bool:
    return hasattr(data, "coords") and hasattr(data, "dims")


def from_xarray(data: Any, hints: Iterable[object] = (), runs: int | None = None) -> pd.DataFrame:
    """A Dataset or DataArray. Coordinates along the runs become the index.

    Variables that do not vary with the run are left out. `hints` are names that do.
    """
    variables = dict(data.data_vars) if hasattr(data, "data_vars") else {data.name: data}
    along = run_dimension(data, hints, runs)
    parts = []
    for name, variable in variables.items():
        if along not in variable.dims:
            continue
        variable = variable.transpose(along, ...)
        dims = variable.dims[1:]
        axes = [variable[dim].to_numpy() for dim in dims]
        lists = [
            place
            for place, (dim, axis) in enumerate(zip(dims, axes, strict=True))
            if axis.dtype.kind in "OUST"
            and not names_steps(dim)
            and (name is None or _LISTS_VARIABLES.fullmatch(str(dim)))
        ]
        values = variable.to_numpy()
        if name is None and len(dims) < 2 and not any(dim in variable.coords for dim in dims):
            parts.append(pd.DataFrame(values))
        else:
            parts.append(from_array(values, name or "Y", axes, lists[-1] if lists else None))
    frame = pd.concat(parts, axis=1)
    coords = {name: c.to_numpy() for name, c in data.coords.items() if c.dims == (along,)}
    if isinstance(data.indexes.get(along), pd.MultiIndex):
        del coords[along]
    if coords:
        frame = frame.set_index([pd.Index(c, name=name) for name, c in coords.items()])
    return frame


def run_dimension(data: Any, hints: Iterable[object], runs: int | None = None) -> Any:
    """The dimension that the evidence best marks as the runs', or else the first."""
    variables = list(data.data_vars.values()) if hasattr(data, "data_vars") else [data]
    dims = list(dict.fromkeys(dim for variable in variables for dim in variable.dims))
    if not dims:
        raise ValueError("There is no dimension that could hold the runs: every value is single.")
    known = [*variables, *(data[name] for name in (*dims, *data.coords))]
    hinted = {v.dims[0] for h in hints for v in known if v.ndim == 1 and same_name(h, v.name)}

    def evidence(dim: Any) -> tuple[bool | int, ...]:
        spread = sum(dim in variable.dims for variable in variables)
        other = names_steps(dim) or _LISTS_VARIABLES.fullmatch(str(dim))
        named = names_runs(dim), data.sizes[dim] == runs, may_name_runs(dim), not other
        return dim in hinted, *named, spread

    return max(dims, key=evidence)


def flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame with one level of columns, NumPy's types, and one value in each cell."""
    if isinstance(frame.columns, pd.MultiIndex):
        levels = [frame.columns.get_level_values(i) for i in range(frame.columns.nlevels)]
        levels.sort(key=lambda v: bool(v.inferred_type != "string" or names_steps(v.name)))
        cells = zip(*map(written, levels), strict=True)
        names = [cell_name(first, [text for text in rest if text]) for first, *rest in cells]
        frame = frame.set_axis(names, axis=1)
    parts, done = [], 0
    for place, dtype in enumerate(frame.dtypes if len(frame) else ()):
        if not (isinstance(dtype, pd.ArrowDtype) or pd.api.types.is_object_dtype(dtype)):
            continue
        column = frame.iloc[:, place]
        if isinstance(dtype, pd.ArrowDtype):
            column = column.array.__arrow_array__().to_pandas().set_axis(frame.index)
        part = column.to_frame(frame.columns[place])
        first = column.iloc[int(column.notna().to_numpy().argmax())]
        if isinstance(first, list | np.ndarray) and np.ndim(first) == 1:  # a series in each cell
            lists = [list(cell) if np.ndim(cell) else [] for cell in column]
            steps = list(zip_longest(*lists, fillvalue=np.nan))
            series = np.array(steps, object if any(isinstance(v, str) for v in first) else None).T
            part = from_array(series, frame.columns[place])
        elif not isinstance(dtype, pd.ArrowDtype):
            continue
        parts += [frame.iloc[:, done:place], part.set_axis(frame.index)]
        done = place + 1
    return pd.concat([*parts, frame.iloc[:, done:]], axis=1) if parts else frame
