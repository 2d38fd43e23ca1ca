"""Forms that state their own names and types, as a `Table`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..limits import check_size
from .columns import EXACT_BELOW, whole_numbers
from .contents import Request
from .extras import read_arrow
from .labelled import flattened
from .matlab import read_mat
from .netcdf import read_netcdf
from .source import Source
from .table import Table
from .variables import read_npy, read_npz

_READERS = {"npz": read_npz, "MATLAB": read_mat, "NetCDF": read_netcdf}
_NUMBERS = ("boolean", "floating", "decimal", "mixed-integer-float", "empty")


def read_typed(source: Source, hints: Sequence[str] = ()) -> Table:
    path, data = source.path, source.data
    request = Request(path, source.sheet, hints, [])
    if source.form == "npy":
        frame = read_npy(path, data)
    elif source.form in _READERS:
        frame = _READERS[source.form](request, data)
    else:
        frame = read_arrow(request, data, source.form)
    check_size(runs=len(frame), columns=frame.shape[1])
    if not frame.size:
        raise ValueError(f"{path} has no rows of data.")
    frame = flattened(frame)
    named = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    kinds = {dtype.kind for dtype in set(frame.dtypes)}
    values = frame.to_numpy(float, na_value=np.nan) if kinds <= set("biuf") else None
    if values is None or (kinds & set("iu") and (np.abs(values) >= EXACT_BELOW).any()):
        frame = pd.concat([_plain(column) for _, column in frame.items()], axis=1)
    else:
        frame = pd.DataFrame(values, frame.index, frame.columns, copy=False)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    if any(level.inferred_type == "bytes" for level in levels):
        frame = frame.set_index([level.map(_decoded) for level in levels])
    frame.attrs = {}
    frame.columns = [str(name) for name in frame.columns] if named else range(frame.shape[1])
    return Table(path, frame, named, tuple(request.notes), units=request.units)


def _plain(column: pd.Series) -> pd.Series:
    """Numbers as floats where that loses nothing, and text as it is, unless it is empty."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    if column.dtype.kind in "bf":
        return column.astype(float)
    kind = pd.api.types.infer_dtype(column)
    if kind == "integer" or (kind == "decimal" and all(v == int(v) for v in column.dropna())):
        values = whole_numbers(column.to_numpy(object) if column.hasnans else column.to_numpy())
    elif kind in _NUMBERS:
        values = column.astype(object).where(column.notna(), np.nan).to_numpy(float)
    elif kind in ("string", "bytes"):
        cells = column.astype(object).where(column.notna(), "")
        values = np.array([_decoded(cell) or np.nan for cell in cells], dtype=object)
    else:
        return column
    return pd.Series(values, column.index, name=column.name)


def _decoded(cell: Any) -> Any:
    if not isinstance(cell, bytes):
        return cell
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.decode("latin-1")
