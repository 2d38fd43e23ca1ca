"""Errors that no perturbation shows: variance that a fit missed, or made up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._typing import Array
from .effects import Effect, expected_weights, whole
from .errors import Estimate
from .pairs import Pairs

REACH = 1.96  # standard errors to the far end of what is possible, so a 95% interval holds it
_GUESS = 6**-0.5  # the error of an index that is a guess: two uniform draws differ by this


@dataclass(frozen=True)
class Remainder:
    """A share of each output's variance that is the model's own, and belongs to unknown inputs.

    The value gives it to every set of inputs alike, so the identities between matrices hold: a
    total gets about half of it, and a first-order matrix little. The interval reaches to an
    effect's having all of it, or none.
    """

    shares: Array  # (L,) that the fit took for noise
    most: Array  # (L,) that it may have missed
    residuals: Array  # (L, N) held out, each of length one
    varying: Array  # (M,) whether each input can have a part

    def of_outputs(self, chosen: Array) -> "Remainder":
        own = self.shares[chosen], self.most[chosen], self.residuals[chosen]
        return replace(self, shares=own[0], most=own[1], residuals=own[2])

    def added(self, found: Estimate, effects: Sequence[Effect], pairs: Pairs) -> Estimate:
        chances = expected_weights([*effects, whole(len(self.varying))], self.varying[None] * 1.0)
        part = (chances[:-1] / chances[-1]).reshape(-1, *pairs.shape(1))
        kept = pairs.outer(np.sqrt(1 - self.shares))
        correlation = pairs.inner(self.residuals, self.residuals)
        remainder = pairs.outer(np.sqrt(self.shares)) * correlation
        # An effect that is the whole, or nothing, has no doubt about its part.
        reach = np.where((part > 1e-250) & (part < 1 - 1e-12), np.maximum(part, 1 - part), 0)
        sampling = np.maximum(1 - correlation**2, 0).round(12) / np.sqrt(self.residuals.shape[1])
        error = pairs.outer(np.sqrt(self.most)) * np.hypot(reach / REACH, part * sampling)
        return Estimate(kept * found.value + part * remainder, np.hypot(kept * found.error, error))


def with_guesses(
    found: Estimate, effects: Sequence[Effect], shares: Array, pairs: Pairs
) -> Estimate:
    """Wider by a guess at `shares`, (L,), of the variance: patterns that tuning found in noise."""
    # Effects on an output that is known bound its links with one that is not.
    known = np.sqrt(np.clip(pairs.own(found.value) + shares, 0, 1))
    guessed = np.maximum(
        pairs.left(shares) * pairs.right(known), pairs.right(shares) * pairs.left(known)
    )
    guessed[[not effect.inputs for effect in effects]] = 0
    return Estimate(found.value, np.hypot(found.error, _GUESS * guessed))
