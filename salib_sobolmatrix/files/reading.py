"""The two readers that Python users call."""

import os
from typing import Any

import pandas as pd

from .data import read_table
from .options import ReadOptions
from .parameters import read_parameters


def read(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a table of runs, exactly as the command line does.

    The form is found from the content: text, .xlsx, .npy, .npz, .mat, Parquet, Feather, NetCDF or
    HDF5, compressed or not. Each argument is detected when left out, and a file that can be read in
    two ways raises a ValueError that names the argument which settles it. A guess, such as an
    encoding, or a variable that cannot be read gives a `SobolMatrixWarning`.

    Parameters
    ----------
    path : str or path
    sheet : str or int, optional
        A workbook's sheet, an archive's member, or variables and groups separated by commas.
    header : bool, optional
        Whether the first row is names.
    skip_rows : int, optional
        The number of lines above the table.
    delimiter : str, optional
        One character. A space stands for any run of white space.
    decimal, thousands : str, optional
        The marks in a number such as 1,234.5.
    encoding : str, optional
        The code page of text that is not Unicode.

    Returns
    -------
    DataFrame
        Numbers as floats, except whole numbers that a float would round, and labels as text.
        Without a header the columns are 0, 1, ... An index that pandas or R wrote is the index. A
        series has a column a step, such as `biomass[12]`. `attrs["notes"]` lists what was skipped.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"read takes the path of one file, not a {type(path).__name__}.")
    chosen: Any = sheet
    options = ReadOptions(delimiter, decimal, thousands, encoding, header, chosen, skip_rows)
    return read_table(path, options).to_frame()


def read_problem(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a parameter file, with one `name lower upper [group] [dist]` a line.

    Returns
    -------
    dict
        A SALib problem. An input given without bounds has None for them.
    """
    return read_parameters(path)
