"""The values of an input at which its curve is taken: the user's, or ones that span its range."""

from collections.abc import Set, ValuesView
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import listing, warn
from ..inputs.bases import DEGREE, MOST_LEVELS
from ..inputs.joint import Population
from ..inputs.quantiles import Quantile
from ..inputs.space import Space, labelled
from ..tables.frames import by_name
from ..tables.labels import label_codes
from ..views.summary import spread

_TAIL = 0.005  # of a distribution with no near end, that is left off each side
_SLACK = 0.03  # of a range, which runs may fall short of
_RARE = 1e-4  # chance of a level that is left off


class Values:
    def __init__(self, names: list[str], space: Space) -> None:
        self.names, self.space = names, space
        self._quantiles = {
            int(factor.columns[0]): quantile
            for factor, quantile in zip(space.factors, space.quantiles, strict=True)
            if len(factor.columns) == 1
        }

    def spanning(self, columns: Array, count: int) -> Array:
        """Rows (n, columns): an input's levels or evenly spaced values, or a group's patterns."""
        if len(columns) > 1:
            rows = np.unique(self.space.reference[:, columns], axis=0)
            return rows[spread(len(rows), max(count, MOST_LEVELS))]
        (column,) = columns
        quantile = self._quantile(column)
        if quantile.stepwise and len(quantile.values) <= MOST_LEVELS:
            return quantile.values[np.diff(quantile.chances, prepend=0) > _RARE, None]
        low, high = self._ends(column)
        x = (np.geomspace if self.is_logarithmic(column) else np.linspace)(low, high, count)
        return (np.unique(_nearest(quantile.values, x)) if quantile.stepwise else x)[:, None]

    def read(self, columns: Array, at: Any) -> Array:
        """A user's values as rows (n, columns)."""
        names = [self.names[column] for column in columns]
        at = by_name(at, names, "`at`")
        cells = np.array(list(at) if isinstance(at, Set | ValuesView | range) else at, dtype=object)
        cells = cells.reshape(-1, 1) if cells.ndim < 2 and len(names) == 1 else np.atleast_2d(cells)
        if cells.ndim != 2 or cells.shape[1] != len(names) or not cells.size:
            each = "one or more values" if len(names) == 1 else "rows with one value for each"
            raise ValueError(f"`at` must list {each} of {listing(names)}, or be left out.")
        x = np.column_stack([self._read(*own) for own in zip(columns, cells.T, strict=True)])
        for factor, quantile in zip(self.space.factors, self.space.quantiles, strict=True):
            if len(factor.columns) > 1 and factor.columns[0] in columns:
                seen = set(map(tuple, quantile.values))
                if not seen.issuperset(map(tuple, x[:, np.isin(columns, factor.columns)])):
                    tied = listing(self.names[column] for column in factor.columns)
                    warn(
                        f"{tied} are tied together, and `at` combines them as no run does. The "
                        "curve and its band hold only for combinations that can occur."
                    )
        return x

    def shown(self, columns: Array, x: Array) -> pd.DataFrame:
        return labelled(
            x, [self.names[c] for c in columns], [self.space.labels[c] for c in columns]
        )

    def is_continuous(self, column: int) -> bool:
        return not self._quantile(column).stepwise

    def is_logarithmic(self, column: int) -> bool:
        """Whether it spans decades, and lies more evenly over those than over its range."""
        low, middle, high = self._quantile(column)(np.array([_TAIL, 0.5, 1 - _TAIL]))
        return bool(0 < 20 * low < high and middle < 2 * np.sqrt(low) * np.sqrt(high))

    def _quantile(self, column: int) -> Quantile:
        """Of one column alone."""
        joint = self.space.joint
        if column in self._quantiles and not isinstance(joint, Population):
            return self._quantiles[column]
        x = (joint.rows if isinstance(joint, Population) else self.space.reference)[:, column]
        levels, counts = np.unique(x, return_counts=True)
        if self.space.labels[column] or len(levels) <= min(DEGREE + 1, len(x) / 2):
            return Quantile.of_levels(levels, counts)
        return Quantile(np.linspace(0, 1, len(x)), np.sort(x), stepwise=False)

    def _ends(self, column: int) -> Array:
        """Its bounds, or far quantiles where the bounds lie well beyond those."""
        points = self._quantile(column)(np.array([0, _TAIL, 1 - _TAIL, 1]))
        log = self.is_logarithmic(column)
        scaled = np.log(np.maximum(points, 1e-300)) if log else points
        near = np.abs(scaled[[0, 3]] - scaled[1:3]) <= 0.1 * (scaled[2] - scaled[1])
        ends = np.where(near | (points[1] == points[2]), points[[0, 3]], points[1:3])
        # A table of quantiles stops a hair short of the bounds.
        digits = 8 - np.log10(ends if log else [np.ptp(ends)] * 2).astype(int)
        return np.array(list(map(round, ends.tolist(), digits.tolist())))

    def _read(self, column: int, cells: Array) -> Array:
        name, labels, quantile = (
            self.names[column],
            self.space.labels[column],
            self._quantile(column),
        )
        if labels:
            x = label_codes(pd.Series(cells), labels).to_numpy()
        else:
            x = pd.to_numeric(pd.Series(cells), errors="coerce").to_numpy(float)
        cure, (low, high) = "Give finite numbers", quantile.values[[0, -1]]
        if quantile.stepwise:
            nearest, levels = _nearest(quantile.values, x), quantile.values
            x = np.where(np.isclose(x, nearest, 1e-9, 1e-9 * (high - low)), nearest, np.nan)
            known = (repr(labels[int(v)]) if labels else f"{v:.12g}" for v in levels)
            cure = f"Choose from {listing(known, 12, quote=False)}"
        if not np.isfinite(x).all():
            raise ValueError(f"{name!r} cannot be {listing(cells[~np.isfinite(x)], 1)}. {cure}.")
        if (np.abs(x - np.clip(x, low, high)) > _SLACK * (high - low)).any():
            warn(
                f"`at` reaches outside the range of {name!r}, {low:.6g} to {high:.6g}. There the "
                "curve is extrapolated, and its band does not hold."
            )
        return x


def _nearest(levels: Array, x: Array) -> Array:
    return levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, x)]
