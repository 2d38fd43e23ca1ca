"""From a user's `surrogate` to a fit. This is the one place that asks what kind it is."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ..diagnostics.checks import Study
from ..exceptions import counted, warn
from ..inputs.space import Space
from ..surrogates.estimator import GaussianProcess
from ..surrogates.fit import Fit
from ..surrogates.process_fit import fit_processes
from ..surrogates.regressor_tables import Tables
from ..surrogates.regressors import Recipe, RegressorFit, copied, is_fitted
from ..surrogates.translation import is_numbered, warn_of_position
from ..tables.frames import as_frame
from ..tables.outputs import Outputs
from ..workers import Workers
from .record import Options


def fitted(
    surrogate: Any,
    space: Space,
    study: Study | None,
    X: Any,
    resamples: int,
    options: Options,
    workers: Workers,
) -> Fit:
    """X is as the user gave it. There may be no `study` only if the surrogate is fitted already."""
    fit: Fit
    if isinstance(surrogate, GaussianProcess):
        if study and not is_fitted(surrogate):
            own = fit_processes(surrogate.kernel, space, study.design, study.runs.Y, workers)
        else:
            own = surrogate._fit.serving(space)
        fit = replace(own, calibrated=options.calibrated)
    else:
        table: pd.DataFrame | None = as_frame(X, "X") if hasattr(X, "columns") else None
        tables = Tables.like(table, space, named=table is not None and not is_fitted(surrogate))
        recipe = Recipe(copied(surrogate), tables, resamples, options.seed)
        if study and not is_fitted(surrogate):
            return recipe.fit(study.runs.X, study.runs.Y, workers)
        fit = RegressorFit(recipe, surrogate)
        if not fit.perturbation_count:
            warn(
                "This fitted surrogate has no covariance, so the errors cover integration only, "
                "not how far it may be from the true model. Pass it unfitted to have it resampled."
            )
    return _for_outputs(fit, fitted_outputs(surrogate), study) if study else fit


def fitted_outputs(surrogate: Any) -> Outputs | None:
    """The names of a fitted surrogate's outputs, if it has any."""
    if isinstance(surrogate, GaussianProcess) and is_fitted(surrogate) and surrogate._outputs:
        return Outputs(list(surrogate._outputs), surrogate._single)
    return None


def _for_outputs(fit: Fit, own: Outputs | None, study: Study) -> Fit:
    """The fit's outputs in the order of Y's, where names say what that is."""
    names = study.runs.outputs.names
    if own and not is_numbered(names, "Y") and set(names) <= set(own.names):
        places = {name: place for place, name in enumerate(own.names)}
        return fit.of_outputs([places[name] for name in names])
    if (count := fit.mean(study.runs.X[:1]).shape[1]) != len(names):
        raise ValueError(
            f"The fitted surrogate predicts {counted(count, 'output')} but Y has {len(names)}. "
            "Give the Y that it was fitted to."
        )
    if own:
        warn_of_position(own.names, names, "output", "Y")
    return fit
