"""A fit of one standardised output's mean, with a fit of its noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from ..gp.mixture import Mixture
from ..laws import Law
from ..perturbations import Frame, mixing, paired, signs
from ..regimes.gated import Gated
from .scatter import Scatter
from .seeds import MOST, Seeds


@dataclass(frozen=True)
class Noisy:
    """A `latent.Latent`."""

    inner: Mixture | Gated
    scatter: Scatter | None  # none for two regimes, where each side has its own
    noise_variance: float
    seeds: Seeds | None = None
    misfit: float = 0.0  # the variance by which repeats' averages clearly miss any smooth mean

    @property
    def smooth(self) -> Mixture | None:
        return self.inner.smooth

    @property
    def levels(self) -> list[float]:
        return self.inner.levels

    @property
    def effort(self) -> int:
        return self.inner.effort

    def mean(self, factors: Sequence[Factor], values: Array) -> Array:
        return self.inner.mean(factors, values)

    def expected(self, factors: Sequence[Factor], values: Array) -> Array:
        return self.inner.expected(factors, values)

    def law(self, factors: Sequence[Factor], values: Array) -> Law:
        if not self.scatter:
            return self.inner.law(factors, values)
        mean = self.mean(factors, values)
        variance = self.scatter.variance(values, mean)
        return Law.of(mean, variance + self.misfit, self.scatter.skew(mean, variance))

    def drawn(self, frame: Frame, values: Array, draws: Array) -> Law:
        found = self.inner.drawn(frame, values, draws)
        if self.seeds:
            found = found.scaled(paired(partial(self.seeds.perturbations, values), draws), 1.0)
        if not self.scatter:
            return found
        variance = self.scatter.variance(values, found.mean, draws)
        if self.seeds:  # each one's squared effect is a single draw of a chi-square
            squares = self.seeds.at(values) ** 2
            scores = signs(draws)[:, None] * mixing(MOST, 7).T[draws // 2]
            variance *= np.exp(
                2**0.5 * scores @ squares / np.maximum(variance, squares.sum(axis=0))
            )
        return Law.of(
            found.mean, variance + self.misfit, self.scatter.skew(found.mean, variance, draws)
        )

    def perturbations(self, frame: Frame, values: Array, which: slice) -> Array:
        found = self.inner.perturbations(frame, values, which)
        return found + self.seeds.perturbations(values, which) if self.seeds else found

    def error_parts(self, frame: Frame, values: Array, whole: bool) -> tuple[Array, Array]:
        own, jackknife = self.inner.error_parts(frame, values, whole)
        if self.seeds:
            root = self.seeds.gain * self.seeds.at(values)
            own = own + (root.T @ root if whole else (root**2).sum(axis=0))
        return own, jackknife
