"""A fit's perturbations at rows of the joint distribution, as moments with the terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import Array
from ...inputs.joint import Copula
from ...surrogates.fit import Fit
from ..averages import redrawn_spaces
from ..effects import Effect, expected_weights, whole
from ..pairs import Pairs
from .sample import Sample

_ROWS = 512  # at which perturbations are taken


@dataclass(frozen=True)
class Moments:
    """Changes in some standardised outputs. Over the first axis, their squares add up."""

    with_terms: Array  # (changes, L, terms) covariances
    means: Array  # (changes, L)
    errors: Array  # (L, n) the fit's own, centred: their inner products are their covariance

    @classmethod
    def of(cls, fit: Fit, sample: Sample, outputs: Array, margins: bool) -> "Moments":
        """With `margins`, other distributions that could have given the runs are changes too."""
        fit, units, values = (
            fit.of_outputs(outputs),
            sample.deviations[outputs],
            sample.terms.values,
        )
        errors = fit.perturbations(sample.X[:_ROWS]) / units
        parts = [errors := errors / np.sqrt(max(len(errors), 1))]
        if margins and isinstance(sample.space.joint, Copula):
            spaces = redrawn_spaces(sample.space, sample.seed)
            found = np.array([fit.mean(own.draw(sample.leading[: _ROWS // 2])) for own in spaces])
            parts.append((found - found.mean(axis=0)) / units / np.sqrt(len(found) - 1))
        means = [part.mean(axis=1) for part in parts]
        centred = [part - mean[:, None] for part, mean in zip(parts, means, strict=True)]
        with_terms = [part.mT @ values[:, : part.shape[1]].T / part.shape[1] for part in centred]
        errors = centred[0].reshape(-1, len(outputs)).T / np.sqrt(errors.shape[1])
        return cls(np.concatenate(with_terms), np.concatenate(means), errors)

    def changes(self, slopes: Array, pairs: Pairs) -> Array:
        """(changes, effects, ...), in effects that keep these `slopes`, (effects, terms, L)."""
        found = [pairs.both_ways(pairs.inner(self.with_terms, own.T)) for own in slopes]
        return np.stack(found, axis=1)


def ownership(effects: Sequence[Effect], totals: Array, amount: float, pairs: Pairs) -> Array:
    """Each effect's expected part in an `amount` of variance that belongs to unknown inputs.

    Inputs that the model is seen to use, by their `totals`, are likeliest. The larger the amount,
    the less that is seen counts.
    """
    chances = np.clip(totals / max(amount / 10, 1e-12) + 5 * amount, 1e-9, 1) / 2
    chances[np.isnan(totals)] = 0
    parts = expected_weights([*effects, whole(len(totals))], (chances / (1 - chances))[None])[:, 0]
    return np.clip(parts[:-1] / parts[-1], 0, 1).reshape(-1, *pairs.shape(1))


def ownership_variance(part: Array, covariance: Array, pairs: Pairs) -> Array:
    """That of such a `part` of a covariance, which may really be all of it or nothing."""
    return pairs.outer(np.abs(pairs.own(covariance))) * part * (1 - part) / 1.7**2
