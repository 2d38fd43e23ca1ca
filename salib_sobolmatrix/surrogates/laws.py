"""The distribution of a run at given inputs: a mixture of a few normal parts, perhaps skewed.

A part is centre + deviation * w(z), where z is standard normal and

    w(z) = (exp(skew z - skew^2 / 2) - 1) / sqrt(exp(skew^2) - 1) * sign(skew)

has mean zero and variance one. It is z where the skew is zero. A second part needs a soft gate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from .._typing import Array


@dataclass(frozen=True)
class Law:
    """Each array is (parts, ...), and they broadcast together. The `weights` add up to one."""

    weights: Array
    centres: Array
    deviations: Array
    skews: Array

    @classmethod
    def of(cls, mean: Array, variance: Array | float = 0.0, skew: Array | float = 0.0) -> "Law":
        """With one part."""
        deviation = np.sqrt(variance)
        one = np.ones((1,) * (1 + mean.ndim))
        return cls(one, mean[None], one * deviation, one * skew)

    @classmethod
    def either(cls, first: "Law", second: "Law", chance: Array) -> "Law":
        """The `second` with this `chance`, which is boolean if it is certain."""
        if chance.dtype == bool:
            parts = max(len(first.centres), len(second.centres))
            pairs = zip(first.padded(parts).arrays, second.padded(parts).arrays, strict=True)
            return cls(
                *(
                    a if a.size == b.size == 1 and a == b else np.where(chance, b, a)
                    for a, b in pairs
                )
            )
        shares = (first, 1 - chance), (second, chance)
        both = (np.broadcast_arrays(own.weights * p, *own.arrays[1:]) for own, p in shares)
        return cls(*map(np.concatenate, zip(*both, strict=True)))

    @classmethod
    def joined(cls, laws: Sequence["Law"]) -> "Law":
        """One after another along their last axis."""
        if len(laws) == 1:
            return laws[0]
        counts, found = [own.centres.shape[-1] for own in laws], []
        for arrays in zip(*(own.arrays for own in laws), strict=True):
            same = arrays[0].size == 1 and all(own.size == 1 and own == arrays[0] for own in arrays)
            spread = [own * np.ones(count) for own, count in zip(arrays, counts, strict=True)]
            leading = np.broadcast_shapes(*(own.shape[:-1] for own in spread))
            spread = [np.broadcast_to(own, (*leading, own.shape[-1])) for own in spread]
            found.append(arrays[0] if same else np.concatenate(spread, axis=-1))
        return cls(*found)

    @property
    def arrays(self) -> list[Array]:
        return list(vars(self).values())

    @property
    def is_normal(self) -> bool:
        return len(self.centres) == 1 and not self.skews.any()

    @property
    def mean(self) -> Array:
        return self.centres[0] if len(self.centres) == 1 else (self.weights * self.centres).sum(0)

    @property
    def variance(self) -> Array:
        return self.compact_variance + np.zeros(self.centres.shape[1:])

    @property
    def compact_variance(self) -> Array:
        """The same, with a length of one along any leading axis on which it does not vary."""
        if len(self.centres) == 1:
            return self.deviations[0] ** 2 + np.zeros(self.centres.shape[-1])
        return (self.weights * (self.deviations**2 + (self.centres - self.mean) ** 2)).sum(axis=0)

    def padded(self, parts: int) -> "Law":
        """With further parts of no weight."""
        if parts == len(self.centres):
            return self
        places = np.arange(parts).clip(max=len(self.centres) - 1)
        found = Law(*(own[places] for own in np.broadcast_arrays(*self.arrays)))
        found.weights[len(self.centres) :] = 0
        return found

    def with_outputs(self, others: dict[int, "Law"]) -> "Law":
        """With these laws at some places along its last axis."""
        parts = max(len(own.centres) for own in others.values())
        found = [own.copy() for own in np.broadcast_arrays(*self.padded(parts).arrays)]
        for place, other in others.items():
            for whole, own in zip(found, other.padded(parts).arrays, strict=True):
                whole[..., place] = own
        return Law(*found)

    def scaled(self, offset: Array | float, scale: Array | float) -> "Law":
        """That of offset + scale * the run."""
        centres, deviations = offset + scale * self.centres, np.abs(scale) * self.deviations
        return Law(self.weights, centres, deviations, np.sign(scale) * self.skews)

    def take(self, places: Array | int, axis: int) -> "Law":
        """Some places along an axis, counted from the end."""
        first = np.zeros(1, int) if np.ndim(places) else 0
        weights, _, *rest = (
            own.take(first if own.shape[axis] == 1 else places, axis) for own in self.arrays
        )
        return Law(weights, self.centres.take(places, axis), *rest)

    def run(self, scores: Array) -> Array:
        """The runs that standard normal `scores` stand for. One score picks a part, and its z."""
        if len(self.centres) == 1:
            return self.centres[0] + self.deviations[0] * _skewed(scores, self.skews[0])
        found, chances = np.zeros(1), ndtr(scores)
        for weight, centre, deviation, skew in zip(*np.broadcast_arrays(*self.arrays), strict=True):
            z = ndtri(np.clip(chances / np.maximum(weight, 1e-300), 1e-9, 1 - 1e-9))
            found = np.where(
                (chances >= 0) & (weight > 0), centre + deviation * _skewed(z, skew), found
            )
            chances = chances - weight
        return found

    def score(self, value: Array | float, inclusive: Array | bool) -> Array:
        """The normal score of the chance that a run is under a `value`, or at it if `inclusive`."""
        gaps = value - self.centres
        certain = np.where((gaps > 0) | ((gaps == 0) & inclusive), np.inf, -np.inf)
        scores = _unskewed(gaps / np.where(self.deviations > 0, self.deviations, 1), self.skews)
        scores = np.where(self.deviations > 0, scores, certain)
        if len(scores) == 1:
            return np.asarray(scores[0])
        return np.asarray(ndtri((self.weights * ndtr(scores)).sum(axis=0).clip(0, 1)))


def _skewed(z: Array, skew: Array) -> Array:
    if not skew.any():
        return z
    skew = np.where(skew == 0, 1e-9, skew)
    return np.asarray(np.expm1(skew * (z - skew / 2)) / np.sqrt(np.expm1(skew**2)) * np.sign(skew))


def _unskewed(w: Array, skew: Array) -> Array:
    if not skew.any():
        return w
    skew = np.where(skew == 0, 1e-9, skew)
    with np.errstate(divide="ignore"):  # past its bound, the score is infinite
        logs = np.log1p(np.maximum(w * np.sign(skew) * np.sqrt(np.expm1(skew**2)), -1))
    return np.asarray(logs / skew + skew / 2)
