"""Checking a mixture on runs that had no say in its hyperparameters.

Hyperparameters can fit pure noise, and a warp can turn a jump to pass between the runs. Leaving out
one run at a time shows neither, since that run has helped to tune them. So a *split* tunes on some
runs alone, and takes the residuals of the others.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from typing import cast

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from ..gp.bases import basis_values
from ..gp.mixture import Mixture
from ..gp.observations import Observations
from ..gp.product import ProductFamily
from ..gp.solving import solve
from ..gp.tuning import Candidate, TuningRuns
from .search import first, freed, warped_candidates

# Shares of the variance in the residuals. With more than the first, an output is untrusted as it
# is. With less than the second, optimism changes no verdict.
_POOR, _GOOD = 0.6, 0.1
_CHANCE, _CHANCE_PER_FACTOR = 15, 2  # the log odds that tuning can find in pure noise
_MANY_FACTORS = 15  # from here, hyperparameters number in the hundreds
_ABRUPT = 0.015  # share of the variance; a smooth mean's projection misses under a hundredth
FOLDS = 5
ENOUGH_RUNS = 100  # to tell the ratio of two sums of squared residuals to about a tenth
_MOST_OPTIMISM = 10  # more comes of one fold's wild extrapolation, and q2 has said enough


def is_suspect(
    factors: int, data: Observations, objective: float, mixture: Mixture, residuals: Array
) -> bool:
    """Whether the mixture may look better than it is. `objective` is its best candidate's."""
    runs, variance = len(data.y), data.y.var() + 1e-300
    missed = [own.projection.missed if own.projection else 0 for own in mixture.processes]
    jumps = mixture.shares @ missed > _ABRUPT
    little_evidence = runs / 2 * np.log(variance) - objective < (
        _CHANCE + _CHANCE_PER_FACTOR * factors
    )
    # Many hyperparameters, or a mean that passes through the runs, can hide how poor it is.
    flexible = factors >= _MANY_FACTORS or mixture.noise_variance < residuals.var() / 4
    doubtful = little_evidence or (flexible and residuals.var() > _GOOD * variance)
    return runs >= 2 * FOLDS and bool(jumps or (doubtful and residuals.var() < _POOR * variance))


def folds(data: Observations) -> list[Array]:
    """Masks of the runs that each fold holds out, with every family whole."""
    numbers = np.unique(data.families, return_inverse=True)[1] % FOLDS
    return [numbers == number for number in np.unique(numbers)]


def retuned_residuals(
    factors: Sequence[Factor], data: Observations, chosen: Sequence[Candidate], held: Array
) -> Array:
    """`split_residuals`, after a short search among the `chosen` kinds on the other runs."""
    runs = TuningRuns(factors, data.take(~held))
    family = next(own.family for own in chosen if not own.warp)
    found = [start := first(runs, cast(ProductFamily, family)), freed(runs, start)]
    found += warped_candidates(runs, found, variants=False) if chosen[0].warp else []
    return split_residuals(factors, data, min(found, key=attrgetter("cost")), held)


def split_residuals(
    factors: Sequence[Factor], data: Observations, candidate: Candidate, held: Array
) -> Array:
    """The residuals (N,) of the `held` runs, from a candidate that only the others have tuned.

    They are NaN for those others.
    """
    process, _ = solve(factors, data.take(~held), candidate)
    values, anchors = (basis_values(factors, X) for X in (data.X, process.anchors))
    return np.where(held, data.y - process.mean(values, anchors), np.nan)


def corrected(mixture: Mixture, residuals: Array, splits: Sequence[Array]) -> tuple[Mixture, Array]:
    """The mixture with the optimism that the splits show, and residuals that are free of it."""
    unbiased = np.fmax.reduce(splits, axis=0)  # no run is held out twice
    held = ~np.isnan(unbiased)
    ratio = np.sum(unbiased[held] ** 2) / (np.sum(residuals[held] ** 2) + 1e-300)
    ratio = float(np.clip(ratio, 1, _MOST_OPTIMISM))
    residuals = np.where(held, unbiased, np.sqrt(ratio) * residuals)
    resolution = max(ratio * mixture.resolution, min(np.mean(residuals**2), 1) / len(residuals))
    return replace(mixture, optimism=max(mixture.optimism, ratio), resolution=resolution), residuals
