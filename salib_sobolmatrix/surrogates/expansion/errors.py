"""A mixture's perturbations, as changes in its coefficients.

This is the covariance of `gp.mixture.MixtureErrors`, between terms instead of points. The E leading
terms get it in full. Of all the terms together, only the variance in each set of factors is kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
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
_ROWS = 192  # of the covariance between points at a time
_TERMS, _RESOLVED = 256, 0.02  # terms at a time, until the runs resolve under this share of them
_FACTORS = 8  # that are moved at a time
_PAIRS = 32  # of points that differ in one factor, to see how the errors depend on it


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
    members = list(zip(mixture.shares, errors.posteriors, strict=True))
    linear = [own for own in members if own[1].process.is_linear]
    others = [own for own in members if not own[1].process.is_linear]
    found = [_in_closed_form(*own, grid, terms, blocks) for own in linear]
    found += [_by_quadrature(others, grid, terms, blocks)] if others else []
    covariance, influence = (reduce(np.add, own) for own in list(zip(*found, strict=True))[:2])
    missed = calibrated * mixture.shares * [own.missed for own in leading]
    root = covariance_root(
        errors.of_posterior * covariance + np.eye(len(terms)) * missed.sum() / len(terms)
    )
    apart = errors.apart(np.array([own.coefficients for own in leading]))
    weights = np.r_[[errors.of_unresolved] * len(found), missed]
    unresolved = Unresolved.sum(
        weights, [*(own.unresolved for own in found), *(own.spread for own in leading)]
    )
    rows = np.vstack([root, apart]), errors.of_residuals**0.5 * influence
    return TermErrors(*rows, unresolved, errors.of_unresolved * covariance.diagonal())


class _Found(NamedTuple):
    """Each is a sum over some processes, weighted by their shares."""

    covariance: Array  # (E, E)
    influence: Array  # (blocks, E)
    unresolved: Unresolved


def _in_closed_form(
    share: float, posterior: Posterior, grid: Quadrature, terms: Array, blocks: int
) -> _Found:
    process, held = posterior.process, terms > 0
    kernel = TermKernel(process.kernel, grid.change, posterior.anchors)
    # A factor's own mode has a coefficient only on the terms that hold no other factor.
    alone = held.sum(axis=1) == held.T
    modes = grid.change[np.arange(len(alone))[:, None], terms.T] * alone[:, :, None]
    explained, added = posterior.roots(kernel.with_anchors(terms), posterior.low_shapes(modes))
    covariance = process.variance * (kernel.covariance(terms) - explained @ explained.T)

    (seen, resolved), variances = _resolved(posterior, kernel), kernel.mode_variances
    unresolved = Unresolved(
        share * np.array([process.variance * kernel.amplitude * variances.sum(axis=1).prod()]),
        (variances[:, 1:].sum(axis=1) / variances[:, 0])[None],
        np.vstack([seen > 0, held]),
        share * np.r_[-process.variance * resolved, (added**2).sum(axis=1)],
    )
    influence = posterior.influence(explained, added, blocks)
    return _Found(share * (covariance + added @ added.T), share * influence, unresolved)


def _resolved(posterior: Posterior, kernel: TermKernel) -> tuple[Array, Array]:
    """The terms that the runs say much about, and the prior variance that they take from each."""
    # They can resolve only about as many terms as there are runs.
    terms, found = kernel.leading(400 + 3 * len(posterior.process.weights))[1:], [np.zeros(0)]
    for start in range(0, len(terms), _TERMS):
        explained = posterior.whitened(kernel.with_anchors(own := terms[start : start + _TERMS]))
        prior = kernel.variances(own)
        found.append(np.minimum(np.einsum("fu,fu->f", explained, explained), prior))
        if found[-1].sum() < _RESOLVED * prior.sum():
            break
    return terms[: sum(map(len, found))], np.concatenate(found)


def _by_quadrature(
    members: Sequence[tuple[float, Posterior]], grid: Quadrature, terms: Array, blocks: int
) -> _Found:
    """Once the runs have been taken from the prior, single precision will do, and is quicker."""
    wanted = _POINTS_PER_ANCHOR * max(len(own.process.weights) for _, own in members)
    nodes, masses = grid.tail_sample(min(_POINTS, key=lambda count: abs(count - wanted)))
    values, weights = grid.values_at(nodes), masses * term_values(terms, grid.modes_at(nodes))
    weights[1:] -= np.outer(weights[1:].sum(axis=1), masses)  # a constant has no other term
    single = weights.astype(np.float32)  # from values at the points to coefficients
    lower, influence, parts = np.zeros((len(nodes),) * 2), np.zeros((blocks, len(terms))), []
    for share, posterior in members:
        points, of_constant = posterior.at(values), 0.0
        for start in range(0, len(nodes), _ROWS):  # the lower triangle, and half of its diagonal
            rows, columns = slice(start, start + _ROWS), slice(start + _ROWS)
            block = posterior.covariance(points.take(rows), points.take(columns), share)
            block[:, rows] /= 2
            lower[rows, columns] += block
            of_constant += 2 * masses[rows] @ block @ masses[columns] / share
        explained = single @ (points.slopes[:, None] * points.explained).astype(np.float32)
        added = weights @ (points.slopes[:, None] * points.added)
        influence += share * posterior.influence(explained, added, blocks)

        variances = masses * np.maximum(posterior.variance(points), 1e-300)
        at = np.searchsorted(np.cumsum(variances), variances.sum() * np.r_[0.5:_PAIRS] / _PAIRS)
        totals = variances.sum() * _total_indices(posterior, grid, nodes[at], points.take(at))
        parts.append(_spread(max(variances.sum() - of_constant, totals.max()), totals))

    size, half = np.abs(lower.diagonal()).max() or 1.0, np.empty(single.shape[::-1], np.float32)
    for start in range(0, len(nodes), _ROWS):
        rows, columns = slice(start, start + _ROWS), slice(start + _ROWS)
        half[rows] = (lower[rows, columns] / size).astype(np.float32) @ single[:, columns].T
    covariance = size * (single @ half).astype(float)
    shares = np.array([share for share, _ in members])
    return _Found(covariance + covariance.T, influence, Unresolved.sum(shares, parts))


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
        varying = -np.expm1(np.log1p(-np.minimum(totals / prior, 1 - 1e-6)).sum())
        before, prior = prior, variance / max(varying, 0.01)
        if prior < 1.003 * before:
            break
    odds = totals / np.maximum(prior - totals, 1e-6 * prior)
    return Unresolved(np.array([prior]), odds[None], np.zeros((1, len(odds)), bool), np.zeros(1))
