"""From a tuned candidate to its process on any runs, with their leave-one-out residuals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from .bases import Bases, basis_values
from .inducing import solve_by_inducing
from .observations import Observations, leave_out
from .posterior import Posterior
from .process import Exact, Process, solve_exactly
from .tuning import Candidate

MOST_EXACT = 1500  # sites; past this they stream through inducing runs
_ROWS = 2000  # at which a mean is taken at a time


def solve(
    factors: Sequence[Factor], data: Observations, candidate: Candidate
) -> tuple[Process, Array]:
    """The process and its residuals in the output's units. The leading runs tuned the candidate."""
    kernel = candidate.family.kernel(Bases.of(factors), candidate.parameters)
    nugget, warp = float(np.exp(candidate.parameters["nugget"][0])), candidate.warp
    exact = len(data.y) <= MOST_EXACT
    values = basis_values(factors, data.X) if exact else np.zeros(0)
    condition = (
        partial(solve_exactly, values=values) if exact else partial(solve_by_inducing, factors)
    )
    if not warp:
        return condition(data, kernel=kernel, nugget=nugget)
    latest: list = []

    def smooth(carried: Array, slopes: Array) -> tuple[Array, Array]:
        # Scaled so that the variance times the nugget is the mean noise in the output's units.
        gain = np.mean(warp.noise(slopes) * slopes**2)
        own = replace(data, y=carried, noise=data.noise * warp.noise(slopes) / gain)
        live = kernel.trimmed(nugget * gain / (len(data.y) * (1 / own.noise).max()))
        process, residuals = condition(own, kernel=live, nugget=nugget * gain)
        latest[:] = process, carried, residuals
        noise = process.nugget * own.noise
        latent = carried - noise * process.weights if exact else _latent(factors, process, data.X)
        return latent, process.variance * noise

    warp.settle(data.y, extended(factors, data, candidate).latent, smooth)
    process, carried, residuals = latest
    process = replace(process, warp=warp)
    if exact:  # a run that is left out has no say in the warp or the ridge
        root = Posterior(process, values).root_with_shapes()
        residuals = leave_out(root.T, process.weights, data.families)
        process = replace(process, solver=Exact(process.solver.noise, data.blocks, residuals))
    return process, data.y - warp.back(carried - residuals)[0]


def extended(factors: Sequence[Factor], data: Observations, candidate: Candidate) -> Candidate:
    """The candidate with a latent mean at all the runs, of which the leading ones tuned it."""
    if candidate.latent is None or len(candidate.latent) == len(data.y):
        return candidate
    process, _ = solve(factors, data.take(slice(len(candidate.latent))), candidate)
    return replace(candidate, latent=_latent(factors, process, data.X))


def _latent(factors: Sequence[Factor], process: Process, X: Array) -> Array:
    anchors, parts = basis_values(factors, process.anchors), np.array_split(X, 1 + len(X) // _ROWS)
    return np.concatenate([process.latent(basis_values(factors, own), anchors) for own in parts])
