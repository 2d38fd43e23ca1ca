"""A smooth fit to one output of a design, which `regimes` and `noise` then build on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...inputs.design import Design
from ...inputs.distributions import Factor
from ...workers import Workers
from ..gp.bases import basis_values
from ..gp.mixture import Mixture
from ..gp.observations import Observations
from ..gp.tuning import Candidate
from ..regimes.gated import Gated
from .smooth import Plan


class Fitted(NamedTuple):
    latent: Mixture | Gated
    held_out: Array  # (N,) each run's prediction, NaN where the run is
    misfit: float  # the mean squared held-out residual, given each run's regime
    searched: Sequence[Candidate] = ()  # of a smooth fit
    sides: Sequence[tuple[Array, "Fitted"] | None] = ()  # each one's runs and fit, if it varies

    @property
    def soft(self) -> bool:
        return isinstance(self.latent, Gated) and self.latent.soft


@dataclass(frozen=True)
class OutputFitter:
    """For any output of one design. It is `averaged`, or else it fits one radial GP."""

    factors: Sequence[Factor]
    design: Design
    averaged: bool

    def plan(self, sites: int) -> Plan:
        return Plan(self.factors, self.averaged, sites, self.design.blocks.max() + 1)

    def fit(
        self,
        y: Array,
        workers: Workers,
        searched: Sequence[Candidate] = (),
        variances: Array | None = None,
    ) -> Fitted:
        """To standardised runs y, (N,), with NaN for any that is to be left out.

        It may start from what an earlier fit `searched`, and know the noise's relative `variances`
        at the sites.
        """
        design, (sites, data) = self.design, observed(self.design, y)
        if variances is not None:
            data = replace(data, noise=data.noise * variances[sites])
        plan = self.plan(len(sites))
        found = list(searched) or plan.search(data)
        mixture, residuals = plan.fit(data, found, workers, changed=bool(searched))
        at_sites = np.full(len(design.sites), np.nan)
        at_sites[sites] = data.y - residuals
        held_out = np.where(np.isnan(y), np.nan, at_sites[design.site_of_run])
        return Fitted(mixture, held_out, float(np.nanmean((y - held_out) ** 2)), found)

    def at_sites(self, function: Callable[[Array], Array]) -> Array:
        """A function of the modes' values, at each of the design's sites."""
        parts = np.array_split(self.design.sites, 1 + len(self.design.sites) // 2000)
        return np.concatenate([function(basis_values(self.factors, own)) for own in parts])


def observed(design: Design, y: Array) -> tuple[Array, Observations]:
    """The sites where the runs y are known, and those runs as a GP takes them."""
    sites, means, counts = design.collapse(y)
    # One shuffle makes every leading part of the data a fair sample of it.
    order = np.argsort(np.random.default_rng(0).permutation(len(design.sites))[sites])
    sites = sites[order]
    places = design.families[sites], design.blocks[sites]
    return sites, Observations(design.sites[sites], means[order], 1 / counts[order], *places)
