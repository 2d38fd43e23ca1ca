"""The coefficients of any predictor on orthonormal terms, by way of a tensor train.

The predictor is asked for its values on a few fibres of the quadrature grid, which
reaches far into the tails. Principal components, one factor after another, then give a train of
small cores (Nouy 2019), from which any term's coefficient can be read.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import qr

from ..._typing import Array
from ..gp.process import Projection
from .quadrature import Quadrature
from .terms import with_constant

_SAMPLE = 512  # points at which the train is checked; it is built from a few of them
_MOST_RANK = 32  # cost grows as its square, and only a kinked ridge of many inputs needs more
_MOST_SHAPES = 14  # of one factor
_SPARE = 16  # samples beyond twice the rank that they must reveal
_LEAST_WEIGHT = 1e-14  # of a node that is worth asking about
_COUNTS = (4000, 16_000, 64_000)  # of terms, tried in turn

# From the values (M, n, Q) and (M, n', Q), and which factors to take from the first, (M,), to the
# values (n, n') at every such joining of a run of each.
Predictor = Callable[[Array, Array, Array], Array]


def project(grid: Quadrature, predictor: Predictor, tolerance: float) -> Projection:
    """The projection that misses about `tolerance` of the variance."""
    points, every = grid.sample(_SAMPLE), np.ones(len(grid.modes), dtype=bool)
    sample = grid.values_at(points)
    found = predictor(sample, sample[:, :1], every)[:, 0]
    centre, allowed = found.mean(), tolerance * found.var()
    reach = np.quantile(np.abs(found - centre), 0.99) + 1e-300
    cores = _train(
        grid, lambda *runs: predictor(*runs) - centre, sample, allowed / len(every), reach
    )
    wrong = np.var(_contracted(cores, grid.modes_at(points)) - found)
    # Make the later cores orthonormal, so that a partial term's norm is all that it leads to.
    for place in range(len(cores) - 1, 0, -1):
        basis, rest = np.linalg.qr(cores[place].reshape(len(cores[place]), -1).T)
        cores[place] = basis.T.reshape(-1, *cores[place].shape[1:])
        cores[place - 1] = cores[place - 1] @ rest.T
    for count in _COUNTS:
        terms, coefficients = _largest_terms(cores, count, allowed / count)
        missed = (cores[0] ** 2).sum() - coefficients @ coefficients
        if missed <= allowed * count / _COUNTS[0]:  # the dearer the next try, the more it must gain
            break
    varying = terms.any(axis=1)
    constant = centre + coefficients[~varying].sum()
    terms, coefficients = with_constant(terms[varying]), np.r_[constant, coefficients[varying]]
    return Projection(terms, coefficients, max(allowed, wrong) + missed)


def _contracted(cores: list[Array], values: Array) -> Array:
    """A train's values at points with these modes, (M, n, Q)."""
    partial = np.ones((values.shape[1], 1))
    for core, modes in zip(cores, values, strict=True):
        partial = np.einsum("nq,nqr->nr", modes, np.tensordot(partial, core, 1))
    return partial[:, 0]


def _train(
    grid: Quadrature, predictor: Predictor, sample: Array, allowed: float, reach: float
) -> list[Array]:
    """Cores (rank, Q, next rank), whose product over a term's modes is its coefficient.

    The most telling points drift, factor by factor, to a corner where no fit can be believed. So
    those at which the predictor is past its usual `reach` are passed over.
    """
    cores: list[Array] = []
    # The functions of the factors so far are known by their values at a few weighted points.
    points, scales, functions = np.zeros((1, len(sample)), int), np.ones(1), np.ones((1, 1))
    for factor, (weights, modes) in enumerate(zip(grid.weights, grid.modes, strict=True)):
        shapes = _shapes(grid, predictor, sample, factor, allowed)  # (Q, q)
        on_nodes = np.sqrt(weights)[:, None] * modes @ shapes
        nodes = _telling_rows(on_nodes, 1)
        on_nodes, roots = on_nodes[nodes], np.sqrt(weights[nodes])
        points = np.repeat(points, len(nodes), axis=0)
        points[:, factor] = np.resize(nodes, len(points))
        scales = np.outer(scales, roots).ravel()
        most = min(functions.shape[1] * shapes.shape[1], _MOST_RANK)
        count = 1 if factor == len(grid.modes) - 1 else 2 * most + _SPARE
        so_far = np.arange(len(sample)) <= factor
        found = predictor(grid.values_at(points), sample[:, :count], so_far)
        usual = 1 / (1 + np.mean(found**2, axis=1, keepdims=True) / reach**2) ** 2
        found *= scales[:, None]
        found = np.linalg.pinv(on_nodes) @ found.reshape(len(functions), len(nodes), count)
        found = np.tensordot(np.linalg.pinv(functions), found, 1).reshape(-1, count)
        core = _components(found, allowed, most) if count > 1 else found
        core = core.reshape(functions.shape[1], shapes.shape[1], -1)
        cores.append(shapes @ core)
        functions = np.tensordot(functions, on_nodes @ core, 1).reshape(len(points), -1)
        rows = _telling_rows(usual * functions, 1.5)
        points, scales, functions = points[rows], scales[rows], functions[rows]
    return cores


def _shapes(
    grid: Quadrature, predictor: Predictor, sample: Array, factor: int, allowed: float
) -> Array:
    """The few orthonormal combinations of a factor's modes that the predictor varies by."""
    nodes = np.flatnonzero(grid.weights[factor] > _LEAST_WEIGHT)
    roots = np.sqrt(grid.weights[factor, nodes, None])
    along, alone = grid.values[:, nodes], np.arange(len(sample)) == factor
    for count in (_SPARE, 4 * _SPARE):
        found = roots * predictor(along, sample[:, -count:], alone)
        found = np.linalg.lstsq(roots * grid.modes[factor, nodes], found, rcond=1e-4)[0]
        varying = _components(found[1:], allowed, _MOST_SHAPES)
        if 2 * varying.shape[1] < count:
            break
    return np.block([[np.ones((1, 1)), 0 * varying[:1]], [0 * varying[:, :1], varying]])


def _components(columns: Array, allowed: float, most: int) -> Array:
    """The leading left singular vectors, which miss a mean square of `allowed` in a column."""
    vectors, strengths, _ = np.linalg.svd(columns, full_matrices=False)
    missed = np.cumsum(strengths[::-1] ** 2) / columns.shape[1]
    return vectors[:, : np.clip((missed > allowed).sum(), 1, most)]


def _telling_rows(matrix: Array, surplus: float) -> Array:
    """About `surplus` rows for each column, from which least squares best recovers the columns."""
    rows = qr(matrix.T, mode="r", pivoting=True, check_finite=False)[1][: matrix.shape[1]].tolist()
    if surplus > 1:  # add the row that the others predict worst, and allow for it
        spread = matrix @ np.linalg.pinv(matrix[rows])
        while len(rows) < min(surplus * matrix.shape[1], len(matrix)):
            leverages = (spread**2).sum(axis=1)
            leverages[rows] = -1
            rows.append(leverages.argmax())
            length = np.sqrt(1 + leverages[rows[-1]])
            spread -= np.outer(spread @ spread[rows[-1]], spread[rows[-1]]) / (length + length**2)
    return np.array(rows)


def _largest_terms(cores: list[Array], count: int, floor: float) -> tuple[Array, Array]:
    """Up to `count` terms, by a beam search on the variance that each partial term leads to."""
    partial, held, steps = np.ones((1, 1)), np.ones(1), []
    for core in cores:
        gains, found = np.linalg.norm(core, 2, axis=(0, 2)) ** 2, []
        for mode in np.union1d(np.flatnonzero(gains * held.max(initial=0) > floor), [0]):
            rows = np.flatnonzero(held * gains[mode] > floor)  # no other can reach it
            grown = (partial if len(rows) == len(held) else partial[rows]) @ core[:, mode]
            kept = np.flatnonzero((masses := np.einsum("nr,nr->n", grown, grown)) > floor)
            found.append((rows[kept], np.full(len(kept), mode), grown[kept], masses[kept]))
        rows, modes, partial, held = map(np.concatenate, zip(*found, strict=True))
        if len(held) > count:
            kept = np.flatnonzero(held > (floor := np.partition(held, -count - 1)[-count - 1]))
            rows, modes, partial, held = rows[kept], modes[kept], partial[kept], held[kept]
        steps.append((rows, modes))
    terms, places = np.empty((len(held), len(cores)), np.uint8), np.arange(len(held))
    for factor, (rows, modes) in reversed(list(enumerate(steps))):
        terms[:, factor], places = modes[places], rows[places]
    return terms, partial[:, 0]
