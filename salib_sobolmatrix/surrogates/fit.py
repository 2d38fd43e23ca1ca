"""What every fit offers. It knows its runs, and nothing of the question that will be asked.

An answer is some function of the fit's mean, and its error is that function's spread over the
mean plus each of the fit's perturbations. An expansion is the quick way to the same numbers.
Points are rows (n, columns) of the problem's inputs, and the L outputs are in the user's units.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from .._typing import Array
from ..inputs.distributions import Factor
from ..inputs.space import Space
from ..workers import Workers
from .expansion.expanding import LatentExpansion
from .laws import Law
from .perturbations import paired

T = TypeVar("T")
_THREADED_EFFORT = 1000
_NUMBERS = 1e7  # in one call of the perturbations


class HeldOut(NamedTuple):
    """Some runs, and what a fit predicts for each without having seen it."""

    X: Array  # (N, columns)
    Y: Array  # (N, L), NaN where a run failed
    predicted: Array  # (N, L), NaN for a run that was not used

    def of_outputs(self, chosen: Sequence[int] | Array) -> "HeldOut":
        return HeldOut(self.X, self.Y[:, chosen], self.predicted[:, chosen])


@dataclass(frozen=True)
class Expansion:
    """The outputs as offsets + loadings @ latents, each latent a sum of orthonormal terms."""

    factors: list[Factor]  # of the distribution, in the order of the terms' columns
    latents: LatentExpansion
    loadings: sparse.csr_array  # (L, K)
    offsets: Array  # (L,)
    left_out: Array  # (L,) an error in each coefficient, from what the latents do not carry
    # The last latents may have regimes, and so no closed form. Here they are a fit's outputs.
    gated: "Fit | None" = None


class Fit(ABC):
    calibrated = True  # else only its perturbations' first order counts, as in the paper
    can_be_saved = False
    has_posterior = False  # `covariance` then says what a further run would teach it
    yes_or_no = False  # a run gives 1 or 0, and the mean is the chance of 1
    cost = 0  # of derived outputs at a point, as the count of numbers that take as long

    @property
    @abstractmethod
    def description(self) -> str:
        """A sentence for the report."""

    @abstractmethod
    def mean(self, X: Array) -> Array:
        """(n, L)"""

    @property
    @abstractmethod
    def perturbation_count(self) -> int:
        """D, which is zero if nothing is known of the mean's errors."""

    @abstractmethod
    def perturbations(self, X: Array, which: slice = slice(None)) -> Array:
        """(D, n, L). Each is the same function at every call.

        Over the D of them, their mean products are the covariance of the mean's error.
        """

    @property
    def effort(self) -> int:
        """The kernel's factors that a prediction at one point takes, if it has a kernel."""
        return 0

    @property
    def suits_threads(self) -> bool:
        """Whether its time goes on kernels, and on none of the user's code."""
        return self.can_be_saved and self.effort > _THREADED_EFFORT

    def variance(self, X: Array) -> Array:
        """That of the mean's error, (n, L)."""
        found = np.zeros_like(self.mean(X))
        rows = max(int(_NUMBERS // (found.shape[1] * max(self.perturbation_count, 1))), 1)
        for at in range(0, len(X) if self.perturbation_count else 0, rows):
            found[at : at + rows] = np.mean(self.perturbations(X[at : at + rows]) ** 2, axis=0)
        return found

    def moments(self, X: Array) -> tuple[Array, Array]:
        """The mean, and the variance (n, L) of a run about it."""
        return (mean := self.mean(X)), np.zeros_like(mean)

    def expected(self, X: Array) -> Array:
        """The best prediction. It differs from the mean only where that jumps."""
        return self.mean(X)

    def law(self, X: Array) -> Law:
        """The distribution of a run at each point, (n, L)."""
        return Law.of(*self.moments(X))

    def drawn(self, X: Array, draws: Array) -> Law:
        """The same, (D, n, L), for some consecutive draws: see `perturbations.signs`."""
        mean, noise = self.moments(X)
        return Law.of(mean + paired(partial(self.perturbations, X), draws), noise)

    @property
    def has_layers(self) -> bool:
        """Whether it changes steeply within a hair of an input's bound."""
        return False

    @property
    def jumps(self) -> Array | bool:
        """Whether each output's mean may jump, so that its errors are far from normal."""
        return False

    @property
    def has_scatter(self) -> bool:
        """Whether it has asked how its noise varies with the inputs."""
        return False

    @property
    def shares_seeds(self) -> Array | bool:
        """Whether each output's errors include that of having seen only a few seeds."""
        return False

    def noise(self, X: Array) -> Array:
        return self.moments(X)[1]

    def run_deviation(self, X: Array) -> Array:
        """The standard deviation (n, L) of a new run about `mean`, or NaN if it is not known."""
        return np.full_like(self.mean(X), np.nan)

    def covariance(self, X: Array) -> Array:
        """That of each output's error, (L, n, n), if it `has_posterior`."""
        raise NotImplementedError

    def expands_under(self, space: Space) -> bool:
        """Whether it has an `expansion` under this distribution."""
        return False

    def expansion(self, space: Space, workers: Workers) -> Expansion:
        raise NotImplementedError

    @property
    def runs(self) -> HeldOut | None:
        """Those that it learnt from, unless it was fitted elsewhere."""
        return None

    @property
    def noise_shares(self) -> Array | None:
        """The share (L,) of its runs' variance that it takes for noise, if it says."""
        return None

    def knows(self, X: Array) -> Array:
        """False, (n, columns), for a value between the few levels that it knows an input by."""
        return np.ones(X.shape, dtype=bool)

    def refit(self, X: Array, Y: Array, workers: Workers) -> "Fit":
        """The same kind of fit to other runs."""
        raise NotImplementedError

    def share_out(
        self, refits: Sequence[Callable[[Workers], T]], runs: float, workers: Workers, label: str
    ) -> list[T]:
        """Run tasks that each refit it to about so many `runs`.

        They go one by one, since a user's regressor may use the cores itself.
        """
        within = Workers(workers.parallel, workers.n_processors, progress=False)
        return [refit(within) for refit in workers.track(refits, len(refits), label)]

    def of_outputs(self, chosen: Sequence[int] | Array) -> "Fit":
        return SomeOutputs(self, np.asarray(chosen, dtype=int))

    def regressor(self) -> Any:
        """The user's scikit-learn regressor behind it, if there is one."""
        return None


@dataclass(frozen=True)
class SomeOutputs(Fit):
    """Some outputs of a fit that can only give them all."""

    whole: Fit
    chosen: Array

    @property
    def description(self) -> str:
        return self.whole.description

    def mean(self, X: Array) -> Array:
        return self.whole.mean(X)[:, self.chosen]

    @property
    def perturbation_count(self) -> int:
        return self.whole.perturbation_count

    def perturbations(self, X: Array, which: slice = slice(None)) -> Array:
        return self.whole.perturbations(X, which)[..., self.chosen]

    def moments(self, X: Array) -> tuple[Array, Array]:
        mean, noise = self.whole.moments(X)
        return mean[:, self.chosen], noise[:, self.chosen]

    def run_deviation(self, X: Array) -> Array:
        return self.whole.run_deviation(X)[:, self.chosen]

    @property
    def runs(self) -> HeldOut | None:
        return self.whole.runs and self.whole.runs.of_outputs(self.chosen)

    def refit(self, X: Array, Y: Array, workers: Workers) -> Fit:
        return self.whole.refit(X, Y, workers)

    def regressor(self) -> Any:
        whole = self.whole.regressor()
        return None if whole is None else OneOutput(whole, int(self.chosen[0]))


@dataclass(frozen=True)
class OneOutput:
    """One output of a fitted regressor."""

    estimator: Any
    output: int

    def predict(self, X: Any) -> Array:
        return np.reshape(self.estimator.predict(X), (len(X), -1))[:, self.output]
