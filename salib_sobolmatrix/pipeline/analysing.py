"""From a fit and a distribution of the inputs to the answers, and how far to trust them."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._typing import Array
from ..diagnostics.causes import with_causes
from ..diagnostics.checks import Study
from ..diagnostics.quality import Quality, judge_fit
from ..inputs.design import Design
from ..inputs.joint import Population
from ..inputs.population import check_near_runs
from ..inputs.scaling import is_constant, standardised
from ..inputs.space import Space
from ..matrices.allowances import Remainder
from ..matrices.answers import Answers
from ..matrices.closed_form import ClosedForm
from ..matrices.dependent.source import Dependent
from ..matrices.drawn import Drawn, Passing
from ..matrices.pick_freeze import PickFreeze
from ..matrices.regimes import WithRegimes
from ..matrices.source import FitSource
from ..surrogates.fit import Fit, HeldOut
from ..tables.outputs import Outputs
from ..workers import Workers, one_thread
from .record import Options, Record
from .tails import with_tails


def analysed(
    fit: Fit,
    space: Space,
    outputs: Outputs,
    study: Study | None,
    options: Options,
    workers: Workers,
) -> Record:
    """The `study`'s runs judge the fit's predictions, and the fit's own runs its blind spots.

    They are usually the same runs. Where either is lacking, the others stand in.
    """
    source = source_of(fit, space, options.seed, workers)
    own, runs = fit.runs, _held_out(fit, study.runs.X, study.runs.Y) if study else fit.runs
    if own and isinstance(space.joint, Population):
        check_near_runs(space.joint.rows, own.X, space.names)
    deviations, inputs = source.deviations, len(space.group_names)
    answers = replace(Answers.of(source, inputs, deviations > 0), paper=not options.calibrated)
    if runs is None:
        quality = Quality.without_surrogate(np.zeros(len(deviations), int), deviations == 0)
        return Record(
            answers, quality, deviations, fit.description, options, space, fit, None, "runs"
        )

    learnt, design = own or runs, study.design if study else Design.of(runs.X)
    counts = None if learnt is runs else np.isfinite(learnt.predicted).sum(axis=0)
    quality = judge_fit(design, runs.Y, runs.predicted, space, fit.noise_shares, counts, fit.jumps)
    study = study if study and learnt is runs else Study.of(space, learnt.X, learnt.Y, outputs)
    with one_thread():
        quality = with_causes(quality, study, learnt.predicted, fit.mean, fit.knows)
    constant = is_constant(learnt.Y) | quality.has("rounding")
    answers = replace(answers, answered=answers.answered & ~constant)
    if options.calibrated:
        answers = replace(answers, guessed=quality.guesswork(len(space.factors)))
    if options.deterministic:
        answers = replace(answers, remainder=remainder(quality, runs, space, deviations))
        quality = replace(quality, vouched=np.ones(len(deviations), dtype=bool))
    found = Record(answers, quality, deviations, fit.description, options, space, fit, runs)
    return with_tails(found)


def source_of(fit: Fit, space: Space, seed: int, workers: Workers) -> FitSource:
    """The best way to this fit's matrices under this distribution."""
    expanded, sampled = (WithRegimes, Drawn) if np.any(fit.jumps) else (ClosedForm, PickFreeze)
    kind: Any = Passing if fit.yes_or_no else expanded if fit.expands_under(space) else sampled
    kind = Dependent if space.joint else kind
    return kind(fit, space, seed, workers=workers)


def _held_out(fit: Fit, X: Array, Y: Array) -> HeldOut:
    """Some runs with the fit's predictions, which are the held-out ones at its own runs."""
    own = fit.runs
    if own and np.array_equal(own.X, X) and np.array_equal(own.Y, Y, equal_nan=True):
        return own
    predicted = fit.mean(X)
    if own:
        places = {row.tobytes(): place for place, row in enumerate(own.X)}
        found = np.array([places.get(row.tobytes(), -1) for row in X])
        held_out = np.where(found[:, None] < 0, np.nan, own.predicted[found])
        predicted = np.where(np.isnan(held_out), predicted, held_out)
    return HeldOut(X, Y, np.where(np.isnan(Y), np.nan, predicted))


def remainder(
    quality: Quality, runs: HeldOut, space: Space, deviations: Array, shares: Array | None = None
) -> Remainder:
    """For a deterministic model, what the fit took for noise belongs to some of the inputs.

    Its `shares` of the variance are found from the runs, unless they are given.
    """
    residuals = np.nan_to_num(standardised(runs.Y - runs.predicted)[0]).T
    residuals /= np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-300)
    residuals[~residuals.any(axis=1), 0] = 1
    varying = np.isin(np.arange(len(space.group_names)), space.group_of_factor)
    if shares is not None:
        return Remainder(shares, shares, residuals, varying)
    shares = np.nan_to_num(quality.noise)
    most = np.clip(np.fmax(shares, 1 - quality.q2), 0, 1)
    # Those are shares of the runs' variance, and that under the distribution may be far less.
    of_runs = standardised(runs.Y)[2]
    own = (deviations / np.where(of_runs > 0, of_runs, np.inf)) ** 2
    shares, most = (s / np.maximum(s + own, 1e-300) for s in (shares, most))
    return Remainder(shares, most, residuals, varying)
