"""What a user may change about one input: fix it, keep part of it, or give it a distribution."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import either, listing
from ..tables.labels import label_codes
from ..tables.names import suggestion
from .distributions import stated_distribution
from .scipy_objects import is_distribution


@dataclass(frozen=True)
class Fixed:
    value: float

    def keeps(self, x: Array) -> Array:
        return np.isclose(x, self.value, 1e-12, 0)


@dataclass(frozen=True)
class Cut:
    low: float
    high: float

    def keeps(self, x: Array) -> Array:
        return (self.low <= x) & (x <= self.high)


@dataclass(frozen=True)
class Kept:
    """Some labels, by their positions."""

    codes: Array

    def keeps(self, x: Array) -> Array:
        return np.isin(x, self.codes)


@dataclass(frozen=True)
class Replaced:
    distribution: Any


Change = Fixed | Cut | Kept | Replaced


def read_change(name: str, given: Any, labels: list[Any] | None) -> Change:
    given = given.item() if isinstance(given, np.ndarray) and not given.ndim else given
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    if labels:
        return _of_labels(name, list(given) if several else [given], labels, several)
    if is_distribution(given):
        distribution = stated_distribution(name, given, None)
        low, high = distribution.support()
        return Fixed(float(low)) if low == high else Replaced(distribution)
    if _is_number(given) and np.isfinite(given):
        return Fixed(float(given))
    ends = list(given) if several and not isinstance(given, Set) else []
    if len(ends) == 2 and all(end is None or (_is_number(end) and end == end) for end in ends):
        low, high = (
            end if end is not None else far
            for end, far in zip(ends, (-np.inf, np.inf), strict=True)
        )
        if low > high:
            raise ValueError(f"The range {low:g} to {high:g} of {name!r} is empty. Put low first.")
        return Cut(float(low), float(high))
    forms = either("[low, high], or a SciPy distribution", "or LOW:HIGH")
    raise ValueError(f"{name!r} cannot be set to {given!r}. Give one finite number, {forms}.")


def _of_labels(name: str, given: list[Any], labels: list[Any], several: bool) -> Change:
    known = f"Choose from {listing(labels, 12)}."
    if not given:
        raise ValueError(f"The list of labels for {name!r} is empty. {known}")
    if not all(map(np.isscalar, given)):
        raise ValueError(f"{name!r} has labels, so give one of them or a list. {known}")
    codes = label_codes(pd.Series(given, dtype=object), labels).to_numpy()
    for place in np.flatnonzero(np.isnan(codes)):
        hint = suggestion(given[place], list(map(str, labels)))
        raise ValueError(f"{name!r} has no label {given[place]!r}.{hint} {known}")
    return Kept(codes) if several else Fixed(codes[0])


def _is_number(given: Any) -> bool:
    return isinstance(given, Real | np.bool_)
