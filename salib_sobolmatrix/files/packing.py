"""What a variable's attributes say about its values, by NetCDF's attribute conventions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..exceptions import counted

ATTRIBUTES = (
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
    *("scale_factor", "add_offset", "_Unsigned"),
)
# What NetCDF leaves where nothing was written. Bytes have no such value, since all 256 are needed.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def unpacked(
    name: str, values: np.ndarray, attributes: Mapping[str, Any], fill: Any, notes: list[str]
) -> np.ndarray:
    """The values that are meant, with NaN for those that are missing or invalid.

    `fill` is the fill value where the attributes name none. Whole numbers stay whole if they can.
    """
    if values.dtype.kind not in "iuf":
        blank = attributes.get("_FillValue")
        if values.dtype.kind in "SUO" and isinstance(blank, str | bytes):
            values = np.where(values == blank, blank[:0], values)  # empty text is a missing label
        return values
    said = {key: np.ravel(attributes[key]) for key in ATTRIBUTES if key in attributes}
    said = {key: own for key, own in said.items() if own.size and own.dtype.kind in "iuf"}
    fills = [
        *said.get("_FillValue", [] if fill is None else [fill]),
        *said.get("missing_value", []),
    ]
    missing = np.zeros(values.shape, bool)
    for value in fills:
        missing |= values == _like(values, value)
    if "true" in str(attributes.get("_Unsigned")).lower() and values.dtype.kind == "i":
        signed, unsigned = values.dtype.str[1:], values.dtype.str[1:].replace("i", "u")
        values = values.astype(unsigned)
        for key in (key for key in said if "valid" in key and said[key].dtype.str[1:] == signed):
            said[key] = said[key].astype(unsigned)

    meant = values
    if packed := "scale_factor" in said or "add_offset" in said:
        meant = values.astype(float) * said.get("scale_factor", [1])[0]
        meant = meant + said.get("add_offset", [0])[0]
    for key, end, beyond in (("valid_min", 0, np.less), ("valid_max", -1, np.greater)):
        if (limits := said.get(key, said.get("valid_range"))) is not None:
            # Limits are meant to be packed, but fractions cannot be limits of packed whole numbers.
            unpacked_limits = packed and limits.dtype.kind == "f" != values.dtype.kind
            judged = meant if unpacked_limits else values
            missing |= beyond(judged, _like(judged, limits[end]))
    if not missing.any():
        return meant
    count = counted(int(missing.sum()), "value")
    notes.append(f"{count} of {name!r} taken as missing, by its fill value or valid range")
    return np.where(missing, np.nan, meant)


def _like(values: np.ndarray, number: Any) -> Any:
    """A number rounded as the values were, since 0.1 in single precision is not 0.1 in double."""
    with np.errstate(over="ignore"):
        return values.dtype.type(number) if values.dtype.kind == "f" else number
