"""Outputs that are constant but for rounding, as a conserved total is."""

import numpy as np

from .._typing import Array

_SINGLE = 1e-5  # range over size: a sum's round-off in single precision, or in six printed digits
_STEPS, _COARSE = 8, 0.01  # of the last digit, if they are so small a share of the size
_STEPS_AT_ZERO, _TINY = 64, 1e-9  # the same for a difference that should be zero


def is_rounding(y: Array) -> bool:
    """Whether values that no fit can predict differ only as rounding makes them."""
    values = np.unique(y[~np.isnan(y)])
    if len(values) < 2:
        return bool(len(values))
    span, size = np.ptp(values), np.abs(values).max()
    gaps = np.diff(values)
    if span <= _SINGLE * size:
        return True
    step = gaps[gaps > 1e-6 * span].min()
    on_a_grid = np.abs(gaps / step - np.round(gaps / step)).max() < 1e-3
    few = span < _COARSE * size and span / step < _STEPS + 0.5
    return bool(on_a_grid and (few or (step < _TINY and span / step < _STEPS_AT_ZERO)))
