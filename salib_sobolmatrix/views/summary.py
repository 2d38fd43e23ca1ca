"""The labelled numbers that a result hands to a view."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from .details import Details
from .names import shortened

KINDS = {"S1": "closed", "ST": "total", "shapley": "shapley"}  # the keys of single inputs' effects
MATRIX_KEYS = ("shapley_matrix", "S1_matrix", "ST_matrix", "correlation")
TITLES = {
    "S1": "First order (S1)",
    "ST": "Total (ST)",
    "S2": "Second order (S2)",
    "shapley": "Shapley",
}


class Matrix(NamedTuple):
    title: str
    outputs: list[str]
    trusted: Array  # (L,)
    value: Array  # (L, L)
    conf: Array


@dataclass(frozen=True)
class Summary:
    """A whole result. Matrices can be huge, so a view asks for those of the outputs it shows."""

    inputs: list[str]
    outputs: list[str]
    single: bool  # the keys take SALib's shapes
    conf_level: float
    keys: Mapping[str, Any]  # S1, S1_conf and the rest
    quality: pd.DataFrame  # runs, q2, noise, trusted and advice
    notes: list[str]  # on outputs that are trusted
    Y: Array | None
    held_out: Array | None
    closed: Callable[[Any, Array], Matrix]  # of some inputs, for some outputs
    shapley: Callable[[Any, Array], Matrix]  # of one input
    linkage: Callable[[int, int], pd.DataFrame]
    convergence: Callable[[], pd.DataFrame]
    details: Details
    questions: list[str]  # what was changed, limited or derived, in order
    chance_of: str  # "passing" or "failing", if an output's mean is that chance
    units: Mapping[str, str] = field(default_factory=dict)

    def unit(self, name: str) -> str:
        """What follows a name on an axis, such as " (K)"."""
        return f" ({shortened(self.units[name], 20)})" if name in self.units else ""

    @property
    def of_limits(self) -> bool:
        return self.chance_of == "passing"

    @property
    def average(self) -> str:
        """What a curve shows."""
        return f"The chance of {self.chance_of}" if self.chance_of else "The output's average"

    @property
    def dependent(self) -> bool:
        """Whether the inputs depend on each other."""
        return "shapley" in self.keys

    @property
    def index_keys(self) -> list[str]:
        """In the order in which they are shown."""
        return [key for key in ("shapley", "S1", "ST", "S2") if key in self.keys]

    @property
    def leading(self) -> str:
        """The index by which inputs are ranked."""
        return "shapley" if self.dependent else "ST"

    @property
    def trusted(self) -> Array:
        return self.quality["trusted"].to_numpy()

    @property
    def interval(self) -> str:
        return f"{100 * self.conf_level:g}% interval"

    def indices(self, key: str) -> Array:
        return indices(self.keys, key)

    def advice(self, outputs: Array | None = None) -> dict[str, Array]:
        """Each piece of advice, and the places among `outputs` of those that it is for."""
        words = self.quality["advice"].to_numpy()
        places = np.arange(len(words)) if outputs is None else outputs
        return {own: places[words[places] == own] for own in dict.fromkeys(words[places]) if own}


def indices(result: Mapping[str, Any], key: str) -> Array:
    """An index key as (inputs or pairs, L), whatever the shape of Y."""
    array = np.asarray(result[key], dtype=float)
    if key.startswith("S2"):
        array = array[np.triu_indices(len(array), 1)]
    return array[:, None] if array.ndim == 1 else array


def row_labels(key: str, names: list[str]) -> list[Any]:
    return list(combinations(names, 2)) if key == "S2" else names


def is_matrix_key(key: str) -> bool:
    return key.removesuffix("_conf") in MATRIX_KEYS


def spread(count: int, most: int) -> Array:
    """Up to `most` of `count` places, evenly spaced."""
    return np.unique(np.linspace(0, count - 1, min(most, count)).round().astype(int))
