"""Whether a fit's residuals show chance, what `chance` learns from them, and weighing the runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._typing import Array
from ...diagnostics.chance import shows_noise
from ...inputs.design import Design
from ...inputs.distributions import Factor
from ...workers import Workers
from ..chance import scatter as scatters
from ..chance.noisy import Noisy
from ..chance.scatter import Scatter, Sizes
from ..chance.seeds import Seeds, fit_seeds, leading_runs
from ..gp.bases import Bases, basis_values
from ..gp.mixture import Mixture, MixtureErrors
from ..latent import Latent
from ..regimes.gated import Gated
from .output import Fitted, OutputFitter

_MOST_SITES = 3000  # that teach the scatter
_TERMS_PER_FACTOR = 12  # that a mean may cost. A larger error is noise that it took for a pattern.
_CLEARLY = 2  # times what repeats leave in their averages, past which the GP's nugget is misfit
_CALMEST = 0.02  # of the mean variance, added to each run's before it sets that run's weight
_POOR = 0.1  # share of the variance in the residuals, past which they may be noise after all
_WORTH_WEIGHING = 0.02  # share of the variance in the noise
_UNFORESEEN = 0.3  # share of the variance of the noise's logarithm
# In the plain squared residuals, for a weighted fit to be kept. Those of the first fit
# flatter it, since it was tuned to the wildest runs.
_NO_WORSE = 1.4


def with_chance(
    fitter: OutputFitter, y: Array, found: Fitted, workers: Workers
) -> tuple[Latent, Array]:
    """The latent with its noise and seeds, if it has any, and its held-out predictions."""
    latent, held_out = _with_scatter(fitter, y, found, workers)
    residuals = Residuals(fitter.factors, fitter.design, y, held_out)
    if latent.smooth is latent or not (seeds := residuals.seeds()):
        return latent, held_out
    noisy = latent if isinstance(latent, Noisy) else Noisy(latent, None, latent.noise_variance)
    return replace(noisy, seeds=seeds), held_out


def _with_scatter(
    fitter: OutputFitter, y: Array, found: Fitted, workers: Workers
) -> tuple[Mixture | Gated | Noisy, Array]:
    """With the scatter of a smooth fit, or that of each side."""
    if isinstance(gated := found.latent, Gated):
        sides = [
            replace(side, latent=own and _with_scatter(fitter, *own, workers)[0])
            for side, own in zip(gated.sides, found.sides, strict=True)
        ]
        return replace(gated, sides=sides), found.held_out
    # A rough kernel can pass through uneven noise, so it is searched for again with weights.
    rough = fitter.plan(len(np.unique(fitter.design.site_of_run[~np.isnan(y)]))).rough
    noisy = _noisy(fitter, y, found)
    guess = noisy or (_noisy(fitter, y, found, True) if rough and found.misfit > _POOR else None)
    if guess and (variances := _unforeseen(fitter, y, guess)) is not None:
        again = fitter.fit(y, workers, () if rough else found.searched, variances)
        if again.misfit < _NO_WORSE * found.misfit and (better := _noisy(fitter, y, again)):
            return better, again.held_out
    return noisy or found.latent, found.held_out


def _noisy(fitter: OutputFitter, y: Array, found: Fitted, assumed: bool = False) -> Noisy | None:
    residuals = Residuals(fitter.factors, fitter.design, y, found.held_out)
    return residuals.noisy(mixture, assumed) if (mixture := found.latent.smooth) else None


def _unforeseen(fitter: OutputFitter, y: Array, noisy: Noisy) -> Array | None:
    """The noise's relative variance at each site, unless the fit has allowed for it already.

    A warp does so where the noise grows with the mean, and learns its shape from that.
    """
    if not noisy.scatter or noisy.scatter.is_even or noisy.noise_variance < _WORTH_WEIGHING:
        return None
    sites = fitter.design.site_of_run[~np.isnan(y)]

    def relative(latent: Latent) -> Array:
        variances = fitter.at_sites(lambda at: latent.law(fitter.factors, at).variance)
        return (variances / variances[sites].mean() + _CALMEST) / (1 + _CALMEST)

    found, foreseen = relative(noisy), relative(noisy.inner)
    left = np.log(found / foreseen)[sites].var() / np.log(found[sites]).var()
    return found if left > _UNFORESEEN else None


@dataclass(frozen=True)
class Residuals:
    """Those of standardised runs y, (N,), from a fit that predicts them as `held_out`."""

    factors: Sequence[Factor]
    design: Design
    y: Array
    held_out: Array

    def seeds(self) -> Seeds | None:
        design, (residuals, counts) = self.design, self._of_runs
        known = ~np.isnan(residuals) & ((counts > 1) | (design.stated_seeds is not None))
        if len(runs := leading_runs(design.seeds, known)) < 2:
            return None
        values = [basis_values(self.factors, design.X[own]) for own in runs]
        shares = np.bincount(design.seeds[known]) / known.sum()
        return fit_seeds(self._degrees, values, [residuals[own] for own in runs], shares)

    def noisy(self, mixture: Mixture, assumed: bool = False) -> Noisy | None:
        """The `mixture` with its scatter, or None if chance is neither shown nor `assumed`."""
        residuals, counts = self._of_runs
        within = residuals[(counts > 1) & ~np.isnan(residuals)]
        noise = np.mean(within**2) if within.size else mixture.noise_variance
        misfit = np.nanmean((self.y - self.held_out) ** 2)
        noise = misfit if assumed else noise
        if not shows_noise(noise, misfit, within.size > 0):
            return None
        # A few repeats say less than the other runs do, if those agree with them.
        alone = (counts == 1) & shows_noise(noise, misfit, False)
        if 2 * within.size < alone.sum():
            noise = max(mixture.noise_variance, noise / 2)
        runs = np.flatnonzero((alone | (counts > 1)) & ~np.isnan(residuals))
        scatter, usual = self._scatter(mixture, runs, noise)
        excess = (mixture.noise_variance - _CLEARLY * noise) / counts[counts > 0].mean()
        return Noisy(
            mixture, scatter, max(usual, mixture.noise_variance), misfit=max(float(excess), 0.0)
        )

    def _scatter(self, mixture: Mixture, runs: Array, noise: float) -> tuple[Scatter, float]:
        """With its mean variance at these `runs`."""
        residuals, counts = (own[runs] for own in self._of_runs)
        _, first, sites = np.unique(
            self.design.site_of_run[runs], return_index=True, return_inverse=True
        )
        kept = np.random.default_rng(0).permutation(len(first))[:_MOST_SITES]
        sizes, squares = (
            (np.bincount(sites, np.abs(residuals) ** power) / counts[first])[kept]
            for power in (1, 2)
        )
        first = first[kept]
        found = Sizes(np.sqrt(np.pi / 2) * sizes, np.maximum(counts[first] - 1, 1))
        values, mean = basis_values(self.factors, self.design.X[runs[first]]), self.held_out[runs]
        span, scatter = np.array([np.nanmin(self.y), np.nanmax(self.y)]), None
        repeated = found.freedom.mean() > 2  # few sites, so the fit is as quick as the test
        if repeated or scatters.may_be_uneven(self._degrees, values, mean[first], found, span):
            # A held-out residual holds the mean's own error too, which is larger near the edges.
            errors = MixtureErrors(self.factors, mixture, False).parts(values, False)[0]
            most = min(_TERMS_PER_FACTOR * len(self.factors) / len(first), 1)
            excess = 1 + np.minimum(errors / noise, most) * (counts[first] == 1)
            found, squares = replace(found, sizes=found.sizes / np.sqrt(excess)), squares / excess
            scatter = scatters.uneven_scatter(
                self._degrees, values, mean[first], found, squares, span
            )
        scatter = scatter or scatters.even_scatter(noise, found, span, len(self.factors))
        variances = np.full(sites.max() + 1, np.nan)
        variances[kept] = scatter.variance(values, mean[first])
        # The average of k repeats takes a part of their third moment with it.
        left = np.where(counts > 1, (counts - 2) / np.sqrt(counts * np.maximum(counts - 1, 1)), 1)
        if (rows := (left > 0) & ~np.isnan(variances[sites])).any():
            scaled = residuals[rows] / np.cbrt(left[rows])
            scatter = scatter.skewed(scaled, mean[rows], variances[sites][rows])
        return scatter, float(np.nanmean(variances[sites]))

    @cached_property
    def _of_runs(self) -> tuple[Array, Array]:
        return self.design.residuals(self.y, self.held_out)

    @cached_property
    def _degrees(self) -> Array:
        return Bases.of(self.factors).degrees
