"""Learning a gate from the runs' labels, which show only its sign."""

from dataclasses import dataclass
from operator import attrgetter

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
# A soft gate that is a cubic in the sides' difference, and little else; and its lead in the score.
_POWERS, _OF_POWERS = (1, 2, 3, 0), 10.0
_TIED, _TIED_TERMS, _SIMPLER = 0.12, 20, 1.0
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
    evidence, unit = Signs(2.0 * labels - 1), 0.0
    if gaps is not None:
        unit = 1 / max(np.sqrt(np.mean(gaps**2)), 1e-12)

    def fitted(size: float, doubt: float, terms: int, *of_gaps: float) -> Fitting:
        """`of_gaps` has the prior sizes of the leading `powers`, if there are gaps."""
        sizes = tuple(
            own * unit**power for own, power in zip(of_gaps, _POWERS, strict=False) if own and unit
        )
        further = powers(np.zeros(len(labels)) if gaps is None else gaps)[: len(sizes)]
        return Fitting(Prior(degrees, size, doubt, sizes), evidence, values, further, terms)

    best = soft = fitted(_SOFT, 2.0, _SOFT_TERMS, _SOFT)
    hard = []
    if len(labels) < 2 * _SOFT_TERMS or soft.posterior.mean.std() > _PLAINLY_SOFT:
        hard.append(fitted(_HARD, 0.5, _HARD_TERMS, _HARD * meeting))
        hard += [fitted(_HARD / 30, 0.5, _HARD_TERMS, _HARD / 30 * _MEETING)] if meeting else []
    if is_hard := any(own.score + _SOFTER > soft.score for own in hard):
        best = max(hard, key=attrgetter("score"))
    elif (
        unit
        and (tied := fitted(_TIED, 1.0, _TIED_TERMS, *[_OF_POWERS] * 4)).score + _SIMPLER
        > soft.score
    ):
        best = tied
    mean, variance = best.held_out(families)
    return best.series(is_hard), not is_hard, ndtr(mean / np.sqrt(1 + variance))


def powers(gaps: Array) -> Array:
    """A gate's further features, of which it uses as many as it has weights for."""
    return np.array([gaps**power for power in _POWERS])
