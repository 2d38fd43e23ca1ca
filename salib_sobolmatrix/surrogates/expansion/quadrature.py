"""A distribution's quadrature rules, with the fit's own modes on their nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import softmax
from scipy.stats import qmc

from ..._typing import Array
from ...inputs.distributions import Factor
from ..gp.bases import padded


@dataclass(frozen=True)
class Quadrature:
    """A rule for each factor, padded to one size. A point is a node's number for each factor."""

    weights: Array  # (M, R)
    modes: Array  # (M, R, Q') those that are orthonormal under the distribution
    values: Array  # (M, R, Q) those that the fit is written in

    @classmethod
    def of(cls, factors: Sequence[Factor]) -> "Quadrature":
        """For a fit that is written in these factors' own modes."""
        return cls.of_rules([factor.basis.projector for factor in factors])

    @classmethod
    def of_rules(cls, projectors: Sequence[Array], values: Sequence[Array] = ()) -> "Quadrature":
        """From each factor's projector, (R, Q'), and the fit's modes on the same nodes."""
        weights = padded([projector[:, 0] for projector in projectors])
        modes = padded([modes_on_nodes(projector) for projector in projectors])
        return cls(weights, modes, padded(values) if values else modes)

    @property
    def is_own(self) -> bool:
        """Whether this is the distribution that the fit was made under."""
        return self.values is self.modes

    @property
    def present(self) -> Array:
        """Which of the distribution's modes, (M, Q'), are not padding."""
        return np.asarray(self.modes.any(axis=1))

    @cached_property
    def change(self) -> Array:
        """T, (M, Q', Q): each of the fit's modes as a sum of the distribution's."""
        if self.is_own:
            return np.eye(self.modes.shape[2]) * self.present[:, None]
        return self.modes.mT * self.weights[:, None] @ self.values

    def sample(self, count: int, power: float = 1.0) -> Array:
        """Evenly spread points (count, M). A `power` under one leans them to the tails."""
        unit = _even_points(len(self.weights), count)
        edges = np.cumsum(self.weights**power, axis=1)
        return np.column_stack(list(map(np.searchsorted, edges, unit.T * edges[:, -1:])))

    def tail_sample(self, count: int, power: float | None = None) -> tuple[Array, Array]:
        """Points that lean to the tails, and the masses, adding up to one, that undo that.

        A skewed output has most of its variance there, and any fit has most of its error.
        """
        # By default the masses' mean square stays under 2.
        power = power or 1 - 1 / np.sqrt(len(self.weights) + 3)
        points = self.sample(count, power)
        logs = np.log(self.weights[np.arange(len(self.weights)), points]).sum(axis=1)
        return points, softmax((1 - power) * logs)

    def modes_at(self, points: Array) -> Array:
        return self.modes[np.arange(len(self.modes))[:, None], points.T]

    def values_at(self, points: Array) -> Array:
        return self.values[np.arange(len(self.values))[:, None], points.T]


def modes_on_nodes(projector: Array) -> Array:
    """(R, Q)"""
    return projector / np.maximum(projector[:, :1], 1e-300)


@lru_cache(4)
def _even_points(factors: int, count: int) -> Array:
    return qmc.Sobol(factors, seed=0).random_base2(int(np.ceil(np.log2(count))))[:count]
