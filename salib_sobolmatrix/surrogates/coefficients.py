"""A posterior's coefficients on orthonormal terms, and what is not known of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import lapack

from .._typing import Array
from ..inputs.distributions import Factor
from .posterior import Fit, Mixture
from .terms import (
    leading_terms,
    merge_terms,
    term_covariances,
    term_prior,
    term_variances,
)
from .trend import products

_TAIL = 1e-6  # share of the variance in the latter half of the terms, at which they suffice
_FIRST_COUNT, _LAST_COUNT = 1000, 64_000
_CHUNK = 2000
_LOW_MODES = 2


def expand(factors: Sequence[Factor], mixture: Mixture) -> tuple[Array, Array]:
    """The terms (F, M) of the posterior mean, and their coefficients (F,)."""
    found = []
    misfit = mixture.resolution * len(mixture.fits[0].anchors)  # at most the mean squared residual
    for fit, share, values in _members(factors, mixture):
        of_kernel = partial(_kernel_coefficients, fit, values)
        found.append(_converged(fit.kernel.variances, of_kernel, share, 0, misfit))
        if fit.trend:
            scale = found[-1][1] @ found[-1][1] / share**2
            found.append(
                _converged(fit.trend.variances(), fit.trend.coefficients, share, scale, misfit)
            )
    terms, places = merge_terms([own for own, _ in found])
    coefficients = np.zeros(len(terms))
    for where, (_, own) in zip(places, found, strict=True):
        coefficients[where] += own
    kept = coefficients**2 >= 1e-18 * len(terms) ** 2 * (coefficients @ coefficients)
    return terms[kept], coefficients[kept]


def _members(factors: Sequence[Factor], mixture: Mixture) -> Iterator[tuple[Fit, float, Array]]:
    return zip(mixture.fits, mixture.shares, mixture.anchor_values(factors), strict=True)


def _kernel_coefficients(fit: Fit, values: Array, terms: Array) -> Array:
    chunks = np.array_split(terms, 1 + len(terms) // _CHUNK)
    return np.concatenate([term_covariances(fit.kernel, values, c) @ fit.weights for c in chunks])


def _converged(
    variances: Array,
    coefficients_of: Callable[[Array], Array],
    share: float,
    other_variance: float,
    misfit: float,
) -> tuple[Array, Array]:
    """Ever more terms, until the latter half of them add next to nothing."""
    count = _FIRST_COUNT
    while True:
        terms = leading_terms(variances, count)
        coefficients = coefficients_of(terms)
        tail, variance = coefficients[count // 2 :], coefficients @ coefficients + other_variance
        # Far down the list, a tail that the fit's own error dwarfs is not worth its cost.
        tolerance = _TAIL + (3e-3 * misfit if count >= _LAST_COUNT / 4 else 0)
        if share * (tail @ tail) <= tolerance * variance or count >= _LAST_COUNT:
            return terms, share * coefficients
        count *= 4


@dataclass(frozen=True)
class CoefficientErrors:
    """See `matrices.expansion.Uncertainty`, which holds the same by group."""

    posterior: Array
    doubt: Array
    influence: Array
    prior_odds: Array
    prior_variances: Array
    explained_terms: Array
    explained: Array


def coefficient_errors(
    factors: Sequence[Factor], mixture: Mixture, leading: Array, calibrated: bool
) -> CoefficientErrors:
    """The errors in the coefficients of the `leading` terms, and the variance left unresolved."""
    blocks = len(mixture.block_residuals)
    covariance, influence = np.zeros((len(leading),) * 2), np.zeros((blocks, len(leading)))
    means, odds, priors, explained_terms, explained = [], [], [], [], []
    doubts = []
    for fit, share, values in _members(factors, mixture):
        kernel = fit.kernel
        root = fit.root(values)
        with_runs = term_covariances(kernel, values, leading)
        known = root @ with_runs.T
        means.append(with_runs @ fit.weights)
        covariance += share * fit.variance * (term_prior(kernel, leading) - known.T @ known)
        own_influence = fit.scores(root, blocks) @ known
        if fit.trend:
            means[-1] += fit.trend.coefficients(leading)
            own_influence += own_influence @ fit.trend.response(leading)
            # A change in the trend's strengths, less what the kernel would make up for.
            undone = products(fit.trend.effects, values) @ root.T @ known
            doubts.append(np.sqrt(share) * fit.trend.spread @ (fit.trend.shapes(leading) - undone))
        influence += share * own_influence

        variances = kernel.variances
        odds.append(variances[:, 1:].sum(axis=1) / variances[:, 0])
        priors.append(share * fit.variance * kernel.amplitude)
        terms = leading_terms(variances, 400 + 3 * len(root))
        known = root @ term_covariances(kernel, values, terms).T
        removed = np.minimum(np.einsum("uf,uf->f", known, known), term_variances(kernel, terms))
        explained_terms.append(terms)
        explained.append(share * fit.variance * removed)
    apart = np.sqrt(mixture.shares)[:, None] * (means - mixture.shares @ means)
    errors = CoefficientErrors(
        _root(covariance),
        apart,
        influence,
        np.array(odds),
        np.array(priors),
        np.concatenate(explained_terms),
        np.concatenate(explained),
    )
    return _with_tuning_doubt(errors, mixture, leading, doubts) if calibrated else errors


def _with_tuning_doubt(
    errors: CoefficientErrors, mixture: Mixture, leading: Array, doubts: list[Array]
) -> CoefficientErrors:
    """Widen errors that took the hyperparameters as known.

    Tuning sets the variance of an effect that it cannot see to nothing, and the posterior is then
    sure of that. So each factor's two lowest modes stay in doubt down to the runs' resolution.
    """
    factors = leading.shape[1]
    lowest = np.flatnonzero(((leading > 0).sum(axis=1) == 1) & (leading.max(axis=1) <= _LOW_MODES))
    priors = [fit.variance * term_variances(fit.kernel, leading[lowest]) for fit in mixture.fits]
    unseen = np.zeros((len(lowest), len(leading)))
    missing = np.maximum(mixture.resolution - mixture.shares @ priors, 0)
    unseen[np.arange(len(lowest)), lowest] = np.sqrt(missing)
    widen = np.sqrt(mixture.optimism)
    return replace(
        errors,
        posterior=widen * errors.posterior,
        doubt=np.vstack([errors.doubt, *doubts, unseen[missing > 0]]),
        influence=widen * errors.influence,
        prior_odds=np.vstack([errors.prior_odds, np.full(factors, 1 / factors)]),
        prior_variances=np.append(
            mixture.optimism * errors.prior_variances, _LOW_MODES * factors * mixture.resolution
        ),
        explained=mixture.optimism * errors.explained,
    )


def _root(covariance: Array) -> Array:
    """R with R'R = covariance, of as few rows as hold all but a trace of it."""
    floor = max(1e-7 * covariance.diagonal().max(), 1e-300)
    factor, order, rank, _ = lapack.dpstrf(covariance, tol=floor)
    return np.triu(factor[:rank])[:, np.argsort(order)]
