"""Inputs and outputs as a user picks them: by name, or by position."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from ..exceptions import listing
from ..tables.names import find, suggestion


def positions(chosen: Any, names: list[str], noun: str) -> list[int]:
    """The positions of a name, a position, or an iterable of them."""
    if isinstance(chosen, np.ndarray):
        chosen = chosen.tolist()
    several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
    return [position(item, names, noun) for item in (chosen if several else [chosen])]


def position(item: Any, names: list[str], noun: str) -> int:
    if isinstance(item, Integral) and not isinstance(item, bool):
        if -len(names) <= int(item) < len(names):
            return int(item) % len(names)
        if str(item) in names:  # such as a year
            return names.index(str(item))
        raise ValueError(f"There is no {noun} at position {item}. Use 0 to {len(names) - 1}.")
    if (place := find(item, names)) is not None:
        return place
    hint = suggestion(item, names)
    raise ValueError(f"There is no {noun} named {item!r}.{hint} Choose from {listing(names, 12)}.")
