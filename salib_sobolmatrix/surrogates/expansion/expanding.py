"""The expansion of several latents on one list of terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from ...resources import check_memory
from ...workers import Workers
from ..gp.mixture import Mixture
from ..gp.posterior import LOW_MODES
from .coefficients import averaged, coefficients_on, expand
from .errors import Leading, TermErrors, term_errors
from .quadrature import Quadrature
from .terms import merge_terms

_MOST_LEADING = 1000  # terms whose errors are followed in full
_BUDGET = 3e7  # numbers in all the coefficients, and in all their covariances


@dataclass(frozen=True)
class LatentExpansion:
    """K latents. The constant is the first term, and the E terms with errors lead the rest."""

    terms: Array  # (F, M)
    coefficients: Array  # (K, F)
    errors: list[TermErrors]
    correlation: Array  # (K, K) of the latents' leave-one-out residuals


def expand_latents(
    factors: Sequence[Factor],
    latents: Sequence[Mixture],
    calibrated: bool,
    grid: Quadrature,
    workers: Workers,
) -> LatentExpansion:
    """Latents that are written in these `factors`, under the distribution `grid`."""
    if not latents:
        return LatentExpansion(
            np.zeros((1, len(factors)), np.uint8), np.zeros((0, 1)), [], np.eye(0)
        )
    anchors = max(len(process.anchors) for latent in latents for process in latent.processes)
    members = np.mean([len(latent.processes) for latent in latents])
    tasks = [partial(expand, factors, latent, grid) for latent in latents]
    projections = workers.run(tasks, members * (2e-3 + 2e-5 * anchors), "Expanding")
    means = [averaged(own, latent.shares) for own, latent in zip(projections, latents, strict=True)]
    terms, coefficients = _by_importance(means, grid, max(own.resolution for own in latents))

    wanted = 100 + 15 * len(factors) * np.sqrt(len(latents))
    leading = terms[: int(min(wanted, _MOST_LEADING, np.sqrt(_BUDGET / len(latents))))]
    jobs = [
        partial(term_errors, factors, latent, calibrated, grid, leading, on_leading)
        for latent, own in zip(latents, projections, strict=True)
        for on_leading in [[Leading.of(p, coefficients_on(leading, *p[:2])) for p in own]]
    ]
    seconds = members * (4e-3 + 1e-10 * anchors**3 + 1e-7 * anchors**2)
    errors = workers.run(jobs, seconds, "Errors", anchors)
    residuals = np.array([latent.block_residuals for latent in latents])
    residuals /= np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-300)
    correlation = residuals @ residuals.T
    np.fill_diagonal(correlation, 1)
    return LatentExpansion(terms, coefficients, errors, correlation)


def _by_importance(
    means: Sequence[tuple[Array, Array]], grid: Quadrature, resolution: float
) -> tuple[Array, Array]:
    """All terms, by their largest share of any latent's variance, and the coefficients (K, F).

    A low mode may be larger than it seems, so it ranks at least as one of the runs' `resolution`.
    """
    factors, modes = np.nonzero(grid.present[:, 1 : 1 + LOW_MODES])
    low = np.zeros((len(factors), len(grid.modes)), np.uint8)
    low[np.arange(len(low)), factors] = modes + 1
    terms, (of_low, *places) = merge_terms([low, *(own for own, _ in means)])
    importance = np.zeros(len(terms))
    importance[of_low] = resolution
    for where, (_, own) in zip(places, means, strict=True):
        importance[where] = np.maximum(importance[where], own**2 / (own[1:] @ own[1:] + 1e-30))
    importance[0] = np.inf
    order = np.argsort(-importance, kind="stable")[: max(int(_BUDGET / len(means)), 60_000)]
    check_memory(len(means) * len(order), "These unrelated outputs", "Analyse them in parts")
    rows = (np.bincount(at, own, len(terms)) for at, (_, own) in zip(places, means, strict=True))
    return terms[order], np.array([row[order] for row in rows])
