"""Finding one output's hyperparameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..inputs.bases import Basis
from .kernels import FREE_MODES, SCALE, WEIGHT, Family, Modes
from .likelihood import LEAST_NUGGET, Likelihood, Point
from .trend import Trend, fit_trend

_MOST_STEPS = 40
_TOLERANCE = 0.02  # in the log posterior; differences this small mean nothing
_LONGEST_STEP = 2.0
_TREND_COST = 4.0  # charged to the objective for the trend's own parameters
_EARLY_RUNS = 150  # on which the first steps are taken


@dataclass(frozen=True)
class Prior:
    """Independent normal priors on a vector of hyperparameters, with bounds."""

    centre: Array
    precision: Array
    lower: Array
    upper: Array
    free: Array  # the others stay where they start

    @classmethod
    def of(cls, family: Family, degrees: Array, stage: int) -> "Prior":
        """Stage 1 has a scale and a weight per factor. Stage 2 also frees the lowest modes."""
        table = np.empty((4, len(degrees), 2 + FREE_MODES))
        table[:] = np.reshape([0, 2.0**-2, -20, 20], (4, 1, 1))
        table[:, :, SCALE] = np.c_[[np.log(0.5), 1.0, *np.log(family.scales)]]
        table[:, :, WEIGHT] = np.c_[[np.log(0.1), 3.0**-2, -20, 8]]
        free = np.zeros(table.shape[1:], dtype=bool)
        free[:, SCALE], free[:, WEIGHT] = True, family.anova or stage == 2
        if not family.anova:
            table[0, :, WEIGHT] = 0
            table[:2, :, SCALE] = np.c_[[0.0, 3.0**-2]]
        if stage == 2:
            live = degrees[:, 1 : 1 + FREE_MODES] > 0
            free[:, 2 : 2 + live.shape[1]] = live
        nugget = [np.log(0.01), 0, np.log(LEAST_NUGGET), np.log(1e3)]
        centre, precision, lower, upper = np.c_[table.reshape(4, -1), nugget]
        return cls(centre, precision, lower, upper, np.r_[free.ravel(), True])

    def penalty(self, vector: Array) -> float:
        return float(self.precision @ (vector - self.centre) ** 2 / 2)


@dataclass(frozen=True)
class Optimum:
    family: Family
    vector: Array
    objective: float  # the negative log posterior
    trend: Trend | None = None


def minimise(likelihood: Likelihood, family: Family, prior: Prior, start: Array) -> Optimum:
    """Newton steps on the average information, which need a quarter as many as L-BFGS."""
    start = np.clip(start, prior.lower, prior.upper)
    while (first := likelihood.evaluate(family, start)) is None:
        start[-1] += 2
    point: Point = first
    objective = point.value + prior.penalty(point.vector)
    free, damping = prior.free, 0.0
    for _ in range(_MOST_STEPS):
        vector = point.vector
        slope, information = likelihood.differentiate(family, point, free)
        gradient = slope + (prior.precision * (vector - prior.centre))[free]
        # In a log variance the exact Hessian has the slope on its diagonal too.
        diagonal = prior.precision[free] + 0.5 * np.abs(slope) + 1e-6
        held = np.where(
            gradient > 0, vector[free] <= prior.lower[free], vector[free] >= prior.upper[free]
        )
        diagonal[held] = 1e12
        for _ in range(6):
            step = np.linalg.solve(information + np.diag(diagonal + damping), -gradient)
            trial = vector.copy()
            trial[free] += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            candidate = likelihood.evaluate(family, np.clip(trial, prior.lower, prior.upper))
            if candidate is not None:
                gain = objective - candidate.value - prior.penalty(candidate.vector)
                if gain > 0:
                    break
            damping = max(4 * damping, 0.5)
        else:
            break
        assert candidate is not None
        point, objective, damping = candidate, objective - gain, damping / 4
        if max(gain, -gradient @ step / 2) < _TOLERANCE:
            break
    return Optimum(family, point.vector, objective)


def tune(
    bases: Sequence[Basis], values: Array, y: Array, noise: Array, family: Family, stages: int
) -> list[Optimum]:
    """The optimum of each stage, from basis values (M, N, Q) at runs in random order."""
    modes = Modes.of(bases)
    prior = Prior.of(family, modes.degrees, stage=1)
    start = prior.centre.copy()
    if not family.anova:  # distances grow with the root of the number of factors
        start[:-1].reshape(len(bases), -1)[:, SCALE] = np.log(0.5 * np.sqrt(len(bases) / 5))
    early = max(_EARLY_RUNS, 10 * len(bases))
    if len(y) > 1.25 * early:
        subset = Likelihood(modes, values[:, :early], y[:early], noise[:early])
        start = minimise(subset, family, prior, start).vector
    likelihood = Likelihood(modes, values, y, noise)
    optima = [minimise(likelihood, family, prior, start)]
    if stages == 2:
        prior = Prior.of(family, modes.degrees, stage=2)
        optima.append(minimise(likelihood, family, prior, optima[0].vector))
    return optima


def tune_with_trend(
    bases: Sequence[Basis], values: Array, y: Array, noise: Array, best: Optimum
) -> list[Optimum]:
    """Both stages again about a trend, unless the trend shows no promise."""
    modes, family, vector = Modes.of(bases), best.family, best.vector
    likelihood = Likelihood(modes, values, y, noise)
    optima: list[Optimum] = []
    for stage in (1, 1, 2):
        point = likelihood.evaluate(family, vector)
        assert point is not None  # it was an optimum
        trend, gain = fit_trend(point, values, y)
        if not optima and not gain > 1:
            break
        likelihood.y = y - trend.values(values)
        prior = Prior.of(family, modes.degrees, stage)
        found = minimise(likelihood, family, prior, np.where(prior.free, vector, prior.centre))
        vector = found.vector
        optima.append(Optimum(family, vector, found.objective + _TREND_COST, trend))
    return optima[1:]
