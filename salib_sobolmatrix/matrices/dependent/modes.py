"""Modes, which are functions of one column each, and terms, which are products of modes."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..._typing import Array
from ...inputs.bases import Basis, PolynomialBasis
from ...inputs.distributions import observed_factor
from ...inputs.scaling import is_constant
from ...inputs.space import Space

Term = tuple[int, ...]  # the numbers of its modes, rising

_DEGREE = 12
_CELLS = 64  # of the finest tents
_ROWS_PER_DEGREE, _ROWS_PER_CELL = 10, 25
_DETERMINED = 1e-4  # share of a column's variance that may be only rounding
_MOST_MODES = 2400  # over all columns


@dataclass(frozen=True)
class _Column:
    """A column's polynomials or contrasts, and tents for its kinks and steps."""

    place: int
    basis: Basis
    line: tuple[float, float] | None  # mean and deviation, if the polynomials are of a warped x
    tents: list[Array]  # of three knots each, widest first

    @property
    def smooth(self) -> int:
        return len(self.basis.degrees) - 1 + bool(self.line)

    def values(self, X: Array, ranks: Array) -> list[Array]:
        x = X[:, self.place]
        smooth = [(x - self.line[0]) / self.line[1]] if self.line else []
        smooth += list(self.basis.values(x[:, None]).T[1:])
        return [
            smooth[k] if k < len(smooth) else np.interp(x, self.tents[k - len(smooth)], [0, 1, 0])
            for k in ranks
        ]


class Modes:
    """The modes of every column that varies in some rows, numbered column by column."""

    def __init__(self, space: Space, X: Array) -> None:
        varying = np.flatnonzero(~is_constant(X)).tolist()
        most = max(_MOST_MODES // max(len(varying), 1), 5)
        self._columns = [_column(X, place, bool(space.labels[place]), most) for place in varying]
        groups = [space.group_names.index(group) for group in space.groups]
        entries = []
        for number, own in enumerate(self._columns):
            count, labelled = own.smooth + len(own.tents), bool(space.labels[own.place])
            for rank in range(count):
                degree = 1 if labelled else rank + 1 if rank < own.smooth else 0
                finest = bool(own.tents) and rank >= own.smooth + len(own.tents) // 2
                entries.append((number, groups[own.place], rank, degree, finest))
        # Per mode. A tent has degree 0, and every contrast of labels degree 1.
        self.columns, self.inputs, self._ranks, self.degrees, self.finest = (
            np.array(entries, dtype=int).reshape(-1, 5).T
        )
        self.places = np.array(varying, dtype=int)[self.columns]  # of their columns in X
        self.count = len(space.group_names)
        self._owners = np.array(groups)[varying]
        correlation = np.atleast_2d(np.corrcoef(X[:, varying].T))
        constrained = np.linalg.eigvalsh(correlation)[0] < _DETERMINED
        self._correlation = correlation + 1e-10 * np.eye(len(varying)) if constrained else None

    def known_from(self, entry: Array) -> Array:
        """The step at which each input is known, if they are given at the steps in `entry`.

        Under a linear constraint, as on fractions, the last input is known before its turn.
        """
        if self._correlation is None:
            return entry
        order = np.argsort(entry[self._owners], kind="stable")
        lower = np.linalg.cholesky(self._correlation[np.ix_(order, order)])
        needed = (1 - np.cumsum(lower**2, axis=1) < _DETERMINED).argmax(axis=1)
        found = np.where(np.isin(np.arange(self.count), self._owners), 0, entry)
        np.maximum.at(found, self._owners[order], entry[self._owners[order[needed]]])
        return found

    def __len__(self) -> int:
        return len(self.columns)

    def table(self, X: Array, wanted: Array) -> Array:
        """The `wanted` modes, in rising order, at rows of inputs: (wanted, n)."""
        table = np.empty((len(wanted), len(X)), np.float32)
        for number in np.unique(self.columns[wanted]):
            own = self.columns[wanted] == number
            table[own] = self._columns[number].values(X, self._ranks[wanted[own]])
        return table

    def values(self, terms: Sequence[Term], X: Array) -> Array:
        """Terms at rows of inputs: (terms, n)."""
        wanted = sorted({mode for term in terms for mode in term})
        places = {mode: place for place, mode in enumerate(wanted)}
        renumbered = [tuple(places[mode] for mode in term) for term in terms]
        return products(self.table(X, np.array(wanted, dtype=int)), renumbered)

    def supports(self, terms: Sequence[Term]) -> Array:
        """The inputs or groups, (terms, M), that each term depends on."""
        found = np.zeros((len(terms), self.count), dtype=bool)
        rows = np.repeat(np.arange(len(terms)), [len(term) for term in terms])
        found[rows, self.inputs[[mode for term in terms for mode in term]]] = True
        return found


def products(table: Array, terms: Sequence[Term]) -> Array:
    found = np.ones((len(terms), table.shape[1]), np.float32)
    for row, term in zip(found, terms, strict=True):
        for mode in term:
            row *= table[mode]
    return found


def _column(X: Array, place: int, labelled: bool, most: int) -> _Column:
    x = X[:, place]
    basis = observed_factor(np.array([place]), x[:, None], np.array([labelled])).basis
    if not isinstance(basis, PolynomialBasis):
        return _Column(place, basis, None, [])
    line = None if basis.warp == "linear" else (x.mean(), x.std())
    degree = min(_DEGREE, most, max(len(x) // _ROWS_PER_DEGREE, 4))
    knots = np.quantile(x, np.linspace(0, 1, _CELLS + 1))
    halves = (half for half in (32, 16, 8, 4, 2, 1) if half * len(x) >= _CELLS * _ROWS_PER_CELL)
    tents = (knots[[m - h, m, m + h]] for h in halves for m in range(h, _CELLS, 2 * h))
    proper = islice((tent for tent in tents if np.diff(tent).all()), most - degree)
    return _Column(place, basis.first(degree + 1), line, list(proper))
