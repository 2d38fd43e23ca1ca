"""What finishes a record: its keys, its verdict and its warning."""

from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..diagnostics.quality import judge_indices, with_count
from ..exceptions import warn
from ..limits import check_size
from ..matrices.effects import pairs, singles, whole
from ..matrices.errors import Estimate
from ..matrices.source import FEW_OUTPUTS
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..resources import check_memory
from ..views.summary import KINDS

_MOST_COMPLAINTS = 8


def check_options(conf_level: Any, num_resamples: Any = 2) -> None:
    if not isinstance(conf_level, Real) or not 0 < float(conf_level) < 1:
        raise ValueError(f"conf_level must lie between 0 and 1, such as 0.95, not {conf_level!r}.")
    if not isinstance(num_resamples, Integral) or num_resamples < 2:
        raise ValueError(f"num_resamples must be a whole number from 2, not {num_resamples!r}.")
    check_size(resamples=int(num_resamples))


def check_keys_fit(inputs: int, outputs: int, second_order: bool) -> None:
    numbers = 3 * outputs * inputs * (inputs if second_order else 2)
    check_memory(numbers, "The indices", "Pass calc_second_order=False, or use fewer outputs")


def with_keys(
    heading: Heading, record: Record, second_order: bool
) -> tuple[Record, dict[str, Any]]:
    """The record with its verdict, and the keys, of which the matrices are still to be filled in.

    With dependent inputs, Shapley effects take the place of the second order.
    """
    count, outputs = len(heading.names), np.arange(len(heading.outputs))
    kinds = {key: kind for key, kind in KINDS.items() if heading.dependent or key != "shapley"}
    effects = [effect for kind in kinds.values() for effect in singles(kind, count)]
    if len(outputs) <= FEW_OUTPUTS:
        found = record.answers.estimate([*effects, whole(count)], outputs, diagonal=False)
        indices = Estimate(*(np.diagonal(part[:-1], axis1=1, axis2=2) for part in found))
    else:
        found = indices = record.answers.estimate(effects, outputs, diagonal=True)
    quality = judge_indices(record.quality, *found, paper=record.answers.paper)
    if record.fit and np.any(seeds := record.fit.shares_seeds):
        quality = quality.replaced(seeds & quality.has("vague", "impossible"), "seeds")
    columns = heading.problem["num_vars"]
    quality = with_count(quality, indices.error, columns, suggests=record.fit is not None)
    record = replace(record, quality=quality)

    estimates = {
        key: Estimate(*(part[place * count :][:count].copy() for part in indices))
        for place, key in enumerate(kinds)
    }
    if second_order and not heading.dependent:
        estimates["S2"] = Estimate(*np.full((2, count, count, len(outputs)), np.nan))
        if count > 1:
            of_pairs = record.answers.estimate(pairs(count), outputs, diagonal=True)
            for square, part in zip(estimates["S2"], of_pairs, strict=True):
                square[np.triu_indices(count, 1)] = part
    keys: dict[str, Any] = {}
    for key, (value, error) in estimates.items():
        keys |= {key: value, f"{key}_conf": heading.conf_factor * error}
    if heading.single:
        keys = {key: array[..., 0] for key, array in keys.items()}
    else:
        matrices = [*(f"{key}_matrix" for key in kinds), "correlation"]
        keys |= dict.fromkeys(key + twin for key in matrices for twin in ("", "_conf"))

    if complaints := record.quality.complaints(heading.outputs):
        rest = "\nThe quality table has more." * (len(complaints) > _MOST_COMPLAINTS)
        warn(
            "Do not trust the results for "
            + "\nNor for ".join(complaints[:_MOST_COMPLAINTS])
            + rest
        )
    return record, keys
