"""MATLAB's .mat files.

Both versions are first made into Python values: a dict for a struct, a list for a struct array or
a cell array, and otherwise an array, or an `Unreadable` that says why there is none.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..limits import check_unpacked
from .contents import Address, Request, Unreadable
from .extras import extra
from .hdf5 import members, stored
from .variables import Variable, tabulate

_CLASSES = ("double", "single", "logical", "int", "uint", "char", "cell", "struct", "canonical")
_OBJECT = (
    "is a MATLAB object, such as a table or a string array, which only MATLAB can read (write it "
    "with writetable, or save table2struct(T, 'ToScalar', true) or cellstr(S))"
)
_ITEM_COST = 500  # bytes charged for each item, so that cells which share their contents add up


def read_mat(request: Request, data: bytes) -> pd.DataFrame:
    read = _read_73 if data[124:126] in (b"\0\2", b"\2\0") else _read_7
    variables = dict(_variables((), read(request.path, data)))
    return tabulate(request, variables, ".", len(data))


def _variables(address: Address, value: Any) -> Iterator[tuple[Address, Variable]]:
    """The fields of structs at any depth. A struct array gives each field an entry a struct."""
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        structs = [item if isinstance(item, dict) else {} for item in value]
        if all(own or _is_empty(item) for own, item in zip(structs, value, strict=True)):
            fields = dict.fromkeys(field for own in structs for field in own)
            value = {field: [own.get(field, np.empty(0)) for own in structs] for field in fields}
    if isinstance(value, dict):
        for field, inner in value.items():
            yield from _variables((*address, field), inner)
    else:
        size = 8 * math.prod(value.shape) if hasattr(value, "toarray") else 0
        yield address, Variable(partial(_array, value), size)


def _is_empty(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not value.size


def _array(value: Any) -> np.ndarray:
    """A value as an array of numbers or labels."""
    if isinstance(value, Unreadable):
        raise value
    if type(value).__name__.startswith("Matlab"):  # SciPy's stand-ins for objects and functions
        raise Unreadable(_OBJECT)
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim:
        value = list(value)
    if not isinstance(value, list):
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        # The rows of a char matrix are padded with spaces.
        return np.asarray(np.char.rstrip(array)) if array.dtype.kind == "U" else array
    cells = [_array(cell) for cell in value]
    full = [cell for cell in cells if cell.size]
    if len({cell.shape for cell in full}) > 1:
        raise Unreadable(
            "has cells that differ in size (pad them with NaN, or interpolate series to one grid "
            "with interp1)"
        )
    if not full:
        return np.empty(0)
    # A run that failed leaves its cell or field empty.
    gap = np.full(full[0].shape, "" if full[0].dtype.kind == "U" else np.nan)
    return np.array([cell if cell.size else gap for cell in cells])


def _read_7(path: str, data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    damaged = ValueError(f"{path} is a MATLAB file that is cut off or damaged. Save it again.")
    # Each variable opens with its type and size, and a compressed one (15) does so again inside.
    tag, at, size = "<II" if data[126:128] == b"IM" else ">II", 128, 0
    try:
        while at < len(data):
            kind, length = struct.unpack_from(tag, data, at)
            start = data[at + 8 : at + 1032]
            size += (
                struct.unpack(tag, zlib.decompressobj().decompress(start, 8))[1]
                if kind == 15
                else length
            )
            at += 8 + length
    except (struct.error, zlib.error):
        raise damaged from None
    check_unpacked(path, size, len(data))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            held = loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception:  # SciPy passes on whatever the bytes provoke
        raise damaged from None
    # SciPy files an object under "None", and keeps its name in the object's first field.
    if type(held.get("None")).__name__ == "MatlabOpaque":
        name = np.ravel(held.pop("None"))[0][0]
        held[name.decode("latin-1") if isinstance(name, bytes) else str(name)] = Unreadable(_OBJECT)
    return {name: value for name, value in held.items() if not name.startswith("__")}


def _read_73(path: str, data: bytes) -> dict[str, Any]:
    """Version 7.3 is HDF5, with every array transposed, and references in place of cells."""
    h5py = extra("h5py", "netcdf", f"{path}, a MATLAB 7.3 file,")
    size = 0

    def class_of(item: Any) -> str:
        return np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()

    def value_of(item: Any) -> Any:
        nonlocal size
        if isinstance(item, Unreadable):
            return item
        size += getattr(item, "nbytes", 0) + _ITEM_COST
        check_unpacked(path, size, len(data))
        kind = class_of(item)
        if "MATLAB_object_decode" in item.attrs or (kind and not kind.startswith(_CLASSES)):
            return Unreadable(_OBJECT)
        if "MATLAB_sparse" in item.attrs:
            return Unreadable("is a sparse matrix (save full(S))")
        if item.attrs.get("MATLAB_empty"):
            return np.empty(0)
        if isinstance(item, h5py.Group):
            return {name: value_of(own) for name, own in members(item) if name[0] != "#"}
        try:
            array = stored(item).T
        except Unreadable as reason:
            return reason
        if h5py.check_ref_dtype(item.dtype):
            cells = np.empty(array.shape, object)
            for place in np.ndindex(array.shape):
                cells[place] = value_of(item.file[array[place]])
            return np.squeeze(cells).tolist()
        if kind == "char":
            rows = array.astype("<u2").reshape(len(array), -1)
            array = np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        if array.dtype.names:
            return Unreadable("is complex (save its real part or its modulus)")
        return np.squeeze(array)

    try:
        with h5py.File(io.BytesIO(data)) as file:
            return value_of(file)
    except (OSError, KeyError, RuntimeError):  # a cell that holds itself ends in a RuntimeError
        raise ValueError(
            f"{path} is a MATLAB 7.3 file that is cut off or damaged. Save it again, with -v7."
        ) from None
