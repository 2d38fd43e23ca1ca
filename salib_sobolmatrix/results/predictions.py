"""`SobolResult.predict` and `describe`: the outputs themselves, in the user's units."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..diagnostics.extrapolation import off_the_runs, outside
from ..exceptions import listing, warn
from ..inputs.scaling import standardised
from ..inputs.space import Space
from ..matrices.distribution import LEVELS, Distribution
from ..pipeline.describing import described, with_noise
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..resources import check_memory
from ..surrogates.derived import DerivedFit
from ..tables.frames import as_frame

_ROWS = {"mean": 0, "sd": 1} | {
    f"q{percent:02}": 2 + int(np.abs(LEVELS - percent / 100).argmin()) for percent in (5, 50, 95)
}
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
            [fit.mean(part), fit.variance(part) ** 0.5, *fit.interval(part, heading.conf_level)]
        )
        for part in record.workers.track(parts, len(parts), "Predicting")
    ]
    mean, error, low, high = np.concatenate(found, axis=1) + _blanks(record)
    _warn_of_trust(heading, record, "predictions")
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


def describe(heading: Heading, record: Record) -> pd.DataFrame:
    table = statistics(heading, record, described(record))
    _warn_of_trust(heading, record, "description")
    return table


def statistics(heading: Heading, record: Record, found: Distribution) -> pd.DataFrame:
    values, errors = (part + _blanks(record) for part in found)
    columns: dict[str, Array] = {}
    for name, row in _ROWS.items():
        columns |= {name: values[row], f"{name}_conf": heading.conf_factor * errors[row]}
    return pd.DataFrame(columns, index=pd.Index(heading.outputs, name="output"))


def _is_one_run(given: Any, space: Space) -> bool:
    flat = isinstance(given, pd.Series | list | tuple | np.ndarray) and all(map(np.isscalar, given))
    return flat and len(given) == len(space.names)


def _blanks(record: Record) -> Array | float:
    """NaN for an output that no run gave, and else zero."""
    return np.where(np.isnan(record.runs.Y).all(axis=0), np.nan, 0) if record.runs else 0.0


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


def _warn_of_trust(heading: Heading, record: Record, what: str) -> None:
    if (doubted := record.quality.misleading).any():
        names = listing(np.array(heading.outputs)[doubted])
        warn(f"Do not trust the {what} of {names}. The quality table says why.")
