"""What a fit of one standardised output offers. Outputs are weighted sums of such *latents*.

There are three kinds: `gp.mixture.Mixture`, `regimes.gated.Gated` and `chance.noisy.Noisy`. Points
come as the `values` (M, n, Q) of each factor's modes.
"""

from collections.abc import Sequence
from typing import Any, Protocol

from .._typing import Array
from ..inputs.distributions import Factor
from .laws import Law
from .perturbations import Frame


class Latent(Protocol):
    @property
    def smooth(self) -> Any:
        """The mixture of GPs that is its mean, or None if it has regimes."""

    @property
    def seeds(self) -> Any:
        """Its `chance.seeds.Seeds`, if a few of them served many points."""

    @property
    def noise_variance(self) -> float:
        """On average over the runs."""

    @property
    def levels(self) -> list[float]:
        """The values that it takes exactly."""

    @property
    def effort(self) -> int:
        """The kernels that a prediction at one point takes."""

    def mean(self, factors: Sequence[Factor], values: Array) -> Array:
        """(n,)"""

    def expected(self, factors: Sequence[Factor], values: Array) -> Array:
        """The mean, averaged over its errors. They differ only near a gate."""

    def law(self, factors: Sequence[Factor], values: Array) -> Law:
        """That of a run at each point."""

    def drawn(self, frame: Frame, values: Array, draws: Array) -> Law:
        """The same for some draws of the model: (D, n)."""

    def perturbations(self, frame: Frame, values: Array, which: slice) -> Array:
        """(D, n)"""

    def error_parts(self, frame: Frame, values: Array, whole: bool) -> tuple[Array, Array]:
        """The covariance of the mean's error, in two parts: see `MixtureErrors.parts`."""
