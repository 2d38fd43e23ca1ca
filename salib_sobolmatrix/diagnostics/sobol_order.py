"""Telling SALib's first-order design from its second-order one by the outputs alone."""

import numpy as np
from scipy import stats

from .._typing import Array

_CHANCE = 3e-3  # with no pattern at all; a design of the stated order is far safer than that
_MOST_OUTPUTS = 20


def fits_better(Y: Array, inputs: int, steps: int, other: int) -> bool:
    """Whether Y plainly comes in blocks of `other` rows, and not of `steps`.

    Both designs open a block with a run, and then change one input of it at a time. Those rows
    are more alike than rows that are cut from the design at the wrong places.
    """
    varies = np.fmax.reduce(Y, axis=0) > np.fmin.reduce(Y, axis=0)
    if len(Y) % other or not varies.any():
        return False
    chosen = Y[:, varies][:, :: 1 + varies.sum() // _MOST_OUTPUTS]
    ranks = stats.rankdata(np.nan_to_num(chosen), axis=0)
    own, rival = (
        np.abs(blocks[:, 1 : inputs + 1] - blocks[:, :1]).mean(axis=(1, 2))
        for blocks in (ranks.reshape(-1, size, ranks.shape[1]) for size in (steps, other))
    )
    return bool(stats.mannwhitneyu(rival, own, alternative="less").pvalue < _CHANCE)
