"""The ways from runs to a source of matrices: our GP's closed form, or integration of any model."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Array
from ..diagnostics.blind_spots import design_faults
from ..diagnostics.checks import Study
from ..diagnostics.quality import Quality, judge_fit
from ..exceptions import counted, warn
from ..inputs.design import Design
from ..inputs.joint import Population
from ..inputs.population import check_near_runs
from ..inputs.runs import Runs
from ..inputs.scaling import is_constant, standardised
from ..inputs.space import Space
from ..matrices.closed_form import ClosedForm
from ..matrices.dependent.source import Dependent, Function
from ..matrices.pick_freeze import PickFreeze
from ..matrices.remainder import WithGuesswork, WithRemainder
from ..matrices.source import PaperTotals, Selection, Source
from ..surrogates import reuse
from ..surrogates.gaussian_process import GaussianProcess, unwrap
from ..surrogates.model import Model, fit_model
from ..surrogates.regressors import Regressor, is_fitted
from ..surrogates.validation import bootstrap, cross_validate
from ..workers import Workers, one_thread
from .causes import with_causes
from .record import Record


@dataclass(frozen=True)
class Options:
    calibrated: bool
    deterministic: bool
    named: bool  # the user's X is a DataFrame, and so a regressor gets one
    resamples: int
    seed: int
    workers: Workers


def choose_route(surrogate: Any, space: Space, study: Study | None, options: Options) -> Record:
    """`study` may be None only for a surrogate that is already fitted."""
    if unwrap(surrogate) is not None:
        record = _reused(surrogate, space, study, options)
    else:
        named = any(space.labels) or (options.named and not is_fitted(surrogate))
        if is_fitted(surrogate):
            regressor = Regressor(surrogate, surrogate, space, named)
            record = _fitted_regressor(regressor, study, options)
        elif study and isinstance(surrogate, GaussianProcess):
            model = fit_model(surrogate.kernel, space, study.design, study.runs.Y, options.workers)
            record = _own_model(model, space, study.design, options)
        elif study:
            record = _new_regressor(Regressor(surrogate, None, space, named), study, options)
        with one_thread():
            record = with_causes(record, study) if study else record
    inputs = len(space.group_names)
    if not options.calibrated:
        record = replace(record, source=PaperTotals(record.source, inputs))
    elif (shares := record.quality.guesswork(len(space.factors))).any():
        record = replace(record, source=WithGuesswork(record.source, shares, inputs))
    return _deterministic(record, space) if options.deterministic else record


def integrated(
    space: Space, function: Function, seed: int, workers: Workers, calibrated: bool = True
) -> PickFreeze | Dependent:
    """The source for any model but our GP."""
    if space.joint:
        return Dependent(space, function, seed, calibrated).shown_by(workers)
    return PickFreeze(space, function.mean, function.covariance, seed, workers, function.replicas)


def function_route(source: PickFreeze | Dependent) -> Record:
    varies = source.deviations > 0
    quality = Quality.without_surrogate(np.zeros(len(varies), dtype=int), ~varies)
    return Record(only_where(varies, source), quality, source.deviations)


def only_where(answered: Array, source: Source) -> Source:
    """The source, with NaN for outputs that have no answer."""
    return Selection(source, np.where(answered, np.arange(len(answered)), -1))


def _own_model(model: Model, space: Space, design: Design, options: Options) -> Record:
    source: Dependent | ClosedForm
    deviations, groups = np.zeros(len(model.means)), len(space.group_names)
    if space.joint:
        source = Dependent(space, model, calibrated=options.calibrated).shown_by(options.workers)
        deviations = source.deviations
    else:
        if model.space.joint:  # it was fitted for another study
            model = replace(model, space=replace(model.space, joint=None))
        source = ClosedForm(model, space.group_of_factor, groups, options.calibrated)
        if model.deviations.any():
            deviations = model.deviations * source.expansion(options.workers).deviations()
    quality = judge_fit(design, model.Y, model.held_out, space, model.noise)
    answered = only_where(deviations > 0, source)
    return Record(answered, quality, deviations, model, model.X, model.Y, model.held_out)


def _reused(surrogate: Any, space: Space, study: Study | None, options: Options) -> Record:
    """Our own GP, already fitted. New runs judge its predictions, and its own its blind spots."""
    surrogate = reuse.with_outputs(surrogate, study.runs.outputs.names) if study else surrogate
    model = unwrap(surrogate)
    assert model is not None
    if study:
        _check_outputs_match(len(model.means), study.runs)
    named = reuse.by_name(model, space)
    regressor = Regressor(surrogate, surrogate, space, named)
    own = reuse.fitted_runs(model, space)
    design = Design.of(model.X if own is None else own)
    if isinstance(space.joint, Population) and own is not None:
        check_near_runs(space.joint.rows, own, space.names)
    if (reuse.same_columns if space.joint else reuse.same_inputs)(model.space, space):
        record = _own_model(model, space, design, options)
    else:
        quality = judge_fit(design, model.Y, model.held_out, space, model.noise)
        record = replace(_fitted_regressor(regressor, None, options), quality=quality)
    if study:
        X, Y = study.runs.X, study.runs.Y
        predicted = reuse.unseen_predictions(model, own, X, regressor.mean(X))
        predicted[np.isnan(Y)] = np.nan
        quality = judge_fit(study.design, Y, predicted, space, model.noise, record.quality.runs)
        record = replace(record, quality=quality, X=X, Y=Y, held_out=predicted)
    if own is None:
        return record
    causes = design_faults(space, design, ~np.isnan(model.Y))
    return replace(record, quality=record.quality.explained_by(causes))


def _deterministic(record: Record, space: Space) -> Record:
    """What the surrogate took for noise is the model's own, and belongs to some of the inputs."""
    if record.Y is None or record.held_out is None:
        return record
    quality, shares = record.quality, np.nan_to_num(record.quality.noise)
    residuals = np.nan_to_num(standardised(record.Y - record.held_out)[0]).T
    residuals /= np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True), 1e-300)
    residuals[~residuals.any(axis=1), 0] = 1
    most = np.clip(np.fmax(shares, 1 - quality.q2), 0, 1)
    varying = np.isin(np.arange(len(space.group_names)), space.group_of_factor)
    if space.joint:  # these are shares of the runs' variance, and the outputs' own may be far less
        of_runs = standardised(record.Y)[2]
        own = (record.deviations / np.where(of_runs > 0, of_runs, np.inf)) ** 2
        shares, most = (s / np.maximum(s + own, 1e-300) for s in (shares, most))
    return replace(
        record,
        source=WithRemainder(record.source, shares, most, residuals, varying),
        quality=replace(quality, vouched=np.ones(len(shares), dtype=bool)),
    )


def _fitted_regressor(regressor: Regressor, study: Study | None, options: Options) -> Record:
    space = regressor.space
    middle = space.draw(np.full((3, len(space.factors)), 0.5))
    covariance = regressor.covariance if regressor.has_covariance(middle) else None
    source = _integrated(space, Function(regressor.mean, covariance), options)
    if covariance is None:
        warn(
            "This fitted surrogate has no covariance, so the errors cover integration only, not "
            "how far it may be from the true model. Pass it unfitted to have it resampled."
        )
    if study is None:
        return replace(function_route(source), surrogate=regressor)
    _check_outputs_match(len(source.deviations), study.runs)
    return _judged(source, regressor, study, regressor.mean(study.runs.X))


def _new_regressor(regressor: Regressor, study: Study, options: Options) -> Record:
    design, X, Y, began = study.design, study.runs.X, study.runs.Y, time.monotonic()
    regressor = regressor.refit(X, Y, options.seed % 2**31)
    seconds = time.monotonic() - began
    covariance, refits = regressor.covariance if regressor.has_covariance(X) else None, []
    if covariance is None:
        refits = bootstrap(
            regressor, design, Y, options.resamples, options.seed, seconds, options.workers
        )
    held_out = cross_validate(regressor, design, Y, min(5, design.draws))[0]
    function = Function(regressor.mean, covariance, [own.mean for own in refits], X, Y - held_out)
    return _judged(_integrated(regressor.space, function, options), regressor, study, held_out)


def _integrated(space: Space, function: Function, options: Options) -> PickFreeze | Dependent:
    return integrated(space, function, options.seed, options.workers, options.calibrated)


def _check_outputs_match(predicted: int, runs: Runs) -> None:
    if predicted != runs.Y.shape[1]:
        raise ValueError(
            f"The fitted surrogate predicts {counted(predicted, 'output')} but Y has "
            f"{runs.Y.shape[1]}. Give the Y that it was fitted to."
        )


def _judged(
    source: PickFreeze | Dependent, regressor: Regressor, study: Study, held_out: Array
) -> Record:
    runs = study.runs
    quality = judge_fit(study.design, runs.Y, held_out, source.space, noise=None)
    answered = only_where((source.deviations > 0) & ~is_constant(runs.Y), source)
    return Record(answered, quality, source.deviations, regressor, runs.X, runs.Y, held_out)
