"""The standard deviation of a fit's runs given the inputs, as a fit in its own right."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._typing import Array
from ..inputs.design import Design
from ..workers import Workers
from .derived import DerivedFit
from .fit import Fit, HeldOut, T

_EFFORT = 8  # factors of a kernel for each number of `Fit.cost`: it is smooth, so few points serve


@dataclass(frozen=True)
class ScatterFit(Fit):
    base: DerivedFit
    random: Array  # (L,) whether each output shows any chance

    @property
    def can_be_saved(self) -> bool:  # type: ignore[override]
        return self.base.can_be_saved

    @property
    def cost(self) -> int:  # type: ignore[override]
        return self.base.cost + self.effort // _EFFORT

    @property
    def effort(self) -> int:
        return self.base.effort

    @property
    def description(self) -> str:
        return f"{self.base.description} The size of its residuals was then fitted too."

    @property
    def jumps(self) -> Array:
        return self.base.jumps

    @property
    def shares_seeds(self) -> Array:
        return self.base.shares_seeds

    def mean(self, X: Array) -> Array:
        return np.asarray(self.random * np.sqrt(self.base.noise(X)))

    @property
    def perturbation_count(self) -> int:
        return self.base.perturbation_count

    def perturbations(self, X: Array, which: slice = slice(None)) -> Array:
        return self.random * np.sqrt(self.base.drawn_moments(X, which)[:, 1]) - self.mean(X)

    def run_deviation(self, X: Array) -> Array:
        return np.sqrt(self.variance(X))

    @cached_property
    def runs(self) -> HeldOut | None:
        """Each run's distance from the mean, scaled to average the standard deviation."""
        if (runs := self.base.runs) is None:
            return None
        sizes, deviations = np.abs(residuals(runs)[0]), self.mean(runs.X)
        known = ~np.isnan(sizes)
        scales = (deviations * known).sum(axis=0) / np.maximum(np.nansum(sizes, axis=0), 1e-300)
        sizes = np.where(np.isnan(runs.Y), np.nan, np.where(known, sizes * scales, deviations))
        return HeldOut(runs.X, sizes, np.where(np.isnan(sizes), np.nan, deviations))

    @property
    def noise_shares(self) -> Array:
        return np.zeros(len(self.random))

    def knows(self, X: Array) -> Array:
        return self.base.knows(X)

    def refit(self, X: Array, Y: Array, workers: Workers) -> "ScatterFit":
        return replace(self, base=self.base.refit(X, Y, workers))

    def share_out(
        self, refits: Sequence[Callable[[Workers], T]], runs: float, workers: Workers, label: str
    ) -> list[T]:
        return self.base.share_out(refits, runs, workers, label)

    def of_outputs(self, chosen: Sequence[int] | Array) -> "ScatterFit":
        return ScatterFit(self.base.of_outputs(chosen), self.random[np.asarray(chosen, dtype=int)])


def residuals(runs: HeldOut) -> Array:
    """`Design.residuals` for every output: (2, N, L)."""
    design = Design.of(runs.X)
    return np.stack(list(map(design.residuals, runs.Y.T, runs.predicted.T)), axis=-1)
