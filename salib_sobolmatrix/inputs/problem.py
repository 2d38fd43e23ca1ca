"""A SALib problem, checked and read without changing it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..exceptions import listing
from ..limits import check_size
from .distributions import stated_distribution


@dataclass(frozen=True)
class Problem:
    """One entry per column of X."""

    names: list[str]
    groups: list[str]  # an input's own name where it is in no group
    distributions: list[Any]  # of SciPy, or None for the column's own

    def require_distributions(self, purpose: str) -> None:
        missing = [n for n, d in zip(self.names, self.distributions, strict=True) if d is None]
        if missing:
            raise ValueError(
                f"{purpose} needs every input's distribution, but {listing(missing)} "
                "has none. Give the problem 'bounds'."
            )


def read_problem(problem: Mapping[str, Any] | None, columns: Sequence[str] = ()) -> Problem:
    """Check a SALib problem. `columns` names the inputs where the problem does not."""
    if problem is None:
        problem = {}
    if not isinstance(problem, Mapping):
        raise ValueError(
            "The first argument must be a SALib problem (a dict or ProblemSpec) or None, "
            f"not a {type(problem).__name__}. Call analyze(problem, X, Y)."
        )
    lists = {key: _entries(problem, key) for key in ("names", "bounds", "dists", "groups")}
    names = lists["names"] or list(columns)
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
    )


def distinct_names(names: Iterable[object], noun: str) -> list[str]:
    words = [str(name) for name in names]
    if repeated := [word for word, count in Counter(words).items() if count > 1]:
        raise ValueError(f"More than one {noun} is named {listing(repeated)}. Rename them.")
    return words


def _entries(problem: Mapping[str, Any], key: str) -> list[Any]:
    value = problem.get(key)
    if value is None:
        return []
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise ValueError(f"The problem's {key!r} must be a list with one entry per input.")
    return list(value)
