"""The source for our own GP: its posterior, expanded in orthonormal terms."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._typing import Array
from ..inputs.distributions import Factor
from ..limits import check_memory
from ..surrogates.coefficients import coefficient_errors, expand
from ..surrogates.posterior import Mixture
from ..surrogates.terms import merge_terms
from ..workers import Workers, one_thread
from .effects import Effect
from .expansion import Expansion, Uncertainty
from .source import Estimate

if TYPE_CHECKING:  # workers import this module, and need not wait for scikit-learn
    from ..surrogates.model import Model

_MOST_LEADING = 1000  # terms whose errors are followed in full
_BUDGET = 3e7  # numbers in all the coefficients, and in all their covariances


@dataclass
class ClosedForm:
    model: "Model"
    group_of_factor: Array
    groups: int
    calibrated: bool
    _expansion: Expansion | None = field(default=None, init=False, repr=False)
    _workers: Workers = field(default_factory=Workers, init=False, repr=False)

    def estimate(self, effects: Sequence[Effect], outputs: Array, diagonal: bool) -> Estimate:
        with one_thread():
            return self.expansion(self._workers).estimate(effects, outputs, diagonal, self._workers)

    def expansion(self, workers: Workers) -> Expansion:
        if self._expansion is None:
            self._expansion, self._workers = self._expand(workers), workers
        return self._expansion

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_expansion": None}  # far larger than the model that it comes from

    def _expand(self, workers: Workers) -> Expansion:
        latents = self.model.latents
        factors = [replace(factor, quantile=None) for factor in self.model.space.factors]
        anchors = max(len(fit.anchors) for latent in latents for fit in latent.fits)
        fits = np.mean([len(latent.fits) for latent in latents])
        tasks = [partial(expand, factors, latent) for latent in latents]
        expanded = workers.run(tasks, fits * (2e-3 + 2e-5 * anchors), "Expanding")

        terms, places = merge_terms([own for own, _ in expanded])
        importance = np.zeros(len(terms))
        for where, (_, own) in zip(places, expanded, strict=True):
            importance[where] = np.maximum(importance[where], own**2 / (own @ own))
        order = np.argsort(-importance, kind="stable")[: max(int(_BUDGET / len(latents)), 60_000)]
        check_memory(len(latents) * len(order), "These unrelated outputs", "Analyse them in parts")
        coefficients, row = np.empty((len(latents), len(order))), np.empty(len(terms))
        for target, where, (_, own) in zip(coefficients, places, expanded, strict=True):
            row[:] = 0
            row[where] = own
            target[:] = row[order]
        terms = terms[order]

        wanted = 100 + 15 * len(factors) * np.sqrt(len(latents))
        leading = terms[: int(min(wanted, _MOST_LEADING, np.sqrt(_BUDGET / len(latents))))]
        membership = np.eye(self.groups, dtype=bool)[self.group_of_factor]
        jobs = [
            partial(_uncertainty, factors, latent, leading, membership, self.calibrated)
            for latent in latents
        ]
        seconds = fits * (4e-3 + 3e-10 * anchors**3 + 1e-7 * anchors**2)
        return Expansion(
            coefficients,
            _supports(terms, membership),
            workers.run(jobs, seconds, "Errors"),
            self.model.loadings,
            self.model.coefficient_variance,
            self.calibrated,
        )


def _supports(terms: Array, membership: Array) -> Array:
    return (terms > 0).astype(np.float32) @ membership.astype(np.float32) > 0


def _uncertainty(
    factors: list[Factor], latent: Mixture, leading: Array, membership: Array, calibrated: bool
) -> Uncertainty:
    errors = coefficient_errors(factors, latent, leading, calibrated)
    supports, (places,) = merge_terms([_supports(errors.explained_terms, membership)])
    return Uncertainty(
        errors.posterior,
        errors.doubt,
        errors.influence,
        latent.block_residuals / (np.linalg.norm(latent.block_residuals) or 1),
        np.expm1(np.log1p(errors.prior_odds) @ membership),
        errors.prior_variances,
        supports,
        np.bincount(places, errors.explained),
    )
