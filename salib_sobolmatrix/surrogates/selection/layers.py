"""Thin layers: outputs that change steeply within a hair of one input's bound.

Polynomials in that input cannot follow them, and the run nearest to the bound is then predicted
far worse than the rest. Polynomials in the logarithm of the distance from the bound can.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...inputs.design import Design
from ...inputs.distributions import Factor, bounds_of, layered
from ..gp.observations import Observations
from ..gp.product import SMOOTH
from ..gp.tuning import TuningRuns
from .output import observed
from .search import first

_FITTED = 1e-6  # share of the variance in the residuals, under which nothing is looked for
_STANDS_OUT = 0.25  # one run's share of the squared residuals
_NEAREST = 2  # runs to a bound, that may be in its layer
_WIDTHS = (3e-3, 3e-4)  # of the input's range, at which the logarithm levels off
_GAIN = 8.0  # in the log evidence
_MOST_TRIED, _MOST_RUNS = 3, 300  # outputs, and runs of each


class Layer(NamedTuple):
    output: int
    place: int  # of the factor
    factor: Factor  # with the logarithm's basis


def find_layers(
    factors: Sequence[Factor], design: Design, Y: Array, held_out: Array
) -> list[Layer]:
    """In standardised outputs Y, (N, L), that a fit in these `factors` predicts as `held_out`."""
    squares = np.nan_to_num(Y - held_out) ** 2
    shares = squares.max(axis=0) / np.maximum(squares.sum(axis=0), _FITTED * len(Y))
    suspects = [
        (int(output), edges)
        for output in np.argsort(-shares)[: np.count_nonzero(shares > _STANDS_OUT)]
        if (edges := list(_edges(factors, design, squares[:, output].argmax())))
    ]
    found = []
    for output, edges in suspects[:_MOST_TRIED]:
        y, worst = Y[:, output].copy(), squares[:, output].argmax()
        others = np.random.default_rng(0).permutation(np.delete(np.arange(len(y)), worst))
        y[others[_MOST_RUNS:]] = np.nan
        data = observed(design, y)[1]

        def cost(own: Sequence[Factor], data: Observations = data) -> float:
            return first(TuningRuns(own, data), SMOOTH).cost

        best, bar = None, cost(factors) - _GAIN
        for place, bound, span in edges:
            for width in _WIDTHS:
                factor = layered(factors[place], bound, width * span)
                if (own := cost([*factors[:place], factor, *factors[place + 1 :]])) >= bar:
                    break
                best, bar = Layer(output, place, factor), own
        found += [best] if best else []
    return found


def _edges(
    factors: Sequence[Factor], design: Design, run: int
) -> Iterator[tuple[int, float, float]]:
    """The factors at whose bound a `run` lies, with that bound and the factor's span."""
    for place, factor in enumerate(factors):
        x, own = design.sites[:, factor.columns[0]], design.X[run, factor.columns[0]]
        for bound in bounds_of(factor):
            if np.count_nonzero(np.abs(x - bound) < abs(own - bound)) < _NEAREST:
                yield place, bound, float(np.ptp(x))
