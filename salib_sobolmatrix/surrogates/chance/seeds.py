"""Seeds that serve many points.

Each such seed adds a function of the inputs to the mean. The average of those functions is in the
fit, and no number of points removes it. With K seeds its variance is theirs over K.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..._typing import Array
from ..expansion.errors import TermErrors, Unresolved
from ..expansion.quadrature import Quadrature
from ..expansion.terms import term_values
from ..perturbations import mixing
from ..series.inference import Fitting, pattern
from ..series.prior import Prior

MOST = 8  # seeds that are fitted, and stand for all
_FEWEST_SITES, _MOST_SITES = 6, 500  # of one seed
_SHARED = 5.0  # standard errors, by which the seeds' residuals must follow the inputs
_TERMS = 100


@dataclass(frozen=True)
class Seeds:
    terms: Array  # (F, M)
    effects: Array  # (MOST, F) of each seed, scaled so that their squares add up to a run's noise
    gain: float  # turns those into the errors of the mean

    def at(self, values: Array) -> Array:
        """The effects (MOST, n) at points with these values."""
        return np.asarray(self.effects @ term_values(self.terms, values))

    def perturbations(self, values: Array, which: slice) -> Array:
        """(D, n). A seed has the same signs in every output."""
        return np.asarray(self.gain * mixing(MOST, 5).T[which] @ self.at(values))

    def on_terms(self, terms: Array, grid: Quadrature) -> Array:
        """The errors (MOST, E) in the coefficients of some `terms` of the distribution `grid`."""
        pairs = zip(grid.change, terms.T, self.terms.T, strict=True)
        change = np.prod([own[np.ix_(new, old)] for own, new, old in pairs], axis=0)
        return np.asarray(self.gain * self.effects @ change.T)


def with_seeds(
    errors: TermErrors, seeds: Seeds | None, terms: Array, grid: Quadrature
) -> TermErrors:
    """A latent's errors in the leading `terms`, with a further row for each seed."""
    rows = seeds.on_terms(terms, grid) if seeds else np.zeros((MOST, len(terms)))
    squares, factors = (rows**2).sum(axis=0), terms.shape[1]
    own = Unresolved(np.zeros(0), np.zeros((0, factors)), terms > 0, squares)
    unresolved = Unresolved.sum(np.ones(2), [errors.unresolved, own])
    return TermErrors(errors.own, np.r_[errors.shared, rows], unresolved, errors.tracked + squares)


@dataclass(frozen=True)
class _Values:
    """The `series.inference.Evidence` of values whose noise is what held-out runs leave."""

    y: Array

    def sites(self, mean: Array, variance: Array) -> Array:
        precision = 1 / max(np.mean((self.y - mean) ** 2 - np.minimum(variance, 1) / 2), 1e-3)
        return precision * np.array([np.ones(len(mean)), self.y])

    def logs(self, mean: Array, variance: Array) -> Array:
        total = variance + 1 / self.sites(mean, variance)[0]
        return np.asarray(-(np.log(total) + (self.y - mean) ** 2 / total) / 2)


def leading_runs(seeds: Array, known: Array) -> list[Array]:
    """The `known` runs of each of the seeds that serve most."""
    counts, rng = np.bincount(seeds), np.random.default_rng(0)
    leading = np.argsort(-counts, kind="stable")[:MOST]
    found = [rng.permutation(np.flatnonzero(known & (seeds == own))) for own in leading]
    return [own[:_MOST_SITES] for own in found if len(own) >= _FEWEST_SITES]


def fit_seeds(
    degrees: Array, values: list[Array], residuals: list[Array], shares: Array
) -> Seeds | None:
    """From the leading seeds' runs, or None if they show nothing but independent noise.

    `shares` holds every seed's part of the runs. Student's t allows for having seen so few.
    """
    prior, count = Prior(degrees, 1.0, 2.0), len(values)
    if count < 2:
        return None
    sizes = [max(np.sqrt(np.mean(own**2)), 1e-150) for own in residuals]
    runs = [
        (at, np.zeros((0, len(own))), own / size)
        for at, own, size in zip(values, residuals, sizes, strict=True)
    ]
    overlap = shares @ shares  # one over the number of seeds, if they serve alike
    if sum(pattern(prior, *own, True) for own in runs) < _SHARED * np.sqrt(count / (1 - overlap)):
        return None
    fits = [Fitting(prior, _Values(y), at, none, _TERMS) for at, none, y in runs]
    terms, places = np.unique(np.vstack([own.terms for own in fits]), axis=0, return_inverse=True)
    effects, start = np.zeros((MOST, len(terms))), 0
    for row, own, size in zip(effects, fits, sizes, strict=False):
        row[places.ravel()[start : (start := start + len(own.terms))]] = (
            size * own.posterior.weights
        )
    freedom = min(1 / overlap - 1, count)
    gain = np.sqrt(overlap) * stdtrit(max(freedom, 1.5), 0.975) / 1.96
    return Seeds(terms, effects / np.sqrt(count), float(gain))
