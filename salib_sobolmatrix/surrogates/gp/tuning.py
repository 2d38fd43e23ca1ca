"""Tuning one kind of GP to some runs. Every kind, warped or not, goes through `tune`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from . import warp as warps
from .bases import Bases, basis_values
from .kernel import Family, Gram, Parameters
from .likelihood import NUGGET, Likelihood
from .newton import minimise
from .observations import Observations
from .warp import Tangents, Warp

_OCCAM = 0.5  # of Laplace's charge, which overstates where a variance's posterior has a flat side
_SETTLED = 0.5  # in the log posterior: new tangents that change less need no further tuning


@dataclass(frozen=True)
class Candidate:
    """A kind of GP with hyperparameters and, once it is tuned, how well it did."""

    family: Family
    parameters: Parameters
    warp: Warp | None = None
    latent: Array | None = None  # with a warp, the GP's mean at the runs that tuned it
    objective: float = np.inf  # the negative log posterior
    freedom: float = 0.0  # see `newton.Optimum`
    narrowing: float = 0.0
    converged: bool = False

    @classmethod
    def of(cls, family: Family, parameters: Parameters) -> "Candidate":
        """A start, with the usual first guess at the noise."""
        return cls(family, parameters | {"nugget": np.array([NUGGET.centre])})

    @property
    def cost(self) -> float:
        """The negative log evidence: the objective, plus Occam's charge for tuning."""
        return self.objective + _OCCAM * self.narrowing

    def untuned(self, family: Family, parameters: Parameters) -> "Candidate":
        """A start with another kernel, and with this one's warp."""
        return Candidate(family, parameters, self.warp, self.latent)

    def freed(self, bases: Bases) -> "Candidate":
        return self.untuned(self.family, self.family.freed(bases, self.parameters))


class TuningRuns:
    """Runs on which candidates are tuned, with what all of those share."""

    def __init__(self, factors: Sequence[Factor], data: Observations) -> None:
        self.y, self.noise = data.y, data.noise
        self.bases, self.values = Bases.of(factors), basis_values(factors, data.X)
        self._grams: dict[Family, Gram] = {}

    def likelihood(self, candidate: Candidate) -> tuple[Likelihood, Parameters]:
        """A candidate's likelihood and its place in that. A warp's tangents are at its own mean."""
        family, parameters, tangents = candidate.family, candidate.parameters, None
        if family not in self._grams:
            self._grams[family] = family.gram(self.bases, self.values)
        if candidate.warp and candidate.latent is not None:
            tangents = Tangents(self.y, candidate.warp.back(candidate.latent)[0])
            parameters = parameters | {"warp": candidate.warp.parameters(tangents.fitted)}
        return Likelihood(self._grams[family], self.y, self.noise, tangents), parameters


def tune(runs: TuningRuns, start: Candidate, steps: int = 40, bar: float = np.inf) -> Candidate:
    """The candidate at its most probable hyperparameters. See `newton.minimise` for the `bar`.

    A warp's tangents stay fixed meanwhile. The objective is then taken at the new fit's own
    tangents, with the Jacobian, so that it compares with that of a fit with no warp.
    """
    likelihood, parameters = runs.likelihood(start)
    priors = start.family.priors(runs.bases) | {"nugget": NUGGET, "warp": warps.PRIOR}
    found = minimise(likelihood, priors, parameters, steps, bar)
    value, warp, latent = found.likelihood, None, None
    if likelihood.tangents:
        value, warp, latent = _at_own_tangents(likelihood, likelihood.tangents, found.parameters)
    return replace(
        start,
        parameters=found.parameters,
        warp=warp,
        latent=latent,
        objective=value + found.penalty,
        freedom=found.freedom,
        narrowing=found.narrowing,
        converged=found.converged and abs(value - found.likelihood) < _SETTLED,
    )


def _at_own_tangents(
    likelihood: Likelihood, tangents: Tangents, parameters: Parameters
) -> tuple[float, Warp, Array]:
    warp, latent, _ = Warp.about(tangents.fitted, parameters["warp"])
    value = np.inf

    def smooth(carried: Array, slopes: Array) -> tuple[Array, Array]:
        nonlocal value
        own = Likelihood(likelihood.gram, carried, likelihood.noise * warp.noise(slopes))
        if (point := own.evaluate(parameters)) is None:
            raise np.linalg.LinAlgError
        value = point.value + np.log(slopes).sum()
        return carried - point.noise * point.weights, point.variance * point.noise

    try:
        latent = warp.settle(likelihood.y, latent, smooth)
    except np.linalg.LinAlgError:
        value = np.inf
    return value, warp, latent
