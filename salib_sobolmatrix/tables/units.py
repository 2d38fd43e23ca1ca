"""The units that a user's tables state for their columns."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..files.labelled import is_xarray, split_name
from ..files.naming import name_key, tidy_units


def units_of(names: Sequence[str], *tables: Any) -> dict[str, str]:
    """For those `names` that have one, from a table's `attrs["units"]` or an xarray variable's."""
    pairs: list[tuple[Any, Any]] = []
    for table in tables:
        if is_xarray(table):
            variables = table.variables if hasattr(table, "data_vars") else {table.name: table}
            pairs += [(name, own.attrs.get("units")) for name, own in variables.items()]
        elif isinstance(attrs := getattr(table, "attrs", None), Mapping):
            pairs += own.items() if isinstance(own := attrs.get("units"), Mapping) else ()
    stated = {name_key(name): unit for name, unit in tidy_units(pairs).items()}
    keys = {name: (name_key(name), name_key(split_name(name)[0])) for name in names if stated}
    return {
        name: unit
        for name, (own, stem) in keys.items()
        if (unit := stated.get(own) or stated.get(stem))
    }
