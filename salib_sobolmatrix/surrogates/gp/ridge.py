"""A ridge kernel, for outputs that vary along one combination of the inputs.

The combination is a weighted sum of each input's slope and bend, its first two modes. The bend lets
it follow a ratio or a product of rates. With f these features, and s the slopes among them,

    k = profile(|direction . (f - f')|^2 + |scales * (s - s')|^2) + linear * s . s' + 1,

where the profile is the squared exponential or Matern-5/2. The runs may shrink the scales to
nothing. The blocks of hyperparameters are "scale", "direction" and "linear".
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..._typing import Array
from . import loops
from .bases import Bases
from .kernel import Derivative, Kernel, Parameters, Point, Prior

_DEVIATIONS = (0.4, 0.1)  # of the prior on a direction's weight on a slope, and on a bend
_LARGEST_EXPONENT = 700  # that does not overflow
_CACHED = 30_000  # numbers in a temporary array
_STIFFNESS = 1.2  # a direction curves the likelihood more than its average information says


@dataclass(frozen=True)
class Features:
    """The D modes that a ridge is made of. The first `slopes` of them are of degree one."""

    factors: Array
    modes: Array
    slopes: int
    deviations: Array  # (D,) of the prior on a direction's weights

    @classmethod
    def of(cls, degrees: Array, bent: bool) -> "Features":
        slopes, bends = (np.argwhere(np.ceil(degrees) == degree) for degree in (1, 2))
        bends = bends if bent else bends[:0]
        factors, modes = np.r_[slopes, bends].T
        return cls(factors, modes, len(slopes), np.repeat(_DEVIATIONS, [len(slopes), len(bends)]))

    def at(self, values: Array) -> Array:
        """From basis values (M, n, Q) to (n, D)."""
        return values[self.factors, :, self.modes].T


@dataclass(frozen=True)
class RidgeKernel:
    """See `kernel.Kernel` for its methods."""

    features: Features
    scales: Array  # (slopes,)
    directions: Array  # (1, D), or (2, D) in a saved file of format version 2
    linear: float  # the linear kernel's variance for each slope
    rough: bool  # Matern-5/2 in the distance, else the squared exponential

    def between(self, a: Array, b: Array) -> Array:
        a, b = self.features.at(a), self.features.at(b)
        found = self.plane(a, b)
        found += self.profile(a, b)[0]
        return found

    def among(self, a: Array) -> Array:
        return self.between(a, a)

    def crossed(self, a: Array, b: Array, own: Array, anchors: Array, weights: Array) -> Array:
        taken, anchors = own[self.features.factors], self.features.at(anchors)
        a, b = self.features.at(a) * taken, self.features.at(b) * ~taken
        planes = (self.plane(a, anchors) @ weights)[:, None] + self.plane(b, anchors, 0) @ weights
        # The exponent splits into a part for each pair of the three.
        a, b, anchors = map(self.coordinates, (a, b, anchors))
        parts = _exponent(a, anchors), b @ anchors.T - (b**2).sum(axis=1)[:, None] / 2
        if self.rough:
            step, between = max(1, _CACHED // parts[0].size), a @ b.T
            for rows in (slice(start, start + step) for start in range(0, len(b), step)):
                exponent = parts[0] + parts[1][rows, None]
                exponent -= between.T[rows, :, None]
                planes[:, rows] += (loops.profile(exponent, True)[0] @ weights).T
            return planes
        # The sum over the anchors is then one product.
        tops = [part.max(axis=1, keepdims=True) for part in parts]
        left, right = (np.exp(part - top) for part, top in zip(parts, tops, strict=True))
        rest = np.exp(np.minimum(tops[0] + tops[1].T - a @ b.T, _LARGEST_EXPONENT))
        return planes + left @ (right * weights).T * rest

    def diagonal(self, a: Array) -> Array:
        return 2 + self.linear * (self.features.at(a)[:, : len(self.scales)] ** 2).sum(axis=1)

    def mean_changes(self, a: Array, anchors: Array, weights: Array) -> Array:
        a, b = self.features.at(a), self.features.at(anchors)
        pulls = self.profile(a, b)[1] * weights
        rises = (pulls @ b - pulls.sum(axis=1)[:, None] * a) @ self.directions.T
        return (rises[:, :, None] * (a * self.features.deviations)[:, None]).reshape(len(a), -1)

    def trimmed(self, resolution: float) -> "RidgeKernel":
        return self

    def coordinates(self, features: Array) -> Array:
        """From features (n, D) to the coordinates in which distances are taken."""
        along = features[:, : len(self.scales)] * self.scales
        return np.concatenate([along, features @ self.directions.T], axis=1)

    def profile(self, a: Array, b: Array) -> tuple[Array, Array]:
        """The stationary part between features, and its fall in half the squared distance."""
        own = self.coordinates(a)
        return loops.profile(_exponent(own, own if b is a else self.coordinates(b)), self.rough)

    def plane(self, a: Array, b: Array, constant: float = 1.0) -> Array:
        """The linear part between features."""
        plane = self.linear * a[:, : len(self.scales)] @ b[:, : len(self.scales)].T
        plane += constant
        return plane


def _exponent(a: Array, b: Array) -> Array:
    """Minus half the squared distances."""
    left, right = np.ones((len(a), a.shape[1] + 2)), np.ones((b.shape[1] + 2, len(b)))
    left[:, 2:], left[:, 0] = a, -0.5 * np.einsum("nd,nd->n", a, a)
    right[2:], right[1] = b.T, -0.5 * np.einsum("nd,nd->n", b, b)
    return left @ right


@dataclass(frozen=True, eq=False)
class RidgeFamily:
    """See `kernel.Family` for its methods."""

    features: Features
    rough: bool = False

    def priors(self, bases: Bases) -> dict[str, Prior]:
        return {
            "scale": Prior(np.log(0.03), 2.0, -12, 1.5),
            "direction": Prior(0.0, self.features.deviations, -9, 9),
            "linear": Prior(np.log(0.1), 3.0, -15, 8),
        }

    def first_guess(self, direction: Array) -> Parameters:
        """Along a `direction` of length one, with a length scale of two deviations."""
        return {
            "scale": np.full(self.features.slopes, np.log(0.05)),
            "direction": 0.5 * direction[: len(self.features.modes)],
            "linear": np.log([0.1]),
        }

    def freed(self, bases: Bases, parameters: Parameters) -> Parameters:
        return parameters

    def kernel(self, bases: Bases, parameters: Parameters) -> RidgeKernel:
        scales, direction = np.exp(parameters["scale"]), parameters["direction"][None]
        linear = float(np.exp(parameters["linear"][0])) / self.features.slopes
        return RidgeKernel(self.features, scales, direction, linear, self.rough)

    def gram(self, bases: Bases, values: Array) -> "RidgeGram":
        return RidgeGram(self, bases, self.features.at(values))


@dataclass(frozen=True)
class RidgeGram:
    """The `kernel.Gram` of runs with these features, (N, D)."""

    family: RidgeFamily
    bases: Bases
    features: Array

    def matrix(self, parameters: Parameters, resolution: float) -> tuple[Array, Kernel, Array]:
        kernel = self.family.kernel(self.bases, parameters)
        profile, falls = kernel.profile(self.features, self.features)
        matrix = kernel.plane(self.features, self.features)
        matrix += profile
        return matrix, kernel, falls

    def derivatives(self, point: Point, inverse: Array) -> dict[str, Derivative]:
        """For a scale or a weight, dA[i, j] = -falls[i, j] (a[i] - a[j]) (b[i] - b[j]).

        Here b is a feature, and a is that feature times its squared scale, or else is the ridge.
        """
        kernel, weights, falls, features = point.kernel, point.weights, point.saved, self.features
        count, ridge = len(kernel.scales), features @ kernel.directions[0]
        slopes, squares = features[:, :count], kernel.scales**2
        a = np.hstack([slopes * squares, np.broadcast_to(ridge[:, None], features.shape)])
        b, of_b = np.hstack([slopes, features]), np.r_[:count, : features.shape[1]]
        both, tied = a * b, inverse * falls
        tied *= _strictly_lower(len(tied))
        tied += tied.T
        traces = 2 * (np.einsum("nd,nd->d", a, (tied @ features)[:, of_b]) - tied.sum(0) @ both)

        weighted = falls * weights
        pulled = weighted @ features
        pushes = a * pulled[:, of_b] - weighted @ both - both * (falls @ weights)[:, None]
        pushes[:, :count] += slopes * squares * pulled[:, :count]
        pushes[:, count:] += features * (pulled @ kernel.directions[0])[:, None]

        of_plane = np.array([point.trace(slopes.T)]), (slopes @ (weights @ slopes))[None]
        turn = point.derivative(traces[count:], pushes.T[count:])
        return {
            "scale": point.derivative(traces[:count], pushes.T[:count]),
            "direction": Derivative(turn.gradient, _STIFFNESS * turn.pushes),
            "linear": point.derivative(*(kernel.linear * part for part in of_plane)),
        }


@lru_cache(2)
def _strictly_lower(size: int) -> Array:
    return np.tri(size, k=-1)
