"""The input space: factors, the columns in each, their groups, and how they go together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr
from scipy.stats import qmc

from .._typing import Array
from ..exceptions import listing, option, warn
from ..tables.frames import as_frame, input_columns, require_finite, to_numbers
from ..tables.labels import Labels
from .bases import MOST_LEVELS, PolynomialBasis
from .design import Design
from .distributions import Factor, observed_factor, stated_factor
from .estimation import with_doubt
from .joint import Copula, Population, normal_scores, picked
from .problem import Problem
from .quantiles import Quantile
from .scaling import is_constant

REFERENCE_ROWS = 4096
_SEEN_WELL = 5  # values; from here the kernels' own decay says what may lie between them


@dataclass(frozen=True)
class Space:
    names: list[str]  # of the columns, as are the next three
    groups: list[str]
    labels: Labels
    fixed: Array  # the value of a constant column, which is in no factor, else NaN
    factors: list[Factor]
    # Without one the factors are independent. With a population they are only a frame to fit in.
    joint: Copula | Population | None = None

    @property
    def group_names(self) -> list[str]:
        return list(dict.fromkeys(self.groups))

    @property
    def group_of_factor(self) -> Array:
        places = {name: place for place, name in enumerate(self.group_names)}
        return np.array([places[self.groups[factor.columns[0]]] for factor in self.factors], int)

    @cached_property
    def reference(self) -> Array:
        """Many rows of inputs, of which any leading part is a fair sample too."""
        return self.draw(qmc.LatinHypercube(len(self.factors), seed=0).random(REFERENCE_ROWS))

    def encode(self, X: Any) -> Array:
        """A user's table of inputs as numbers."""
        frame = input_columns(as_frame(X, "X", self.names), self.names)
        numbers = to_numbers(frame, self.names, "Input", self.labels)
        require_finite(numbers, self.names)
        return numbers

    @property
    def quantiles(self) -> list[Quantile]:
        return [factor.quantile for factor in self.factors if factor.quantile]

    def draw(self, unit: Array) -> Array:
        """Rows of inputs in their joint distribution, from points (n, factors) in the unit cube."""
        if isinstance(self.joint, Population):
            return picked(self.joint.rows, unit[:, 0])
        return self.at(ndtr(self.joint.scores(unit)) if self.joint else unit)

    def at(self, chances: Array) -> Array:
        """Rows of inputs from one quantile per factor, (n, factors)."""
        X = np.tile(self.fixed, (len(chances), 1))
        for factor, quantile, own in zip(self.factors, self.quantiles, chances.T, strict=True):
            X[:, factor.columns] = quantile(own).reshape(len(X), -1)
        return X

    def spans(self, X: Array, factors: Array) -> Array:
        """The least and greatest normal scores (2, n, factors) that give these rows of inputs."""
        found = [self.quantiles[m].span(X[:, self.factors[m].columns[0]]) for m in factors]
        return normal_scores(np.stack(found, axis=-1))


def stated_space(problem: Problem) -> Space:
    """The space of a problem that states every distribution."""
    fixed = np.array([_fixed_value(distribution) for distribution in problem.distributions])
    factors = _stated_factors(problem, np.flatnonzero(np.isnan(fixed)))
    labels = stated_labels(problem)
    copula = copula_of(problem, factors, labels)
    return Space(problem.names, problem.groups, labels, fixed, factors, copula)


def population_space(problem: Problem, X: Array, labels: Labels, population: Population) -> Space:
    """The space of a population. Its bases span the rows of X too, where no distribution does."""
    _check_labels(problem, labels)
    rows, factors = population.rows, []
    # The population's ends, and about as many of its rows as there are runs.
    pooled = np.r_[X, rows[: max(len(X), 200)], rows[rows.argmin(0)], rows[rows.argmax(0)]]
    pooled = np.unique(pooled, axis=0)
    constant = is_constant(pooled)
    for column in np.flatnonzero(~constant).tolist():
        if (stated := problem.distributions[column]) is not None:
            factor = stated_factor(column, stated)
        else:
            categorical = np.array([bool(labels[column])])
            factor = observed_factor(np.array([column]), pooled[:, [column]], categorical)
        factors.append(_as_seen(factor, X[:, column]))
    fixed = np.where(constant, X[0], np.nan)
    return Space(problem.names, problem.groups, labels, fixed, factors, population)


def stated_labels(problem: Problem) -> Labels:
    return [getattr(distribution, "labels", None) for distribution in problem.distributions]


def observed_space(
    problem: Problem, design: Design, labels: Labels, dependent: Sequence[Array] = ()
) -> Space:
    """The space of a problem and its runs. Each set of `dependent` columns is one factor."""
    _check_labels(problem, labels)
    X = design.X
    stated = np.array([distribution is not None for distribution in problem.distributions])
    categorical = np.array([known is not None for known in labels])
    fixed = np.array([np.nan if d is None else _fixed_value(d) for d in problem.distributions])
    constant = is_constant(X)
    fixed[constant] = X[0, constant]
    alone, sets = np.isnan(fixed), []
    for columns in dependent:
        if stated[columns].any():
            warn(
                f"Inputs {listing(problem.names[c] for c in columns)} depend on each other in "
                "these runs, which contradicts their stated bounds or distributions. Their "
                "observed joint distribution is used instead. SALib's Latin sampler ties a "
                "group's columns together; sobolmatrix.sample keeps them independent."
            )
        sets.append(columns)
        alone[columns] = False
    sets += list(np.flatnonzero(alone & ~stated)[:, None])
    factors = with_doubt([observed_factor(c, X[:, c], categorical[c]) for c in sets], design)
    for factor in _stated_factors(problem, np.flatnonzero(alone & stated)):
        factors.append(_as_seen(factor, X[:, factor.columns]))
    factors.sort(key=lambda factor: factor.columns[0])
    copula = copula_of(problem, factors, labels)
    return Space(problem.names, problem.groups, labels, fixed, factors, copula)


def labelled(X: Array, names: Sequence[str], labels: Labels) -> pd.DataFrame:
    """Rows of inputs as the user knows them, with labels in place of their positions."""
    frame = pd.DataFrame(X, columns=list(names))
    for name, known in zip(names, labels, strict=True):
        if known:
            frame[name] = np.array(known, dtype=object)[frame[name].astype(int)]
    return frame


def copula_of(problem: Problem, factors: list[Factor], labels: Labels) -> Copula | None:
    if problem.correlation is None:
        return None
    for name, known, tied in zip(problem.names, labels, problem.tied, strict=True):
        if tied and known and len(known) > 2:
            warn(
                f"Input {name!r} has labels, so its correlations take them to rise in the order "
                f"{listing(known)}. If they have no order, give {option('population')} instead."
            )
    columns = [factor.columns[0] for factor in factors]
    among = problem.correlation[np.ix_(columns, columns)]
    return Copula(among) if np.count_nonzero(among) > len(among) else None


def _as_seen(factor: Factor, x: Array) -> Factor:
    """An input seen at k values supports k modes. On the runs, more would only mimic those."""
    size = len(np.unique(x))
    if isinstance(factor.basis, PolynomialBasis) and size < min(_SEEN_WELL, len(x) / 2):
        return replace(factor, basis=factor.basis.first(size))
    return factor


def _stated_factors(problem: Problem, columns: Array) -> list[Factor]:
    return [stated_factor(column, problem.distributions[column]) for column in columns]


def _fixed_value(distribution: Any) -> float:
    low, high = distribution.support()
    return float(low) if low == high else np.nan


def _check_labels(problem: Problem, labels: Labels) -> None:
    for name, distribution, known in zip(problem.names, problem.distributions, labels, strict=True):
        if known and distribution is not None and not hasattr(distribution, "labels"):
            raise ValueError(
                f"Input {name!r} holds text or categories ({listing(known, 3)}), but the problem "
                "gives it bounds. Use numbers, list the labels as a 'choice', or set its bounds "
                "to None to keep the categories."
            )
        if known and len({str(label).casefold() for label in known}) < len(known):
            warn(
                f"Input {name!r} has labels that differ only in case, among {listing(known)}. "
                "They count as different categories: respell them if they are one."
            )
        if known and len(known) > MOST_LEVELS:
            raise ValueError(
                f"Input {name!r} holds text with {len(known):,} different labels "
                f"({listing(known, 3)}), past the limit of {MOST_LEVELS} categories. Leave it out "
                "if it names the runs, and convert it if it holds numbers."
            )
