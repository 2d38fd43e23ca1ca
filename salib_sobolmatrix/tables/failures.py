"""Columns in which a table says which of its runs failed."""

import re

import numpy as np
import pandas as pd

from .._typing import Array
from ..files.cells import number, truth
from ..files.columns import read_as
from ..files.naming import says_failed, words

_RUN = r"(run|job|sim(ulation)?|eval(uation)?)"
# A name that says what failed is believed. Plain `failed` may be a result, as for a beam or a dam.
_BELIEVED = re.compile(
    rf"{_RUN} (failed|crashed|status|state|success|succeeded|ok)|failed (flag|{_RUN})"
    r"|exit ?(code|status)|return ?code"
)
_DOUBTED = re.compile(r"(is |has )?(failed|crashed|status|state|success(ful)?|converged|ok)")
_WELL = re.compile(r"success|succeeded|converged|\bok")


def flags_failures(name: str) -> bool:
    """Whether the name can mean little but a flag for failed runs."""
    return bool(_BELIEVED.fullmatch(words(name)))


def may_flag_failures(name: str) -> bool:
    return flags_failures(name) or bool(_DOUBTED.fullmatch(words(name)))


def failed_rows(name: str, column: pd.Series) -> Array:
    """Which rows a flag marks as failed. It marks none if its values are not a flag's."""
    name = words(name)
    if name.endswith(("status", "state")) and not name.startswith("exit"):
        # Its numbers are each program's own code, so only words are understood.
        codes, cells = pd.factorize(column, use_na_sentinel=False)
        return np.array([says_failed(str(cell).strip()) for cell in cells], dtype=bool)[codes]
    values = read_as(column, lambda cell: number(cell, "."))
    values = read_as(column, truth) if values is None else values
    if values is not None:
        known = values[~np.isnan(values)]
        coded = name.startswith(("exit", "return"))
        if np.isin(known, (0, 1)).all() or (coded and (known == np.floor(known)).all()):
            return values == 0 if _WELL.search(name) else np.abs(values) > 0
    return np.zeros(len(column), bool)
