"""A SALib problem, checked and read without changing it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import listing, warn
from ..files.headings import role_of
from ..limits import check_size
from ..tables.names import distinct_names, find_all
from .correlation import read_correlation
from .distributions import stated_distribution

_LISTS = ("names", "bounds", "dists", "groups")
_MEANT = {"distribution": "dists", "distributions": "dists", "correlations": "correlation"}


@dataclass(frozen=True)
class Problem:
    """One entry per column of X."""

    names: list[str]
    groups: list[str]  # an input's own name where it is in no group
    distributions: list[Any]  # of SciPy, or None for the column's own
    correlation: Array | None = None  # of their normal scores

    @property
    def tied(self) -> Array:
        """Which inputs are correlated with another."""
        if self.correlation is None:
            return np.zeros(len(self.names), dtype=bool)
        return np.count_nonzero(self.correlation, axis=1) > 1

    def require_distributions(self, purpose: str) -> None:
        missing = [n for n, d in zip(self.names, self.distributions, strict=True) if d is None]
        if missing:
            raise ValueError(
                f"{purpose} needs every input's distribution, but {listing(missing)} "
                "has none. Give the problem 'bounds'."
            )


def read_problem(problem: Mapping[str, Any] | None, columns: Sequence[str] = ()) -> Problem:
    """Check a SALib problem. `columns` names the inputs where the problem does not."""
    names = stated_names(problem) or list(columns)
    problem = problem or {}
    _check_keys(problem)
    lists = {key: _entries(problem, key, names) for key in _LISTS[1:]}
    if not names:
        count = len(lists["bounds"] or lists["dists"])
        names = [f"x{position + 1}" for position in range(count)]
    if not names:
        raise ValueError("The problem has no inputs. Give it 'names' and 'bounds'.")
    check_size(inputs=len(names))
    names = distinct_names(names, "input")
    if problem.get("num_vars", len(names)) != len(names):
        raise ValueError(
            f"The problem has num_vars = {problem['num_vars']} but {len(names)} names. "
            "Make them agree."
        )
    for key, entries in lists.items():
        if entries and len(entries) != len(names):
            raise ValueError(
                f"The problem has {len(entries)} entries in {key!r} for {len(names)} inputs. "
                "Give one per input."
            )
    bounds, dists, groups = (
        lists[key] or [None] * len(names) for key in ("bounds", "dists", "groups")
    )
    return Problem(
        names,
        [name if group is None else str(group) for name, group in zip(names, groups, strict=True)],
        [stated_distribution(*entry) for entry in zip(names, dists, bounds, strict=True)],
        read_correlation(problem.get("correlation"), names),
    )


def stated_names(problem: Mapping[str, Any] | None) -> list[str]:
    """The inputs that a problem names, if it does."""
    if problem is not None and not isinstance(problem, Mapping):
        raise ValueError(
            "The first argument must be a SALib problem (a dict or ProblemSpec) or None, "
            f"not a {type(problem).__name__}. Call analyze(problem, X, Y)."
        )
    names = _entries(problem or {}, "names")
    bounds = (problem or {}).get("bounds")
    if not names and isinstance(bounds, pd.DataFrame) and bounds.index.inferred_type == "string":
        names = list(bounds.index)
    check_size(inputs=len(names))
    return distinct_names(names, "input")


def _check_keys(problem: Mapping[str, Any]) -> None:
    """Other keys are the user's own business, unless they look like a slip."""
    for key in problem:
        known = [*_LISTS, "correlation"]
        word = str(key).lower()
        meant = get_close_matches(_MEANT.get(word, word), known, n=1, cutoff=0.8)
        if (
            meant
            and key not in known
            and problem.get(meant[0]) is None
            and problem[key] is not None
        ):
            warn(f"The problem's key {key!r} is ignored. Call it {meant[0]!r} if that is meant.")
    for key in _LISTS:
        if isinstance(problem.get(key), set | frozenset) and len(problem[key]) > 1:
            warn(
                f"The problem's {key!r} is a set, whose order changes from one session to the "
                f"next, so inputs may get each other's bounds or columns. It is now "
                f"{listing(problem[key])}. Use a list."
            )


def _entries(problem: Mapping[str, Any], key: str, names: Sequence[str] = ()) -> list[Any]:
    value = problem.get(key)
    if value is None:
        return []
    if isinstance(value, pd.DataFrame) and key == "bounds":
        return _bounds(value, names, problem.get("dists") is not None)
    if isinstance(value, pd.Series) and names:  # by its labels, if they are the names
        places = find_all(names, [str(label) for label in value.index])
        value = value if None in places else value.iloc[places]
    if isinstance(value, str | Mapping | pd.DataFrame) or not isinstance(value, Iterable):
        raise ValueError(f"The problem's {key!r} must be a list with one entry per input.")
    return list(value)


def _bounds(frame: pd.DataFrame, names: Sequence[str], stated: bool) -> list[Any]:
    """Bounds from a table with a row for each input, or a column."""
    for table in (frame, frame.T):
        places = find_all(names, [str(label) for label in table.index])
        if names and None not in places:
            break
    else:
        table, places = frame, list(range(len(frame)))
        if frame.index.inferred_type == "string":
            raise ValueError(
                f"The problem's 'bounds' is a table of {listing(frame.index)}, but its inputs are "
                f"{listing(names)}. Label its rows with their names, or give a list."
            )
    roles = [role_of(str(heading)) for heading in table.columns]
    if (
        roles[:2] in (["mean", "sd"], ["sd", "mean"], ["shape", "scale"], ["scale", "shape"])
        and not stated
    ):
        raise ValueError(
            f"The problem's 'bounds' has the headings {listing(table.columns)}, but it has no "
            "'dists', so they would be taken for a lower and an upper bound. Give it 'dists'."
        )
    if table.shape[1] == 2 and roles in (["upper", "lower"], ["sd", "mean"], ["scale", "shape"]):
        table = table.iloc[:, ::-1]
    elif roles[:2] not in (["lower", "upper"], ["mean", "sd"], ["shape", "scale"]) and any(roles):
        raise ValueError(
            f"The problem's 'bounds' is a table with the headings {listing(table.columns)}. Keep "
            "only the values, in SALib's order, such as lower and upper."
        )
    return [row.dropna().tolist() or None for _, row in table.iloc[places].iterrows()]
