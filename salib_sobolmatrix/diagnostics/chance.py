"""Telling chance from a fit's own misfit."""

from typing import Any

import numpy as np

from .._typing import Array

_OF_THE_MISFIT = 1 / 3
_ROUNDING, _ROUND_OFF = 1e-5, 1e-16  # shares of the variance


def shows_noise(noise: Any, misfit: Any, repeated: Any) -> Array:
    """Whether a share of variance that was taken for `noise` is chance.

    It is if `repeated` runs show it. If not it must be more than rounding, and a fair part of the
    held-out `misfit`: a fit to a rough model takes a little of what it misses for noise.
    """
    least = np.where(repeated, _ROUND_OFF, np.maximum(_OF_THE_MISFIT * misfit, _ROUNDING))
    return np.asarray(noise > least)
