"""A mixture's perturbations, as changes in its coefficients.

This is the covariance of `gp.mixture.MixtureErrors`, between terms instead of points. The E leading
terms get it in full. Of all the terms together, only the variance in each set of factors is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from ..gp.mixture import Mixture, MixtureErrors
from ..gp.posterior import Points, Posterior
from ..gp.process import Projection
from ..perturbations import covariance_root
from .quadrature import Quadrature
from .term_kernel import TermKernel
from .terms import merge_terms, term_values

# The quadrature's own noise adds about the anchors over the points to a variance.
_POINTS_PER_ANCHOR, _POINTS = 3, (256, 512, 1024, 1536)
_ROWS = 128  # of the covariance between points at a time
_FACTORS = 8  # that are moved at a time
_PAIRS = 64  # of points that differ in one factor, to see how the errors depend on it


@dataclass(frozen=True)
class Unresolved:
    """The variance that the mean is expected to lack, by the set of factors that it lies in.

    A posterior mean is smoother than the truth. Each of a few `totals` is spread over the sets as a
    product kernel's prior is, with each factor in the set at its own `odds`. To that are added the
    `amounts`, negative where the runs have resolved some of a prior, on these `supports`.
    """

    totals: Array  # (k,)
    odds: Array  # (k, M)
    supports: Array  # (n, M) boolean
    amounts: Array  # (n,)

    @classmethod
    def sum(cls, weights: Array, parts: Sequence["Unresolved"]) -> "Unresolved":
        supports, (places,) = merge_terms([np.concatenate([part.supports for part in parts])])
        pairs = list(zip(weights, parts, strict=True))
        return cls(
            np.concatenate([weight * part.totals for weight, part in pairs]),
            np.concatenate([part.odds for part in parts]),
            supports,
            np.bincount(places, np.concatenate([weight * part.amounts for weight, part in pairs])),
        )


class TermErrors(NamedTuple):
    """One latent's. The squares of the rows add up to the coefficients' covariance."""

    own: Array  # (rows, E) independent of every other latent's
    shared: Array  # (blocks, E) from leaving out each block of runs, as for every other latent
    unresolved: Unresolved
    tracked: Array  # (E,) the part of that which lies in each leading term


class Leading(NamedTuple):
    """What `term_errors` needs of one process's projection."""

    coefficients: Array  # (E,)
    missed: float
    spread: Unresolved  # of a variance of one, in the way that the missed one is

    @classmethod
    def of(cls, projection: Projection, coefficients: Array) -> "Leading":
        """What a projection misses is taken to be like its smallest terms.

        If that is much, the mean has a jump, and a slight tilt of that could involve any factor.
        """
        order = np.argsort(np.abs(projection.coefficients))
        holders = projection.terms[order[: len(order) // 2 + 1]] > 0
        shares = (holders.sum(axis=0) + 1e-6) / (len(holders) + 1)
        spread = _spread(1.0, np.maximum(shares, min(10 * projection.missed, 0.8)))
        return cls(coefficients, projection.missed, spread)


def term_errors(
    factors: Sequence[Factor],
    mixture: Mixture,
    calibrated: bool,
    grid: Quadrature,
    terms: Array,
    leading: Sequence[Leading],
) -> TermErrors:
    """For the leading `terms`, (E, M), of which the first is the constant."""
    errors, blocks = MixtureErrors(factors, mixture, calibrated), len(mixture.block_residuals)
    covariance, influence, parts = np.zeros((len(terms),) * 2), np.zeros((blocks, len(terms))), []
    for share, posterior in zip(mixture.shares, errors.posteriors, strict=True):
        method = _in_closed_form if posterior.process.is_linear else _by_quadrature
        own, roots, unresolved = method(posterior, grid, terms)
        covariance += share * own
        influence += share * posterior.influence(*roots, blocks)
        parts.append(unresolved)
    missed = calibrated * mixture.shares * [own.missed for own in leading]
    root = covariance_root(
        errors.of_posterior * covariance + np.eye(len(terms)) * missed.sum() / len(terms)
    )
    apart = errors.apart(np.array([own.coefficients for own in leading]))
    weights = np.r_[errors.of_unresolved * mixture.shares, missed]
    unresolved = Unresolved.sum(weights, [*parts, *(own.spread for own in leading)])
    rows = np.vstack([root, apart]), errors.of_residuals**0.5 * influence
    return TermErrors(*rows, unresolved, errors.of_unresolved * covariance.diagonal())


_Found = tuple[Array, tuple[Array, Array], Unresolved]  # the covariance, and `Posterior.roots`


def _in_closed_form(posterior: Posterior, grid: Quadrature, terms: Array) -> _Found:
    process, held = posterior.process, terms > 0
    kernel = TermKernel(process.kernel, grid.change, posterior.anchors)
    # A factor's own mode has a coefficient only on the terms that hold no other factor.
    alone = held.sum(axis=1) == held.T
    modes = grid.change[np.arange(len(alone))[:, None], terms.T] * alone[:, :, None]
    explained, added = posterior.roots(kernel.with_anchors(terms), posterior.low_shapes(modes))
    covariance = process.variance * (kernel.covariance(terms) - explained @ explained.T)

    # The runs can resolve only about as many terms as there are runs.
    seen = kernel.leading(400 + 3 * len(process.weights))[1:]
    resolved = posterior.root @ kernel.with_anchors(seen).T
    resolved = np.minimum(np.einsum("uf,uf->f", resolved, resolved), kernel.variances(seen))
    variances = kernel.mode_variances
    unresolved = Unresolved(
        np.array([process.variance * kernel.amplitude * variances.sum(axis=1).prod()]),
        (variances[:, 1:].sum(axis=1) / variances[:, 0])[None],
        np.vstack([seen > 0, held]),
        np.r_[-process.variance * resolved, (added**2).sum(axis=1)],
    )
    return covariance + added @ added.T, (explained, added), unresolved


def _by_quadrature(posterior: Posterior, grid: Quadrature, terms: Array) -> _Found:
    wanted = _POINTS_PER_ANCHOR * len(posterior.process.weights)
    nodes, masses = grid.tail_sample(min(_POINTS, key=lambda count: abs(count - wanted)))
    points = posterior.at(grid.values_at(nodes))
    weights = masses * term_values(terms, grid.modes_at(nodes))  # from values to coefficients
    weights[1:] -= np.outer(weights[1:].sum(axis=1), masses)  # a constant has no other term
    single, covariance = weights.astype(np.float32), np.zeros((len(terms),) * 2)
    for start in range(0, len(nodes), _ROWS):  # the lower triangle, and half of its diagonal
        rows, columns = slice(start, start + _ROWS), slice(start + _ROWS)
        block = posterior.covariance(points.take(rows), points.take(columns))
        block[:, rows] /= 2
        size = np.abs(block).max() or 1.0  # single precision is twice as fast, if it is in range
        block = (block / size).astype(np.float32)
        covariance += size * (single[:, rows] @ (block @ single[:, columns].T)).astype(float)
    covariance += covariance.T
    weights *= points.slopes

    variances = masses * np.maximum(posterior.variance(points), 1e-300)
    picked = np.searchsorted(np.cumsum(variances), variances.sum() * np.r_[0.5:_PAIRS] / _PAIRS)
    totals = variances.sum() * _total_indices(posterior, grid, nodes[picked], points.take(picked))
    unresolved = _spread(max(variances.sum() - covariance[0, 0], totals.max()), totals)
    return covariance, (weights @ points.explained, weights @ points.added), unresolved


def _total_indices(posterior: Posterior, grid: Quadrature, nodes: Array, points: Points) -> Array:
    """Each factor's total index in the fit's error, from points drawn by the error's variance."""
    count, factors = nodes.shape
    moved = np.where(np.eye(factors, dtype=bool)[:, None], grid.sample(count), nodes)
    kept = []
    for part in np.array_split(moved, 1 + factors // _FACTORS):
        others = posterior.at(grid.values_at(part.reshape(-1, factors)))
        between = posterior.covariance(points, others).reshape(count, len(part), count)
        kept.append(np.einsum("nmn->mn", between))
    indices = 1 - np.mean(np.vstack(kept) / np.maximum(posterior.variance(points), 1e-300), axis=1)
    return np.clip(indices, 1e-6, 1 - 1e-6)


def _spread(variance: float, totals: Array) -> Unresolved:
    """As by the product kernel that has this `variance`, and these `totals` for its factors."""
    prior = variance
    for _ in range(30):  # it includes the constant's share, and so grows as errors become additive
        prior = variance / -np.expm1(np.log1p(-np.minimum(totals / prior, 1 - 1e-6)).sum())
        prior = min(prior, 100 * variance)
    odds = totals / np.maximum(prior - totals, 1e-6 * prior)
    return Unresolved(np.array([prior]), odds[None], np.zeros((1, len(odds)), bool), np.zeros(1))
