"""Finding the inputs that can be fixed."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..exceptions import listing, warn
from ..matrices.effects import Effect, singles
from ..matrices.source import UnavailableError
from ..pipeline import asking
from ..pipeline.chance import has_scatter, is_random, is_repeated
from ..pipeline.heading import Heading
from ..pipeline.record import Record


class Screened(NamedTuple):
    fixable: list[str]
    erratic: list[str]  # they leave the mean alone, but not the scatter


def screen(heading: Heading, record: Record, bounds: Array, threshold: float) -> list[str]:
    if (doubtful := record.quality.misleading).any():
        warn(
            f"No input can be cleared while {listing(np.array(heading.outputs)[doubtful])} cannot "
            "be trusted. Follow the advice in `quality`, or screen the other outputs alone."
        )
    found = screened(heading, record, bounds, threshold)
    if found.erratic:
        warn(
            f"Kept for driving the scatter, though not the mean: {listing(found.erratic)}. Fixing "
            "such an input would change how erratic the runs are. Si.scatter() says how much."
        )
    return found.fixable


def screened(heading: Heading, record: Record, bounds: Array, threshold: float) -> Screened:
    """Inputs whose joint total is under `threshold`. `bounds` has each one's own upper bound."""
    bounds = bounds.reshape(len(heading.names), -1)
    outputs = np.flatnonzero(~np.isnan(bounds[0]))
    bounds = bounds[:, outputs]
    small = bounds.max(axis=1, initial=0) < threshold
    if record.quality.misleading.any() or not outputs.size or not small.any():
        return Screened([], [])
    erratic = small & _drive_scatter(heading, record, threshold)
    dropped: list[int] = []
    for candidate in (m for m in np.argsort(bounds.max(axis=1)) if small[m] and not erratic[m]):
        trial = [*dropped, int(candidate)]
        # A joint total is at most the sum of its inputs' totals, if they are independent.
        joint = np.array(np.inf) if heading.dependent else bounds[trial].sum(axis=0)
        if joint.max() >= threshold:
            with suppress(UnavailableError):
                effect = Effect.of("total", trial, len(heading.names))
                found = record.answers.estimate([effect], outputs, diagonal=True)
                joint = found.value + heading.conf_factor * found.error
        if joint.max() < threshold:
            dropped = trial
    places = sorted(dropped), np.flatnonzero(erratic).tolist()
    return Screened(*([heading.names[place] for place in own] for own in places))


def _drive_scatter(heading: Heading, record: Record, threshold: float) -> Array:
    """The inputs (M,) that surely have a part in some output's scatter, or may have a large one.

    A run is mean + scatter * noise, so an index of the scatter counts by the scatter's variance.
    Noise under the `threshold` is passed over, unless repeats show that it is chance.
    """
    asked = is_random(record) & (is_repeated(record) | (record.quality.noise > threshold))
    outputs = np.flatnonzero(asked & record.answers.answered)
    if not (outputs.size and has_scatter(record)) or (record.fit and record.fit.yes_or_no):
        return np.zeros(len(heading.names), dtype=bool)
    effects = singles("total", len(heading.names))
    deviations, (value, error) = asking.scatter_indices(record, effects, outputs)
    low, high = (value + side * heading.conf_factor * error for side in (-1, 1))
    weights = (deviations / record.deviations[outputs]) ** 2
    return np.asarray(((low > threshold) | (high * weights.clip(max=1) > threshold)).any(axis=1))
