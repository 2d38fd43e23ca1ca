"""Learning a gate from the runs' labels, which show only its sign."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, log_ndtr, ndtr

from ..._typing import Array
from ..series.function import Series
from ..series.inference import Fitting
from ..series.prior import Prior

# A run has the second label if g + e > 0, where e is standard normal. So a large g is a hard gate.
_HARD, _SOFT = 300.0, 2.0
_HARD_TERMS, _SOFT_TERMS = 400, 100
_PLAINLY_SOFT = 1.5  # in the spread of g: given many runs, any hard gate has more
_SOFTER = 2.0  # in the score: what a soft gate must gain, since most simulators have no chance
_MEETING = 300.0  # times the rest of the gate: the sides' difference, where the regimes meet


@dataclass(frozen=True)
class Signs:
    """The `series.inference.Evidence` of labels."""

    signs: Array  # (N,) 1 or -1

    def sites(self, mean: Array, variance: Array) -> Array:
        """Rasmussen and Williams (2006), equations 3.58 and 3.59."""
        z = self.signs * mean / (spread := np.sqrt(1 + variance))
        ratio = np.sqrt(2 / np.pi) / erfcx(np.maximum(-z, -30) / np.sqrt(2))
        slope, curvature = self.signs * ratio / spread, ratio * (z + ratio) / spread**2
        left = np.maximum(1 - variance * curvature, 1 / spread**2)
        return np.array([curvature, slope + mean * curvature]) / left

    def logs(self, mean: Array, variance: Array) -> Array:
        return np.asarray(log_ndtr(self.signs * mean / np.sqrt(1 + variance)))


def fit_gate(
    degrees: Array, values: Array, labels: Array, families: Array, gaps: Array | None, meeting: bool
) -> tuple[Series, bool, Array]:
    """The gate, whether it is soft, and each run's held-out chance of the second label.

    `gaps` is the second side less the first at each run. Where the sides may be `meeting`, as at a
    floor, that is the gate itself. And an outbreak that would be large is less likely to die out.
    """
    further = np.zeros((0, len(labels))) if gaps is None else gaps[None]
    units = tuple(1 / np.maximum(np.sqrt(np.mean(further**2, axis=1)), 1e-12))

    def fitted(size: float, doubt: float, of_gaps: float, terms: int) -> Fitting:
        prior = Prior(degrees, size, doubt, tuple(of_gaps * unit for unit in units if of_gaps))
        return Fitting(prior, Signs(2.0 * labels - 1), values, further[: len(prior.further)], terms)

    found = [fitted(_SOFT, 2.0, _SOFT, _SOFT_TERMS)]
    if len(labels) < 2 * _SOFT_TERMS or found[0].posterior.mean.std() > _PLAINLY_SOFT:
        found.append(fitted(_HARD, 0.5, _HARD * meeting, _HARD_TERMS))
        found += [fitted(_HARD / 30, 0.5, _HARD / 30 * _MEETING, _HARD_TERMS)] if meeting else []
    best = int(np.argmax([own.score - _SOFTER * (own is found[0]) for own in found]))
    mean, variance = found[best].held_out(families)
    return found[best].series(hard=best > 0), best == 0, ndtr(mean / np.sqrt(1 + variance))
