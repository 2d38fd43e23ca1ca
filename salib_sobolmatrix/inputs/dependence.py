"""Finding columns of a design that depend on each other, linearly or not."""

import numpy as np
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from .._typing import Array
from .bases import level_basis

_FALSE_ALARMS = 1e-6  # per design; small, as the tests' tails are only approximate
_STRENGTH = 0.1  # squared correlation that matters, however significant
_STATED_STRENGTH = 0.4  # canonical correlation
_DEGREES = (1, 2, 4, 8)
_MOST_ROWS = 3000


def dependent_sets(X: Array, categorical: Array, families: Array, stated: Array) -> list[Array]:
    """Sets of positions of columns that depend on each other.

    The rows of one family count as a single draw. Where distributions are `stated`, the design
    need only cover them, so the weak ties in a design such as FAST's do not count.
    """
    draws = len(np.unique(families))
    if len(X) > _MOST_ROWS:
        X = X[np.random.default_rng(0).choice(len(X), _MOST_ROWS, replace=False)]
    draws = min(draws, len(X))
    if X.shape[1] < 2 or draws < 8:
        return []
    scores = np.array([rank_scores(*pair) for pair in zip(X.T, categorical, strict=True)])
    linked = _linked_pairs(scores, draws)
    for one, other in np.argwhere(np.triu(linked, 1) & np.outer(stated, stated)):
        strongest = np.linalg.norm(scores[one] @ scores[other].T, 2) / len(X)
        linked[one, other] = linked[other, one] = strongest > _STATED_STRENGTH + 2 / np.sqrt(draws)
    linked |= _linked_sums(X, categorical, draws)
    labels = connected_components(sparse.csr_array(linked), directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]


def rank_scores(column: Array, categorical: bool) -> Array:
    """Orthonormal polynomials (8, N) of a column's ranks, and zeros where its levels run out."""
    levels, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
    middles = (np.cumsum(counts) - counts / 2) / len(column)
    size = min(len(levels) - 1, _DEGREES[-1])
    if categorical or len(levels) <= 16:
        table = level_basis(middles, counts / len(column)).table
    else:
        roots = np.sqrt(counts / len(column))[:, None]
        table = np.linalg.qr(roots * np.polynomial.legendre.legvander(2 * middles - 1, size))[0]
        table /= roots
    scores = np.zeros((_DEGREES[-1], len(column)))
    scores[:size] = table[codes, 1 : size + 1].T
    return scores


def _linked_pairs(scores: Array, draws: int) -> Array:
    columns, size, rows = scores.shape
    flat = scores.reshape(-1, rows)
    squares = (flat @ flat.T / rows).reshape(columns, size, columns, size) ** 2
    squares = squares.cumsum(axis=1).cumsum(axis=3)
    available = scores.any(axis=2).sum(axis=1)
    degrees = [degree for degree in _DEGREES if degree == 1 or 10 * degree <= draws]
    level = _FALSE_ALARMS / (columns * len(degrees)) ** 2
    linked = np.zeros((columns, columns), dtype=bool)
    for first in degrees:
        for second in degrees:
            freedom = np.outer(np.minimum(available, first), np.minimum(available, second))
            strength = squares[:, first - 1, :, second - 1]
            significant = stats.chi2.sf(draws * strength, np.maximum(freedom, 1)) < level
            linked |= significant & (strength > _STRENGTH + freedom / draws)
    return linked


def _linked_sums(X: Array, categorical: Array, draws: int) -> Array:
    """Columns that others add up to, such as shares of a mixture, where no pair shows it."""
    linked = np.zeros((X.shape[1], X.shape[1]), dtype=bool)
    numeric = np.flatnonzero(~categorical & (np.ptp(X, axis=0) > 0))
    spare = draws - len(numeric)
    if len(numeric) < 2 or spare < 5:
        return linked
    correlation = np.corrcoef(X[:, numeric].T)
    precision = np.linalg.inv(correlation + 1e-9 * np.eye(len(numeric)))
    explained = 1 - 1 / precision.diagonal()
    chance = stats.beta.sf(explained, (len(numeric) - 1) / 2, spare / 2)
    bound = (explained > 0.8) & (chance < _FALSE_ALARMS / len(numeric))
    partial = precision**2 / np.outer(precision.diagonal(), precision.diagonal())
    linked[np.ix_(numeric, numeric)] = bound[:, None] & (partial > max(0.5, min(20 / spare, 0.95)))
    return linked
