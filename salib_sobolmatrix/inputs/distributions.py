"""Distributions of inputs, stated or observed, and the factor that each one makes."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from .bases import (
    DEGREE,
    LAYER,
    MOST_LEVELS,
    Basis,
    PolynomialBasis,
    joint_basis,
    level_basis,
    polynomial_basis,
)
from .levels import levels_of
from .quantiles import Quantile
from .scipy_objects import as_frozen, is_distribution, is_family

_TAIL = 7.5  # quadrature reaches as far into a tail as this many sigmas of a normal do
# The trapezoid rule in normal scores is accurate in the middle and in the tails alike.
_SCORES = np.linspace(-_TAIL, _TAIL, 3001)
_CHANCES = stats.norm.cdf(_SCORES)


def _triangular(*bounds: float) -> Any:
    low, high, peak = bounds if len(bounds) == 3 else (0.0, *bounds)
    return stats.triang(peak, low, high - low)


def _truncated_normal(low: float, high: float, mean: float, deviation: float) -> Any:
    if deviation <= 0:
        return stats.norm(mean, deviation)  # as invalid as the bounds are
    return stats.truncnorm((low - mean) / deviation, (high - mean) / deviation, mean, deviation)


def _whole_numbers(low: float, high: float) -> Any:
    whole = low.is_integer() and high.is_integer()
    return stats.randint(low, high + 1 if whole else low)


# SALib's name: the counts of bounds that it takes, their meaning, and the SciPy equivalent.
_SALIB: dict[str, tuple[tuple[int, ...], str, Callable[..., Any]]] = {
    "unif": ((2,), "[lower, upper] with lower < upper", lambda a, b: stats.uniform(a, b - a)),
    "logunif": ((2,), "[lower, upper] with 0 < lower < upper", stats.loguniform),
    "triang": ((2, 3), "[lower, upper, peak], the peak as a fraction from 0 to 1", _triangular),
    "norm": ((2,), "[mean, standard deviation > 0]", stats.norm),
    "truncnorm": ((4,), "[lower, upper, mean, standard deviation > 0]", _truncated_normal),
    "lognorm": (
        (2,),
        "[mean of log x, standard deviation of log x > 0]",
        lambda mean, deviation: stats.lognorm(deviation, scale=np.exp(mean)),
    ),
    "weibull": (
        (2, 3),
        "[shape > 0, scale > 0] and an optional location",
        lambda shape, scale, location=0.0: stats.weibull_min(shape, location, scale),
    ),
    "int": ((2,), "[lowest, highest], both whole numbers and in that order", _whole_numbers),
}
NAMES = (*_SALIB, "choice")


class Labelled:
    """Equally likely labels, as the distribution of their positions."""

    def __init__(self, labels: list[Any]) -> None:
        self.labels, positions = labels, stats.randint(0, len(labels))
        self.support, self.pmf, self.cdf = positions.support, positions.pmf, positions.cdf
        self.ppf, self.isf = positions.ppf, positions.isf


@dataclass(frozen=True)
class Factor:
    """One independent source of variation: a column, or columns that depend on each other."""

    columns: Array
    basis: Basis
    quantile: Quantile | None = None
    doubt: Array | None = None  # of a distribution taken from runs: its first modes' means' errors

    def light(self) -> "Factor":
        """The same without its distribution, which a worker does not need."""
        return Factor(self.columns, self.basis)


def stated_distribution(name: str, dist: Any, bounds: Any) -> Any:
    """The SciPy distribution that a problem's entry describes, or None if it states none."""
    if is_distribution(dist):
        return _given(name, dist, bounds)
    if bounds is None and dist in (None, "unif"):
        return None
    dist = "unif" if dist is None else dist
    if dist == "choice":
        return _choice(name, bounds)
    if not isinstance(dist, str) or dist not in _SALIB:
        raise ValueError(
            f"Input {name!r} has the unknown distribution {dist!r}. Use one of "
            f"{', '.join(NAMES)}, or a scipy.stats distribution."
        )
    counts, meaning, build = _SALIB[dist]
    try:
        numbers = [float(value) for value in bounds]
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) in counts:
        if dist == "unif" and numbers[0] == numbers[1] and np.isfinite(numbers[0]):
            return stats.randint(0, 1, loc=numbers[0])  # a fixed input
        if _is_valid(frozen := build(*numbers)):
            return frozen
    raise ValueError(f"Input {name!r} has bounds {bounds!r}, but {dist!r} needs {meaning}.")


def _given(name: str, dist: Any, bounds: Any) -> Any:
    """A distribution that is given as an object, whose bounds are then ignored."""
    try:
        frozen = None if isinstance(dist, type) else as_frozen(dist)
    except TypeError:  # a family that needs parameters
        frozen = None
    if frozen is None or not _is_valid(frozen):
        raise ValueError(
            f"The distribution of input {name!r} has missing or invalid parameters. "
            "Give a frozen one, such as scipy.stats.gamma(2, scale=3), with one number for each."
        )
    # SciPy's default location and scale are 0 and 1, so those bounds cannot be misread.
    if is_family(dist) and bounds is not None and bounds not in ([], [0, 1]):
        raise ValueError(
            f"Input {name!r} has scipy.stats.{dist.name} with no parameters, and its bounds "
            f"{bounds!r} would be ignored. Give it its parameters, as in "
            f"scipy.stats.{dist.name}(loc=..., scale=...), or give one of SALib's names in "
            f"'dists': {', '.join(_SALIB)}."
        )
    if is_discrete(frozen) and not abs((total := levels_of(frozen)[1].sum()) - 1) < 1e-3:
        raise ValueError(
            f"The chances of the values of input {name!r} add up to {total:.3g}, as far as they "
            "can be counted. Give a distribution with a shorter tail, whose chances add up to 1."
        )
    return frozen


def _choice(name: str, bounds: Any) -> Any:
    listed = isinstance(bounds, Iterable) and not isinstance(bounds, str | Mapping)
    values = sorted(bounds, key=str) if isinstance(bounds, Set) else list(bounds) if listed else []
    numeric = all(isinstance(value, Real | np.bool_) for value in values)
    keys = [float(value) if numeric else str(value).strip() for value in values]
    usable = all(np.isscalar(value) and value == value for value in values)
    if not values or not usable or len(set(keys)) < len(keys) or {np.inf, -np.inf} & set(keys):
        raise ValueError(
            f"Input {name!r} has bounds {bounds!r}, but 'choice' needs a list of its values, "
            "each given once: finite numbers, or labels."
        )
    if numeric:
        return stats.rv_discrete(values=(keys, np.full(len(keys), 1 / len(keys))))()
    if len(values) > MOST_LEVELS:
        raise ValueError(f"Input {name!r} has {len(values)} labels; the limit is {MOST_LEVELS}.")
    return Labelled([value.item() if isinstance(value, np.generic) else value for value in values])


def is_discrete(distribution: Any) -> bool:
    return hasattr(distribution, "pmf")


def stated_factor(column: int, distribution: Any) -> Factor:
    """The factor of a SciPy distribution."""
    if is_discrete(distribution):
        ordered = not isinstance(distribution, Labelled)
        return factor_of_nodes(column, *levels_of(distribution), ordered=ordered)
    return factor_of_nodes(column, *_quadrature(distribution))


def factor_of_nodes(
    column: int,
    nodes: Array,
    weights: Array,
    quantile: Quantile | None = None,
    ordered: bool = True,
) -> Factor:
    """From a continuous distribution's quadrature rule and `quantile`, or from levels."""
    quantile, weights = quantile or Quantile.of_levels(nodes, weights), weights / weights.sum()
    if len(nodes) > MOST_LEVELS:
        return Factor(np.array([column]), polynomial_basis(nodes, weights), quantile)
    return Factor(np.array([column]), level_basis(nodes, weights, ordered), quantile)


def has_tails(factor: Factor) -> bool:
    """Whether values far from every run may matter: it is unbounded, or it has a thin layer."""
    if not isinstance(basis := factor.basis, PolynomialBasis) or factor.doubt is not None:
        return False
    x = basis.nodes[:, 0]
    usual = np.interp([0.01, 0.99], np.cumsum(basis.projector[:, 0]), x)
    return bool(layer_of(factor) or np.ptp(x) > 1.5 * np.ptp(usual))


def bounds_of(factor: Factor) -> list[float]:
    """The ends of a stated, continuous distribution that runs can come close to."""
    if factor.quantile is None or factor.quantile.stepwise or factor.doubt is not None:
        return []
    ends, near, inner = (factor.quantile(np.array([p, 1 - p])) for p in (1e-12, 1e-4, 0.1))
    return list(ends[np.abs(near - ends) < 0.05 * np.abs(inner - ends)])


def layered(factor: Factor, bound: float, width: float) -> Factor:
    """The same, with a basis that resolves a layer of this `width` at a `bound`."""
    if factor.quantile is None or factor.quantile.stepwise:
        return factor
    weights = stats.norm.pdf(_SCORES)
    basis = polynomial_basis(factor.quantile(_CHANCES), weights / weights.sum(), (bound, width))
    return replace(factor, basis=basis)


def layer_of(factor: Factor) -> tuple[float, float] | None:
    """The bound and the width that its basis resolves, if any."""
    basis = factor.basis
    resolves = isinstance(basis, PolynomialBasis) and basis.warp == LAYER
    return (basis.centre, basis.width) if resolves else None  # type: ignore[attr-defined]


def _quadrature(distribution: Any) -> tuple[Array, Array, Quantile]:
    """Nodes and weights for a continuous distribution, and its table of quantiles."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)  # some root finders give up so far out
        tails = stats.norm.cdf(-np.abs(_SCORES))
        nodes = np.r_[distribution.ppf(tails[_SCORES < 0]), distribution.isf(tails[_SCORES >= 0])]
    finite = np.isfinite(nodes)
    nodes, weights = np.sort(nodes[finite]), stats.norm.pdf(_SCORES[finite])
    chances = _CHANCES if finite.all() else _CHANCES[finite]
    return nodes, weights, Quantile(chances, nodes, stepwise=False)


def observed_factor(columns: Array, x: Array, categorical: Array) -> Factor:
    """The factor whose distribution is that of the rows of `x`, (N, columns)."""
    if len(columns) > 1:
        patterns = Quantile.of_levels(*np.unique(x, axis=0, return_counts=True))
        return Factor(columns, joint_basis(x, categorical), patterns)
    levels, counts = np.unique(x, return_counts=True)
    ordered = np.sort(x[:, 0])
    if categorical[0] or (len(levels) <= DEGREE + 1 and len(x) >= 2 * len(levels)):
        basis = level_basis(levels, counts / len(x), ordered=not categorical[0])
        return Factor(columns, basis, Quantile.of_levels(levels, counts))
    # A continuous column: join its sorted values by lines, and add half a gap at each end.
    low = ordered[0] - (ordered[1] - ordered[0]) / 2
    high = ordered[-1] + (ordered[-1] - ordered[-2]) / 2
    if ordered[0] > 0:
        low = max(low, ordered[0] / 2)
    knots = np.r_[0, (np.arange(len(x)) + 0.5) / len(x), 1]
    quantile = Quantile(knots, np.r_[low, ordered, high], stepwise=False)
    edges = (1 - np.cos(np.linspace(0, np.pi, 4001))) / 2  # finer towards the tails
    nodes = quantile((edges[1:] + edges[:-1]) / 2)
    return Factor(columns, polynomial_basis(nodes, np.diff(edges)), quantile)


def _is_valid(distribution: Any) -> bool:
    try:
        with np.errstate(all="ignore"):
            if is_discrete(distribution):  # a search for its quartiles may fill the memory
                ends = np.asarray(distribution.support(), float)
                return ends.ndim == 1 and bool(ends[0] <= ends[1])
            quartiles = np.asarray(distribution.ppf(0.25)), np.asarray(distribution.ppf(0.75))
    except TypeError:
        return False
    return quartiles[0].ndim == 0 and bool(np.isfinite(quartiles).all())
