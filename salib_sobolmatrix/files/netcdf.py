"""NetCDF files, with the variables of all their groups."""

import io
import warnings
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np
import pandas as pd

from ..limits import check_size, check_unpacked
from .contents import Address, Request
from .extras import extra
from .forms import CURE
from .hdf5 import read_hdf5, walk
from .labelled import from_xarray, run_dimension
from .naming import tidy_units
from .packing import ATTRIBUTES, DEFAULT_FILLS, unpacked


def read_netcdf(request: Request, data: bytes) -> pd.DataFrame:
    """NetCDF-4 starts as any HDF5 file does, and is told from the rest by its dimensions."""
    classic = data.startswith(b"CDF")
    form = "a NetCDF file" if classic else "a NetCDF or HDF5 file"
    what = f"{request.path}, {form},"
    damaged = ValueError(f"{request.path} is {form} that is cut off or damaged. {CURE}.")
    addresses: list[Address] = [()]
    settings = {"engine": "scipy"}
    try:
        if not classic:
            with extra("h5py", "netcdf", what).File(io.BytesIO(data)) as file:
                items = dict(walk(file))
                if not any(getattr(item, "is_scale", False) for item in items.values()):
                    return read_hdf5(request, file, len(data))
                addresses = [address for address, item in items.items() if hasattr(item, "keys")]
            extra("h5netcdf", "netcdf", what)
            settings = {"engine": "h5netcdf", "phony_dims": "sort"}
        xarray = extra("xarray", "netcdf", what)
        with warnings.catch_warnings(), ExitStack() as opened:
            warnings.simplefilter("ignore")  # about calendars and conventions
            groups: dict[Address, Any] = {}
            reasons = {}
            for address in addresses:
                try:
                    group = xarray.open_dataset(
                        io.BytesIO(data),
                        mask_and_scale=False,
                        decode_times=False,
                        decode_timedelta=False,
                        decode_coords="all",
                        **settings | ({"group": "/".join(address)} if address else {}),
                    )
                except Exception:  # each library below xarray has its own
                    if not address:
                        raise damaged from None
                    reasons["/".join(address)] = "is a group that xarray cannot open"
                else:
                    groups[address] = _inheriting(opened.enter_context(group), address, groups)
            return _tabulate(request, groups, reasons, len(data))
    except (OSError, KeyError, RuntimeError):
        raise damaged from None


def _inheriting(group: Any, address: Address, outer: Mapping[Address, Any]) -> Any:
    """A group with the coordinates that the groups around it have for its dimensions."""
    for depth in reversed(range(len(address))):
        if (parent := outer.get(address[:depth])) is not None:
            shared = {d for d, size in group.sizes.items() if parent.sizes.get(d) == size}
            shared -= set(group.indexes)
            coords = {n: c.variable for n, c in parent.coords.items() if n not in group.variables}
            group = group.assign_coords({n: c for n, c in coords.items() if set(c.dims) <= shared})
    return group


def _tabulate(
    request: Request, groups: Mapping[Address, Any], reasons: dict[str, str], packed: int
) -> pd.DataFrame:
    import xarray

    found = {(*at, name): array for at, group in groups.items() for name, array in group.items()}
    names = request.chosen(list(found), "/")
    arrays = {name: found[address] for address, name in names.items()}
    if not any(array.ndim for array in arrays.values()):
        request.leave_out(reasons, [])

    # Groups may differ in the size of a dimension, so it is chosen from arrays of no size.
    def outline(of: Mapping[str, Any]) -> dict[str, Any]:
        return {name: (array.dims, np.empty((0,) * array.ndim)) for name, array in of.items()}

    coords = {n: c for array in arrays.values() for n, c in array.coords.items() if n not in arrays}
    dims = {dim for array in arrays.values() for dim in array.dims}
    plain = {name: array for name, array in arrays.items() if array.ndim or name not in dims}
    along = run_dimension(xarray.Dataset(outline(plain), outline(coords)), request.hints)
    request.notes.append(f"runs along {along!r}")
    varying = {name: array for name, array in arrays.items() if along in array.dims}
    runs = next(iter(varying.values())).sizes[along]
    check_size(runs=max(array.sizes[along] for array in varying.values()))
    check_unpacked(request.path, 8 * sum(array.size for array in varying.values()), packed)
    for name, array in arrays.items():
        if array.dtype.kind == "V":
            reasons[name] = "is of a compound type"
        elif name not in varying and runs in array.shape:
            reasons[name] = f"lies along {', '.join(map(repr, array.dims))}, not {along!r}"
    for name, array in coords.items():
        if along in array.dims and array.ndim > 1:
            reasons[name] = (
                "is a coordinate that may differ between runs, whose series are still matched by "
                "position (if it does differ, interpolate them to one grid)"
            )
    request.note_constants([name for name in arrays if name not in varying and name not in reasons])

    frames: list[pd.DataFrame] = []
    for at, group in groups.items():
        own = {a[-1]: n for a, n in names.items() if a[:-1] == at and n in varying}
        if own := {key: name for key, name in own.items() if name not in reasons}:
            frame = from_xarray(_decoded(group[list(own)], own, request), [along])
            if frames and (frame := _in_step(frame, frames[0], along)) is None:
                reasons |= dict.fromkeys(own.values(), "has other runs than the rest of the file")
            else:
                frames.append(frame)
    request.leave_out(reasons, [name for name in varying if name not in reasons])
    table = pd.concat([frame.reset_index(drop=True) for frame in frames], axis=1)
    return table.set_axis(frames[0].index)


def _decoded(group: Any, names: Mapping[str, str], request: Request) -> Any:
    """A group's values as they are meant, with its variables under their new `names`."""
    import xarray

    def meant(name: str, variable: Any) -> Any:
        fill = None if name in group.dims else DEFAULT_FILLS.get(variable.dtype.str[1:])
        values = unpacked(
            names.get(name, name), variable.values, variable.attrs, fill, request.notes
        )
        request.units.update(tidy_units([(names.get(name, name), variable.attrs.get("units"))]))
        rest = {key: value for key, value in variable.attrs.items() if key not in ATTRIBUTES}
        return variable.dims, values, rest

    group = xarray.Dataset(
        {names[name]: meant(name, array.variable) for name, array in group.items()},
        {name: meant(name, array.variable) for name, array in group.coords.items()},
    )
    with suppress(ValueError, OverflowError, ImportError):  # a model's own calendar stays numbers
        return xarray.decode_cf(group, decode_timedelta=False, decode_coords=False).load()
    return group


def _in_step(frame: pd.DataFrame, first: pd.DataFrame, along: Any) -> pd.DataFrame | None:
    """A group's rows in the order of the first group's, by their labels if both have them."""
    if not all(along in table.index.names for table in (frame, first)):
        return frame if len(frame) == len(first) else None
    own, wanted = (table.index.get_level_values(along) for table in (frame, first))
    if own.equals(wanted):
        return frame
    matched = own.is_unique and wanted.is_unique and own.isin(wanted).all()
    return frame.set_axis(own).reindex(wanted) if matched else None
