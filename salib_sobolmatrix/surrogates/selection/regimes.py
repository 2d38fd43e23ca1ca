"""Trying two regimes for one output, against its smooth fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._typing import Array
from ...inputs.design import Design
from ...workers import Workers
from ..gp.bases import Bases, basis_values
from ..gp.tuning import Candidate
from ..regimes import labels as labelling
from ..regimes.gate import fit_gate
from ..regimes.gated import Gated, Side
from .output import Fitted, OutputFitter

_FITTED = 1e-4  # share of the variance in the residuals, under which regimes could change no digit
_OF_THE_SIDES, _SHARP = 0.2, 0.01  # see `_score`
_MARGIN = 0.2  # in the score, by which regimes must win
_IN_HEAPS = 0.15  # of the misfit, left by a soft step. Any noise split by its sign leaves a third.
_ROUGH = 0.1  # share of the variance: a step that leaves more has only halved a rough function
_DEAR = 3000  # runs that are searched, times the factors
_SURE = 3  # standard deviations of the residuals, between sides that tell a run's label
_MOST_LABELS = 5000  # that teach a gate


def with_regimes(
    fitter: OutputFitter,
    y: Array,
    workers: Workers,
    splits: int,
    searched: Sequence[Candidate] = (),
) -> Fitted:
    """A smooth fit, or one with up to so many gates in a row."""
    smooth = fitter.fit(y, workers, searched)
    if not splits or smooth.misfit < _FITTED:
        return smooth
    runs = np.random.default_rng(0).permutation(np.flatnonzero(~np.isnan(y)))
    # Where a search is dear, each side only tunes again the plain kinds that this one found.
    dear = fitter.plan(len(runs)).searched * len(fitter.factors) > _DEAR
    starts = [own for own in smooth.searched if dear and not own.warp]
    side = partial(
        with_regimes, fitter, workers=workers, splits=(splits - 1) * (not dear), searched=starts
    )
    labels = labelling.off_a_level(y[runs])
    found = None if labels is None else _gated(fitter, y, runs, labels, side)
    if found and _score(y, found, smooth) < -_MARGIN:
        return found
    labels = labelling.past_a_step(fitter.factors, fitter.design.X[runs], y[runs], smooth.misfit)
    found = None if labels is None else _gated(fitter, y, runs, labels, side)
    plain = found and found.misfit < min(_ROUGH, _IN_HEAPS * smooth.misfit if found.soft else 1)
    return found if found and plain and _score(y, found, smooth) < -_MARGIN else smooth


def _gated(
    fitter: OutputFitter, y: Array, runs: Array, labels: Array, fit_side: Callable[[Array], Fitted]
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
        if len(np.unique(fitter.design.site_of_run[own])) < labelling.FEWEST_ON_A_SIDE:
            return None
        part = np.full(len(y), np.nan)
        part[own] = (y[own] - offset) / scale
        found = fit_side(part)
        sides.append(Side(offset, scale, found.latent))
        fits[int(label)] = part, found
        predicted[int(label)] = offset + scale * found.held_out
        left = np.nanmean((part - found.held_out) ** 2) if found.soft else found.misfit
        misfit += left * scale**2 * len(own) / len(runs)
    design, ends = fitter.design, np.array([y[runs].min(), y[runs].max()])
    levels = np.array([side.offset for side in sides if not side.latent])
    resting = (np.abs(ends[:, None] - levels) <= labelling.SAME).any(axis=1)
    bounds = np.where(resting, ends, [-np.inf, np.inf])
    means = [
        fitter.at_sites(partial(side.mean, fitter.factors))[design.site_of_run] for side in sides
    ]
    gaps = means[1] - means[0]
    predicted = np.where(np.isnan(predicted), means, predicted).clip(*bounds)

    # Where two sides that both vary are level, a run's label is a guess.
    sure = np.abs(gaps[runs]) > _SURE * np.sqrt(misfit) * (not len(levels))
    taught = _telling(design, runs[sure | bool(len(levels))], labels[sure | bool(len(levels))])
    if len(np.unique(taught[1])) < 2:
        return None
    gate, soft, chances = fit_gate(
        Bases.of(fitter.factors).degrees,
        basis_values(fitter.factors, design.X[taught[0]]),
        taught[1],
        design.family_of_run[taught[0]],
        gaps[taught[0]] if len(levels) < 2 else None,
        meeting=len(levels) == 1,
    )
    gated = Gated(sides, gate, soft, bounds, 0.0)
    at_sites = np.zeros(len(design.sites))
    if len(taught[0]) < len(runs):
        at_sites = fitter.at_sites(partial(gated.chance, fitter.factors))
    at_sites[design.site_of_run[taught[0]]] = chances
    held_out = predicted[0] + at_sites[design.site_of_run] * (predicted[1] - predicted[0])
    noise = fitter.at_sites(lambda at: gated.law(fitter.factors, at).variance)
    noise = noise[design.site_of_run[runs]].mean()
    held_out[np.isnan(y)] = np.nan
    return Fitted(replace(gated, noise_variance=float(noise)), held_out, misfit, (), fits)


def _telling(design: Design, runs: Array, labels: Array) -> tuple[Array, Array]:
    """Repeats that always agree count once, and only so many runs are needed."""
    sites = design.site_of_run[runs]
    first = np.sort(np.unique(sites, return_index=True)[1])
    agree = len(np.unique(2 * sites + labels)) == len(first)
    rows = (first if agree else np.arange(len(runs)))[:_MOST_LABELS]
    return runs[rows], labels[rows]


def _score(y: Array, gated: Fitted, smooth: Fitted) -> float:
    """Under zero if regimes are the better account of the runs y.

    Where a gate is in doubt, the best prediction is a smooth blend. So a smooth fit can predict a
    jump as well as the truth can, and the residuals given each run's regime must count too.
    """
    whole = np.nanmean((y - gated.held_out) ** 2) / smooth.misfit
    return float(
        np.log(whole + 1e-9) + _OF_THE_SIDES * np.log(gated.misfit / smooth.misfit + _SHARP)
    )
