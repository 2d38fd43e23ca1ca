"""The coefficients of a mixture's mean on orthonormal terms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from ..gp.mixture import Mixture
from ..gp.process import Process, Projection
from .quadrature import Quadrature
from .tensor_train import project
from .term_kernel import TermKernel
from .terms import merge_terms

_COUNTS = (1000, 4000, 16_000, 64_000)  # of terms, tried in turn
_TAIL = 1e-6  # share of the variance in the latter half of the terms, at which they suffice
_CHUNK = 2000
# A tensor train may miss this share of the variance however good the fit is. It may also miss a
# share of the fit's own squared error, which grows with the factors squared as its cost does.
_FINEST, _OF_MISFIT, _MOST_OF_MISFIT = 1e-7, 3e-5, 1e-2


def expand(factors: Sequence[Factor], mixture: Mixture, grid: Quadrature) -> list[Projection]:
    """Each process's mean, which is written in these `factors`, under the distribution `grid`."""
    return [
        _projection(process, anchors, grid, share, mixture.misfit)
        for process, share, anchors in mixture.members(factors)
    ]


def with_projections(factors: Sequence[Factor], mixture: Mixture) -> Mixture:
    """The mixture, with a projection in its own bases kept for each process that is not linear."""
    grid, processes = Quadrature.of(factors), list(mixture.processes)
    for place, (process, share, anchors) in enumerate(mixture.members(factors)):
        if not process.is_linear:
            projection = _projection(process, anchors, grid, share, mixture.misfit)
            processes[place] = replace(process, projection=projection)
    return replace(mixture, processes=processes)


def averaged(projections: Sequence[Projection], shares: Array) -> tuple[Array, Array]:
    """The terms (F, M) and coefficients (F,) of a weighted sum, with the constant first."""
    terms, places = merge_terms([own.terms for own in projections])
    coefficients = np.zeros(len(terms))
    for where, share, own in zip(places, shares, projections, strict=True):
        coefficients[where] += share * own.coefficients
    kept = coefficients**2 >= 1e-18 * len(terms) ** 2 * (coefficients[1:] @ coefficients[1:])
    kept[0] = True
    return terms[kept], coefficients[kept]


def coefficients_on(wanted: Array, terms: Array, coefficients: Array) -> Array:
    """The coefficients of the `wanted` terms, with zero for any that is not among `terms`."""
    merged, (own, places) = merge_terms([terms, wanted])
    return np.bincount(own, coefficients, len(merged))[places]


def _projection(
    process: Process, anchors: Array, grid: Quadrature, share: float, misfit: float
) -> Projection:
    """As fine as its `share` of the mixture and the mixture's own squared error call for."""
    if process.projection and grid.is_own:
        return process.projection
    if not process.is_linear:
        coarse = min(misfit, 1) * min(_OF_MISFIT * len(anchors) ** 2, _MOST_OF_MISFIT)
        tolerance = (_FINEST + coarse) / share if process.warp else _FINEST**2
        return project(grid, partial(process.crossed, anchors), tolerance)
    kernel = TermKernel(process.kernel, grid.change, anchors)
    for count in _COUNTS:
        terms = kernel.leading(count)
        chunks = np.array_split(terms, 1 + len(terms) // _CHUNK)
        found = np.concatenate([kernel.with_anchors(own) @ process.weights for own in chunks])
        tail = found[1 + count // 2 :]
        # Far down the list, a tail that the fit's own error dwarfs is not worth its cost.
        tolerance = _TAIL + (3e-3 * misfit if count >= _COUNTS[2] else 0)
        if share * (tail @ tail) <= tolerance * (found[1:] @ found[1:]):
            break
    return Projection(terms, found, missed=0.0)
