"""Cross-validation of any fit, by refitting it without each fold of the runs."""

from functools import partial
from numbers import Integral

import numpy as np
from sklearn.model_selection import KFold

from .._typing import Array
from ..inputs.design import Design
from ..workers import Workers
from .fit import Fit


def held_out_folds(
    fit: Fit, design: Design, Y: Array, folds: int, workers: Workers
) -> tuple[Array, Array]:
    """Each run's predicted mean and standard deviation, from a fit that did not see its family."""
    X, families, count = design.X, design.family_of_run, design.draws
    if not isinstance(folds, Integral) or not 2 <= folds <= count:
        raise ValueError(f"folds must be a whole number from 2 to {count}, not {folds!r}.")
    splits = KFold(folds, shuffle=True, random_state=0).split(np.arange(count))
    held = [np.isin(families, numbers) for _, numbers in splits]
    tasks = [partial(_predicted, fit, X, Y, rows) for rows in held]
    found = fit.share_out(tasks, len(X), workers, "Validating")
    means, deviations = np.empty((2, *Y.shape))
    for rows, moments in zip(held, found, strict=True):
        means[rows], deviations[rows] = moments
    failed = np.isnan(Y)
    means[failed] = deviations[failed] = np.nan
    return means, deviations


def _predicted(fit: Fit, X: Array, Y: Array, rows: Array, workers: Workers) -> tuple[Array, Array]:
    fitted = fit.refit(X[~rows], Y[~rows], workers)
    return fitted.mean(X[rows]), fitted.run_deviation(X[rows])
