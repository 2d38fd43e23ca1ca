"""Reading users' data and parameter files.

path → bytes, unpacked (`source`, `forms`, `archives`), and then by form:

- text and workbooks → cells (`grid`, `delimiters`, `workbook`) → names and runs (`header`, `body`)
  → numbers (`cells`, `columns`). Parameter files share the first step.
- typed forms (`variables`, `matlab`, `hdf5`, `netcdf`, `extras`) → the variables that are wanted
  (`contents`) → flat columns (`labelled`, `typed`).

`data` makes a `Table` of either, with `notes` on whatever was skipped or guessed.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .options import ReadOptions

if TYPE_CHECKING:
    from .data import read_table
    from .parameters import read_parameters
    from .reading import read, read_problem
    from .table import Table

__all__ = ["ReadOptions", "Table", "read", "read_parameters", "read_problem", "read_table"]

# Imported on first use, so that `--help` does not wait for pandas.
_HOMES = {
    "Table": ".table",
    "read": ".reading",
    "read_parameters": ".parameters",
    "read_problem": ".reading",
    "read_table": ".data",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
