"""Which row of Y belongs to which row of X."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, either, listing, option, warn
from ..files.columns import EXACT_BELOW
from ..files.naming import names_input_runs, names_runs, same_name
from ..files.options import setting
from ..files.places import Places, shown_id
from .columns import (
    Columns,
    counts_rows,
    is_moments,
    is_numbering,
    is_text,
    looks_like_id,
)
from .labels import label_key

_DIGITS = re.compile(r"0*(\d+)(\.0*)?")


@dataclass(frozen=True, eq=False)
class Ids:
    """A column that may name the runs."""

    owner: Columns
    place: int
    values: pd.Series

    @classmethod
    def at(cls, owner: Columns, place: int) -> "Ids":
        return cls(owner, place, owner.column(place))

    @property
    def name(self) -> str:
        return self.owner.names[self.place]

    @property
    def bare(self) -> bool:
        return self.owner.is_bare_index(self.place)

    @property
    def called(self) -> str:
        return "index" if self.bare else repr(self.name)

    @cached_property
    def counting(self) -> bool:
        return counts_rows(self.values)

    @property
    def default(self) -> bool:
        """Whether this is 0, 1, 2, ..., which pandas gives to any table unasked."""
        return self.counting and self.values.iloc[0] == 0

    @property
    def places(self) -> Places:
        return replace(self.owner.places, ids=np.asarray(self.values))

    def require_present(self) -> None:
        if self.values.hasnans:
            row = int(self.values.isna().argmax())
            raise ValueError(
                f"{self.owner.what} has no {self.called} in {self.owner.places[row]}. Give every "
                "run an id."
            )

    def require_distinct(self, keys: pd.Index) -> None:
        self.require_present()
        if not keys.is_unique:
            rows = np.flatnonzero(keys == keys[keys.duplicated().argmax()])
            files = self.owner.places.file_of
            cure = "Keep one row a run"
            if files is None or files[rows[0]] == files[rows[1]]:
                cure += f", or name the column that tells a run's rows apart with {option('steps')}"
            raise ValueError(
                f"The id {shown_id(self.values.iloc[rows[0]])} is repeated in {self.called} of "
                f"{self.owner.what}: see {listing(self.owner.places[rows[:2]], quote=False)}. "
                f"{cure}. If each batch numbers its runs afresh, give the inputs and the outputs a "
                "file for each batch, in the same order, or renumber the runs."
            )


@dataclass(frozen=True)
class Pairing:
    rows: Array | None = None  # of Y for each row of X, or -1 if none; None means by position
    own: Ids | None = None  # what names X's runs
    other: Ids | None = None  # the same in Y, if the two were matched

    @property
    def how(self) -> str:
        if self.own is None or self.other is None:
            return "by position" if self.rows is None else "by their index"
        return f"by their {_both_called(self.own, self.other)}"


def keys_of(*columns: pd.Series) -> list[pd.Index]:
    """Ids in a form that compares, since 7, 7.0 and "007" may come from different programs."""
    kinds = {column.dtype.kind for column in columns}
    if kinds in ({"i"}, {"u"}) and not any(column.hasnans for column in columns):
        return [pd.Index(column.to_numpy()) for column in columns]
    if kinds <= set("iuf"):
        floats = [column.to_numpy(float, na_value=np.nan) for column in columns]
        if kinds == {"f"} or not any((np.abs(values) >= EXACT_BELOW).any() for values in floats):
            return list(map(pd.Index, floats))
    codes, written, plain = [], [], []
    for column in columns:
        own, cells = pd.factorize(column, use_na_sentinel=False)
        texts = [label_key(cell) for cell in cells.tolist()]
        codes.append(own)
        written.append(texts)
        plain.append([found[1] if (found := _DIGITS.fullmatch(text)) else text for text in texts])
    # A column that has both "7" and "007" means two ids by them.
    merged = any(len(set(a)) < len(set(b)) for a, b in zip(plain, written, strict=True))
    return [
        pd.Index(np.array(texts, dtype=object)[own], dtype=object)
        for texts, own in zip(written if merged else plain, codes, strict=True)
    ]


def possible_ids(columns: Columns) -> list[Ids]:
    """The index levels, and the columns that look like ids, the plainest first."""
    found = [
        Ids.at(columns, place)
        for place in columns.notable
        if place != columns.steps and (columns.labelled or place >= columns.width)
    ]
    chosen = set(columns.chosen) if columns.picked else set()
    found = [
        ids
        for ids in found
        if ids.place >= columns.width
        or (
            (ids.place not in chosen or names_runs(ids.name))
            and (looks_like_id(ids.name, ids.values) or is_numbering(ids.values))
            and not is_moments(ids.values)
        )
    ]
    return sorted(found, key=lambda ids: (not names_runs(ids.name), ids.bare))


def pair(X: Columns, Y: Columns, notes: list[str]) -> Pairing:
    """By the ids that the user named, or else by those that plainly are ids, or by position."""
    if copied := _by_copied_ids(X, Y):
        notes.append(f"Runs are paired {copied.how}.")
        return copied
    if X.run_id is not None and Y.run_id is not None:
        return _by_ids(Ids.at(X, X.run_id), Ids.at(Y, Y.run_id))
    xs, ys = possible_ids(X), possible_ids(Y)
    if X.frame is Y.frame:
        return Pairing(own=next(filter(_worth_naming, xs), None))
    if (rows := _by_levels(X.frame.index, Y.frame.index)) is not None:
        notes.append("Runs are paired by their index, not by position.")
        return Pairing(rows)
    doubt = ""
    for x, y, shared in _couples(xs, ys):
        own, other = keys_of(x.values, y.values)
        if own.equals(other):
            if not own.is_unique or (x.counting and not shared):
                continue
            if not doubt:
                return Pairing(None, x, y) if shared or _worth_naming(x) else Pairing()
            break
        own, other = _within_batches(x, own, y, other)
        known = float(np.mean(other.isin(own))) if len(other) else 0.0
        verdict = _weigh(x, y, shared, known, own.is_unique, other.is_unique)
        if verdict == "ids":
            pairing = _by_ids(x, y, (own, other))
            notes.append(f"Runs are paired {pairing.how}, not by position.")
            return pairing
        if verdict == "doubt" and len(X) == len(Y):
            doubt = doubt or _doubt(x, y, known)
    if len(X) == len(Y) and not doubt and all(x.bare and x.default for x in xs):
        doubt = next((_out_of_order(y) for y in ys if _is_shuffled_count(y)), "")
    if doubt := doubt or _first_columns_disagree(X, Y):
        warn(doubt)
    return Pairing(own=next((x for x in xs if _worth_naming(x) and not x.bare), None))


def check_in_order(Y: Columns) -> None:
    """Where a row's place is all that identifies it, its id must not say otherwise."""
    for ids in filter(_is_shuffled_count, possible_ids(Y)):
        warn(f"{Y.what} is out of order in {ids.called}, and rows go by position. Sort it.")


def _by_copied_ids(X: Columns, Y: Columns) -> Pairing | None:
    """Results may count their own rows in `run_id`, and give X's ids as `input_run_id`."""
    copies = [Ids.at(Y, p) for p in Y.notable if p != Y.run_id and names_input_runs(Y.names[p])]
    if not copies or any(names_input_runs(X.names[place]) for place in X.notable):
        return None
    if Y.places.file_of is None and not copies[0].values.is_unique:
        return None
    if Y.run_id is not None and not Ids.at(Y, Y.run_id).values.is_monotonic_increasing:
        return None  # what the user named is no mere counter
    xs = possible_ids(X) if X.run_id is None else [Ids.at(X, X.run_id)]
    for x in (x for x in xs if not (x.bare and x.default) or X.run_id is not None):
        own, other = keys_of(x.values, copies[0].values)
        if np.mean(other.isin(own)) > 0.5:
            return _by_ids(x, copies[0])
    return None


def _by_levels(own: pd.Index, other: pd.Index) -> Array | None:
    """Several levels of an index, such as case and replicate, may name the runs together."""
    alike = own.nlevels > 1 and own.names == other.names and own.is_unique and other.is_unique
    if alike and not own.equals(other) and other.isin(own).all():
        return other.get_indexer(own)
    return None


def _couples(xs: list[Ids], ys: list[Ids]) -> Iterator[tuple[Ids, Ids, bool]]:
    """Each id of X with each of Y, and whether they share a name. Those that do come first."""
    couples = [(x, y, not (x.bare or y.bare) and same_name(x.name, y.name)) for x in xs for y in ys]
    # Two counters agree whatever the order of the runs, so any other ids are tried before them.
    yield from sorted(
        (couple for couple in couples if couple[2]),
        key=lambda c: (not names_runs(c[0].name), c[0].counting and c[1].counting),
    )
    for x, y, shared in couples:
        if not shared and all(
            i.place >= i.owner.width or looks_like_id(i.name, i.values) for i in (x, y)
        ):
            yield x, y, False


def _weigh(x: Ids, y: Ids, shared: bool, known: float, x_unique: bool, y_unique: bool) -> str:
    """Whether two columns that differ are the runs' "ids", leave "doubt", or mean nothing.

    `known` is the share of Y's values that X has too.
    """
    indexes = all(ids.place >= ids.owner.width for ids in (x, y))
    if shared:
        plain = names_runs(x.name)
        if (plain and known > 0) or (x_unique and known > 0.5):
            return "ids"
        return "doubt" if plain or known == 1 else ""
    if not (x_unique and y_unique):
        return "doubt" if x.bare and y.bare and known == 1 else ""
    if is_text(x.values) and is_text(y.values):
        return "ids" if known > 0.5 else "doubt" if known else ""
    if len(x.values) != len(y.values):  # by position there is no pairing at all
        return "ids" if known == 1 and not y.counting and (indexes or names_runs(y.name)) else ""
    if known < 1:
        return "doubt" if indexes and known and not (x.counting or y.counting) else ""
    if indexes:
        return "doubt" if x.default or y.default else "ids"
    return "" if any(ids.bare and ids.default for ids in (x, y)) else "doubt"


def _by_ids(x: Ids, y: Ids, keys: Sequence[pd.Index] | None = None) -> Pairing:
    own, other = keys or keys_of(x.values, y.values)
    own, other = _within_batches(x, own, y, other)
    x.require_distinct(own)
    y.require_distinct(other)
    if own.equals(other):
        return Pairing(None, x, y)
    if len(unknown := np.flatnonzero(~other.isin(own))):
        ids = listing(map(shown_id, y.values.iloc[unknown[:10_000]]), 5, quote=False)
        raise ValueError(
            f"{y.owner.what} has {counted(len(unknown), 'id')} in {y.called} that {x.owner.what} "
            f"does not: {ids}, first in {y.owner.places[unknown[0]]}. Add the inputs of such "
            "runs, or remove their outputs."
        )
    return Pairing(other.get_indexer(own), x, y)


def _within_batches(x: Ids, own: pd.Index, y: Ids, other: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Where each batch numbers its runs afresh, an id counts together with its file."""
    ours, theirs = x.owner.places, y.owner.places
    if ours.file_of is None or theirs.file_of is None or len(ours.files) != len(theirs.files):
        return own, other
    if own.is_unique:
        return own, other
    return (
        pd.MultiIndex.from_arrays([ours.file_of, own]).to_flat_index(),
        pd.MultiIndex.from_arrays([theirs.file_of, other]).to_flat_index(),
    )


def _worth_naming(ids: Ids) -> bool:
    named = ids.place >= ids.owner.width or looks_like_id(ids.name, ids.values)
    return named and not (ids.bare and ids.counting) and ids.values.is_unique


def _is_shuffled_count(ids: Ids) -> bool:
    named = not ids.bare and names_runs(ids.name)
    return named and is_numbering(ids.values) and not ids.values.is_monotonic_increasing


def _first_columns_disagree(X: Columns, Y: Columns) -> str:
    """Files with no header may still number their runs."""
    if not (X.table and Y.table) or X.labelled or Y.labelled or len(X) != len(Y):
        return ""
    own, other = X.column(0), Y.column(0)
    if is_numbering(own) and is_numbering(other) and other.isin(own).all() and (own != other).any():
        return (
            f"The first columns of {X.what} and {Y.what} number the rows in different orders, and "
            f"rows are paired by position. If they are ids, pass {setting('run_id', 0)}."
        )
    return ""


def _out_of_order(y: Ids) -> str:
    return (
        f"{y.owner.what} is out of order in {y.called}, but the inputs have no such column, so "
        "rows are paired by position. If that is wrong, sort the outputs, or give the inputs the "
        "same column."
    )


def _both_called(x: Ids, y: Ids) -> str:
    return x.called if x.called == y.called else f"{x.called} and {y.called}"


def _doubt(x: Ids, y: Ids, known: float) -> str:
    how = "the same row labels in a different order" if known == 1 else "different row labels"
    where = _both_called(x, y)
    cure = "give both the same ids, one a run, in a column of the same name"
    if known == 1 and x.bare and y.bare and x.values.is_unique:
        cure = "pass " + either("run_id='index'", "--run-id index")
    return (
        f"{x.owner.what} and {y.owner.what} have {how}, in their {where}, and rows are paired by "
        f"position. If the labels name the runs, {cure}."
    )
