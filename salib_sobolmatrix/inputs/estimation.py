"""How well the runs fix a distribution that is taken from them.

Such a distribution is the true one with its weights changed by 1 + sum h_d mode_d. Each h_d is the
error in that mode's mean, and these are uncorrelated, since the modes are orthonormal.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np

from .._typing import Array
from .bases import PolynomialBasis
from .design import Design
from .distributions import Factor
from .evenness import are_even, scatter

_MODES = 8  # of a continuous input: enough for the square of an effect of the fourth degree


def with_doubt(factors: Sequence[Factor], design: Design) -> list[Factor]:
    """Observed factors, each with the standard errors of its h_d."""
    columns = [_as_one(design.X[:, factor.columns]) for factor in factors]
    scatters = list(map(scatter, columns))
    complete = len(factors) > 1 and is_factorial(columns)
    found = []
    for factor, own, even in zip(factors, scatters, are_even(scatters), strict=True):
        modes = len(factor.basis.degrees) - 1
        doubt = np.full(modes, 0.0 if complete else own.draws**-0.5)
        if isinstance(factor.basis, PolynomialBasis):
            doubt = doubt[:_MODES]
            if even and not complete:  # each run stands for a stratum, and errs only within it
                sites = np.unique(design.X[:, factor.columns])[:, None]
                steps = np.diff(factor.basis.values(sites)[:, 1 : _MODES + 1], axis=0)
                strata = np.sqrt((steps**2).sum(axis=0) / 2) / len(sites)
                doubt = np.minimum(
                    doubt, strata + (len(sites) < own.draws) * own.ratio**0.5 * doubt
                )
        elif even:
            doubt *= np.sqrt(own.ratio)
        found.append(replace(factor, doubt=doubt))
    return found


def redrawn(factor: Factor, rng: np.random.Generator) -> Factor:
    """The factor with its weights changed by one draw of the h_d. Its basis is left as it was."""
    if factor.doubt is None or (quantile := factor.quantile) is None:
        return factor
    edges = np.linspace(0, 1, 2001)
    modes = factor.basis.values(quantile(edges[1:] - edges[1] / 2).reshape(len(edges) - 1, -1))
    change = modes[:, 1 : len(factor.doubt) + 1] @ rng.normal(scale=factor.doubt)
    mass = np.cumsum(np.r_[0, np.maximum(1 + change, 1e-3)])
    chances = np.interp(quantile.chances, edges, mass / mass[-1])
    return replace(factor, quantile=replace(quantile, chances=chances))


def is_factorial(columns: Sequence[Array]) -> bool:
    """Whether every combination of the columns' values occurs, and equally often."""
    cells = prod(len(np.unique(column)) for column in columns)
    if len(columns[0]) % cells:
        return False
    counts = np.unique(np.column_stack(columns), axis=0, return_counts=True)[1]
    return len(counts) == cells and counts.min() == counts.max()


def _as_one(x: Array) -> Array:
    """One column itself. Several as the place of their row among the distinct ones, unevenly."""
    if x.shape[1] == 1:
        return x[:, 0]
    places = np.unique(x, axis=0, return_inverse=True)[1].ravel()
    return np.random.default_rng(0).random(places.max() + 1)[places]


def tilts(factors: Sequence[Factor], X: Array, count: int, seed: int) -> Array:
    """Each factor's sum h_d mode_d at the rows X, in its first column: (count, n, columns).

    There is one for each of `count` draws of the h_d, which are the same at every call.
    """
    found, rng = np.zeros((count, *X.shape)), np.random.default_rng(seed)
    for factor in factors:
        if factor.doubt is not None and factor.doubt.any():
            modes = factor.basis.values(X[:, factor.columns])[:, 1 : len(factor.doubt) + 1]
            draws = rng.normal(scale=factor.doubt, size=(count, len(factor.doubt)))
            found[..., factor.columns[0]] = draws @ modes.T
    return found
