"""A warp: the output as a monotone function of a GP, for outputs that multiply or level off.

With the output scaled to u in [0, 1], the GP stands for log(1 + p u) - log(1 + q (1 - u)). That
spans the identity, the logarithm, its mirror image and the logit. The noise stays in the output's
own units, so a run may lie past the floor or the ceiling. Each run is carried over to the GP by
the warp's tangent at its fitted value, as in a generalised linear model.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import exprel

from ..._typing import Array
from .kernel import Derivative, Point, Prior

# The block "warp" holds log p, log q and `Warp.relative`.
PRIOR = Prior(0.0, np.array([5, 5, 0.5]), np.array([-6, -6, 0]), np.array([14, 14, 1]))
_REACH = 2.5  # standard deviations past the runs, beyond which the warp goes on in a straight line
_FURTHER = 0.8  # of the width between the limits: how far an unchecked warp curves on past them
_LONGEST_STEP = 2.0  # in the logarithm; a tangent says little of what lies further off
_OUTLIER = 6.0  # standard deviations of the noise
_MOST_ROUNDS = 8
_SIGNS = np.array([[-1.0], [1.0]])
_SETTLED = 0.01  # the tangents' squared error, as a share of the noise


@dataclass(frozen=True)
class Warp:
    low: float  # the output where u is 0
    span: float
    rates: Array  # (2,) p and q
    shift: float  # the logarithms' difference is shift + scale * GP
    scale: float
    limits: Array  # (2,) of the GP
    relative: float  # the noise grows as this power of the slope: 0 if it adds, 1 if it multiplies
    growths: Array | None = None  # (2,) of the log slope past each limit, where that is not zero

    @classmethod
    def about(cls, fitted: Array, parameters: Array) -> tuple["Warp", Array, Array]:
        """The warp over some fitted values, and there the GP's values and the output's slopes.

        The slopes have a geometric mean of one. So the Jacobian is one, and the likelihood can be
        compared with that of a fit with no warp.
        """
        low, rates, runs = fitted.min(), np.exp(parameters[:2]), len(fitted)
        unit = (fitted - low) / (span := fitted.max() - low or 1)
        above, below = 1 + rates[0] * unit, 1 + rates[1] * (1 - unit)
        logs, gains = np.log(above / below), (rates[0] / above + rates[1] / below) / span
        shift, scale = logs.sum() / runs, np.exp(np.log(gains).sum() / runs)
        latent = (logs - shift) / scale
        reach = _REACH * np.sqrt(latent @ latent / len(latent))
        limits = np.array([latent.min() - reach, latent.max() + reach])
        return cls(low, span, rates, shift, scale, limits, parameters[2]), latent, scale / gains

    def parameters(self, fitted: Array) -> Array:
        """Those that keep the floor and the ceiling where they are, over other fitted values."""
        margins = np.array([fitted.min() - self.low, self.low + self.span - fitted.max()])
        gaps = (margins + self.span / self.rates) / (np.ptp(fitted) or 1)
        return np.append(-np.log(np.maximum(gaps, 1e-6)), self.relative)

    def back(self, latent: Array) -> tuple[Array, Array]:
        """The output at values of the GP, and its slope there.

        With g = exp(shift + scale * GP), the warp's inverse is u = (g (1 + q) - 1) / (p + q g).
        """
        (p, q), inside = self.rates, np.minimum(np.maximum(latent, self.limits[0]), self.limits[1])
        growth = np.expm1(self.shift + self.scale * inside)
        divisor = p + q + q * growth
        slope = self.span * self.scale * (1 + growth) * (p + q + p * q) / divisor**2
        unit = (q + (1 + q) * growth) / divisor
        past = latent - inside
        if self.growths is not None:
            rate = np.where(past > 0, self.growths[1], -self.growths[0])
            curved = np.clip(past, *(np.diff(self.limits)[0] * _FURTHER * _SIGNS[:, 0]))
            gain = np.exp(rate * curved)
            past = curved * exprel(rate * curved) + gain * (past - curved)
            return self.low + self.span * unit + slope * past, np.maximum(slope * gain, 1e-12)
        return self.low + self.span * unit + slope * past, np.maximum(slope, 1e-12)

    def unchecked(self, latent: Array) -> "Warp | None":
        """The same over the runs' `latent` values, but past them it steepens on as it does there.

        It is None if it does not steepen at either end.
        """
        (p, q), ends = self.rates, np.array([latent.min(), latent.max()])
        logs = np.log(p / q) - self.shift - self.scale * ends
        growths = _SIGNS[:, 0] * self.scale * np.tanh(logs / 2)
        if growths.max() <= 0:
            return None
        limits = np.where(growths > 0, ends, self.limits)
        return replace(self, limits=limits, growths=growths.clip(0))

    def latent_changes(self, latent: Array) -> Array:
        """The GP's change (n, 2) that keeps the output as log p, or log q, grows by one."""
        unit = np.clip((self.back(latent)[0] - self.low) / self.span, 0, 1)
        return _SIGNS.T / (1 + self.rates * np.column_stack([unit, 1 - unit])) / self.scale

    def secant(self, latent: Array, deviation: Array) -> Array:
        """The output's mean slope within a deviation of the GP. A tangent can be far steeper."""
        step = np.maximum(deviation, 1e-6 / self.scale)
        return (self.back(latent + step)[0] - self.back(latent - step)[0]) / (2 * step)

    def noise(self, slopes: Array) -> Array:
        """The variance in the GP's units of a noise whose variance is one at a slope of one."""
        return slopes ** (2 * self.relative - 2)

    def settle(
        self, y: Array, latent: Any, smooth: Callable[[Array, Array], tuple[Array, Array]]
    ) -> Array:
        """The GP's values at the runs, by the method of Gauss and Newton.

        `smooth` takes the runs as the tangents carry them over, and the slopes. It gives the GP's
        mean at the runs, and their noise's variance there.
        """
        noise = np.full(len(y), np.inf)
        for _ in range(_MOST_ROUNDS):
            fitted, slopes = self.back(latent)
            steps = (y - fitted) / slopes
            longest = _LONGEST_STEP / self.scale + _OUTLIER * np.sqrt(noise)
            found, noise = smooth(latent + np.clip(steps, -longest, longest), slopes)
            change = np.clip(
                found - latent, -_LONGEST_STEP / self.scale, _LONGEST_STEP / self.scale
            )
            missed = (self.back(found)[0] - fitted) / slopes - (found - latent)
            latent = latent + change
            if np.mean(missed**2 / noise) < _SETTLED:
                break
        return latent


class Tangents:
    """The runs `y`, carried over to the GP's scale by a warp's tangents at `fitted` values."""

    def __init__(self, y: Array, fitted: Array) -> None:
        self.fitted, self._misfit, self._span = fitted, y - fitted, np.ptp(fitted) or 1
        unit = (fitted - fitted.min()) / self._span
        self._units = np.array([unit, 1 - unit])

    def carried(self, parameters: Array) -> tuple[Array, Array]:
        """The runs (N,) on the GP's scale, and the factor (N,) on their noise's variance."""
        warp, latent, slopes = Warp.about(self.fitted, parameters)
        return latent + self._misfit / slopes, warp.noise(slopes)

    def derivative(self, point: Point, inverse: Array) -> Derivative:
        """The likelihood's, in the block "warp", which moves both the runs and their noise."""
        of_y, of_noise = self._slopes(point.parameters["warp"], point.y)
        of_noise *= point.noise
        gradient, pushes = point.derivative(of_noise @ inverse.diagonal(), of_noise * point.weights)
        # Moving the runs curves the likelihood twice as much as an equal push of the kernel.
        return Derivative(gradient + of_y @ point.weights / point.variance, pushes - 2**0.5 * of_y)

    def _slopes(self, parameters: Array, carried: Array) -> tuple[Array, Array]:
        """Of the carried runs, and of the logarithm of their noise, in the parameters: (3, N)."""
        rates, mean = np.exp(parameters[:2, None]), np.full((len(carried), 1), 1 / len(carried))
        inverses = 1 / (1 + rates * self._units)
        parts = rates / self._span * inverses
        logs = np.log(gains := parts[0] + parts[1])  # a gain is the logarithms' slope in the output
        of_logs, of_gains, scale = _SIGNS * inverses, parts * inverses, logs @ mean
        growths = of_gains / gains
        growth = growths @ mean  # of the warp's scale, in the logarithm
        of_y, of_noise = np.zeros((2, len(parameters), len(carried)))
        of_y[:2] = (of_logs - of_logs @ mean + of_gains * self._misfit) / np.exp(scale)
        of_y[:2] -= growth * carried
        of_noise[:2], of_noise[2] = (2 - 2 * parameters[2]) * (growths - growth), 2 * (scale - logs)
        return of_y, of_noise
