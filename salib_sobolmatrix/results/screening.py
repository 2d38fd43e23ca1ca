"""Finding the inputs that can be fixed."""

import numpy as np

from .._typing import Array
from ..exceptions import listing, warn
from ..matrices.effects import Effect
from ..matrices.source import UnavailableError
from ..pipeline.heading import Heading
from ..pipeline.record import Record


def screened(heading: Heading, record: Record, bounds: Array, threshold: float) -> list[str]:
    """Inputs whose joint total is under `threshold`. `bounds` has each one's own upper bound."""
    if (doubtful := record.quality.misleading).any():
        warn(
            f"No input can be cleared while {listing(np.array(heading.outputs)[doubtful])} cannot "
            "be trusted. Follow the advice in `quality`, or screen the other outputs alone."
        )
        return []
    bounds = bounds.reshape(len(heading.names), -1)
    outputs = np.flatnonzero(~np.isnan(bounds[0]))
    bounds = bounds[:, outputs]
    dropped: list[int] = []
    for candidate in np.argsort(bounds.max(axis=1, initial=0)) if outputs.size else []:
        if bounds[candidate].max() >= threshold:
            break
        trial = [*dropped, int(candidate)]
        try:
            effect = Effect.of("total", trial, len(heading.names))
            found = record.answers.estimate([effect], outputs, diagonal=True)
            joint = found.value + heading.conf_factor * found.error
        except UnavailableError:
            # A joint total is at most the sum of its inputs' totals, if they are independent.
            joint = np.array(np.inf) if heading.dependent else bounds[trial].sum(axis=0)
        if joint.max() < threshold:
            dropped = trial
    return [heading.names[place] for place in sorted(dropped)]
