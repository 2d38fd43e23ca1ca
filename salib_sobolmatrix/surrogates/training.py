"""Fitting a mixture of GPs to each column of standardised outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from operator import attrgetter

import numpy as np

from .._typing import Array
from ..inputs.design import Design
from ..inputs.distributions import Factor
from ..workers import Workers
from .hyperparameters import Optimum, tune, tune_with_trend
from .inducing import fit_induced
from .kernels import RADIAL, ROUGH, SMOOTH, Family, Modes
from .posterior import Mixture, Observations, basis_values, fit_exactly

MOST_EXACT = 1500  # sites; past this they stream through inducing runs
_TEMPERATURE = 5.0  # softens the evidence, which overstates how sure a misspecified GP can be
_LEAST_SHARE = 0.02
_FOLDS = 5
_objective = attrgetter("objective")


@dataclass(frozen=True)
class Recipe:
    families: tuple[Family, ...]
    stages: int
    averaged: bool


RECIPES = {
    "auto": Recipe((SMOOTH, ROUGH, RADIAL), stages=2, averaged=True),
    "rbf": Recipe((RADIAL,), stages=1, averaged=False),
}


class Trainer:
    """Fits columns of outputs that share one design."""

    def __init__(
        self, factors: Sequence[Factor], design: Design, recipe: Recipe, workers: Workers
    ) -> None:
        self.factors = [replace(factor, quantile=None) for factor in factors]  # light to send
        self.design, self.recipe, self.workers = design, recipe, workers
        self.tuning_runs = int(np.clip(30 * len(factors), 500, 1000))
        # One shuffle makes every leading part of the data a fair sample of it.
        self._places = np.random.default_rng(0).permutation(len(design.sites))

    def fit(self, Y: Array) -> tuple[list[Mixture], Array]:
        """A mixture per column of Y, (N, L), and its held-out predictions of each run."""
        mixtures: list[Mixture] = []
        predictions = np.empty(Y.shape)
        size = max(2, 100_000_000 // self.design.sites.size)  # each output copies the sites
        for start in range(0, Y.shape[1], size):
            columns = slice(start, start + size)
            mixtures += self._fit_batch(Y[:, columns], predictions[:, columns])
        return mixtures, predictions

    def _fit_batch(self, Y: Array, predictions: Array) -> list[Mixture]:
        sites, observed = zip(*map(self._observe, Y.T), strict=True)
        count, factors = len(self.design.sites), len(self.factors)
        tuned = min(count, self.tuning_runs)
        step = 4e-4 + tuned**2 * (7e-9 * factors + 3e-11 * tuned)  # seconds, roughly
        tasks = [
            partial(_tune, self.factors, data.take(slice(tuned)), family, self.recipe.stages)
            for data in observed
            for family in self.recipe.families
        ]
        found = iter(self.workers.run(tasks, 12 * self.recipe.stages * step, "Tuning"))
        candidates = [
            [o for optima in islice(found, len(self.recipe.families)) for o in optima]
            for _ in observed
        ]
        if self.recipe.averaged and factors > 1 and count == tuned:  # more runs need no trend
            tasks = [
                partial(_tune_with_trend, self.factors, data, min(own, key=_objective))
                for data, own in zip(observed, candidates, strict=True)
            ]
            for own, more in zip(
                candidates, self.workers.run(tasks, 15 * step, "Refining"), strict=True
            ):
                own += more
        chosen = list(map(self._choose, candidates))
        solves = [
            partial(_solve, self.factors, data, optimum)
            for data, (optima, _) in zip(observed, chosen, strict=True)
            for optimum in optima
        ]
        seconds = count * min(count, MOST_EXACT) * (2e-9 * factors + 3e-8)
        solved = iter(self.workers.run(solves, seconds, "Fitting"))

        mixtures, held, doubtful = [], [], {}
        for place, (data, (optima, shares)) in enumerate(zip(observed, chosen, strict=True)):
            fits, of_fits = zip(*islice(solved, len(optima)), strict=True)
            residuals = shares @ np.array(of_fits)
            sums = np.bincount(data.blocks, residuals, self.design.blocks.max() + 1)
            mixtures.append(Mixture(list(fits), shares, sums))
            held.append(residuals)
            # Hyperparameters can fit pure noise, and then leaving runs out does not show it.
            evidence = tuned / 2 * np.log(data.y.var() + 1e-300) - optima[0].objective
            looks_good = residuals.var() < 0.7 * data.y.var()
            if looks_good and evidence < 15 + 2 * factors and 10 <= len(data.y) <= tuned:
                doubtful[place] = partial(
                    _refitted_residuals, self.factors, data, optima[0].family, self.recipe.stages
                )
        refitted = self.workers.run(list(doubtful.values()), 80 * step, "Validating")
        for place, residuals in zip(doubtful, refitted, strict=True):
            held[place] = residuals
        for column, where, data, residuals in zip(
            predictions.T, sites, observed, held, strict=True
        ):
            at_sites = np.full(count, np.nan)
            at_sites[where] = data.y - residuals
            column[:] = at_sites[self.design.site_of_run]
        return mixtures

    def _observe(self, y: Array) -> tuple[Array, Observations]:
        design = self.design
        sites, means, counts = design.collapse(y)
        order = np.argsort(self._places[sites])
        sites = sites[order]
        return sites, Observations(
            design.sites[sites],
            means[order],
            1 / counts[order],
            design.families[sites],
            design.blocks[sites],
        )

    def _choose(self, optima: list[Optimum]) -> tuple[list[Optimum], Array]:
        """The optima worth keeping, best first, and their shares."""
        most = 3 if len(self.design.sites) > MOST_EXACT else len(optima)
        optima = sorted(optima, key=_objective)[: most if self.recipe.averaged else 1]
        shares = np.exp([(optima[0].objective - o.objective) / _TEMPERATURE for o in optima])
        shares = shares / shares.sum() - _LEAST_SHARE
        shares = shares[shares > 0]
        return optima[: len(shares)], shares / shares.sum()


def _tune(factors: list[Factor], data: Observations, family: Family, stages: int) -> list[Optimum]:
    bases = [factor.basis for factor in factors]
    return tune(bases, basis_values(factors, data.X), data.y, data.noise, family, stages)


def _tune_with_trend(factors: list[Factor], data: Observations, best: Optimum) -> list[Optimum]:
    bases = [factor.basis for factor in factors]
    return tune_with_trend(bases, basis_values(factors, data.X), data.y, data.noise, best)


def _solve(factors: list[Factor], data: Observations, optimum: Optimum) -> tuple:
    modes = Modes.of([factor.basis for factor in factors])
    kernel = optimum.family.kernel(modes, optimum.vector)
    nugget = float(np.exp(optimum.vector[-1]))
    if len(data.y) > MOST_EXACT:
        return fit_induced(factors, data, kernel, nugget)
    return fit_exactly(factors, data, kernel, nugget, optimum.trend)


def _refitted_residuals(
    factors: list[Factor], data: Observations, family: Family, stages: int
) -> Array:
    """Residuals of cross-validation that tunes the hyperparameters again in each fold."""
    folds = np.unique(data.families, return_inverse=True)[1] % _FOLDS
    residuals = np.empty(len(data.y))
    for fold in np.unique(folds):
        kept = data.take(folds != fold)
        fit, _ = _solve(factors, kept, _tune(factors, kept, family, stages)[-1])
        mixture = Mixture([fit], np.ones(1), np.zeros(0))
        (mean,) = mixture.moments(factors, data.X[folds == fold], None)
        residuals[folds == fold] = data.y[folds == fold] - mean
    return residuals
