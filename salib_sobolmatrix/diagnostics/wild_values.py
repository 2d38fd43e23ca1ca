"""Values of an output that are far from all the others: codes for failure, and blow-ups."""

import re

import numpy as np

from .._typing import Array

_FEWEST_OTHERS = 8  # distinct values, without which an output has no usual range
_APART = 10  # times further from the middle than any other value
_CODE_APART = 2  # the same, for a value that looks like a code
_PLAINLY = 100  # so far that no model of the other runs need be asked
_CODE = re.compile(r"-?(9{2,}(\.9+)?|9\.9+e\+\d+|10*|1e\+\d+|0|-(8{3,}|7{3,}|32768))")


def wild_runs(y: Array, held_out: Array) -> Array:
    """The runs whose value stands apart, unless the surrogate saw it coming."""
    values = np.unique(y[~np.isnan(y)])
    if len(values) <= _FEWEST_OTHERS:
        return np.zeros(0, int)
    middle = np.median(values)
    values = values[np.argsort(np.abs(values - middle))]
    distances = np.abs(values - middle)
    first = max(_FEWEST_OTHERS, int(0.8 * len(values)))
    jumps = distances[first:] / np.maximum(distances[first - 1 : -1], 1e-300)
    for place in np.flatnonzero(jumps > _CODE_APART):
        far, jump = values[first + place :], jumps[place]
        coded = all(_CODE.fullmatch(f"{value:.8g}") for value in far)
        rows = np.flatnonzero(np.isin(y, far))
        missed = np.mean(~(np.abs(y - held_out)[rows] < 0.5 * np.abs(y - middle)[rows]))
        # Nines are a code even where they fill a region; zero or one may be a true plateau.
        plain = jump > _PLAINLY or (coded and (np.abs(far) > 1).all())
        if plain or (missed > 0.5 and (coded or jump > _APART)):
            return rows
    return np.zeros(0, int)
