"""Points at which limits are passed, however rarely: importance sampling from a large pool.

Many evenly spread points give each limit's chance. They are then thinned, with a chance in
proportion to a *density* w(x) that is high on the rarer side of any limit. For any function f,
E f is then E w times the mean of f / w over the points that are kept.
"""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..inputs.joint import Population
from ..inputs.space import Space
from ..surrogates.derived import DerivedFit
from ..workers import Workers
from .averages import SCRAMBLES, affordable, stretches

# Points in each scramble: the first try, the most, and those that are kept.
_FIRST, _MOST, KEPT = 4096, 65_536, 1024
_ENOUGH = 1500  # points on the rarer side, which give its chance to 2% or better
_BUDGET = 3e7  # numbers behind the outputs at all the points
_EVERYWHERE = 0.15  # share of the points that is kept wherever it lies, lest the fit be wrong


@dataclass(frozen=True)
class Pool:
    chances: Array  # (SCRAMBLES, K) by the fit's mean
    size: int  # the number of independent points
    centres: Array  # (2, K) the mean of `DerivedFit.blurred`
    X: Array  # (SCRAMBLES, KEPT, columns), of which any leading part is a fair sample too
    masses: Array  # (SCRAMBLES,) E w

    @classmethod
    def of(cls, fit: DerivedFit, space: Space, seed: int, workers: Workers) -> "Pool":
        most = affordable(_BUDGET / (SCRAMBLES * fit.cost), 256, _MOST)
        size, rng = min(_FIRST, most), np.random.default_rng(seed)
        while True:
            turns = workers.track(stretches(space, size, seed), SCRAMBLES, "Looking for limits")
            samples = [(X, fit.blurred(X)) for X in turns]
            means = np.array([values.mean(axis=1) for _, values in samples])
            count, centres = sum(len(X) for X, _ in samples), means.mean(axis=0)
            seen = count * np.minimum(centres[0], 1 - centres[0]).min()
            if seen >= _ENOUGH or size == most or count < SCRAMBLES * size / 2:
                break
            size = affordable(2 * size * _ENOUGH / max(seen, 1), 2 * size, most)
        kept, masses = [], []
        for X, values in samples:
            sums = np.cumsum(_density(values, centres))
            places = np.searchsorted(sums, (np.arange(KEPT) + rng.random()) / KEPT * sums[-1])
            kept.append(X[rng.permutation(places)])
            masses.append(sums[-1] / len(X))
        count = min(count, space.joint.draws) if isinstance(space.joint, Population) else count
        return cls(means[:, 0], count, centres, np.array(kept), np.array(masses))

    def density(self, blurred: Array) -> Array:
        """w, (..., n), from `DerivedFit.blurred` at the points, (2, ..., n, K)."""
        return _density(blurred, self.centres)


def _density(blurred: Array, centres: Array) -> Array:
    blurred = np.moveaxis(blurred, 0, -2)
    rarer = np.where(centres < 0.5, blurred, 1 - blurred)
    sizes = np.minimum(centres, 1 - centres)
    ratios = rarer / np.where(sizes > 1e-12, sizes, np.inf)
    return _EVERYWHERE + (1 - _EVERYWHERE) * ratios.mean(axis=(-2, -1))
