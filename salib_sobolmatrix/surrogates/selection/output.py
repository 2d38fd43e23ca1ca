"""Fitting one output: a smooth fit, any with two regimes that does better, and then its noise."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...inputs.design import Design
from ...inputs.distributions import Factor
from ...workers import Workers
from ..chance.noisy import Noisy
from ..gp.bases import Bases, basis_values
from ..gp.mixture import Mixture
from ..gp.observations import Observations
from ..gp.tuning import Candidate
from ..latent import Latent
from ..regimes import labels as labelling
from ..regimes.gate import fit_gate
from ..regimes.gated import Gated, Side
from .noise import Residuals
from .smooth import Plan

_FITTED = 1e-4  # share of the variance in the residuals, under which regimes could change no digit
_SPLITS = 2  # a floor and a cap take two
_OF_THE_SIDES, _SHARP = 0.2, 0.01  # see `_score`
_MARGIN = 0.2  # in the score, by which regimes must win
_IN_HEAPS = 0.15  # of the misfit, left by a soft step. Any noise split by its sign leaves a third.
_DEAR = 3000  # runs that are searched, times the factors
_SURE = 3  # standard deviations of the residuals, between sides that tell a run's label
_MOST_LABELS = 5000  # that teach a gate
_CALMEST = 0.02  # of the mean variance, added to each run's before it sets that run's weight
_POOR = 0.1  # share of the variance in the residuals, past which they may be noise after all
_WORTH_WEIGHING = 0.02  # share of the variance in the noise
_UNFORESEEN = 0.3  # share of the variance of the noise's logarithm
# In the plain squared residuals, for a weighted fit to be kept. Those of the first fit
# flatter it, since it was tuned to the wildest runs.
_NO_WORSE = 1.4


class Fitted(NamedTuple):
    latent: Mixture | Gated
    held_out: Array  # (N,) each run's prediction, NaN where the run is
    misfit: float  # the mean squared held-out residual, given each run's regime
    searched: Sequence[Candidate] = ()  # of a smooth fit
    sides: Sequence[tuple[Array, "Fitted"] | None] = ()  # each one's runs and fit, if it varies

    @property
    def soft(self) -> bool:
        return isinstance(self.latent, Gated) and self.latent.soft


@dataclass(frozen=True)
class OutputFitter:
    """For any output of one design. It is `averaged`, or else it fits one radial GP."""

    factors: Sequence[Factor]
    design: Design
    averaged: bool

    def plan(self, sites: int) -> Plan:
        return Plan(self.factors, self.averaged, sites, self.design.blocks.max() + 1)

    def fit(self, y: Array, workers: Workers) -> tuple[Latent, Array]:
        """To standardised runs y, (N,), with NaN for any left out; and `Fitted.held_out`."""
        found = self._regimes(y, workers, _SPLITS)
        if not self.averaged:
            return found.latent, found.held_out
        latent, held_out = self._with_noise(y, found, workers)
        residuals = Residuals(self.factors, self.design, y, held_out)
        if latent.smooth is not latent and (seeds := residuals.seeds()):
            noisy = (
                latent if isinstance(latent, Noisy) else Noisy(latent, None, latent.noise_variance)
            )
            return replace(noisy, seeds=seeds), held_out
        return latent, held_out

    def _with_noise(
        self, y: Array, found: Fitted, workers: Workers
    ) -> tuple[Mixture | Gated | Noisy, Array]:
        """With the scatter of a smooth fit, or that of each side."""
        if isinstance(gated := found.latent, Gated):
            sides = [
                replace(side, latent=own and self._with_noise(*own, workers)[0])
                for side, own in zip(gated.sides, found.sides, strict=True)
            ]
            return replace(gated, sides=sides), found.held_out
        # A rough kernel can pass through uneven noise, so it is searched for again with weights.
        rough = self.plan(len(np.unique(self.design.site_of_run[~np.isnan(y)]))).rough
        noisy = self._noisy(y, found)
        guess = noisy or (self._noisy(y, found, True) if rough and found.misfit > _POOR else None)
        if guess and (variances := self._unforeseen(y, guess)) is not None:
            again = self._smooth(y, workers, () if rough else found.searched, variances)
            if again.misfit < _NO_WORSE * found.misfit and (better := self._noisy(y, again)):
                return better, again.held_out
        return noisy or found.latent, found.held_out

    def _noisy(self, y: Array, found: Fitted, assumed: bool = False) -> Noisy | None:
        residuals = Residuals(self.factors, self.design, y, found.held_out)
        return residuals.noisy(mixture, assumed) if (mixture := found.latent.smooth) else None

    def _unforeseen(self, y: Array, noisy: Noisy) -> Array | None:
        """The noise's relative variance at each site, unless the fit has allowed for it already.

        A warp does so where the noise grows with the mean, and learns its shape from that.
        """
        if not noisy.scatter or noisy.scatter.is_even or noisy.noise_variance < _WORTH_WEIGHING:
            return None
        sites = self.design.site_of_run[~np.isnan(y)]

        def relative(latent: Latent) -> Array:
            variances = self._at_sites(lambda at: latent.law(self.factors, at).variance)
            return (variances / variances[sites].mean() + _CALMEST) / (1 + _CALMEST)

        found, foreseen = relative(noisy), relative(noisy.inner)
        left = np.log(found / foreseen)[sites].var() / np.log(found[sites]).var()
        return found if left > _UNFORESEEN else None

    def _regimes(
        self, y: Array, workers: Workers, splits: int, searched: Sequence[Candidate] = ()
    ) -> Fitted:
        """A smooth fit, or one with up to so many gates in a row."""
        smooth = self._smooth(y, workers, searched)
        if not self.averaged or not splits or smooth.misfit < _FITTED:
            return smooth
        runs = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(y)))
        # Where a search is dear, each side only tunes again the plain kinds that this one found.
        dear = self.plan(len(runs)).searched * len(self.factors) > _DEAR
        starts = [own for own in smooth.searched if dear and not own.warp]
        side = partial(
            self._regimes, workers=workers, splits=(splits - 1) * (not dear), searched=starts
        )
        labels = labelling.off_a_level(y[runs])
        found = None if labels is None else self._gated(y, runs, labels, side)
        if found and _score(y, found, smooth) < -_MARGIN:
            return found
        labels = labelling.past_a_step(self.factors, self.design.X[runs], y[runs], smooth.misfit)
        found = None if labels is None else self._gated(y, runs, labels, side)
        heaps = found and (not found.soft or found.misfit < _IN_HEAPS * smooth.misfit)
        return found if found and heaps and _score(y, found, smooth) < -_MARGIN else smooth

    def _smooth(
        self,
        y: Array,
        workers: Workers,
        searched: Sequence[Candidate] = (),
        variances: Array | None = None,
    ) -> Fitted:
        design, (sites, data) = self.design, observed(self.design, y)
        if variances is not None:
            data = replace(data, noise=data.noise * variances[sites])
        plan = self.plan(len(sites))
        found = list(searched) or plan.search(data, workers)
        mixture, residuals = plan.fit(data, found, workers, reweighted=bool(searched))
        at_sites = np.full(len(design.sites), np.nan)
        at_sites[sites] = data.y - residuals
        held_out = np.where(np.isnan(y), np.nan, at_sites[design.site_of_run])
        return Fitted(mixture, held_out, float(np.nanmean((y - held_out) ** 2)), found)

    def _gated(
        self, y: Array, runs: Array, labels: Array, fit_side: Callable[[Array], Fitted]
    ) -> Fitted | None:
        """With these `labels` for the `runs`, or None if a side has too few."""
        sides, predicted, misfit = [], np.full((2, len(y)), np.nan), 0.0
        fits: list[tuple[Array, Fitted] | None] = [None, None]
        for label in (False, True):
            own = runs[labels == label]
            offset, scale = float(y[own].mean()), float(y[own].std())
            if scale < labelling.SAME:
                sides.append(Side(float(np.median(y[own]))))
                continue
            if len(np.unique(self.design.site_of_run[own])) < labelling.FEWEST_ON_A_SIDE:
                return None
            part = np.full(len(y), np.nan)
            part[own] = (y[own] - offset) / scale
            found = fit_side(part)
            sides.append(Side(offset, scale, found.latent))
            fits[int(label)] = part, found
            predicted[int(label)] = offset + scale * found.held_out
            left = np.nanmean((part - found.held_out) ** 2) if found.soft else found.misfit
            misfit += left * scale**2 * len(own) / len(runs)
        design, ends = self.design, np.array([y[runs].min(), y[runs].max()])
        levels = np.array([side.offset for side in sides if not side.latent])
        resting = (np.abs(ends[:, None] - levels) <= labelling.SAME).any(axis=1)
        bounds = np.where(resting, ends, [-np.inf, np.inf])
        means = [
            self._at_sites(partial(side.mean, self.factors))[design.site_of_run] for side in sides
        ]
        gaps = means[1] - means[0]
        predicted = np.where(np.isnan(predicted), means, predicted).clip(*bounds)

        # Where two sides that both vary are level, a run's label is a guess.
        sure = np.abs(gaps[runs]) > _SURE * np.sqrt(misfit) * (not len(levels))
        taught = self._telling(runs[sure | bool(len(levels))], labels[sure | bool(len(levels))])
        if len(np.unique(taught[1])) < 2:
            return None
        gate, soft, chances = fit_gate(
            Bases.of(self.factors).degrees,
            basis_values(self.factors, design.X[taught[0]]),
            taught[1],
            design.family_of_run[taught[0]],
            gaps[taught[0]] if len(levels) < 2 else None,
            meeting=len(levels) == 1,
        )
        gated = Gated(sides, gate, soft, bounds, 0.0)
        at_sites = np.zeros(len(design.sites))
        if len(taught[0]) < len(runs):
            at_sites = self._at_sites(partial(gated.chance, self.factors))
        at_sites[design.site_of_run[taught[0]]] = chances
        held_out = predicted[0] + at_sites[design.site_of_run] * (predicted[1] - predicted[0])
        noise = self._at_sites(lambda at: gated.law(self.factors, at).variance)
        noise = noise[design.site_of_run[runs]].mean()
        held_out[np.isnan(y)] = np.nan
        return Fitted(replace(gated, noise_variance=float(noise)), held_out, misfit, (), fits)

    def _telling(self, runs: Array, labels: Array) -> tuple[Array, Array]:
        """Repeats that always agree count once, and only so many runs are needed."""
        sites = self.design.site_of_run[runs]
        first = np.sort(np.unique(sites, return_index=True)[1])
        agree = len(np.unique(2 * sites + labels)) == len(first)
        rows = (first if agree else np.arange(len(runs)))[:_MOST_LABELS]
        return runs[rows], labels[rows]

    def _at_sites(self, function: Callable[[Array], Array]) -> Array:
        """A function of the modes' values, at each of the design's sites."""
        parts = np.array_split(self.design.sites, 1 + len(self.design.sites) // 2000)
        return np.concatenate([function(basis_values(self.factors, own)) for own in parts])


def observed(design: Design, y: Array) -> tuple[Array, Observations]:
    """The sites where the runs y are known, and those runs as a GP takes them."""
    sites, means, counts = design.collapse(y)
    # One shuffle makes every leading part of the data a fair sample of it.
    order = np.argsort(np.random.default_rng(0).permutation(len(design.sites))[sites])
    sites = sites[order]
    places = design.families[sites], design.blocks[sites]
    return sites, Observations(design.sites[sites], means[order], 1 / counts[order], *places)


def _score(y: Array, gated: Fitted, smooth: Fitted) -> float:
    """Under zero if regimes are the better account of the runs y.

    Where a gate is in doubt, the best prediction is a smooth blend. So a smooth fit can predict a
    jump as well as the truth can, and the residuals given each run's regime must count too.
    """
    whole = np.nanmean((y - gated.held_out) ** 2) / smooth.misfit
    return float(
        np.log(whole + 1e-9) + _OF_THE_SIDES * np.log(gated.misfit / smooth.misfit + _SHARP)
    )
