"""Matching a fit's inputs and outputs to those of another problem, by name."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, listing, warn
from ..inputs.space import Space
from ..tables.labels import label_codes


@dataclass(frozen=True)
class Translation:
    """From rows of a problem's inputs to rows of a fit's own, and back."""

    columns: Array  # the problem's column for each of the fit's
    values: list[Array | None]  # where labels are coded otherwise: the problem's and the fit's
    others: Array  # a row of the problem's inputs, for the columns that the fit lacks

    @classmethod
    def between(cls, own: Space, asked: Space) -> "Translation":
        columns = _columns(own.names, asked.names)
        values = [_values(own, place, asked, column) for place, column in enumerate(columns)]
        return cls(columns, values, asked.reference[0])

    def to_fit(self, X: Array) -> Array:
        return np.column_stack([self.column_to_fit(j, X[:, c]) for j, c in enumerate(self.columns)])

    def column_to_fit(self, place: int, x: Array) -> Array:
        return x if (pairs := self.values[place]) is None else _looked_up(x, *pairs)

    def from_fit(self, X: Array) -> Array:
        """With NaN for a label that the problem lacks."""
        rows = np.tile(self.others, (len(X), 1))
        for column, pairs, x in zip(self.columns, self.values, X.T, strict=True):
            rows[:, column] = x if pairs is None else _looked_up(x, *pairs[::-1])
        return rows


def _columns(own: list[str], asked: list[str]) -> Array:
    """Where each of a fit's inputs is among those `asked`: by name, or else in turn."""
    places = {name: place for place, name in enumerate(asked)}
    if set(own) <= set(places):
        return np.array([places[name] for name in own])
    if len(own) != len(asked):
        raise ValueError(
            f"The surrogate has {counted(len(own), 'input')}, {listing(own)}, but the problem has "
            f"{listing(asked)}. Use the names that it was fitted with."
        )
    warn_of_position(own, asked, "input", "x")
    return np.arange(len(own))


def warn_of_position(own: list[str], asked: list[str], noun: str, letter: str) -> None:
    """Names such as x1, x2, ... for the `letter` x are none of the user's, and need no warning."""
    if not is_numbered(own, letter) and not is_numbered(asked, letter):
        warn(
            f"The surrogate's {noun}s are {listing(own)}, and are taken in that order for "
            f"{listing(asked)}. Use the same names to have them matched."
        )


def is_numbered(names: list[str], letter: str) -> bool:
    return names == [f"{letter}{place + 1}" for place in range(len(names))]


def _values(own: Space, place: int, asked: Space, column: int) -> Array | None:
    ours, theirs = own.labels[place], asked.labels[column]
    if ours == theirs:
        return None
    codes = np.arange(len(theirs)) if theirs else np.unique(asked.reference[:, column])
    cells = pd.Series(theirs or codes, dtype=object)
    found = label_codes(cells, ours) if ours else pd.to_numeric(cells, errors="coerce")
    if found.hasnans:
        known = f"It knows {listing(ours)}" if ours else "It was fitted to numbers there"
        raise ValueError(
            f"The surrogate knows nothing of {asked.names[column]!r} as "
            f"{listing(cells[found.isna()], 3)}. {known}. Fit it again with such runs."
        )
    return np.array([codes, found], dtype=float)


def _looked_up(x: Array, keys: Array, values: Array) -> Array:
    places = pd.Index(keys).get_indexer(x)
    return np.where(places < 0, np.nan, values[places])
