"""Allowing for variance that lies beyond the runs, in a tail or a thin layer."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..inputs.distributions import has_tails
from ..matrices.averages import scrambled
from .record import Record

# Of a fit's variance, the share beyond the range of its runs: what any fit may have, what counts
# at most as a guess, and what is too much for a fit that misses the runs themselves.
_USUAL, _MOST, _TOO_MUCH = 0.1, 0.4, 0.5
_GUESSED = 0.3  # of the share in between
_EXACT = 0.999  # q2
_POINTS = 2048


def with_tails(record: Record) -> Record:
    shares = _beyond(record)
    if not shares.any():
        return record
    quality = record.quality
    lost = (shares > _TOO_MUCH) & ~(quality.q2 > _EXACT)
    usual = 0 if record.fit and record.fit.has_layers else _USUAL  # no run says how a layer ends
    guessed = _GUESSED * (shares.clip(usual, np.where(lost, 1, _MOST)) - usual)
    answers = replace(record.answers, guessed=np.maximum(record.answers.guessed, guessed))
    lost &= quality.trusted | quality.has("extreme", "unresolved")
    quality = quality.replaced(lost, "tail", [f"{share:.0%}" for share in shares])
    return replace(record, answers=answers, quality=quality)


def _beyond(record: Record) -> Array:
    """1 - Var(the mean, clipped to the runs' range) / Var(the mean), (L,).

    It is zero where every input is bounded and no layer was found, since runs then lie near all.
    """
    shares = np.zeros(len(record.deviations))
    fit, space, runs = record.fit, record.space, record.runs
    if not (fit and space and runs and record.options.calibrated) or fit.yes_or_no:
        return shares
    if not fit.has_layers and not any(map(has_tails, space.factors)):
        return shares
    units = np.where(record.deviations > 0, record.deviations, np.inf)
    Y = np.ma.masked_invalid(runs.Y) / units
    short = Y.var(axis=0).filled(1) < 1 - _USUAL  # a single run in a layer can hide this sign
    if (outputs := np.flatnonzero((short | fit.has_layers) & (record.deviations > 0))).size:
        X = space.draw(scrambled(len(space.factors), _POINTS, 0, 0))
        Y, found = Y[:, outputs], fit.of_outputs(outputs).mean(X) / units[outputs]
        shares[outputs] = 1 - found.clip(Y.min(axis=0).data, Y.max(axis=0).data).var(axis=0)
    return shares
