"""The most probable hyperparameters, by damped Newton steps."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._typing import Array
from .kernel import Parameters, Prior
from .likelihood import Likelihood

_LONGEST_STEP = 2.0
_TRIES = 4  # at one step, each more damped than the last
# Steps stop at a gain in the log posterior that means nothing. That is the larger of a tenth of a
# standard deviation in each hyperparameter, and under 1% of the unexplained variance.
_GAIN, _GAIN_PER_PARAMETER, _GAIN_PER_RUN = 0.1, 0.005, 0.006


class Optimum(NamedTuple):
    parameters: Parameters
    likelihood: float  # its negative logarithm
    penalty: float  # the negative log prior
    freedom: float  # how many hyperparameters the runs, and not the priors, have settled
    narrowing: float  # the log of the factor by which the runs have shrunk the priors' volume
    converged: bool  # else the steps ran out


def minimise(
    likelihood: Likelihood, priors: dict[str, Prior], start: Parameters, steps: int, bar: float
) -> Optimum:
    """Minimise the negative log posterior over the blocks in `start`. A dozen steps usually do.

    They stop early once it is plain that, at their pace, it will not get under the `bar`. With H
    the information and D the priors' precision, freedom is tr (H + D)^-1 H, and narrowing is
    log det(I + D^-1 H) / 2 as in Laplace's approximation (MacKay, 1992).
    """
    layout = _Layout(start)
    centre, deviation, lower, upper = layout.priors(priors)
    precision = deviation**-2.0

    def penalty(vector: Array) -> float:
        return float(precision @ (vector - centre) ** 2 / 2)

    point = likelihood.nearest(layout.blocks(layout.vector(start).clip(lower, upper)))
    vector = layout.vector(point.parameters)
    objective, damping, gains, converged = point.value + penalty(vector), 0.0, [np.inf], True
    enough = max(_GAIN + _GAIN_PER_PARAMETER * len(vector), _GAIN_PER_RUN * len(point.y))
    for left in reversed(range(steps)):
        slope, information = likelihood.differentiate(point)
        gradient = slope + precision * (vector - centre)
        # In a log variance the exact Hessian has the slope on its diagonal too.
        diagonal = precision + 0.5 * np.abs(slope) + 1e-6
        diagonal[np.where(gradient > 0, vector <= lower, vector >= upper)] = 1e12  # it stays put
        for _ in range(_TRIES):
            # As in Levenberg's method and Marquardt's: a failed step shortens in every direction.
            curvature = (1 + damping / 2) * information + np.diag(diagonal + damping)
            step = lapack.dgesv(curvature, -gradient)[2]
            trial = (vector + step.clip(-_LONGEST_STEP, _LONGEST_STEP)).clip(lower, upper)
            found = likelihood.evaluate(layout.blocks(trial))
            if found is not None and (gain := objective - found.value - penalty(trial)) > 0:
                break
            damping = max(6 * damping, 2)
        else:
            break
        point, vector, objective, damping = found, trial, objective - gain, damping / 4
        hoped, gains = max(gain, -gradient @ step / 2), [*gains[-1:], gain]
        if min(hoped, sum(gains)) < enough or objective - left * max(hoped, *gains) > bar:
            break
    else:
        converged = False
    freedom = np.linalg.solve(information + np.diag(precision + 1e-6), information).trace()
    proper = precision > 0  # all but the nugget, which every fit has
    ratios = information[proper][:, proper] / precision[proper]
    narrowing = np.linalg.slogdet(np.eye(len(ratios)) + ratios)[1] / 2
    return Optimum(point.parameters, point.value, penalty(vector), freedom, narrowing, converged)


class _Layout:
    """Named blocks as one vector, and back."""

    def __init__(self, parameters: Parameters) -> None:
        self._blocks, self._size = {}, 0
        for name, block in parameters.items():
            self._blocks[name] = slice(self._size, self._size + block.size), block.shape
            self._size += block.size

    def vector(self, parameters: Parameters) -> Array:
        return np.concatenate([parameters[name].ravel() for name in self._blocks])

    def blocks(self, vector: Array) -> Parameters:
        return {name: vector[span].reshape(shape) for name, (span, shape) in self._blocks.items()}

    def priors(self, priors: dict[str, Prior]) -> Array:
        """The fields of `Prior`, each as a vector."""
        table = np.empty((len(Prior._fields), self._size))
        for name, (span, shape) in self._blocks.items():
            for row, field in zip(table, priors[name], strict=True):
                row[span].reshape(shape)[:] = field
        return table
