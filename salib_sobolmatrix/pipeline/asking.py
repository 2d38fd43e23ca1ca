"""From one record to the next: the same fit under another distribution, or for new outputs."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._typing import Array
from ..diagnostics.advice import BLIND_SPOTS, Fault
from ..diagnostics.blind_spots import gaps
from ..diagnostics.causes import with_rounding
from ..diagnostics.checks import Study
from ..diagnostics.extrapolation import beyond_runs
from ..diagnostics.failed_runs import clusters, failed_runs
from ..diagnostics.quality import Quality, judge_fit
from ..exceptions import SobolMatrixWarning, option
from ..inputs.design import Design
from ..inputs.distributions import layered
from ..inputs.scaling import standardised
from ..inputs.space import Space
from ..matrices.answers import Answers
from ..matrices.effects import Effect
from ..matrices.errors import Estimate
from ..matrices.source import FEW_OUTPUTS, FitSource
from ..surrogates.derived import DerivedFit, Step
from ..surrogates.fit import HeldOut
from ..surrogates.process_fit import fit_processes
from ..surrogates.scatter_fit import ScatterFit
from ..tables.outputs import Outputs
from ..workers import one_thread
from .analysing import analysed, remainder, source_of
from .chance import is_random
from .describing import USUAL_ROWS, described, with_noise
from .record import Options, Record
from .tails import with_tails

FAILED = "failed"
_THIN = 0.1  # of an input's range: polynomials cannot follow a cluster so near its end
_PATTERN = 0.05  # q2, under which failures show none
_EVEN = 0.01  # of the scatter, by which it must vary to have indices
_ROUND_OFF = 1e-7  # of an output's standard deviation
_STEADY = 0.05  # of it. If what is left is also within the fit's doubt, its indices mean nothing.
_FEWEST_POINTS = 10  # of a pool, on the rarer side of a limit that is to have indices
# Blind spots of a distribution rather than of the runs, which another one need not have.
_OF_THE_SPACE = {"margin", "label", "levels", "dependent", "region", "unreached", "beyond"}


def what_if(record: Record, space: Space) -> Record:
    fit, old = record.model("change its inputs")
    before, runs = record.before or old, fit.runs or record.runs
    quality, faults = record.quality, list[Fault]()
    if runs:
        with one_thread():
            faults = beyond_runs(before, space, runs.X, fit.knows(space.reference))
            quality = quality.without(_cured(quality, space, runs.X))
    source = source_of(fit, space, record.options.seed, record.workers)
    found = _record(replace(record, before=before), source, quality.without(), record.runs)
    if not fit.yes_or_no:
        left = found.deviations / np.where(record.deviations > 0, record.deviations, np.inf)
        steady = left < _STEADY
        if steady.any():
            doubt = fit.variance(space.reference[:USUAL_ROWS]).mean(axis=0)
            steady &= (found.deviations**2 <= doubt) | (left < _ROUND_OFF)
        answered = found.answers.answered & (left > _ROUND_OFF)
        answers = replace(found.answers, answered=answered)
        found = replace(found, answers=answers, quality=found.quality.flagged(steady=steady))
    causes = [faults and faults + own for own in found.quality.faults]
    return replace(found, quality=found.quality.explained_by(causes))


def with_step(
    record: Record, fit: DerivedFit, step: Step, names: list[str], new: list[str]
) -> Record:
    """`fit` gives the record's outputs, of these `names`. The `step` makes `new` ones of them."""
    uses = np.zeros((len(names), step.uses.shape[1]), dtype=bool)
    uses[step.columns] = step.uses
    fit, space = fit.then(step, uses.shape[1]), record.model("derive outputs")[1]
    quality, runs = record.quality.passed_on(uses, names), fit.judging_runs
    if runs and not fit.yes_or_no and not np.isnan(runs.Y).all():
        # A difference of two outputs that are predicted well need not be.
        variances = standardised(runs.Y)[2] ** 2
        shares = fit.noise(runs.X).mean(axis=0) / np.where(variances > 0, variances, np.nan)
        own = judge_fit(
            Design.of(runs.X), runs.Y, runs.predicted, space, shares.clip(0, 1), jumps=fit.jumps
        )
        # The fits of a total's parts need not add up, even if the runs do.
        poor = own.has("constant", "extreme", "unpredictable")
        poor &= (runs.predicted == runs.Y).mean(axis=0) < 0.5
        own = own.without(["constant", "scarce"]).explained_by(quality.faults)
        quality = with_rounding(replace(own, vouched=quality.vouched), runs.Y, poor, new)
    return _record(
        record, source_of(fit, space, record.options.seed, record.workers), quality, runs
    )


def _record(old: Record, source: FitSource, quality: Quality, runs: HeldOut | None) -> Record:
    fit, space, deviations = source.fit, source.space, source.deviations
    answers = Answers.of(
        source, len(space.group_names), (deviations > 0) & ~quality.has("rounding")
    )
    answers = replace(answers, paper=not old.options.calibrated)
    if runs and old.options.calibrated:
        answers = replace(answers, guessed=quality.guesswork(len(space.factors)))
    record = replace(old, answers=answers, quality=quality, deviations=deviations, kept={})
    record = replace(record, space=space, fit=fit, runs=runs)
    if fit.yes_or_no:
        record = _without_sure_limits(record, source)
    else:
        record = replace(record, quality=quality.flagged(constant=deviations == 0))
    if runs and old.options.deterministic:
        shares = _noise_shares(record, source) if fit.yes_or_no else None
        rest = remainder(quality, runs, space, deviations, shares)
        record = replace(record, answers=replace(record.answers, remainder=rest))
    return with_tails(record)


def _noise_shares(record: Record, source: FitSource) -> Array:
    """Of each limit's variance p (1 - p), what the inputs do not explain."""
    chances = source.pool.chances.mean(axis=0)
    return np.clip(1 - record.deviations**2 / np.maximum(chances * (1 - chances), 1e-300), 0, 1)


def _without_sure_limits(record: Record, source: FitSource) -> Record:
    chances, faults = source.pool.chances.mean(axis=0), list(record.quality.faults)
    sure = np.minimum(chances, 1 - chances) * source.pool.size < _FEWEST_POINTS
    sure |= record.deviations == 0
    for place in np.flatnonzero(sure):
        chance, error = (part[0, place] for part in described(record))
        rarer = min(chances[place], 1 - chances[place])
        nearly = "almost " * bool(rarer * source.pool.size >= 0.5)
        bound = f"{min(min(chance, 1 - chance) + 1.96 * error, 1):.2g}"
        words = f"{nearly}never passed: at 95% confidence its chance is under {bound}"
        if chances[place] > 0.5:
            words = f"{nearly}always passed: at 95% confidence the chance that it is not is under "
            words += bound
        if rarer * source.pool.size >= _FEWEST_POINTS:
            words = f"passed with a chance of {chance:.2g} whatever the inputs"
        faults[place] = [Fault("sure", words), *faults[place]]
    answers = replace(record.answers, answered=record.answers.answered & ~sure)
    return replace(record, answers=answers, quality=replace(record.quality, faults=faults))


def _cured(quality: Quality, space: Space, X: Array) -> set[str]:
    """The kinds of blind spot that the runs X had, and that this distribution keeps out of."""
    kinds = {fault.kind for own in quality.faults for fault in own}
    if "failures" in kinds or not kinds & _OF_THE_SPACE - {"beyond"}:
        return {"beyond"}
    if any(fault.kind in BLIND_SPOTS for fault in gaps(space, X)):
        return {"beyond"}
    return _OF_THE_SPACE


def scatter(record: Record) -> Record:
    """For each output's standard deviation given the inputs. It is found once."""
    if "scatter" not in record.asked:
        record.asked["scatter"] = _scatter(record)
    return record.asked["scatter"]


def scatter_indices(
    record: Record, effects: Sequence[Effect], outputs: Array
) -> tuple[Array, Estimate]:
    """For some outputs that show chance: how far their scatter varies, and its indices."""
    if len(outputs) < len(record.deviations):
        record = record.asked.setdefault(f"outputs {outputs.tolist()}", record.of_outputs(outputs))
    own, every = scatter(record), np.arange(len(outputs))
    if len(outputs) <= FEW_OUTPUTS:
        own.answers.estimate(effects, every, diagonal=False)  # these are kept for the next caller
    return own.deviations, own.answers.estimate(effects, every, diagonal=True)


def _scatter(record: Record) -> Record:
    fit, space = with_noise(record, "say what makes an output erratic")
    if not (random := is_random(record)).any():
        raise ValueError(
            "The runs show no chance: the inputs seem to decide every output, so there is no "
            "scatter to explain. If the model is random, repeat some runs with other seeds"
            + f", and leave out {option('deterministic')}" * record.options.deterministic
            + "."
        )
    if not fit.has_scatter:
        raise ValueError(
            "This fit has not asked how its noise varies with the inputs. Analyse the runs again, "
            "with the default surrogate."
        )
    own, unknown = ScatterFit(fit, random), np.full(len(random), np.nan)
    # The mean need not be predictable for the scatter to be.
    quality = record.quality.without(["unpredictable", "pairing", "unresolved", "extreme"])
    quality = replace(quality, q2=unknown, noise=0 * random, vouched=random | True)
    source = source_of(own, space, record.options.seed, record.workers)
    level = own.mean(space.reference[:USUAL_ROWS]).mean(axis=0)
    found = _record(record, source, quality, own.runs)
    even = random & ~quality.has(*BLIND_SPOTS) & (found.deviations <= _EVEN * level)
    steady = ~random & ~quality.has("failed", "constant", "rounding")
    quality = found.quality.replaced(even, "even").replaced(steady, "no chance")
    answers = replace(found.answers, answered=found.answers.answered & ~even)
    return replace(found, answers=answers, quality=quality, method=own.description)


def failures(record: Record) -> Record:
    """For whether a run fails. This is a new fit, to which of the record's runs did."""
    space, runs = record.with_runs("say where runs fail")
    if not (failed := failed_runs(runs.Y)).any():
        raise ValueError(
            f"None of the {len(failed):,} runs failed, so there is no pattern to find. At 95% "
            f"confidence the chance of failure is under {3 / len(failed):.2g}."
        )
    analysed_space, workers = record.before or space, record.workers
    outputs, Y = Outputs([FAILED], single=True), failed[:, None] * 1.0
    study = Study.of(analysed_space, runs.X, Y, outputs)
    fit = fit_processes("auto", _with_layers(study, failed), study.design, Y, workers)
    with warnings.catch_warnings():  # any word on the design has been said
        warnings.simplefilter("ignore", SobolMatrixWarning)
        found = analysed(fit, analysed_space, outputs, study, Options(), workers)
    random = found.quality.has("unpredictable") & (found.quality.q2 < _PATTERN)
    found = replace(found, quality=found.quality.replaced(random, "random failures"))
    return what_if(found, space) if record.before else found


def _with_layers(study: Study, failed: Array) -> Space:
    """The space, in bases that resolve any thin cluster of failures at the end of a range."""
    space, X = study.space, study.design.X
    places = {tuple(own.columns): place for place, own in enumerate(space.factors)}
    factors = list(space.factors)
    for column, _, runs in clusters(space, X, failed, study.design.draws):
        x, place = X[:, column], places.get((column,))
        if place is None or space.labels[column]:
            continue
        values = np.r_[x, factors[place].basis.nodes[:, 0]]
        for bound in (values.min(), values.max()):
            if 0 < (reach := np.abs(x[runs] - bound).max()) < _THIN * np.ptp(x):
                factors[place] = layered(factors[place], bound, reach / 2)
    return replace(space, factors=factors)
