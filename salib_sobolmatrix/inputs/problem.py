"""A SALib problem, checked and read without changing it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import listing, warn
from ..limits import check_size
from ..tables.names import distinct_names
from .correlation import read_correlation
from .distributions import stated_distribution
from .entries import entries, names_in_bounds

_LISTS = ("names", "bounds", "dists", "groups")
_MEANT = {"distribution": "dists", "distributions": "dists", "correlations": "correlation"}


@dataclass(frozen=True)
class Problem:
    """One entry per column of X."""

    names: list[str]
    groups: list[str]  # an input's own name where it is in no group
    distributions: list[Any]  # of SciPy, or None for the column's own
    correlation: Array | None = None  # of their normal scores
    plain: dict[str, Any] = field(default_factory=dict)  # as stated, in lists that follow `names`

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
    problem = read_once(problem)
    names = stated_names(problem) or list(columns)
    _check_keys(problem)
    lists = {key: entries(problem, key, names) for key in _LISTS[1:]}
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
    for key, own in lists.items():
        if own and len(own) != len(names):
            raise ValueError(
                f"The problem has {len(own)} entries in {key!r} for {len(names)} inputs. "
                "Give one per input."
            )
    bounds, dists, groups = (own or [None] * len(names) for own in lists.values())
    distributions = [stated_distribution(*own) for own in zip(names, dists, bounds, strict=True)]
    correlation = read_correlation(problem.get("correlation"), names)
    plain: dict[str, Any] = {"num_vars": len(names), "names": list(names)}
    plain |= {key: deepcopy(own) or None for key, own in lists.items() if key in problem}
    if "outputs" in problem and not isinstance(outputs := problem["outputs"], Iterator):
        plain["outputs"] = outputs if outputs is None or isinstance(outputs, str) else list(outputs)
    if correlation is not None:
        plain["correlation"] = correlation
    return Problem(
        names,
        [name if group is None else str(group) for name, group in zip(names, groups, strict=True)],
        distributions,
        correlation,
        plain,
    )


def read_once(problem: Mapping[str, Any] | None) -> dict[str, Any]:
    """The problem as a dict that can be read again, which `zip` or a generator cannot."""
    if problem is not None and not isinstance(problem, Mapping):
        raise ValueError(
            "The first argument must be a SALib problem (a dict or ProblemSpec) or None, "
            f"not a {type(problem).__name__}. Call analyze(problem, X, Y)."
        )
    found = dict(problem or {})
    for key in (key for key in _LISTS if isinstance(found.get(key), Iterator)):
        found[key] = list(found[key])
        if not found[key]:
            raise ValueError(
                f"The problem's {key!r} is an iterator, such as a zip or a generator, and has "
                "been used up. Make it a list."
            )
    return found


def stated_names(problem: Mapping[str, Any]) -> list[str]:
    """The inputs that a problem names, if it does."""
    names = entries(problem, "names") or names_in_bounds(problem.get("bounds"))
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


def stated_distributions(problem: Mapping[str, Any]) -> tuple[list[Any], list[bool]]:
    """Each column's distribution or None, and whether it was of a kind that a file cannot hold."""
    keys = [key for key in ("names", "bounds", "dists") if problem.get(key) is not None]
    places = range(len(problem["names"]))
    with suppress(ValueError):
        whole = read_problem({key: problem[key] for key in keys})
        return whole.distributions, [False for _ in places]
    found = {}
    for place in places:
        with suppress(ValueError):
            one = read_problem({key: problem[key][place : place + 1] for key in keys})
            found[place] = one.distributions[0]
    return [found.get(place) for place in places], [place not in found for place in places]
