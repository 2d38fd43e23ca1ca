"""A user's own functions as a fit: a mean, and perhaps a covariance."""

from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy.stats import qmc

from .._typing import Array
from ..inputs.space import Space
from ..workers import one_thread
from .fit import Fit
from .perturbations import COUNT, nystrom_weights

Covariance = Callable[[Array, Array], Any]

_BLOCK = 512  # points on each side of one call of a covariance, at most
_MOST_POINTS, _FEWEST_POINTS = 1024, 32  # of Z
_BUDGET = 3e7  # numbers in the covariance between the points Z


class Mean:
    """A function from inputs (n, columns) to outputs (n, L), whose every answer is checked.

    It may belong to a model that its owner goes on to fit again. So each call also asks it for a
    few `probes`, and stops if their answers have changed.
    """

    def __init__(self, function: Callable[[Array], Any], probes: Array) -> None:
        self._function, self._probes, self.outputs = function, probes, 0
        first = finite(function(probes.copy()), "mean")
        self.single, self._answers = first.ndim == 1, self._shaped(first, probes).copy()
        self.outputs = self._answers.shape[1]
        self._repeatable = self._is_unchanged()  # a function that draws noise is not

    def __call__(self, X: Array) -> Array:
        if self._repeatable and not self._is_unchanged():
            raise ValueError(
                "The function or regressor behind this result no longer gives the answers that it "
                "gave when it was analysed. Analyse it again."
            )
        return self._evaluate(X)

    def _is_unchanged(self) -> bool:
        changes = np.abs(self._evaluate(self._probes) - self._answers)
        slack = 1e-4 * np.ptp(self._answers, axis=0) + 1e-6 * np.abs(self._answers)
        return bool((changes <= slack).all())

    def _evaluate(self, X: Array) -> Array:
        return self._shaped(finite(self._function(X.copy()), "mean"), X)

    def _shaped(self, found: Array, X: Array) -> Array:
        Y = found[:, None] if found.ndim == 1 else found
        if Y.ndim != 2 or len(Y) != len(X) or not Y.size or self.outputs not in (0, Y.shape[1]):
            raise ValueError(
                f"The mean returned shape {found.shape} for {len(X)} rows of inputs. It must "
                f"return one row each: ({len(X)}, {self.outputs or 'L'})."
            )
        return Y


class FromCovariance:
    """The perturbations of a covariance function. See `surrogates.perturbations`.

    It gives (n1, n2, L, L), or (n1, n2, L) for independent outputs. The points Z are drawn from
    `space`. Its second argument is always a hair from them, so white noise in it adds nothing.
    """

    def __init__(self, covariance: Covariance, outputs: int, space: Space) -> None:
        self._function, self._outputs, self._space = covariance, outputs, space
        rows = probe_rows(space)
        self._joint = self._between(rows[:5], rows[5:12]).ndim == 4

    def __call__(self, X: Array, which: slice) -> Array:
        (Z, weights), rule = self._weights, "nzab,zbd->dna" if self._joint else "nza,zad->dna"
        weights = weights[..., which]
        found = np.zeros((weights.shape[2], len(X), self._outputs))
        for rows, columns in self._blocks(len(X), len(Z)):
            between = self._between(X[rows], Z[columns])
            found[:, rows] += np.einsum(rule, between, weights[columns], optimize=True)
        return found

    @cached_property
    def _weights(self) -> tuple[Array, Array]:
        """The points of Z that count, and their weights (points, L, COUNT)."""
        outputs, space = self._outputs, self._space
        count = int(np.clip(np.sqrt(_BUDGET / outputs ** (1 + self._joint)), _FEWEST_POINTS, None))
        unit = qmc.Sobol(len(space.factors), seed=0).random(_MOST_POINTS)[:count] + 2.0**-31
        Z, beside = space.draw(unit), space.draw(unit * (1 - 1e-12))
        among = np.empty((len(Z), len(Z), *[outputs] * (1 + self._joint)))
        for rows, columns in self._blocks(len(Z), len(Z)):
            among[rows, columns] = self._between(Z[rows], beside[columns])
        weights = np.zeros((len(Z), outputs, COUNT))
        with one_thread():
            if self._joint:
                # Outputs may have any units, and the factorisation stops at a share of the largest.
                sizes = np.tile(np.sqrt(np.einsum("zzaa->a", among).clip(1e-300)), len(Z))
                among = among.transpose(0, 2, 1, 3).reshape(len(sizes), -1) / sizes / sizes[:, None]
                places, own = nystrom_weights(among, 1e-9, 0)
                weights.reshape(-1, COUNT)[places] = own / sizes[places, None]
            for output in () if self._joint else range(outputs):
                places, own = nystrom_weights(among[..., output], 1e-9, output)
                weights[places, output] = own
        used = weights.any(axis=(1, 2))
        return beside[used], weights[used]

    def _blocks(self, rows: int, columns: int) -> Any:
        side = int(np.clip(np.sqrt(4e6 / self._outputs ** (1 + self._joint)), 1, _BLOCK))
        return product(
            *([slice(at, at + side) for at in range(0, n, side)] for n in (rows, columns))
        )

    def _between(self, X1: Array, X2: Array) -> Array:
        found = finite(self._function(X1.copy(), X2.copy()), "covariance")
        independent = (len(X1), len(X2), self._outputs)
        if found.shape == independent[:2] and self._outputs == 1:
            return found[..., None]
        if found.shape not in (independent, (*independent, self._outputs)):
            raise ValueError(
                f"The covariance returned shape {found.shape}. It must return "
                f"{(*independent, self._outputs)}, or {independent} for independent outputs."
            )
        return found


class FunctionFit(Fit):
    calibrated = False  # a user's covariance is taken at its word

    def __init__(self, mean: Mean, covariance: Covariance | None, space: Space) -> None:
        self._mean = mean
        self._errors = covariance and FromCovariance(covariance, mean.outputs, space)

    @property
    def description(self) -> str:
        return "A function of the inputs was integrated over their distributions."

    def mean(self, X: Array) -> Array:
        return self._mean(X)

    @property
    def perturbation_count(self) -> int:
        return COUNT if self._errors else 0

    def perturbations(self, X: Array, which: slice = slice(None)) -> Array:
        return self._errors(X, which) if self._errors else np.zeros((0, len(X), self._mean.outputs))


def probe_rows(space: Space) -> Array:
    """A few ordinary rows of inputs, at which to try a user's function."""
    return space.draw(np.random.default_rng(0).uniform(0.1, 0.9, (37, len(space.factors))))


def finite(returned: Any, what: str) -> Array:
    try:
        array = np.asarray(returned).astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise ValueError(f"The {what} must return an array of real numbers.") from None
    if not np.isfinite(array).all():
        raise ValueError(
            f"The {what} returned NaN or infinity. It must be finite throughout the inputs' "
            "distributions: mend it, or narrow the bounds."
        )
    return array
