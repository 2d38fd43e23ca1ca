"""Columns of numbers at a common scale, whatever their offset and units."""

import numpy as np

from .._typing import Array


def is_constant(columns: Array) -> Array:
    """Which columns vary by no more than round-off. An empty one counts as constant."""
    high = np.fmax.reduce(columns, axis=0, initial=-np.inf)
    low = np.fmin.reduce(columns, axis=0, initial=np.inf)
    return high / 2 - low / 2 <= 2 * np.finfo(float).eps * np.maximum(np.abs(high), np.abs(low))


def standardised(Y: Array) -> tuple[Array, Array, Array]:
    """Y at mean zero and variance one, its means, and its deviations: zero if it is constant."""
    varies = ~is_constant(Y)
    means = np.fmax.reduce(Y, axis=0, initial=-np.inf)
    means[np.isinf(means)] = np.nan
    scaled = np.where(varies, Y - means, 0.0)  # first remove any large offset, and the units
    scaled = np.asfortranarray(scaled)  # a column's round-off is then the same beside any others
    spans = np.where(varies, -np.nanmin(scaled, axis=0), 1)
    scaled /= spans
    centres, deviations = np.nanmean(scaled, axis=0), np.nanstd(scaled, axis=0)
    scaled -= centres
    scaled /= np.where(varies, deviations, 1)
    return scaled, means + spans * centres, spans * deviations


def is_whole(columns: Array) -> Array:
    """Which columns hold only whole numbers, apart from NaN."""
    return np.asarray(~(np.abs(columns - columns.round()) > 0).any(axis=0))
