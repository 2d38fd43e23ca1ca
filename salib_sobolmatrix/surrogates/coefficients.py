"""A posterior's coefficients on orthonormal terms, and what is not known of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from .._typing import Array
from ..inputs.distributions import Factor
from .posterior import Fit, Mixture, basis_values
from .terms import (
    leading_terms,
    merge_terms,
    term_covariances,
    term_prior,
    term_variances,
)

_TAIL = 1e-6  # share of the variance in the latter half of the terms, at which they suffice
_FIRST_COUNT, _LAST_COUNT = 1000, 64_000
_CHUNK = 2000


def expand(factors: Sequence[Factor], mixture: Mixture) -> tuple[Array, Array]:
    """The terms (F, M) of the posterior mean, and their coefficients (F,)."""
    found = [_expand_fit(factors, *pair) for pair in zip(mixture.fits, mixture.shares, strict=True)]
    terms, places = merge_terms([own for own, _ in found])
    coefficients = np.zeros(len(terms))
    for where, (_, own) in zip(places, found, strict=True):
        coefficients[where] += own
    kept = coefficients**2 >= 1e-14 * (coefficients @ coefficients)
    return terms[kept], coefficients[kept]


def _expand_fit(factors: Sequence[Factor], fit: Fit, share: float) -> tuple[Array, Array]:
    values = basis_values(factors, fit.anchors)
    count = _FIRST_COUNT
    while True:
        terms = leading_terms(fit.kernel, count)
        coefficients = np.concatenate(
            [
                term_covariances(fit.kernel, values, terms[start : start + _CHUNK]) @ fit.weights
                for start in range(0, len(terms), _CHUNK)
            ]
        )
        tail = coefficients[count // 2 :]
        if share * (tail @ tail) <= _TAIL * (coefficients @ coefficients) or count >= _LAST_COUNT:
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
    for fit, share in zip(mixture.fits, mixture.shares, strict=True):
        kernel, values = fit.kernel, basis_values(factors, fit.anchors)
        root = fit.root(values)
        with_runs = term_covariances(kernel, values, leading)
        known = root @ with_runs.T
        means.append(with_runs @ fit.weights)
        covariance += share * fit.variance * (term_prior(kernel, leading) - known.T @ known)
        influence += share * fit.scores(root, blocks) @ known

        variances = np.diagonal(kernel.covariances, axis1=1, axis2=2)
        odds.append(variances[:, 1:].sum(axis=1) / variances[:, 0])
        priors.append(share * fit.variance * kernel.amplitude)
        terms = leading_terms(kernel, 400 + 3 * len(root))
        known = root @ term_covariances(kernel, values, terms).T
        removed = np.minimum(np.einsum("uf,uf->f", known, known), term_variances(kernel, terms))
        explained_terms.append(terms)
        explained.append(share * fit.variance * removed)
    apart = np.sqrt(mixture.shares)[:, None] * (means - mixture.shares @ means)
    return CoefficientErrors(
        _root(covariance),
        apart,
        influence,
        np.array(odds),
        np.array(priors),
        np.concatenate(explained_terms),
        np.concatenate(explained),
    )


def _root(covariance: Array) -> Array:
    """R with R'R = covariance, of as few rows as hold all but a trace of it."""
    floor = max(1e-7 * covariance.diagonal().max(), 1e-300)
    factor, order, rank, _ = lapack.dpstrf(covariance, tol=floor)
    return np.triu(factor[:rank])[:, np.argsort(order)]
