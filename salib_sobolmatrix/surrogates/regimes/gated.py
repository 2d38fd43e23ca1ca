"""One standardised output as two sides, and a gate whose sign chooses between them.

A side is a constant or a fit of its own, which may have two regimes itself. A *hard* gate g gives
the second side where g > 0. A *soft* one gives it by chance, with the probability Phi(g).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from ..._typing import Array
from ...inputs.distributions import Factor
from ..latent import Latent
from ..laws import Law
from ..perturbations import COUNT, Frame
from ..series.function import Series
from .gate import powers

_SIDE_SAMPLE = 128  # of the points Z, since a side's errors matter only in its own regime


@dataclass(frozen=True)
class Side:
    """offset + scale * latent, or the offset alone."""

    offset: float
    scale: float = 0.0
    latent: Latent | None = None

    def law(self, factors: Sequence[Factor], values: Array) -> Law:
        own = self.latent.law(factors, values) if self.latent else Law.of(np.zeros(values.shape[1]))
        return own.scaled(self.offset, self.scale)

    def mean(self, factors: Sequence[Factor], values: Array) -> Array:
        own = self.latent.mean(factors, values) if self.latent else np.zeros(values.shape[1])
        return self.offset + self.scale * own

    def drawn(self, frame: Frame, values: Array, draws: Array) -> Law:
        if not self.latent:
            return Law.of(np.full((1, values.shape[1]), self.offset))
        return self.latent.drawn(frame, values, draws).scaled(self.offset, self.scale)


@dataclass(frozen=True)
class Gated:
    """A `latent.Latent`."""

    sides: list[Side]
    gate: Series  # its further features are `powers` of the second side less the first
    soft: bool
    bounds: Array  # (2,) a floor and a cap, where the runs rest on one, and else infinite
    noise_variance: float

    smooth = seeds = None

    @property
    def levels(self) -> list[float]:
        found = [side.offset for side in self.sides if not side.latent]
        for side in self.sides:
            found += (
                [side.offset + side.scale * own for own in side.latent.levels]
                if side.latent
                else []
            )
        return found

    @property
    def effort(self) -> int:
        return len(self.gate.terms) // 4 + sum(s.latent.effort for s in self.sides if s.latent)

    def mean(self, factors: Sequence[Factor], values: Array) -> Array:
        means = self._means(factors, values)
        gate = self._gate(means, values, None)
        first, second = (own.clip(*self.bounds) for own in means)
        return (
            np.asarray(first + ndtr(gate) * (second - first))
            if self.soft
            else np.where(gate > 0, second, first)
        )

    def law(self, factors: Sequence[Factor], values: Array) -> Law:
        return self._joined([side.law(factors, values) for side in self.sides], values, None)

    def chance(self, factors: Sequence[Factor], values: Array) -> Array:
        """That of the second side (n,), over the gate's draws."""
        gates = self._gate(self._means(factors, values), values, np.arange(COUNT))
        return np.asarray(np.mean(ndtr(gates) if self.soft else gates > 0, axis=0))

    def expected(self, factors: Sequence[Factor], values: Array) -> Array:
        first, second = (own.clip(*self.bounds) for own in self._means(factors, values))
        return np.asarray(first + self.chance(factors, values) * (second - first))

    def drawn(self, frame: Frame, values: Array, draws: Array) -> Law:
        second, laws = (
            self._gate(self._means(frame.factors, frame.sample), frame.sample, None) > 0,
            [],
        )
        for place, side in enumerate(self.sides):
            order = np.argsort(second != place, kind="stable")[:_SIDE_SAMPLE]
            own = frame._replace(sample=frame.sample[:, order], seed=(*frame.seed, place))
            laws.append(side.drawn(own, values, draws))
        return self._joined(laws, values, draws)

    def perturbations(self, frame: Frame, values: Array, which: slice) -> Array:
        drawn = self.drawn(frame, values, np.arange(COUNT)[which])
        return drawn.mean - self.mean(frame.factors, values)

    def error_parts(self, frame: Frame, values: Array, whole: bool) -> tuple[Array, Array]:
        root = self.perturbations(frame, values, slice(None)) / np.sqrt(COUNT)
        return root.T @ root if whole else (root**2).sum(axis=0), root[:0]

    def _means(self, factors: Sequence[Factor], values: Array) -> list[Array]:
        return [side.mean(factors, values) for side in self.sides]

    def _gate(self, means: list[Array], values: Array, draws: Array | None) -> Array:
        return self.gate.at(values, powers(means[1] - means[0]), draws)

    def _joined(self, laws: list[Law], values: Array, draws: Array | None) -> Law:
        gate = self._gate([own.mean for own in laws], values, draws)
        found = Law.either(laws[0], laws[1], ndtr(gate) if self.soft else gate > 0)
        shape = len(found.centres), *gate.shape
        return replace(found, centres=np.broadcast_to(found.centres.clip(*self.bounds), shape))
