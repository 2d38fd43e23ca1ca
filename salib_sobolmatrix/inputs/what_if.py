"""A space after some changes to its inputs, or to how they go together."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from ..exceptions import counted, either, listing, warn
from .changes import Change, Cut, Fixed, Kept, Replaced
from .distributions import Factor, factor_of_nodes, observed_factor, stated_factor
from .joint import Population
from .population import as_population
from .problem import Problem
from .quantiles import Quantile
from .scaling import is_constant
from .space import Space, copula_of, population_space

_SCORES = np.linspace(-6, 6, 2401)  # the normal scores of a cut distribution's nodes
_FEWEST_ROWS = 20  # of a population


def changed_space(
    space: Space, changes: dict[int, Change], correlation: Array | None, population: Array | None
) -> Space:
    """With a `correlation`, or with the rows of a `population`, or else with its own population.

    A correlation is that of the normal scores, so it carries over to the changed distributions.
    """
    problem = Problem(space.names, space.groups, [None] * len(space.names), correlation)
    joint = as_population(population) if population is not None else space.joint
    if isinstance(joint, Population) and (population is not None or correlation is None):
        for column, change in changes.items():
            joint = _changed_population(space, joint, column, change)
        _require_variation(~is_constant(joint.rows))
        return population_space(problem, joint.rows, space.labels, joint)
    factors, fixed = _margins(space), space.fixed.copy()
    for column, change in changes.items():
        own = next((factor for factor in factors if column in factor.columns), None)
        columns = own.columns if own else np.array([column])
        found = _changed_factor(space, own, column, change, fixed[column])
        factors = [factor for factor in factors if factor is not own]
        fixed[columns] = np.nan if isinstance(found, Factor) else found
        factors += [found] if isinstance(found, Factor) else []
    _require_variation(np.isnan(fixed))
    factors.sort(key=lambda factor: factor.columns[0])
    for factor in (f for f in factors if len(f.columns) > 1 and problem.tied[f.columns].any()):
        tied = listing(space.names[column] for column in factor.columns)
        raise ValueError(f"{tied} are tied in the runs, so they take no correlation.")
    copula = copula_of(problem, factors, space.labels)
    return replace(space, fixed=fixed, factors=factors, joint=copula)


def problem_entry(space: Space, column: int) -> tuple[Any, Any]:
    """The `dists` and `bounds` that state an input's distribution, if it has one of its own."""
    labels = space.labels[column]
    if not np.isnan(value := float(space.fixed[column])):
        return ("choice", [labels[int(value)]]) if labels else ("unif", [value, value])
    factor = next(factor for factor in space.factors if column in factor.columns)
    assert factor.quantile
    x, chances = factor.quantile.values, factor.quantile.chances
    if len(factor.columns) > 1 or isinstance(space.joint, Population):
        return "unif", None
    if labels:
        return "choice", [labels[int(code)] for code in x]
    if factor.quantile.stepwise:
        return stats.rv_discrete(values=(x, np.diff(chances, prepend=0)))(), None
    if np.allclose(np.interp(chances, [0, 1], x[[0, -1]]), x, 0, 1e-6 * np.ptp(x)):
        return "unif", [float(f"{end:.12g}") for end in x[[0, -1]]]
    x, places = np.unique(x, return_index=True)
    return stats.rv_histogram((np.diff(chances[places]), x), density=False)(), None


def _require_variation(varies: Array) -> None:
    if not varies.any():
        raise ValueError(
            "This fixes every input, so nothing is left to vary. For the outputs at one point, "
            f"use {either('Si.predict', 'the `predict` command')}."
        )


def _margins(space: Space) -> list[Factor]:
    """A population's own factors are only a frame to fit in."""
    if not isinstance(space.joint, Population):
        return list(space.factors)
    rows, columns = space.joint.rows, (factor.columns for factor in space.factors)
    return [observed_factor(c, rows[:, c], np.array([bool(space.labels[c[0]])])) for c in columns]


def _changed_population(space: Space, joint: Population, column: int, change: Change) -> Population:
    """A range or a label keeps its rows. Any other change leaves the other inputs as they are."""
    rows, x = joint.rows.copy(), joint.rows[:, column]
    if isinstance(change, Replaced):
        ranks = stats.rankdata(x, method="ordinal")
        rows[:, column] = change.distribution.ppf((ranks - 0.5) / len(x))
    elif isinstance(change, Fixed) and not space.labels[column]:
        rows[:, column] = change.value
    else:
        kept = change.keeps(x)
        if kept.sum() < min(max(_FEWEST_ROWS, rows.shape[1] + 3), len(x)):
            raise ValueError(
                f"That range of {space.names[column]!r} is empty, or nearly: it keeps "
                f"{counted(kept.sum(), 'row')} of the population. Widen it, or give more rows."
            )
        blocks = np.unique(joint.blocks[kept], return_inverse=True)[1]
        return Population(rows[kept], blocks, max(round(joint.draws * kept.mean()), 1))
    return replace(joint, rows=rows)


def _changed_factor(
    space: Space, factor: Factor | None, column: int, change: Change, value: float
) -> Factor | Array:
    """The new factor, or the values of its columns if they are now fixed."""
    name, tied = space.names[column], factor is not None and len(factor.columns) > 1
    if isinstance(change, Replaced):
        if tied:
            raise ValueError(
                f"{name!r} is tied to others in its group, so it can take no distribution of its "
                "own. Give it a value or a range, or give a population."
            )
        return stated_factor(column, change.distribution)
    if isinstance(change, Fixed) and not tied:
        return np.array([change.value])
    factor = factor or factor_of_nodes(column, np.array([value]), np.ones(1))
    assert factor.quantile
    if not factor.quantile.stepwise:
        assert isinstance(change, Cut)
        return _cut(name, factor, change)
    levels, weights = factor.quantile.values, np.diff(factor.quantile.chances, prepend=0)
    x = levels.reshape(len(levels), -1)[:, list(factor.columns).index(column)]
    if not (kept := change.keeps(x) & (weights > 0)).any():
        labels = space.labels[column]
        known = (repr(labels[int(own)]) if labels else f"{own:g}" for own in np.unique(x))
        raise ValueError(
            f"That choice of {name!r} is empty, since it takes only {listing(known, 12, False)}."
        )
    if isinstance(change, Kept) and len(np.setdiff1d(change.codes, x)):
        warn(f"Some of those labels of {name!r} have no chance now, and so are left out.")
    if kept.sum() == 1:
        return np.ravel(levels[kept])
    if kept.all():
        return factor
    categorical = np.array([bool(space.labels[place]) for place in factor.columns])
    if tied:
        found = observed_factor(factor.columns, levels[kept], categorical)
        found = replace(found, quantile=Quantile.of_levels(levels[kept], weights[kept]))
    else:
        found = factor_of_nodes(column, levels[kept], weights[kept], ordered=not categorical[0])
    return _with_doubt(found, factor, weights[kept].sum())


def _cut(name: str, factor: Factor, cut: Cut) -> Factor:
    assert factor.quantile
    low, high = factor.quantile.values[[0, -1]]
    (start, end), _ = factor.quantile.span(np.array([cut.low, cut.high]))
    if not end - start > 1e-10:
        raise ValueError(
            f"The range {cut.low:g} to {cut.high:g} of {name!r} is empty: its distribution runs "
            f"from {low:.6g} to {high:.6g}. Give one value to fix it"
            f"{either(', or a SciPy distribution to move it', '')}."
        )
    ends = np.array([cut.low, cut.high])
    if (np.isfinite(ends) & (np.abs(ends - ends.clip(low, high)) > 0.01 * (high - low))).any():
        warn(
            f"A range only cuts the distribution of {name!r}, so this one ends up as "
            f"{max(low, cut.low):.6g} to {min(high, cut.high):.6g}."
            f"{either(' To widen it, give a SciPy distribution.', '')}"
        )
    chances = np.r_[0, stats.norm.cdf(_SCORES), 1]
    x = factor.quantile(start + chances * (end - start))
    quantile = Quantile(chances, x, stepwise=False)
    found = factor_of_nodes(factor.columns[0], x[1:-1], stats.norm.pdf(_SCORES), quantile)
    return _with_doubt(found, factor, end - start)


def _with_doubt(part: Factor, whole: Factor, mass: float) -> Factor:
    """Part of a distribution that is taken from runs rests on that `mass` of them."""
    if whole.doubt is None:
        return part
    doubt = whole.doubt[: len(part.basis.degrees) - 1] / np.sqrt(mass)
    return replace(part, doubt=doubt.clip(0, 0.5))
