"""Orthonormal bases: all that the surrogate knows of an input's distribution.

Mode 0 of every basis is the constant 1, so the other modes have mean zero and variance one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.spatial.distance import cdist

from .._typing import Array

DEGREE = 23  # of a continuous input's polynomials; 24 modes fill vector registers evenly
MOST_LEVELS = 64  # of a discrete input that gets a complete basis, and modes of a joint one
LAYER = "layer"  # the warp of a basis that resolves a thin layer
_NODES = 40  # of the quadrature rule that projects a stationary kernel on the polynomials
_CENTRES = 200
_FEW = 1100  # rows; with more, all the bases' values would not stay in the cache
_UNIFORM_RANGE = np.sqrt(12)  # in standard deviations: distances are in this unit


@dataclass(frozen=True)
class Basis:
    """Q orthonormal functions of one factor, and a quadrature rule on R nodes."""

    degrees: Array  # (Q,) how wiggly each mode is
    distances: Array  # (R, R) between the nodes
    projector: Array  # (R, Q) each node's weight times the modes' values there

    def values(self, x: Array) -> Array:
        """The modes at `x`, from (n, columns) to (n, Q)."""
        raise NotImplementedError

    @property
    def nodes(self) -> Array:
        """Those of the quadrature rule, (R, columns)."""
        raise NotImplementedError

    def knows(self, x: Array) -> Array:
        """Whether the modes mean anything at each of `x`, (n, columns)."""
        return np.ones(len(x), dtype=bool)

    def equals(self, other: "Basis") -> bool:
        ours, theirs = vars(self), vars(other)
        return ours.keys() == theirs.keys() and all(
            np.array_equal(ours[name], theirs[name]) for name in ours
        )


@dataclass(frozen=True)
class PolynomialBasis(Basis):
    """A distribution's own polynomials: Legendre's if it is uniform, Hermite's if normal."""

    warp: str
    centre: float
    width: float
    support: Array  # (2,) after the warp
    recurrence: Array  # (2, Q - 1) diagonal and off-diagonal of the Jacobi matrix

    def values(self, x: Array) -> Array:
        position = self.position(x)
        inside = np.clip(position, *self.support)
        values = _polynomials(inside, self.recurrence)
        outside = np.flatnonzero(inside != position)
        if outside.size:  # polynomials explode past their support, so go on in a straight line
            edge, beyond = inside[outside], (position - inside)[outside]
            step = 1e-6 * np.ptp(self.support) * np.sign(beyond)
            change = values[outside] - _polynomials(edge - step, self.recurrence)
            values[outside] += change * (beyond / step)[:, None]
        return values

    @property
    def nodes(self) -> Array:
        # The recurrence starts with the position's mean and standard deviation.
        (mean, deviation), offsets = self.recurrence[:, 0], self.distances[0]
        position = mean + _UNIFORM_RANGE * deviation * (offsets - self.projector[:, 0] @ offsets)
        if self.warp == "log":
            return self.centre * np.exp(position)[:, None]
        position = position if self.warp == "linear" else np.sinh(position)
        return self.centre + self.width * position[:, None]

    def position(self, x: Array) -> Array:
        return _warped(x[:, 0], self.warp, self.centre, self.width)

    def first(self, size: int) -> "PolynomialBasis":
        """The same with only its lowest modes."""
        return replace(
            self,
            degrees=self.degrees[:size],
            projector=self.projector[:, :size],
            recurrence=self.recurrence[:, : size - 1],
        )


@dataclass(frozen=True)
class LevelBasis(Basis):
    """A complete basis on a few levels, interpolated between them."""

    levels: Array  # (Q,) ascending
    table: Array  # (Q, Q) the modes at each level

    def values(self, x: Array) -> Array:
        return np.column_stack([np.interp(x[:, 0], self.levels, mode) for mode in self.table.T])

    @property
    def nodes(self) -> Array:
        return self.levels[:, None]

    def knows(self, x: Array) -> Array:
        rounding = 0.02 * np.diff(self.levels).min(initial=np.ptp(self.levels))
        return (np.abs(x - self.levels) <= rounding).any(axis=1)


@dataclass(frozen=True)
class JointBasis(Basis):
    """Eigenfunctions of a kernel on the observed rows of columns that depend on each other."""

    scales: Array  # (columns,) zero marks a categorical column
    centres: Array  # (R, columns)
    mixing: Array  # (R + 1, Q) from a constant and the kernel at each centre to the modes

    def values(self, x: Array) -> Array:
        similarity = _similarity(_joint_distances(x, self.centres, self.scales))
        return self.mixing[0] + similarity @ self.mixing[1:]

    @property
    def nodes(self) -> Array:
        return self.centres


def values_of(bases: Sequence[Basis], columns: Sequence[Array]) -> list[Array]:
    """Each basis's values at its columns. With few rows, one recurrence serves many bases."""
    batch = {}
    for place, (basis, x) in enumerate(zip(bases, columns, strict=True)):
        if isinstance(basis, PolynomialBasis) and len(basis.degrees) > DEGREE and 0 < len(x) < _FEW:
            position = basis.position(x)
            if basis.support[0] <= position.min() and position.max() <= basis.support[1]:
                batch[place] = position, basis.recurrence
    stacked = map(np.array, zip(*batch.values(), strict=True))
    done = dict(zip(batch, _polynomials(*stacked), strict=True)) if batch else {}
    return [done[m] if m in done else basis.values(columns[m]) for m, basis in enumerate(bases)]


def polynomial_basis(
    nodes: Array, weights: Array, layer: tuple[float, float] | None = None
) -> PolynomialBasis:
    """The basis of the distribution that a fine quadrature rule describes.

    With a `layer`, which is a bound and a width, it is in asinh((x - bound) / width).
    """
    warp, centre, width = (LAYER, *layer) if layer else _choose_warp(nodes, weights)
    position = _warped(nodes, warp, centre, width)
    recurrence, _ = _lanczos(position, weights, _NODES)
    gauss_nodes, vectors = eigh_tridiagonal(recurrence[0], recurrence[1, :-1])
    # Beside an isolated atom the recurrence loses orthogonality: keep the modes before that.
    values = _polynomials(position, recurrence[:, : min(DEGREE, len(gauss_nodes) - 1)])
    fault = np.abs(np.tril(values.T * weights @ values) - np.eye(values.shape[1])).max(axis=1)
    size = int(np.cumprod(fault < 1e-7).sum())
    return PolynomialBasis(
        degrees=np.arange(size, dtype=float),
        distances=_line_distances(gauss_nodes, vectors[0] ** 2),
        projector=(vectors[0] * vectors[:size]).T,
        warp=warp,
        centre=centre,
        width=width,
        support=np.array([position.min(), position.max()]),
        recurrence=recurrence[:, : size - 1],
    )


def level_basis(levels: Array, weights: Array, ordered: bool = True) -> LevelBasis:
    """Polynomials on ordered levels, or contrasts of equal variance on unordered ones."""
    position = _warped(levels, *_choose_warp(levels, weights)) if len(levels) > 1 else levels
    _, vectors = _lanczos(position, weights, len(levels))
    # Levels that nearly coincide end the recurrence early; QR completes the basis.
    vectors = np.linalg.qr(vectors, mode="complete")[0]
    table = vectors * np.sign(vectors[0, 0]) / np.sqrt(weights)[:, None]
    degrees = np.arange(len(levels), dtype=float)
    return LevelBasis(
        degrees=degrees if ordered else np.minimum(degrees, 1),
        distances=_line_distances(position, weights) if ordered else 1 - np.eye(len(levels)),
        projector=weights[:, None] * table,
        levels=levels,
        table=table,
    )


def joint_basis(rows: Array, categorical: Array) -> JointBasis:
    """The basis of the joint distribution of `rows`, (n, columns)."""
    scales = np.where(categorical, 0.0, _UNIFORM_RANGE * rows.std(axis=0))
    rows, counts = np.unique(rows, axis=0, return_counts=True)
    if len(rows) > 20_000:
        picked = np.random.default_rng(0).choice(len(rows), 20_000, replace=False)
        rows, counts = rows[picked], counts[picked]
    weights = counts / counts.sum()
    centres = rows[_spread_rows(rows, scales)]
    to_centres = _joint_distances(rows, centres, scales)
    similarity = _similarity(to_centres)
    distances = _joint_distances(centres, centres, scales)
    spectrum, directions = np.linalg.eigh(_similarity(distances))
    live = spectrum > 1e-12 * spectrum[-1]
    whiten = directions[:, live] / np.sqrt(spectrum[live])
    mean = weights @ similarity
    centred = np.sqrt(weights)[:, None] * (similarity - mean) @ whiten
    _, strengths, modes = np.linalg.svd(centred, full_matrices=False)
    size = min(int((strengths > 1e-5 * strengths[0]).sum()), MOST_LEVELS - 1, len(rows) - 1)
    mixing = np.zeros((len(centres) + 1, size + 1))
    mixing[1:, 1:] = whiten @ modes[:size].T / strengths[:size]
    mixing[0] = -mean @ mixing[1:]
    mixing[0, 0] = 1
    projector = np.zeros((len(centres), size + 1))  # each row counts at its nearest centre
    values = mixing[0] + similarity @ mixing[1:]
    np.add.at(projector, to_centres.argmin(axis=1), weights[:, None] * values)
    degrees = np.r_[0, 1 + np.log(strengths[0] / strengths[:size])]
    return JointBasis(degrees, distances, projector, scales, centres, mixing)


def _warped(x: Array, warp: str, centre: float, width: float) -> Array:
    if warp == "log":
        return np.log(np.maximum(x, np.finfo(float).tiny) / centre)
    return (x - centre) / width if warp == "linear" else np.arcsinh((x - centre) / width)


def _choose_warp(nodes: Array, weights: Array) -> tuple[str, float, float]:
    """Work in x, in log x where that undoes a skew, or in asinh x where tails are heavy."""
    low, centre, high = np.interp([0.25, 0.5, 0.75], np.cumsum(weights) - weights / 2, nodes)
    width = float(high - low or np.ptp(nodes))

    def shape(warp: str) -> tuple[float, float]:
        position = _warped(nodes, warp, centre, width)
        position = position / np.abs(position).max()
        position -= weights @ position
        position /= np.sqrt(weights @ position**2)
        return abs(weights @ position**3), weights @ position**4

    skewness, kurtosis = shape("linear")
    if nodes[0] > 0 and skewness > 0.8 and shape("log")[0] < 0.5 * skewness:
        return "log", float(centre), width
    return "asinh" if kurtosis > 12 else "linear", float(centre), width


def _lanczos(nodes: Array, weights: Array, most: int) -> tuple[Array, Array]:
    """The recurrence (2, size), and the polynomials times the roots of the weights."""
    vectors = np.zeros((most, len(nodes)))
    recurrence = np.zeros((2, most))
    vector = np.sqrt(weights)
    for degree in range(most):
        vectors[degree] = vector
        vector = nodes * vector
        recurrence[0, degree] = vectors[degree] @ vector
        for _ in range(2):  # once is not enough in floating point
            vector = vector - (vectors[: degree + 1] @ vector) @ vectors[: degree + 1]
        recurrence[1, degree] = np.linalg.norm(vector)
        if recurrence[1, degree] <= 1e-10 * np.ptp(nodes):
            break
        vector /= recurrence[1, degree]
    return recurrence[:, : degree + 1], vectors[: degree + 1].T


def _polynomials(position: Array, recurrence: Array) -> Array:
    """From (..., n) and (..., 2, Q - 1) to (..., n, Q)."""
    centres, scales = np.moveaxis(recurrence, (-2, -1), (0, 1))[..., None]
    values = np.ones((len(centres) + 1, *position.shape))
    values[1:] = (position - centres) / scales
    for degree, ratio in enumerate(scales[:-1] / scales[1:], 2):
        values[degree] *= values[degree - 1]
        values[degree] -= ratio * values[degree - 2]
    return np.moveaxis(values, 0, -1)


def _line_distances(nodes: Array, weights: Array) -> Array:
    deviation = np.sqrt(weights @ (nodes - weights @ nodes) ** 2) or 1.0
    return np.abs(nodes[:, None] - nodes) / (_UNIFORM_RANGE * deviation)


def _joint_distances(a: Array, b: Array, scales: Array) -> Array:
    numeric = scales > 0
    squared = np.zeros((len(a), len(b)))
    if numeric.any():
        squared += cdist(*(x[:, numeric] / scales[numeric] for x in (a, b)), "sqeuclidean")
    for column in np.flatnonzero(~numeric):
        squared += a[:, column, None] != b[:, column]
    return np.sqrt(squared / len(scales))


def _similarity(distances: Array) -> Array:
    return 1 / (1 + (2 * distances) ** 2)


def _spread_rows(rows: Array, scales: Array) -> list[int]:
    """Up to `_CENTRES` distinct rows, each the farthest from those before it."""
    picked, gaps = [0], np.full(len(rows), np.inf)
    while len(picked) < min(_CENTRES, len(rows)):
        gaps = np.minimum(gaps, _joint_distances(rows, rows[picked[-1:]], scales)[:, 0])
        picked.append(int(gaps.argmax()))
    return picked
