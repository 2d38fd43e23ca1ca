"""HDF5 files that are not NetCDF: datasets with no named dimensions, in any groups."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .contents import Address, Request, Unreadable
from .naming import tidy_units
from .packing import unpacked
from .variables import Variable, tabulate


def read_hdf5(request: Request, file: Any, packed: int) -> pd.DataFrame:
    """The table in an open `h5py.File` of `packed` bytes."""

    def load(name: str, item: Any) -> np.ndarray:
        if isinstance(item, Unreadable):
            raise item
        values = stored(item)
        # HDF5's own default is zero, which is as likely to be a result.
        fill = item.fillvalue if values.dtype.kind in "iuf" and item.fillvalue else None
        request.units.update(tidy_units([(name, item.attrs.get("units"))]))
        return unpacked(name, values, item.attrs, fill, request.notes)

    variables = {
        address: Variable(partial(load, address[-1], item), getattr(item, "nbytes", 0))
        for address, item in walk(file)
        if not hasattr(item, "keys")
    }
    return tabulate(request, variables, "/", packed)


def walk(file: Any) -> Iterator[tuple[Address, Any]]:
    """Every group and dataset, the outermost first, or an `Unreadable` in its place."""
    queue: list[tuple[Address, Any]] = [((), file)]
    seen = {file.id}  # a group may hold a group that holds it
    for address, item in queue:
        if hasattr(item, "keys") and address and "pandas_type" in item.attrs:
            item = Unreadable("is in pandas' own layout (load it with pandas.read_hdf)")
        yield address, item
        for name, member in members(item) if hasattr(item, "keys") else ():
            if hasattr(member, "keys"):
                if member.id in seen:
                    continue
                seen.add(member.id)
            queue.append(((*address, name), member))


def members(group: Any) -> Iterator[tuple[str, Any]]:
    """What a group holds. Links are not followed, since they may lead out of the file."""
    for name in group:
        link = type(group.get(name, getlink=True)).__name__
        if link != "HardLink":
            yield name, Unreadable("is a link, and links are not followed")
        elif type(item := group[name]).__name__ != "Datatype":
            yield name, item


def stored(dataset: Any) -> np.ndarray:
    """A dataset's values, with text of varying length as NumPy's own strings."""
    if dataset.external or dataset.is_virtual:
        raise Unreadable("keeps its values in another file")
    if dataset.shape is None:
        return np.empty(0)
    try:
        values = np.asarray(dataset[()])
    except (OSError, TypeError):
        raise Unreadable("is damaged, or compressed by a method that h5py lacks") from None
    if values.dtype.names:
        fields = [_with_strings(values[name]) for name in values.dtype.names]
        types = [(f.dtype, f.shape[values.ndim :]) for f in fields]
        return np.rec.fromarrays(fields, np.dtype({"names": values.dtype.names, "formats": types}))
    return _with_strings(values)


def _with_strings(values: np.ndarray) -> np.ndarray:
    if values.dtype == object and all(isinstance(cell, bytes) for cell in values.flat):
        return values.astype(bytes)
    return values
