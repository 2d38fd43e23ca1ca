"""Faults in the runs themselves, which explain a poor fit or hide behind a good one."""

from collections.abc import Callable

import numpy as np

from .._typing import Array
from ..exceptions import counted, listing, warn
from ..inputs.space import Space, labelled
from .advice import Fault
from .blind_spots import design_faults, filter_faults, level_faults
from .checks import Study
from .failed_runs import ended_early
from .quality import Quality
from .rounding import is_rounding
from .wild_values import wild_runs

_MOST_NAMED = 6
_UNKNOWN = 0.01  # share of the distribution
_FILTERED = ("region", "margin", "unreached")


def with_causes(
    quality: Quality,
    study: Study,
    predictions: Array,
    mean: Callable[[Array], Array],
    knows: Callable[[Array], Array],
) -> Quality:
    """`study` holds the runs that a fit learnt from, which have these held-out `predictions`."""
    space, design, runs = study.space, study.design, study.runs
    causes = design_faults(space, design, ~np.isnan(runs.Y))
    if study.defaults:  # it is the cause of any gap that the runs left out have made
        causes = [[study.defaults] for _ in causes]
    if study.stuck:
        causes = [[Fault("fixed", listing(study.stuck)), *own] for own in causes]
    if unknown := _unknown_values(space, knows(space.reference)):
        causes = [own or unknown for own in causes]
    telling = np.where(quality.has("unpredictable"), np.nan, predictions)
    filtered = filter_faults(space, design, runs.Y, telling, mean, runs.outputs.names)
    coarse = level_faults(space, design.X, mean)
    predicted, poor = quality.trusted.any(), quality.has("extreme", "unpredictable", "unresolved")
    for output, (y, held_out) in enumerate(zip(runs.Y.T, predictions.T, strict=True)):
        causes[output] = causes[output] or ([] if quality.faults[output] else coarse[output])
        # A filter empties a region, and may thin a margin. Any other gap only mimics one.
        if filtered[output] and all(own.kind in _FILTERED for own in causes[output]):
            causes[output] = filtered[output] + [f for f in causes[output] if f.kind != "unreached"]
        if (rows := wild_runs(y, held_out)).size:
            values = listing((f"{value:.6g}" for value in np.unique(y[rows])), 3, quote=False)
            causes[output] = [Fault("wild", f"{values} in {_named(study, rows)}"), *causes[output]]
        elif not causes[output] and quality.faults[output] == [Fault("extreme")]:
            rows = np.argsort(-np.abs(np.nan_to_num(y - np.nanmedian(y))))[:1]
            causes[output] = [Fault("extreme", f", above all {_named(study, rows)}")]
        # One output that is predicted well would show that the runs are paired rightly.
        faults = quality.faults[output]
        if runs.pairing and Fault("unpredictable") in faults and not predicted:
            causes[output] = [*(causes[output] or faults), Fault("pairing", runs.pairing)]
    quality = quality.explained_by(causes)
    ended = ended_early(runs.Y, runs.outputs.names) & quality.has("failures", "scarce", "failed")
    counts = (
        [counted(int(own), "run") for own in np.isnan(runs.Y).sum(axis=0)] if ended.any() else []
    )
    return with_rounding(quality.replaced(ended, "ended", counts), runs.Y, poor, runs.outputs.names)


def with_rounding(quality: Quality, Y: Array, suspects: Array, names: list[str]) -> Quality:
    """Those of the `suspects` that vary only by rounding have no answer."""
    rounded = np.array([bool(own) and is_rounding(y) for own, y in zip(suspects, Y.T, strict=True)])
    if rounded.any():
        warn(
            "Outputs that are constant but for rounding get NaN, and need no more runs: "
            f"{listing(np.array(names)[rounded])}."
        )
    return quality.replaced(rounded, "rounding")


def _unknown_values(space: Space, known: Array) -> list[Fault]:
    """The distribution may have values between those of an input that was fitted as discrete."""
    if known.all():
        return []
    rows, subjects = labelled(space.reference, space.names, space.labels), []
    for column in np.flatnonzero(known.mean(axis=0) < 1 - _UNKNOWN):
        values = rows.iloc[~known[:, column], column].unique()
        words = (f"{value:.4g}" if isinstance(value, float) else repr(value) for value in values)
        subjects.append(f"{space.names[column]!r} as {listing(words, 3, quote=False)}")
    return [Fault("label", ", or ".join(subjects))] if subjects else []


def _named(study: Study, rows: Array) -> str:
    """The runs, with the name of a file that they share said once."""
    names = list(study.runs.ids[rows[:_MOST_NAMED]])
    if len(files := {name.partition(" of ")[2] for name in names}) == 1 and "(" not in names[0]:
        names = [name.removesuffix(f" of {min(files)}") for name in names[:-1]] + names[-1:]
    return ", ".join(names) + f" and {len(rows) - len(names):,} more" * (len(rows) > len(names))
