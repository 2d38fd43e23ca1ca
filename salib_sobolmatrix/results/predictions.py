"""`SobolResult.predict`."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..diagnostics.extrapolation import off_the_runs, outside
from ..inputs.scaling import standardised
from ..inputs.space import Space
from ..pipeline.describing import with_noise
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..resources import check_memory
from ..surrogates.derived import DerivedFit
from ..tables.frames import as_frame
from .description import warn_of_trust

_NUMBERS = 50_000  # predictions in each step of the progress bar


def predict(heading: Heading, record: Record, given: Any) -> pd.DataFrame:
    fit, space = with_noise(record, "predict")
    if not hasattr(given, "columns") and len(space.names) > 1 and _is_one_run(given, space):
        given = given.to_frame().T if isinstance(given, pd.Series) else [list(given)]
    frame = as_frame(given, "X", space.names)
    X, count = space.encode(frame), len(heading.outputs)
    check_memory(20 * len(X) * count, "These predictions", "Give fewer rows at a time")
    parts = np.array_split(X, 1 + len(X) * min(count, 10) // _NUMBERS)
    found = [
        np.array(
            [fit.expected(part), fit.variance(part) ** 0.5, *fit.interval(part, heading.conf_level)]
        )
        for part in record.workers.track(parts, len(parts), "Predicting")
    ]
    mean, error, low, high = np.concatenate(found, axis=1) + record.blanks
    low, high = np.maximum([low, high], record.floors)
    warn_of_trust(heading, record, "predictions")
    runs = frame.index.to_flat_index() if isinstance(frame.index, pd.MultiIndex) else frame.index
    table = {
        "run": runs.repeat(count),
        "output": np.tile(np.array(heading.outputs, dtype=object), len(X)),
        "mean": mean.ravel(),
        "conf": heading.conf_factor * error.ravel(),
        "low": low.ravel(),
        "high": high.ravel(),
        "covered": _covered(fit, record.before or space, X, error).ravel(),
    }
    return pd.DataFrame(table)


def _is_one_run(given: Any, space: Space) -> bool:
    flat = isinstance(given, pd.Series | list | tuple | np.ndarray) and all(map(np.isscalar, given))
    return flat and len(given) == len(space.names)


def _covered(fit: DerivedFit, space: Space, X: Array, errors: Array) -> Array:
    """(n, L). A point must lie among an output's runs, and be predicted better than blindly."""
    found = np.repeat(fit.knows(X).all(axis=1, keepdims=True), errors.shape[1], axis=1)
    if (runs := fit.runs or fit.judging_runs) is None:  # a regressor knows the stated ranges
        return found & ~outside(space, space.reference, X).any(axis=1, keepdims=True)
    patterns, owners = np.unique(~np.isnan(runs.Y.T), axis=0, return_inverse=True)
    for place, known in enumerate(patterns):
        own = runs.X[known]
        far = outside(space, own, X).any(axis=1) | off_the_runs(own, X) if known.any() else True
        found[:, owners.ravel() == place] &= ~np.reshape(far, (-1, 1))
    deviations = standardised(runs.Y)[2]
    return found if fit.yes_or_no else found & ((errors <= deviations) | (deviations == 0))
