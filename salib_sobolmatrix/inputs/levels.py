"""The levels of a discrete distribution, and the chance of each.

These come from its mass function. Between levels SciPy's `cdf` is NaN for some families and wrong
for others, and far out in a tail its `ppf` may never return.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._typing import Array

_NEGLIGIBLE = 1e-13  # chance of a level that is left out
_REACH = 2**17  # steps each way within which every level is kept
_GROWTH = 1.002  # of the distance from one kept level to the next, in a wider distribution
_FARTHEST = 2.0**53  # steps; past this, floating point cannot tell whole numbers apart


def levels_of(distribution: Any) -> tuple[Array, Array]:
    """Rising levels and their chances. These fall short of one if the tail is too long to count."""
    family = getattr(distribution, "dist", distribution)
    if hasattr(family, "xk"):
        levels, chances = np.asarray(family.xk, float), np.asarray(family.pk, float)
        shift = distribution.support()[0] - levels[0]
    else:
        whole, shift = _unshifted(distribution)
        low, high = map(float, whole.support())
        with np.errstate(all="ignore"):
            start = low if whole.pmf(low) > _NEGLIGIBLE else float(whole.ppf(0.5))
            found = _every_level(whole.pmf, start, low, high)
            levels, chances = found or _some_levels(whole.pmf, start, low, high)
    kept = chances > _NEGLIGIBLE
    return levels[kept] + shift, chances[kept]


def _unshifted(distribution: Any) -> tuple[Any, float]:
    """The distribution without its `loc`, and that. SciPy finds no mass at 4.1 with loc=0.1."""
    if not hasattr(distribution, "kwds"):
        return distribution, 0.0
    family, keywords = distribution.dist, dict(distribution.kwds)
    shapes, rest = distribution.args[: family.numargs], distribution.args[family.numargs :]
    shift = keywords.pop("loc", rest[0] if rest else 0)
    return family(*shapes, **keywords), float(shift)


def _every_level(
    mass: Callable[[Array], Array], start: float, low: float, high: float
) -> tuple[Array, Array] | None:
    """Widen a window about `start` until it holds all the mass, or is too wide."""
    reach = 32
    while reach <= _REACH:
        steps = np.arange(-round(min(reach, start - low)), round(min(reach, high - start)) + 1)
        chances = np.nan_to_num(mass(start + steps))
        outskirts = chances[np.abs(steps) > 0.9 * reach]
        if not outskirts.size or (chances.sum() > 1 - 1e-6 and outskirts.max() <= _NEGLIGIBLE):
            return start + steps, chances
        reach *= 2
    return None


def _some_levels(
    mass: Callable[[Array], Array], start: float, low: float, high: float
) -> tuple[Array, Array]:
    """Levels that thin out away from `start` and the ends. Each stands for its neighbours too."""
    steps = np.r_[0, np.round(_GROWTH ** np.arange(np.log(_FARTHEST) / np.log(_GROWTH)))]
    levels = np.r_[start - steps, start + steps, low + steps, high - steps]
    levels = np.unique(levels[np.isfinite(levels) & (levels >= low) & (levels <= high)])
    gaps = np.r_[1, np.diff(levels), 1]
    return levels, np.nan_to_num(mass(levels)) * (gaps[1:] + gaps[:-1]) / 2
