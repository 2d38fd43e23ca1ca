"""The problem in a file from release 0.2.0, put back in the order of its names.

That release fitted a labelled Series of bounds, dists or groups by its labels, and saved it in
its own order without them. The fit's space still shows what each input really had.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from .._typing import Array
from ..inputs.distributions import NAMES, is_discrete, stated_distribution
from ..inputs.entries import entries
from ..inputs.joint import Population
from ..inputs.quantiles import Quantile
from ..inputs.space import Space
from ..pipeline.heading import Heading

# In "dists", for an input whose entry cannot be told from another's. It names no distribution.
_MISLAID = "mislaid"

_UNREAD = object()  # a distribution that the file holds only by name
_PROBES = 7  # quantiles that are compared
_WIDE = 1e5  # a discrete input that spans more has only some of its levels in the file


def mended(heading: Heading, space: Space) -> Heading:
    """The heading with its problem mended, by the `space` that it was analysed in."""
    if heading.origin is None:  # release 0.1.0 went by position throughout
        return heading
    return replace(heading, problem=mended_problem(heading, space))


def mended_problem(heading: Heading, space: Space) -> dict[str, Any]:
    """The problem as it was fitted. One that is in order comes back as it is."""
    problem = dict(heading.problem)
    names, groups = problem["names"], problem.get("groups")
    if groups is not None and len(groups) and not _groups_agree(names, groups, space):
        problem["groups"] = list(space.groups)
    # A population takes the place of the distributions. A whole table was saved only as text.
    as_text = any(isinstance(problem.get(key), str) for key in ("dists", "bounds"))
    if as_text or isinstance(space.joint, Population):
        return problem
    lists = [entries(problem, key) or [None] * len(names) for key in ("dists", "bounds")]
    found = _in_order(lists[0], lists[1], space)
    for key, old, new in zip(("dists", "bounds"), lists, found, strict=True):
        if any(one is not other for one, other in zip(old, new, strict=True)):
            problem[key] = new
    return problem


def check_not_mislaid(problem: Mapping[str, Any], column: int) -> None:
    """For work that needs an input's stated distribution, where the fit has none to stand in."""
    if entries(problem, "dists")[column : column + 1] == [_MISLAID]:
        raise ValueError(
            f"The bounds of {problem['names'][column]!r} cannot be told from another input's: "
            "release 0.2.0 saved this result without the labels of a Series. Run the analysis "
            "again."
        )


def _groups_agree(names: list[str], groups: Any, space: Space) -> bool:
    if isinstance(groups, str):
        return False
    saved = [name if own is None else str(own) for name, own in zip(names, groups, strict=True)]
    return all(saved[c] == space.groups[c] for factor in space.factors for c in factor.columns)


def _in_order(dists: list[Any], bounds: list[Any], space: Space) -> tuple[list[Any], list[Any]]:
    """The dists and bounds that each column was fitted with."""
    columns = range(len(dists))
    # Equal entries are known by the place of the first, so that each is read only once.
    first_dist, first_bound = ([own.index(entry) for entry in own] for own in (dists, bounds))

    @cache
    def read(dist: int, bound: int) -> Any:
        try:
            return stated_distribution("", dists[dist], bounds[bound])
        except ValueError:
            unread = isinstance(bounds[bound], str) or not _is_known(dists[dist])
            return _UNREAD if unread else False

    tests = _tests(space)

    def fits(column: int, dist: int, bound: int) -> bool:
        distribution = read(first_dist[dist], first_bound[bound])
        return distribution is not False and tests[column](distribution)

    wrong = [column for column in columns if not fits(column, column, column)]
    if not wrong:
        return dists, bounds
    alone = {int(factor.columns[0]) for factor in space.factors if len(factor.columns) == 1}
    vague = [column for column in columns if column not in alone]
    # The bounds may have been a Series, or the dists, or both as columns of one table.
    for moves in ((False, True), (True, False), (True, True)):
        pairs = [[(s if moves[0] else c, s if moves[1] else c) for s in columns] for c in columns]
        allowed = np.array([[fits(c, *pair) for pair in pairs[c]] for c in columns])
        sources = linear_sum_assignment(~allowed)[1]
        if allowed[columns, sources].all():
            found = [(dists[pairs[c][s][0]], bounds[pairs[c][s][1]]) for c, s in enumerate(sources)]
            for column in vague:  # it has no distribution of its own in the fit
                rivals = (pairs[column][s] for s in sources[vague] if allowed[column, s])
                if len({(first_dist[dist], first_bound[bound]) for dist, bound in rivals}) > 1:
                    found[column] = _MISLAID, None
            return [dist for dist, _ in found], [bound for _, bound in found]
    if len(wrong) < 2:  # no shuffle displaces just one: it may be a constant outside its bounds
        return dists, bounds
    lost = {*wrong, *vague} if alone.intersection(wrong) else set()
    return (
        [_MISLAID if column in lost else dists[column] for column in columns],
        [None if column in lost else bounds[column] for column in columns],
    )


def _is_known(dist: Any) -> bool:
    return not isinstance(dist, str) or dist in NAMES


def _tests(space: Space) -> list[Callable[[Any], bool]]:
    """For each column, whether a distribution, or None, could be the one that it was given."""
    tests: list[Callable[[Any], bool]] = [
        partial(_holds, np.array([value])) for value in space.fixed
    ]
    for factor, quantile in zip(space.factors, space.quantiles, strict=True):
        for place, column in enumerate(factor.columns):
            if len(factor.columns) > 1:
                tests[column] = partial(_holds, quantile.values[:, place])
            elif factor.doubt is not None:  # its distribution is that of the runs
                tests[column] = lambda distribution: distribution is None
            else:
                tests[column] = partial(_matches, *_probes(quantile), space.labels[column])
    return tests


def _holds(values: Array, distribution: Any) -> bool:
    if distribution is None or distribution is _UNREAD:
        return True
    low, high = distribution.support()
    return bool(low <= np.median(values) <= high)


def _probes(quantile: Quantile) -> tuple[Array, Array, float, bool]:
    """Some chances, the values at them, how closely these are known, and if they are levels."""
    chances, values = quantile.chances, quantile.values
    places = np.searchsorted(chances, np.linspace(0.001, 0.999, _PROBES))
    found, spread = values[places], np.ptp(values[places])
    if not quantile.stepwise:
        return chances[places], found, 1e-7 * spread, False
    starts, ends = np.r_[0, chances][places], chances[places]
    inside = np.r_[starts + 1e-3 * (ends - starts), ends - 1e-3 * (ends - starts)]
    thinned = np.ptp(values) > _WIDE and len(values) > 1000
    return inside, np.r_[found, found], (0.02 if thinned else 1e-9) * spread, True


def _matches(
    chances: Array,
    values: Array,
    tolerance: float,
    discrete: bool,
    labels: list[Any] | None,
    distribution: Any,
) -> bool:
    if distribution is None or distribution is _UNREAD:
        return distribution is _UNREAD
    own = getattr(distribution, "labels", None)
    if is_discrete(distribution) != discrete or str(own) != str(labels):
        return False
    return bool(np.allclose(distribution.ppf(chances), values, 1e-12, tolerance))
