"""Replicates: runs with the same inputs, told apart by a column, a dimension or an axis.

Whatever tells them apart is taken for a seed, which may have served many points.
"""

from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, listing, option
from ..files.labelled import is_xarray
from ..files.naming import names_seeds, same_name
from ..files.places import shown_id
from .columns import Columns
from .frames import as_frame, is_table
from .pairing import Ids, keys_of, possible_ids


class Matched(NamedTuple):
    """For each run, its row of X, and of Y or else -1."""

    own: Array
    other: Array
    how: str
    ids: tuple[Ids | None, Ids | None] = None, None


def slices(data: Any, replicates: Any) -> list[Any]:
    """One part for each replicate, if `replicates` is a dimension or an axis of the `data`."""
    if is_xarray(data):
        dims = [dim for dim in data.dims if same_name(dim, replicates)]
        return [data.isel({d: k}, drop=True) for d in dims[:1] for k in range(data.sizes[d])]
    if not isinstance(replicates, Integral) or isinstance(replicates, bool) or is_table(data):
        return []
    array, axis = np.asanyarray(data), int(replicates)
    has_it = array.ndim > 1 and -array.ndim <= axis < array.ndim
    return list(np.moveaxis(array, axis, 0)) if has_it else []


def stacked(parts: list[Any], what: str, hints: Any, runs: int | None = None) -> Columns:
    """The `slices`, one below another."""
    frames = [as_frame(part, what, hints, runs) for part in parts]
    named = frames[0].index.names != [None]
    seeds = pd.Series(np.repeat(np.arange(len(parts)), len(frames[0])))
    found = Columns.of(pd.concat(frames, ignore_index=not named), what)
    return replace(found, indexed=named, names=found.names[: None if named else -1], stack=seeds)


def with_replicates(X: Columns, Y: Columns, name: Any) -> tuple[Columns, Columns]:
    """The tables with the column of this `name` marked, and not among those chosen."""
    if name is None:
        return X, Y
    places = [X.locate(name, "replicates"), Y.locate(name, "replicates")]
    if str(name).isdecimal() and X.frame is not Y.frame:
        places[1] = None  # a position is in X
    if places == [None, None]:
        raise X.lacks(name, "replicates")
    return _marked(X, places[0]), _marked(Y, places[1])


def with_spare_seeds(X: Columns, Y: Columns) -> tuple[Columns, Columns]:
    """A column such as `seed`, which is neither input nor output, need not be named."""
    if X.seeds is None and Y.seeds is None and len(X) == len(Y):
        for side in (own for own in (X, Y) if own.labelled):
            alike = [own for own in (X, Y) if own.frame is side.frame]
            used = {p for own in alike for p in (*own.chosen, own.run_id, own.steps)}
            for place in (p for p in side.notable if p not in used and names_seeds(side.names[p])):
                X, Y = (_marked(own, place) if own in alike else own for own in (X, Y))
                return X, Y
    return X, Y


def matched(X: Columns, Y: Columns) -> Matched | None:
    """The runs, where an id or a row of X stands for a point and Y has a row for each replicate."""
    if (seeds := Y.seeds) is None:
        return None
    if not (ids := _shared_ids(X, Y)):
        return None if len(X) == len(Y) else _by_turn(X, Y, seeds)
    x, y = ids
    own, other = keys_of(x.values, y.values)
    if other.is_unique:
        return None
    if own.equals(other):
        return Matched(np.arange(len(own)), np.arange(len(own)), "", ids)
    if not own.is_unique and X.seeds is not None:
        pairs = zip((own, other), keys_of(X.seeds, seeds), strict=True)
        own, other = (pd.MultiIndex.from_arrays(pair).to_flat_index() for pair in pairs)
    x.require_distinct(own)
    y.require_present()
    if ((rows := own.get_indexer(other)) < 0).any():
        unknown = listing(map(shown_id, y.values[rows < 0].unique()), 5, quote=False)
        raise ValueError(
            f"{Y.what} has ids in {y.called} that {X.what} does not: {unknown}. Add the inputs of "
            "such runs, or remove their outputs."
        )
    absent = np.setdiff1d(np.arange(len(X)), rows)
    others = np.r_[np.arange(len(Y)), np.full(len(absent), -1)]
    return Matched(np.r_[rows, absent], others, f"by their {x.called}", ids)


def seed_numbers(seeds: pd.Series) -> Array:
    """From zero. A run whose seed is missing has one of its own."""
    codes = pd.factorize(seeds)[0]
    codes[codes < 0] = codes.max(initial=-1) + 1 + np.arange(np.count_nonzero(codes < 0))
    return codes


def _marked(side: Columns, place: int | None) -> Columns:
    return side if place is None else replace(side.without([place]), replicates=place)


def _shared_ids(X: Columns, Y: Columns) -> tuple[Ids, Ids] | None:
    if X.run_id is not None and Y.run_id is not None:
        return Ids.at(X, X.run_id), Ids.at(Y, Y.run_id)
    for x in (ids for ids in possible_ids(X) if not ids.bare and ids.place != X.replicates):
        for place in (p for p in Y.notable if same_name(Y.names[p], x.name)):
            return x, Ids.at(Y, place)
    return None


def _by_turn(X: Columns, Y: Columns, seeds: pd.Series) -> Matched:
    """Each seed's rows of Y are in the order of X's."""
    codes = seed_numbers(seeds)
    if (sizes := np.bincount(codes)).min() != len(X) or sizes.max() != len(X):
        raise ValueError(
            f"{X.what} has {counted(len(X), 'row')}, but a replicate in {Y.what} has "
            f"{sizes[sizes != len(X)][0]:,}. Check {option('replicates')}, or give both a column "
            f"of the points' ids, and name it with {option('run_id')}."
        )
    rows = pd.Series(codes).groupby(codes).cumcount().to_numpy()
    return Matched(rows, np.arange(len(Y)), "by position")
