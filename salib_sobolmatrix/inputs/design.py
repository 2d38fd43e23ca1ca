"""The structure of a design: rows that repeat, and rows that nearly do."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._typing import Array

_MOST_BLOCKS = 512


@dataclass(frozen=True)
class Design:
    """Runs gathered into sites (distinct rows), sites into families, and families into blocks.

    A family is held out together, or a run would be predicted from its own copy. In Sobol' and
    Morris designs rows that differ in one idle input are such copies too. Blocks only limit the
    size of the jackknife.
    """

    X: Array  # (N, columns)
    sites: Array  # (n, columns)
    site_of_run: Array  # (N,)
    families: Array  # (n,)
    blocks: Array  # (n,)
    stated_seeds: Array | None = None  # (N,) numbered from zero

    @classmethod
    def of(cls, X: Array, seeds: Array | None = None) -> "Design":
        whole = sum(_hashed(X, column) for column in range(X.shape[1]))
        first, site_of_run = _by_first_appearance(np.asarray(whole))
        families = _families(X[first], np.asarray(whole)[first])
        order = np.random.default_rng(0).permutation(families.max() + 1)
        return cls(X, X[first], site_of_run, families, order[families] % _MOST_BLOCKS, seeds)

    @property
    def draws(self) -> int:
        """How many independent draws the runs amount to."""
        return int(self.families.max()) + 1

    @property
    def family_of_run(self) -> Array:
        return self.families[self.site_of_run]

    @cached_property
    def seeds(self) -> Array:
        """Each run's. Unless they are stated, the k-th repeats of all sites may have shared one."""
        if self.stated_seeds is not None:
            return self.stated_seeds
        order = np.argsort(self.site_of_run, kind="stable")
        ordered = self.site_of_run[order]
        return np.asarray(np.arange(len(order)) - np.searchsorted(ordered, ordered))[
            order.argsort()
        ]

    @cached_property
    def recombined(self) -> Array:
        """X with each cell redrawn from its family's distinct values in that column.

        Most rows of a Sobol' or Morris family repeat one pair of values in any two columns. Its
        other pairs are as good evidence, and here they are as common.
        """
        if self.draws == len(self.sites):
            return self.X
        rng, families, X = np.random.default_rng(0), self.family_of_run, self.X.copy()
        for column in X.T:
            levels, codes = np.unique(column, return_inverse=True)
            owners, codes = np.divmod(np.unique(families * len(levels) + codes), len(levels))
            starts, counts = np.searchsorted(owners, families), np.bincount(owners)[families]
            column[:] = levels[codes[starts + rng.integers(counts)]]
        return X

    def copies(self, y: Array) -> Array:
        """Which runs (N,) only repeat an earlier one's value, and so tell nothing of the noise.

        Where others differ, counts and floors may well agree by chance.
        """
        found = np.zeros(len(y), dtype=bool)
        if len(self.sites) < len(y):
            runs = np.flatnonzero(~np.isnan(y))
            levels, codes = np.unique(y[runs], return_inverse=True)
            keys = self.site_of_run[runs] * len(levels) + codes
            first = runs[np.unique(keys, return_index=True)[1]]
            gaps = np.diff(levels)
            fine = len(levels) > 0.98 * len(first) and np.median(gaps) > 4 * gaps.min(
                initial=np.inf
            )
            if fine or len(first) == len(np.unique(self.site_of_run[runs])):
                found[np.setdiff1d(runs, first)] = True
        return found

    def residuals(self, y: Array, held_out: Array) -> tuple[Array, Array]:
        """Each run's noise (N,), as well as it is known, and how many runs its site has.

        Among k repeats it is the distance from their average, times sqrt(k / (k - 1)). For a run
        alone it is that from its `held_out` prediction. It is NaN for copies and failed runs.
        """
        y = np.where(self.copies(y), np.nan, y)
        known, sites = ~np.isnan(y), self.site_of_run
        counts = np.bincount(sites, known)[sites]
        means = np.bincount(sites, np.where(known, y, 0))[sites] / np.maximum(counts, 1)
        within = (y - means) * np.sqrt(counts / np.maximum(counts - 1, 1))
        return np.where(counts > 1, within, y - held_out), counts

    def collapse(self, y: Array) -> tuple[Array, Array, Array]:
        """The sites where `y` is known, its mean there, and how many runs that mean is worth."""
        known = np.isfinite(y) & ~self.copies(y)
        sites, y = self.site_of_run[known], y[known]
        counts = np.bincount(sites, minlength=len(self.sites))
        means = np.bincount(sites, y, len(self.sites)) / np.maximum(counts, 1)
        used = np.flatnonzero(counts)
        stochastic = np.abs(y - means[sites]).max() > 1e-9 * np.abs(y).max()
        return used, means[used], counts[used] if stochastic else np.ones(len(used))


def _hashed(X: Array, column: int) -> Array:
    bits = (X[:, column] + 0.0).view(np.uint64) + np.uint64(
        0x9E3779B97F4A7C15 * (column + 1) % 2**64
    )
    for multiplier in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(multiplier)
    return bits ^ (bits >> np.uint64(31))


def _by_first_appearance(keys: Array) -> tuple[Array, Array]:
    """Each distinct key's first row, and each row's key numbered in that order."""
    _, first, labels = np.unique(keys, return_index=True, return_inverse=True)
    return np.sort(first), first.argsort().argsort()[labels]


def _families(sites: Array, whole: Array) -> Array:
    """Link sites that differ in one column, unless that chains them as in a factorial design."""
    count, columns = sites.shape
    alone = np.arange(count)
    if columns < 2:
        return alone
    starts, ends = [alone], [alone]
    for column in range(columns):
        first, labels = _by_first_appearance(whole - _hashed(sites, column))
        linked = np.flatnonzero(first[labels] != alone)
        starts.append(linked)
        ends.append(first[labels][linked])
    start, end = np.concatenate(starts), np.concatenate(ends)
    graph = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    sizes = np.bincount(labels)
    chained = sizes[labels] > min(4 * columns + 4, count / 4)
    return _by_first_appearance(np.where(chained, count + alone, labels))[1]
