"""Exact matrices of the benchmark models, by code that shares nothing with the package."""

from functools import cache
from itertools import combinations
from math import comb

import numpy as np
from scipy import stats
from scipy.linalg import block_diag


def gauss_rule(distribution, size):
    """Nodes and weights of a distribution's own Gauss rule."""
    if distribution.dist.name == "uniform" and size % 10 == 0:
        # Ten panels, so that steps and kinks at tenths of the range are integrated exactly.
        nodes, weights = np.polynomial.legendre.leggauss(size // 10)
        unit = (np.arange(10)[:, None] + (nodes + 1) / 2).ravel() / 10
        return distribution.ppf(unit), np.tile(weights / 20, 10)
    if distribution.dist.name in ("norm", "lognorm"):
        # Hermite's rule in the normal scores, or for a rough model the trapezoid rule.
        scores, weights = np.linspace(-7, 7, size), stats.norm.pdf(np.linspace(-7, 7, size))
        if size < 24:
            scores, weights = np.polynomial.hermite_e.hermegauss(size)
        tails = stats.norm.sf(np.abs(scores))
        nodes = np.where(scores < 0, distribution.ppf(tails), distribution.isf(tails))
        return nodes, weights / weights.sum()
    if distribution.dist.name == "uniform":
        nodes, weights = np.polynomial.legendre.leggauss(size)
        return distribution.ppf((nodes + 1) / 2), weights / 2
    scores = np.linspace(-7, 7, 20001)
    x, mass = distribution.ppf(stats.norm.cdf(scores)), stats.norm.pdf(scores)
    z = (x - x[len(x) // 2]) / np.sqrt(np.cov(x, aweights=mass))
    modes = np.linalg.qr(np.sqrt(mass)[:, None] * np.vander(z, size, increasing=True))[0]
    nodes, vectors = np.linalg.eigh(modes.T * x @ modes)
    return nodes, vectors[0] ** 2


class Grid:
    """Matrices of outputs tabulated on a weighted tensor grid, (n_1, ..., n_M, L)."""

    def __init__(self, values, weights):
        self.inputs = len(weights)
        self.covariances = {}
        self._descend(values, dict(enumerate(weights)), 0)
        self.scale = np.sqrt(np.diag(self.covariances[tuple(range(self.inputs))]))

    def _descend(self, values, weights, first):
        mass = np.ones(())
        for weight in weights.values():
            mass = np.multiply.outer(mass, weight)
        flat, mass = values.reshape(-1, values.shape[-1]), mass.ravel()
        flat = flat - mass @ flat
        self.covariances[tuple(weights)] = flat.T * mass @ flat
        for axis, dropped in enumerate(weights):
            if dropped >= first:
                rest = {m: weight for m, weight in weights.items() if m != dropped}
                self._descend(np.tensordot(weights[dropped], values, (0, axis)), rest, dropped)

    def closed(self, inputs):
        return self.covariances[tuple(sorted(inputs))] / np.outer(self.scale, self.scale)


def grid_points(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def by_quadrature(evaluate, distributions, sizes, coarse=False):
    sizes = np.broadcast_to(sizes, len(distributions))
    if coarse:
        fewer = np.where(sizes % 10, sizes - 1 - sizes // 12, sizes - 10)
        sizes = np.where(sizes > 3, fewer - ((sizes % 10 > 0) & (fewer % 10 == 0)), sizes)
    nodes, weights = zip(*map(gauss_rule, distributions, sizes), strict=True)
    points = grid_points(nodes)
    values = np.concatenate([evaluate(X) for X in np.array_split(points, 1 + len(points) // 5000)])
    return Grid(values.reshape(*sizes, -1), weights)


class Products:
    """Matrices of sums of products of functions of one uniform input each."""

    def __init__(self, outputs, inputs, coarse=False):
        nodes, weights = gauss_rule(stats.uniform(), 100 if coarse else 200)
        terms = [factors for output in outputs for _, factors in output]
        self.sums = block_diag(*[[c for c, _ in output] for output in outputs]).astype(float)
        self.apart, self.together = np.empty((2, inputs, len(terms), len(terms)))
        for m in range(inputs):
            values = np.array([factors.get(m, np.ones_like)(nodes) for factors in terms])
            self.apart[m] = np.outer(values @ weights, values @ weights)
            self.together[m] = values * weights @ values.T
        moments = self.together.prod(axis=0) - self.apart.prod(axis=0)
        self.sums /= np.sqrt(np.diag(self.sums @ moments @ self.sums.T))[:, None]

    def closed(self, inputs):
        moments = self.apart.copy()
        moments[list(inputs)] = self.together[list(inputs)]
        return self.sums @ (moments.prod(axis=0) - self.apart.prod(axis=0)) @ self.sums.T

    def shapley(self, m):
        """Owen's integral of the multilinear extension, as there are too many sets to list."""
        gains, moments = self.together - self.apart, 0
        for node, weight in zip(*np.polynomial.legendre.leggauss(len(gains)), strict=True):
            others = np.delete(self.apart + (node + 1) / 2 * gains, m, axis=0)
            moments = moments + weight / 2 * gains[m] * others.prod(axis=0)
        return self.sums @ moments @ self.sums.T


def first_and_total(closed, inputs):
    """The first-order matrices and then the total ones, (2M, L, L)."""
    every = set(range(inputs))
    whole = closed(every)
    return np.array(
        [closed([m]) for m in range(inputs)] + [whole - closed(every - {m}) for m in range(inputs)]
    )


def closed_sets(inputs):
    """Each input alone, and the paper's nested sets."""
    return [[m] for m in range(inputs)] + [list(range(m)) for m in range(2, min(inputs, 7) + 1)]


def pairs(inputs):
    return list(combinations(range(min(inputs, 7)), 2))


def all_matrices(exact, inputs):
    closed = cache(exact.closed)
    first, total = np.split(first_and_total(exact.closed, inputs), 2)
    return {
        "first and total": np.concatenate([first, total]),
        "closed": np.array([exact.closed(chosen) for chosen in closed_sets(inputs)]),
        "total": total,
        "second": np.array([closed((i, j)) - first[i] - first[j] for i, j in pairs(inputs)]),
        "shapley": np.array(
            [
                exact.shapley(m) if isinstance(exact, Products) else _shapley(closed, m, inputs)
                for m in range(inputs)
            ]
        ),
    }


def _shapley(closed, m, inputs):
    others = [j for j in range(inputs) if j != m]
    return sum(
        (closed((*before, m)) - closed(before)) / (inputs * comb(inputs - 1, size))
        for size in range(inputs)
        for before in combinations(others, size)
    )


def inputs_at(distributions, unit):
    return np.column_stack([own.ppf(u) for own, u in zip(distributions, unit.T, strict=True)])


def picked(evaluate, distributions, unit):
    """One output at A, at B, and at A with each input from B in turn."""
    A, B = (inputs_at(distributions, half) for half in np.hsplit(unit, 2))
    mixed = (np.where(own, B, A) for own in np.eye(len(distributions), dtype=bool))
    return np.array([evaluate(X) for X in (A, B, *mixed)])


def picked_indices(Y):
    """From `picked`: S1 by Saltelli (2010) and ST by Jansen (1999)."""
    (a, b, *mixed), variance = Y - Y[:2].mean(), Y[:2].var()
    return np.array([np.mean(b * (mixed - a), 1), np.mean((mixed - a) ** 2, 1) / 2]) / variance
