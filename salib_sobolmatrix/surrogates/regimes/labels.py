"""Which runs may belong to a second regime: those off a repeated value, or those past a step."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from ..gp import triangular
from ..gp.bases import Bases, basis_values
from ..gp.product import SMOOTH

_FEWEST, _LEAST_SHARE = 3, 0.03  # of the runs, at a value that counts as repeated
_MOST_LEVELS = 3  # with more repeated values it is a count, unless one has most of the runs
SAME = 1e-7  # of the standard deviation: values this close differ by round-off
FEWEST_ON_A_SIDE = 4  # distinct runs, if it is not constant
_MOST_RUNS = 300  # that are searched for a step
_NUGGET, _OWN = 3e-3, 0.2  # of the search's kernel: the noise, and the share that a side has alone
_LEFT = 0.25  # of the smooth fit's squared residuals. Normal noise, split by its sign, leaves 0.36.


def off_a_level(y: Array) -> Array | None:
    """Which of the runs y are not at its commonest value, if that is common."""
    ordered = np.sort(y)
    counts = np.searchsorted(ordered, ordered + SAME, side="right") - np.arange(len(y))
    if counts.max() < (common := max(_FEWEST, _LEAST_SHARE * len(y))):
        return None
    first = np.diff(ordered, prepend=-np.inf) > SAME
    if counts.max() < len(y) / 2 and np.sum(counts[first] >= common) > _MOST_LEVELS:
        return None
    return np.asarray(np.abs(y - ordered[counts.argmax()]) > SAME)


def past_a_step(factors: Sequence[Factor], X: Array, y: Array, misfit: float) -> Array | None:
    """Which runs lie on the far side of a step, if one leaves far less than a smooth `misfit`.

    The runs are in random order, and only the leading ones are searched.
    """
    bases, values = Bases.of(factors), basis_values(factors, X[:_MOST_RUNS])
    gentle = {"scale": np.full(len(factors), 0.0), "weight": np.full(len(factors), np.log(0.05))}
    kernel, few = SMOOTH.kernel(bases, gentle).trimmed(_NUGGET), y[:_MOST_RUNS]
    matrix = kernel.between(values, values)
    labels = _first_labels(matrix, few, values[:, :, 1])
    labels, residuals, weights = _sorted(matrix, few, labels, misfit)
    fewest = min(labels.sum(), (~labels).sum())
    if fewest < FEWEST_ON_A_SIDE or np.mean(residuals**2) > _LEFT * misfit:
        return None
    found = [labels]
    for at in range(_MOST_RUNS, len(y), 2000):
        between = kernel.between(basis_values(factors, X[at : at + 2000]), values)
        below, above = (
            _tied(between, labels == side) @ weights - y[at : at + 2000] for side in (0, 1)
        )
        found.append(np.abs(above) < np.abs(below))
    return np.concatenate(found)


def _first_labels(matrix: Array, y: Array, slopes: Array) -> Array:
    """The labels s that best serve y = GP + j s, among thresholds on y or on an input.

    With B the runs' precision, the best j lowers y'By by (s'By)^2 / s'Bs.
    """
    precision = _precision(matrix)
    pulls, plane = precision @ y, np.c_[np.ones(len(y)), slopes.T]
    best, labels = -1.0, np.zeros(len(y), dtype=bool)
    for key in (y, y - plane @ np.linalg.lstsq(plane, y)[0], *slopes):
        order = np.argsort(key)
        ranks = np.argsort(order).astype(np.int16)
        earlier = np.einsum("ij,ij->i", precision, ranks < ranks[:, None])
        squares = np.cumsum((2 * earlier + precision.diagonal())[order])
        gains = (np.cumsum(pulls[order]) ** 2 / squares)[:-1]
        if gains.max() > best:
            best, labels = gains.max(), ranks > gains.argmax()
    for _ in y:  # then move one run at a time, for as long as that pays
        turns, pushed = 1 - 2 * labels, precision @ labels
        squares = labels @ pushed + 2 * turns * pushed + precision.diagonal()
        gains = (labels @ pulls + turns * pulls) ** 2 / np.maximum(squares, 1e-9)
        if gains.max() <= best * (1 + 1e-9):
            break
        best, labels[gains.argmax()] = gains.max(), not labels[gains.argmax()]
    return labels


def _sorted(matrix: Array, y: Array, labels: Array, misfit: float) -> tuple[Array, Array, Array]:
    """With each run on the side that predicts it better: its label, residual and weight.

    It gives up where that stays far above the smooth fit's `misfit`.
    """
    for turn in range(8):
        same = labels[:, None] == labels
        precision = _precision(_tied(matrix, same))
        residuals = (weights := precision @ y) / precision.diagonal()
        other = _tied(matrix, ~same)
        moved = y - other @ weights + np.einsum("ij,ij->i", other, precision) * residuals
        gains = residuals**2 - moved**2
        if gains.max() <= 0 or turn == 7 or np.mean(residuals**2) > 4 * misfit / (1 + turn):
            break
        labels = labels ^ (gains > gains.max() / 2)
    return labels, residuals, weights


def _tied(matrix: Array, same: Array) -> Array:
    """The kernel between runs, given whether they are on the `same` side."""
    return np.asarray(np.where(same, matrix + 10, (1 - _OWN) * matrix))


def _precision(matrix: Array) -> Array:
    """The inverse, with the nugget."""
    triangular.factorise(cholesky := matrix + _NUGGET * np.eye(len(matrix)))
    lower = triangular.inverse(cholesky)
    return np.where(np.tri(len(lower), dtype=bool), lower, lower.T)
