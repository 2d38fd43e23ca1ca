"""The distribution of each output over runs at random inputs, chance included.

Each statistic is found from the fit's mean at many points. Its change from one draw of the model
to the next is found at fewer. The root mean square of those changes is its error, with that of
integration.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inputs.estimation import tilts
from ..inputs.space import Space
from ..surrogates.derived import DerivedFit
from ..workers import Workers
from .averages import REDRAWS, SCRAMBLES, UNSEEN, affordable, redrawn_spaces, scrambled, stretches
from .pool import Pool

LEVELS = np.r_[0.005, 0.01, np.arange(1, 40) / 40, 0.99, 0.995]  # of the quantiles
_BUDGET = 3e7  # numbers at once
_EFFORT = 2.5e9  # of the fit's, at all the points: about five seconds
_DRAW_POINTS = 512  # of each scramble of a pool


class Distribution(NamedTuple):
    """Rows hold the mean, the standard deviation and then the quantiles at LEVELS."""

    values: Array  # (2 + levels, L)
    errors: Array  # standard errors

    def of_outputs(self, chosen: Array) -> "Distribution":
        return Distribution(self.values[:, chosen], self.errors[:, chosen])


def distribution(
    fit: DerivedFit, space: Space, seed: int, margins: bool, workers: Workers
) -> Distribution:
    """Of outputs that vary smoothly. `margins` adds the error of the inputs' distributions."""
    rng, width = np.random.default_rng(seed), len(fit.run_noise.extra)
    rows = _EFFORT / max(fit.effort, 1)

    def runs(X: Array, draws: bool = False, noise: Array | None = None) -> Array:
        """In pairs of opposite noise, which then leaves the mean alone."""
        noise = fit.run_noise.at(len(X), rng) if noise is None else noise
        return fit.simulated(X, np.array([noise, -noise]), draws)

    size = affordable(min(_BUDGET / (2 * width), rows) / SCRAMBLES, 32, 4096)
    turns = workers.track(stretches(space, size, seed), SCRAMBLES, "Describing")
    samples = [runs(X)[0] for X in turns]
    value = _statistics(np.concatenate(samples))
    variance = np.var(list(map(_statistics, samples)), axis=0) / (SCRAMBLES - 3)  # as Student's t
    most = min(_BUDGET / (2 * width * max(fit.perturbation_count, 1)), rows / 16)
    few = affordable(most, 32, 2048)
    unit = scrambled(len(space.factors), few, seed, SCRAMBLES)
    if fit.perturbation_count:
        own, *draws = (_statistics(Y, smooth=True) for Y in runs(space.draw(unit), draws=True))
        variance += np.mean((np.array(draws) - own) ** 2, axis=0)
    if margins:
        noise, spaces = fit.run_noise.at(few, rng), redrawn_spaces(space, seed)
        redraws = [_statistics(runs(own.draw(unit), False, noise)[0], True) for own in spaces]
        variance += np.var(redraws, axis=0, ddof=1)
    return Distribution(value, np.sqrt(variance))


def of_limits(fit: DerivedFit, space: Space, pool: Pool, seed: int, margins: bool) -> Distribution:
    """Of outputs that are 1 or 0. All follows from the chance of 1."""
    chance, X = pool.chances.mean(axis=0), pool.X[:, :_DRAW_POINTS].reshape(-1, len(space.names))
    X = X[:: 1 + fit.cost // 100]
    blurred = fit.blurred(X)
    weights = pool.masses.mean() / (pool.density(blurred) * len(X))
    variance = pool.chances.var(axis=0) / (SCRAMBLES - 3) + (UNSEEN / pool.size) ** 2
    if fit.perturbation_count:
        variance += np.mean((weights @ fit.perturbations(X)) ** 2, axis=0)
    if margins:
        tilted = tilts(space.factors, X, REDRAWS, seed).sum(axis=2) * weights
        variance += np.mean((tilted @ (blurred[0] - chance)) ** 2, axis=0)
    error = np.sqrt(variance + _disagreement(fit, chance))
    low, chance, high = (np.clip(chance + side * 2 * error, 0, 1) for side in (-1, 0, 1))
    value, *ends = (
        np.vstack([p, np.sqrt(p * (1 - p)), p > 1 - LEVELS[:, None]]) for p in (chance, low, high)
    )
    errors = np.abs(np.array(ends) - value).max(axis=0) / 1.96
    return Distribution(value, np.vstack([error, errors[1:]]))


def _disagreement(fit: DerivedFit, chance: Array) -> Array:
    """The squared error (K,) that shows if runs pass far more or less often than the fit says.

    That happens where noise has a shape of its own, as that of small counts has.
    """
    if (runs := fit.judging_runs) is None:
        return 0 * chance
    said = np.ma.masked_where(np.isnan(runs.Y), fit.mean(runs.X))
    misses = runs.Y - said
    excess = misses.mean(axis=0) ** 2 - 2 * misses.var(axis=0) / misses.count(axis=0)
    return np.asarray((excess * np.minimum(chance / said.mean(axis=0), 1) ** 2).filled(0).clip(0))


def _statistics(Y: Array, smooth: bool = False) -> Array:
    """Of runs (n, L). A `smooth` quantile is an average over nearby ranks, so it changes evenly."""
    ordered, count = np.sort(Y.T).T, len(Y)
    centred = ordered - ordered[count // 2]
    reach = 0.1 * np.sqrt(LEVELS * (1 - LEVELS)) * smooth
    first = np.clip((LEVELS - reach) * count - 0.5, 0, count - 1).astype(int)
    last = np.clip((LEVELS + reach) * count + 0.5, 0, count - 1).astype(int) + 1
    quantiles = [centred[a:b].mean(axis=0) for a, b in zip(first, last, strict=True)]
    found = np.vstack([centred.mean(axis=0), centred.std(axis=0), *quantiles])
    found[[0, *range(2, len(found))]] += ordered[count // 2]
    return found
