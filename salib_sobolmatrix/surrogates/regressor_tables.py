"""Rows of inputs in the form that a user's regressor takes: that of the user's own X."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..inputs.space import Space, labelled
from ..tables.names import find, find_all


@dataclass(frozen=True)
class Tables:
    space: Space
    named: bool  # it gets DataFrames, even if it has no `feature_names_in_`
    dtypes: dict[str, Any]  # a pipeline may pick its columns by these

    @classmethod
    def like(cls, given: pd.DataFrame | None, space: Space, named: bool) -> "Tables":
        """For inputs that the user gave as this table, if any."""
        columns = [] if given is None else list(map(str, given.columns))
        places = zip(space.names, find_all(space.names, columns), strict=True)
        dtypes = {
            name: given.dtypes.iloc[at]
            for name, at in places
            if given is not None and at is not None
        }
        for factor, quantile in zip(space.factors, space.quantiles, strict=True):
            name = space.names[factor.columns[0]]
            # Whole numbers in the runs do not make a stated distribution one of whole numbers.
            stated = factor.doubt is None and len(factor.columns) == 1
            if (
                stated
                and name in dtypes
                and dtypes[name].kind in "biu"
                and (quantile.values % 1).any()
            ):
                del dtypes[name]
        return cls(space, named or any(space.labels), dtypes)

    def of(self, X: Array, fitted: Any = None) -> Any:
        wanted = getattr(fitted, "feature_names_in_", None)
        if wanted is None and not self.named:
            return X
        frame = labelled(X, self.space.names, self.space.labels)
        for name, dtype in self.dtypes.items():
            frame[name] = _cast(frame[name], dtype)
        if wanted is None:
            return frame
        places = [find(name, self.space.names) for name in wanted]
        if None in places:
            raise ValueError(
                f"The surrogate was fitted on the column {wanted[places.index(None)]!r}, which is "
                "not among the problem's names. Make them match."
            )
        return frame.iloc[:, places].set_axis(wanted, axis=1)


def _cast(column: pd.Series, dtype: Any) -> pd.Series:
    if isinstance(dtype, pd.CategoricalDtype):  # the problem may list a label that no run has
        more = pd.Index(column.unique()).difference(dtype.categories)
        return column.astype(pd.CategoricalDtype([*dtype.categories, *more], dtype.ordered))
    if column.dtype.kind != "f":
        return column.astype(dtype) if dtype.kind == "O" else column
    if dtype.kind in "Mm":  # these were read in seconds
        seconds = pd.to_timedelta(column, unit="s")
        start = pd.Timestamp(0, tz=getattr(dtype, "tz", None))
        return seconds if dtype.kind == "m" else start + seconds
    if dtype.kind in "biu":
        return np.round(column).clip(0 if dtype.kind != "i" else None).astype(dtype)
    return column.astype(dtype) if dtype.kind == "f" else column
