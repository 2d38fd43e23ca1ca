"""From a tuned candidate to its process on any runs, with their leave-one-out residuals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from ...inputs.distributions import Factor
from .bases import Bases, basis_values
from .inducing import solve_by_inducing
from .kernel import Kernel
from .observations import Observations, leave_out
from .posterior import Posterior
from .process import Exact, Process, factorised, solve_exactly
from .tuning import Candidate
from .warp import Warp

MOST_EXACT = 1500  # sites; past this they stream through inducing runs
_ROWS = 2000  # at which a mean is taken at a time


def solve(
    factors: Sequence[Factor], data: Observations, candidate: Candidate
) -> tuple[Process, Array]:
    """The process and its residuals in the output's units. The leading runs tuned the candidate."""
    kernel = candidate.family.kernel(Bases.of(factors), candidate.parameters)
    nugget, warp = float(np.exp(candidate.parameters["nugget"][0])), candidate.warp
    latent = cast(Array, extended(factors, data, candidate).latent)  # if it has a warp

    def weighted(y: Array, slopes: Array) -> tuple[Observations, float]:
        """With the variance times the nugget as the mean noise in the output's units."""
        noise = warp.noise(slopes) if warp else slopes
        gain = np.mean(noise * slopes**2)
        return replace(data, y=y, noise=data.noise * noise / gain), nugget * gain

    latest = weighted(data.y, warp.back(latent)[1] if warp else np.ones(len(data.y)))
    kernel = kernel.trimmed(latest[1] * latest[0].noise.min() / len(data.y))
    route = _Exactly if len(data.y) <= MOST_EXACT else _ByInducing
    solver = route(factors, kernel, data.X)
    if not warp:
        return solver.solve(*latest, None)

    def smooth(carried: Array, slopes: Array) -> tuple[Array, Array]:
        nonlocal latest
        return solver.smooth(*(latest := weighted(carried, slopes)))

    warp.settle(data.y, latent, smooth)
    process, residuals = solver.solve(*latest, warp)
    return process, data.y - warp.back(latest[0].y - residuals)[0]


class _Exactly:
    """`smooth` serves `Warp.settle`. `solve` gives the residuals on the GP's scale."""

    def __init__(self, factors: Sequence[Factor], kernel: Kernel, X: Array) -> None:
        self.kernel, self.values = kernel, basis_values(factors, X)
        self.matrix = kernel.among(self.values)

    def smooth(self, data: Observations, nugget: float) -> tuple[Array, Array]:
        cholesky, inflation = factorised(self.matrix, nugget * data.noise)
        weights, noise = lapack.dpotrs(cholesky.T, data.y)[0], inflation * nugget * data.noise
        return data.y - noise * weights, data.y @ weights / len(weights) * noise

    def solve(self, data: Observations, nugget: float, warp: Warp | None) -> tuple[Process, Array]:
        process, root = solve_exactly(data, self.matrix, self.kernel, nugget)
        if not warp:
            return process, cast(Exact, process.solver).residuals
        # A run that is left out has no say in the warp or the ridge.
        root = Posterior(replace(process, warp=warp), self.values, root=root).root_with_shapes()
        residuals = leave_out(root.T, process.weights, data.families)
        solver = Exact(data.noise, data.blocks, residuals)
        return replace(process, warp=warp, solver=solver), residuals


class _ByInducing:
    """As `_Exactly`. A pass over the runs is dear, so `solve` keeps what `smooth` last found."""

    def __init__(self, factors: Sequence[Factor], kernel: Kernel, X: Array) -> None:
        self.factors, self.kernel = factors, kernel
        self.found: tuple[Process, Array] | None = None

    def smooth(self, data: Observations, nugget: float) -> tuple[Array, Array]:
        process, _ = self.found = solve_by_inducing(self.factors, data, self.kernel, nugget)
        noise = process.variance * process.nugget * data.noise
        return _latent(self.factors, process, data.X), noise

    def solve(self, data: Observations, nugget: float, warp: Warp | None) -> tuple[Process, Array]:
        process, residuals = self.found or solve_by_inducing(
            self.factors, data, self.kernel, nugget
        )
        return replace(process, warp=warp), residuals


def extended(factors: Sequence[Factor], data: Observations, candidate: Candidate) -> Candidate:
    """The candidate with a latent mean at all the runs, of which the leading ones tuned it."""
    if candidate.latent is None or len(candidate.latent) == len(data.y):
        return candidate
    process, _ = solve(factors, data.take(slice(len(candidate.latent))), candidate)
    return replace(candidate, latent=_latent(factors, process, data.X))


def _latent(factors: Sequence[Factor], process: Process, X: Array) -> Array:
    anchors, parts = basis_values(factors, process.anchors), np.array_split(X, 1 + len(X) // _ROWS)
    return np.concatenate([process.latent(basis_values(factors, own), anchors) for own in parts])
