"""What each set of inputs leaves unexplained, by least squares on the terms within it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from ..pairs import Pairs
from .growth import JITTER, Dictionary

Inputs = tuple[int, ...]

_COARSE_TERMS = 64  # besides the slopes


class Loss(NamedTuple):
    """The outputs' covariance that remains when some inputs are known. Losses add up linearly."""

    value: Array
    changes: Array  # (blocks, ...) its change with each block of rows: their squares add up
    slopes: Array  # (terms, L) of the part that those inputs explain
    missing: Array  # (L,) variance that further terms might explain


class Terms:
    """A dictionary's terms at rows of inputs, and their Gram matrix in each block of rows."""

    def __init__(self, dictionary: Dictionary, X: Array, blocks: Array, draws: int) -> None:
        self.draws, self.firm, self.modes = draws, dictionary.firm, dictionary.modes
        self.supports = dictionary.modes.supports(dictionary.terms)
        self.values = dictionary.modes.values(dictionary.terms, X)
        self._terms = dictionary.terms
        self._scales = np.sqrt((self.values**2).mean(axis=1, keepdims=True)) + 1e-30
        self.values /= self._scales
        self.blocks = [np.flatnonzero(blocks == block) for block in np.unique(blocks)]
        self.grams = np.array([own @ own.T for own in self.by_block()]) / len(X)
        self.gram = self.grams.sum(axis=0) + JITTER * np.eye(len(self.values))
        # A few terms that hold most of the variance.
        slopes = [dictionary.modes.degrees[list(t)].tolist() == [1] for t in dictionary.terms]
        ranks = np.argsort(-dictionary.gains, kind="stable").argsort()
        self.coarse = (ranks < _COARSE_TERMS) | slopes

    def at(self, X: Array, chosen: Array) -> Array:
        """Some terms at other rows: (chosen, n)."""
        return self.modes.values([self._terms[place] for place in chosen], X) / self._scales[chosen]

    def within(self, columns: Array) -> Array:
        """Which terms depend on these columns of X alone."""
        inside = np.isin(self.modes.places, columns)
        return np.array([inside[list(term)].all() for term in self._terms])

    def by_block(self) -> Iterator[Array]:
        return (self.values[:, rows].astype(float) for rows in self.blocks)

    def nested(self, chain: Sequence[Inputs], among: Array | bool = True) -> tuple[Array, Array]:
        """Terms in the order in which a chain of growing sets takes them in, and each's count."""
        entry = np.full(self.supports.shape[1], len(chain))
        for place in reversed(range(len(chain))):
            entry[list(chain[place])] = place
        return self.by_entry(entry, len(chain), among)

    def by_entry(self, entry: Array, steps: int, among: Array | bool) -> tuple[Array, Array]:
        """The same, given the step at which each input comes in."""
        arrival = np.where(among, (self.supports * self.modes.known_from(entry)).max(axis=1), steps)
        order = np.argsort(arrival, kind="stable")
        ends = np.searchsorted(arrival[order], np.arange(steps), side="right")
        return order[: ends[-1]], ends

    def lower(self, order: Array) -> Array:
        return np.linalg.cholesky(self.gram[order][:, order])


class Regression:
    """Some outputs, (n, L), at the same rows."""

    def __init__(self, terms: Terms, Y: Array, pairs: Pairs) -> None:
        self.terms, self.pairs = terms, pairs
        parts = [Y[rows].astype(float) for rows in terms.blocks]
        self.moments = np.array([a @ y for a, y in zip(terms.by_block(), parts, strict=True)])
        self.moments /= len(Y)
        self.moment = self.moments.sum(axis=0)
        self.squares = np.array([pairs.inner(y.T, y.T) for y in parts]) / len(Y)
        self.shares = np.array([len(y) for y in parts]) / len(Y)

    def losses(self, chain: Sequence[Inputs]) -> Iterator[Loss]:
        """For each of some growing sets. One factorisation serves them all."""
        terms, pairs, count = self.terms, self.pairs, len(self.shares)
        order, ends = terms.nested(chain)
        lower = terms.lower(order)
        inverse = lapack.dtrtri(lower, lower=True)[0]
        ranks = np.cumsum(lower.diagonal() ** 2 > 100 * JITTER)
        grams, moments = terms.grams[:, order].take(order, axis=2), self.moments[:, order]
        white = inverse @ self.moment[order]
        firm_order, firm_ends = terms.nested(chain, terms.firm)
        firm = self.whitened(firm_order)
        for end, firm_end in zip(ends, firm_ends, strict=True):
            root, slopes = inverse[:end, :end], np.zeros_like(self.moment)
            slopes[order[:end]] = own = root.T @ white[:end]
            scores = moments[:, :end] - grams[:, :end, :end] @ own
            blocks = (
                self.squares
                - pairs.both_ways(pairs.inner(own.T, (moments[:, :end] + scores).mT)) / 2
            )
            lost = blocks.sum(axis=0)
            # A fit looks too good by the variance of its coefficients, which the blocks show.
            free = max(1 - ranks[end - 1] / terms.draws, 1 / terms.draws)
            errors = (root @ scores).transpose(2, 0, 1).reshape(own.shape[1], -1)
            optimism = pairs.inner(errors, errors) / (free * (1 - 1 / count + 1 / terms.draws))
            changes = (blocks - np.multiply.outer(self.shares, lost)) / free
            # The last terms to be taken, and those too faint to be told from chance.
            missing = np.abs((white[:end] ** 2).sum(axis=0) - (firm[:firm_end] ** 2).sum(axis=0))
            missing /= 2  # so that an interval reaches about as far again
            missing += (end > 1) * np.abs(pairs.own(lost)) * (np.log(terms.draws) - 1) / terms.draws
            yield Loss(lost + optimism, changes, slopes, missing)

    def whitened(self, order: Array) -> Array:
        """The outputs' coefficients on these terms, made orthonormal in turn."""
        return lapack.dtrtrs(self.terms.lower(order), self.moment[order], lower=True)[0]

    def coarse_gains(self, order: Array, inputs: Sequence[int]) -> Array:
        """Roughly and quickly, what some inputs add to those before them in an `order` of all."""
        places = order.argsort() + 1
        chosen, ends = self.terms.by_entry(places, len(order) + 1, self.terms.coarse)
        white = self.whitened(chosen).T
        parts = (white[:, ends[places[m] - 1] : ends[places[m]]] for m in inputs)
        return np.array([self.pairs.inner(part, part) for part in parts])
