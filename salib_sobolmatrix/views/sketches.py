"""The report's pictures of distributions, as coordinates for its template."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .details import Quantiles
from .sizes import band, moments

LEFT, RIGHT, TOP, BOTTOM = 40, 250, 8, 128  # of the plotting area, in the picture's units


class Sketch(NamedTuple):
    found: Quantiles
    caption: str
    lines: list[str]  # the points of each curve
    bands: list[str]
    ticks: list[tuple[float, str]]
    limits: list[tuple[float, float, str]]  # where each is, where its passed side ends, its name


def sketch(found: Quantiles) -> Sketch:
    marks = [limit.value for limit in found.limits]
    low = min([(found.values - found.confs).min(), *marks])
    high = max([(found.values + found.confs).max(), *marks])
    margin = 0.08 * (high - low) or max(abs(low), 1) / 2
    low, high = low - margin, high + margin

    def across(x: Array | float) -> Array:
        return np.round(LEFT + (RIGHT - LEFT) * (np.asarray(x) - low) / (high - low), 1)

    def points(x: Array, levels: Array) -> str:
        heights = np.round(BOTTOM - (BOTTOM - TOP) * levels, 1)
        return " ".join(f"{a:g},{b:g}" for a, b in zip(across(x), heights, strict=True))

    both = np.r_[found.levels, found.levels[::-1]]
    ends = (band(found, turn) for turn in range(len(found.values)))
    return Sketch(
        found,
        moments(found),
        [points(own, found.levels) for own in found.values],
        [points(np.r_[left, right[::-1]], both) for left, right in ends],
        [(float(across(x)), f"{x + 0.0:.9g}") for x in _ticks(low, high)],
        [
            (float(across(own.value)), RIGHT if own.above else LEFT, own.name)
            for own in found.limits
        ],
    )


def _ticks(low: float, high: float) -> Array:
    """Two to four round numbers."""
    steps = 10 ** np.floor(np.log10((high - low) / 4)) * np.array([1, 2, 5, 10])
    step = steps[steps >= (high - low) / 4][0]
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
