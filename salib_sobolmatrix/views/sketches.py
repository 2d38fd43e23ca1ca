"""The report's pictures of distributions and of failed runs, as coordinates for its template."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .details import Failures, Quantiles
from .names import shortened
from .sizes import band, moments
from .summary import spread

LEFT, RIGHT, TOP, BOTTOM = 40, 250, 8, 128  # of the plotting area, in the picture's units
_FEW_LEVELS = 12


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


class Dots(NamedTuple):
    """The runs against one or two inputs."""

    names: list[str]
    paths: list[str]  # of the runs that succeeded, and of those that failed
    ticks: list[list[tuple[float, str]]]  # across, and up


def dots(found: Failures, most: int) -> Dots:
    rng, places, ticks = np.random.default_rng(0), [], []
    for (_, x, labels), ends in zip(found.axes, [(LEFT, RIGHT), (BOTTOM, TOP)], strict=False):
        levels = np.unique(x)
        if labels or len(levels) <= _FEW_LEVELS:  # so that runs do not hide each other
            x = x + np.diff(levels).min() * rng.uniform(-0.2, 0.2, len(x))
        span = x.min() - 0.04 * np.ptp(x), x.max() + 0.04 * np.ptp(x)
        marks = levels[spread(len(levels), 4)] if labels else _ticks(*span)
        words = [shortened(labels[int(v)], 8) if labels else f"{v + 0.0:.6g}" for v in marks]
        places.append(np.interp(x, span, ends).round(1))
        ticks.append(list(zip(np.interp(marks, span, ends).round(1), words, strict=True)))
    if len(places) == 1:
        places.append(rng.uniform(TOP, BOTTOM - 6, len(found.failed)).round(1))
    rows = (rng.permutation(np.flatnonzero(found.failed == own))[:most] for own in (False, True))
    paths = ["".join(f"M{places[0][run]:g},{places[1][run]:g}h0" for run in own) for own in rows]
    return Dots([axis[0] for axis in found.axes], paths, [*ticks, []])


def _ticks(low: float, high: float) -> Array:
    """Two to four round numbers."""
    steps = 10 ** np.floor(np.log10((high - low) / 4)) * np.array([1, 2, 5, 10])
    step = steps[steps >= (high - low) / 4][0]
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
