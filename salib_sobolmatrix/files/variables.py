"""Named arrays as one table, and NumPy's .npy and .npz files of them."""

import io
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..exceptions import either, listing, option
from ..limits import check_unpacked
from .archives import zip_members
from .contents import Address, Request, Unreadable
from .labelled import from_array, from_arrays

_KINDS = set("biufUSMm")


@dataclass(frozen=True)
class Variable:
    """An array that is loaded only if it is wanted. `load` may raise `Unreadable`."""

    load: Callable[[], np.ndarray]
    size: int = 0  # bytes, once loaded


def read_npy(path: str, data: bytes) -> pd.DataFrame:
    try:
        array = _real(_load_npy(data))
        if not array.ndim or not array.size:
            raise Unreadable(f"has the shape {array.shape}, not one row a run")
    except Unreadable as reason:
        raise ValueError(f"{path} {reason}.") from None
    return _lone("Y", array)


def read_npz(request: Request, data: bytes) -> pd.DataFrame:
    def load(member: str) -> np.ndarray:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return _load_npy(archive.read(member))
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
            raise ValueError(
                f"{request.path} is a damaged .npz file. Copy or write it again."
            ) from None

    variables: dict[Address, Variable] = {
        (member.removesuffix(".npy"),): Variable(partial(load, member), size)
        for member, size in zip_members(request.path, data).items()
    }
    return tabulate(request, variables, ".", len(data))


def tabulate(
    request: Request, variables: Mapping[Address, Variable], mark: str, packed: int
) -> pd.DataFrame:
    """The variables side by side, where it is plain that they are one table.

    `mark` joins the parts of an address, and `packed` is the size of the file.
    """
    names = request.chosen(list(variables), mark)
    check_unpacked(request.path, sum(variables[address].size for address in names), packed)
    arrays, reasons = {}, {}
    for address, name in names.items():
        try:
            arrays[name] = _real(variables[address].load())
        except Unreadable as reason:
            reasons[name] = str(reason)
    request.note_constants([name for name, array in arrays.items() if array.size <= 1])
    arrays = {name: array for name, array in arrays.items() if array.size > 1}
    # What lies deeper than a struct's own fields is often settings, so it has no say in the shape.
    outer = [name for address, name in names.items() if len(address) <= 2 and name in arrays]
    outer = outer or list(arrays)
    hinted = [name for name in arrays if request.mentions(name)]
    lengths = _lengths(arrays, outer, hinted, request.sheet is not None)
    for name in (name for name, array in arrays.items() if len(array) not in lengths):
        reasons[name] = f"has the shape {arrays[name].shape}, for {max(lengths):,} runs"
    kept = {name: array for name, array in arrays.items() if name not in reasons}
    request.leave_out(reasons, list(kept))

    if len(kept) == 1 and not (hinted and next(iter(kept.values())).dtype.names is None):
        return _lone(*kept.popitem(), keep_name=True)
    # Matrices such as X and Y are two tables, until the user says which columns are which.
    matrices = any(arrays[name].size > len(arrays[name]) for name in outer)
    if len(lengths) > 1 or (matrices and not hinted and request.sheet is None):
        shapes = (f"{name!r} {array.shape}" for name, array in arrays.items())
        raise ValueError(
            f"{request.path} holds {listing(shapes, quote=False)}. Choose one with "
            f"{option('sheet')}, or several that have a row for each run, as in "
            f"{either('sheet=', '--sheet ')}'a,b'."
        )
    columns = {
        (name, field) if field else (name,): array[field] if field else array
        for name, array in kept.items()
        for field in array.dtype.names or [""]
    }
    flat = (array.ravel() if array.size == len(array) else array for array in columns.values())
    return from_arrays(dict(zip(request.names(list(columns), mark), flat, strict=True)))


def _lengths(
    arrays: Mapping[str, np.ndarray], outer: list[str], hinted: list[str], picked: bool
) -> set[int]:
    """The number of runs: that of the arrays which the user named, or else of most arrays.

    There are several numbers where that leaves a doubt.
    """
    counts = Counter(len(arrays[name]) for name in outer)
    named = {len(arrays[name]) for name in hinted}
    if picked:
        return set(counts) | named
    return named or {n for n, count in counts.items() if count > len(outer) / 2} or set(counts)


def _lone(name: str, array: np.ndarray, keep_name: bool = False) -> pd.DataFrame:
    """One array. A matrix has no names for its columns."""
    if array.dtype.names:
        return from_arrays({field: array[field] for field in array.dtype.names})
    if array.ndim > 2 or (keep_name and array.ndim == 1):
        return from_array(array, name)
    return pd.DataFrame(array.reshape(len(array), -1), copy=False)


def _real(array: np.ndarray) -> np.ndarray:
    names = array.dtype.names
    kinds = {array.dtype[name].base.kind for name in names} if names else {array.dtype.kind}
    if (names and array.ndim > 1) or kinds - _KINDS:
        raise Unreadable(f"is an array of {array.dtype}, not of real numbers or labels")
    return array


def _load_npy(data: bytes) -> np.ndarray:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception:  # a damaged header fails in many ways, inside Python's own parser too
        raise Unreadable(
            "is damaged, or holds Python objects, which are never unpickled (save it again from "
            "array.astype(float), or array.astype(str) for labels)"
        ) from None
