"""What a result asks for its matrices and curves, whatever their source."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._typing import Array
from ..inputs.scaling import standardised
from ..surrogates.fit import HeldOut
from ..workers import one_thread
from .allowances import REACH, Remainder, with_guesses
from .curves import Given, residual_variance
from .effects import Effect, whole
from .errors import Estimate
from .pairs import Pairs
from .source import FEW_OUTPUTS, Source

_MOST_KEPT = 5000  # matrices in one request


@dataclass(frozen=True)
class Answers:
    """Some of a source's outputs, with their allowances. Matrices are computed once."""

    source: Source
    inputs: int  # or groups
    places: Array  # (L,) each output's place in the source
    answered: Array  # (L,) false for an output that has no indices, and gets NaN
    guessed: Array  # (L,) see `allowances.with_guesses`
    remainder: Remainder | None = None
    paper: bool = False  # a total's error is the paper's bound, T(whole) + T(complement)
    kept: dict[Effect, Estimate] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Source, inputs: int, answered: Array) -> "Answers":
        return cls(source, inputs, np.arange(len(answered)), answered, np.zeros(len(answered)))

    def of_outputs(self, chosen: Array) -> "Answers":
        where = np.ix_(chosen, chosen)
        return replace(
            self,
            places=self.places[chosen],
            answered=self.answered[chosen],
            guessed=self.guessed[chosen],
            remainder=self.remainder and self.remainder.of_outputs(chosen),
            kept={
                key: Estimate(own.value[where], own.error[where]) for key, own in self.kept.items()
            },
        )

    def estimate(self, effects: Sequence[Effect], outputs: Array, diagonal: bool) -> Estimate:
        """The matrices (effects, outputs, outputs), or their diagonals (effects, outputs)."""
        count = len(self.places)
        if missing := [effect for effect in dict.fromkeys(effects) if effect not in self.kept]:
            if count > FEW_OUTPUTS or (diagonal and count > 1) or len(missing) > _MOST_KEPT:
                return self._computed(list(effects), outputs, Pairs(diagonal))
            found = self._computed(missing, np.arange(count), Pairs(diagonal=False))
            self.kept.update(zip(missing, map(Estimate, *found), strict=True))
        where = (outputs, outputs) if diagonal else np.ix_(outputs, outputs)
        value, error = (np.array([self.kept[e][part][where] for e in effects]) for part in (0, 1))
        return Estimate(value, error)

    def error_covariance(self, effects: Sequence[Effect], output: int, errors: Array) -> Array:
        """How one output's indices err together, (effects, effects), given their `errors`."""
        with one_thread():
            found = self.source.perturbed(effects, self.places[[output]], Pairs(diagonal=True))
            changes = found.element_changes()[..., 0]
        known = changes.T @ changes
        # The rest is doubt over whose some variance is: what one input gains, the others lose.
        rest = np.maximum(errors**2 - known.diagonal(), 0)
        traded = np.diag(rest) - 0.999 * np.outer(rest, rest / max(rest.sum(), 1e-300))
        return _with_variances(known + _with_variances(traded, rest), errors**2)

    def curves(
        self, givens: Sequence[Given], outputs: Array, deviations: Array, runs: HeldOut | None
    ) -> list[Estimate]:
        """For each of `givens`, the expectations (n, outputs) in the user's units."""
        centre, *found = self.source.curves([Given.nothing(), *givens], self.places[outputs])
        if self.paper or runs is None:
            return found
        units = np.where(deviations[outputs] > 0, deviations[outputs], np.inf)
        residuals = (runs.Y[:, outputs] - runs.predicted[:, outputs]) / units
        # If nothing is noise, all that is missed near a value may belong to the given inputs.
        missed = np.sign(self.remainder.most[outputs]) / REACH**2 if self.remainder else 0.0
        # A fit that found nothing is flat, so an input's share is of the runs' own variance.
        share = np.maximum(standardised(runs.Y[:, outputs])[2] / units, 1) ** 2 / self.inputs
        for given, (value, error) in zip(givens, found, strict=True):
            # A pattern found in noise may be this curve, or may have taken this input's share.
            pattern = ((value - centre.value) / units) ** 2 + share
            variance = self.guessed[outputs] * pattern
            variance += residual_variance(given, runs.X, residuals, missed)
            error[:] = np.hypot(error, deviations[outputs] * np.sqrt(np.nan_to_num(variance)))
        return found

    def _computed(self, effects: list[Effect], outputs: Array, pairs: Pairs) -> Estimate:
        present = np.flatnonzero(self.answered[outputs])
        if len(present) == len(outputs):
            return self._with_allowances(effects, outputs, pairs)
        result = Estimate(*np.full((2, len(effects), *pairs.shape(len(outputs))), np.nan))
        if present.size:
            found = self._with_allowances(effects, outputs[present], pairs)
            result.value[pairs.among(present)], result.error[pairs.among(present)] = found
        return result

    def _with_allowances(self, effects: list[Effect], outputs: Array, pairs: Pairs) -> Estimate:
        everything = whole(self.inputs)
        if self.paper:
            totals = np.array([effect.kind == "total" for effect in effects])
            asked = [e.complement(self.inputs) if e.kind == "total" else e for e in effects]
            value, error = self.source.estimate([*asked, everything], self.places[outputs], pairs)
            value[:-1][totals] = value[-1] - value[:-1][totals]
            error[:-1][totals] += error[-1] * (0 if pairs.diagonal else 1 - np.eye(len(outputs)))
            found = Estimate(value[:-1], error[:-1])
        else:
            found = self.source.estimate(effects, self.places[outputs], pairs)
        if self.guessed[outputs].any():
            found = with_guesses(found, effects, self.guessed[outputs], pairs)
        if self.remainder:
            found = self.remainder.of_outputs(outputs).added(found, effects, pairs)
        for row in (row for row, effect in enumerate(effects) if effect == everything):
            ones: tuple = (
                (row, slice(None)) if pairs.diagonal else (row, *np.diag_indices(len(outputs)))
            )
            found.value[ones], found.error[ones] = 1, 0  # true by definition: free of round-off
        return found


def _with_variances(covariance: Array, variances: Array) -> Array:
    scales = np.sqrt(variances) / np.sqrt(np.maximum(covariance.diagonal(), 1e-150))
    return scales[:, None] * covariance * scales
