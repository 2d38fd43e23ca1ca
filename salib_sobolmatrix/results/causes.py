"""Faults in the runs themselves, which explain a poor fit or hide behind a good one."""

from dataclasses import replace

import numpy as np

from .._typing import Array
from ..diagnostics.advice import Fault
from ..diagnostics.blind_spots import design_faults, filter_faults, level_faults
from ..diagnostics.checks import Study
from ..diagnostics.wild_values import wild_runs
from ..exceptions import listing
from .record import Record

_MOST_NAMED = 6
_FILTERED = ("region", "margin", "unreached")


def with_causes(record: Record, study: Study) -> Record:
    """`study` holds the runs that the record's surrogate learnt from."""
    assert record.surrogate is not None and record.held_out is not None
    space, design, runs = study.space, study.design, study.runs
    causes = design_faults(space, design, ~np.isnan(runs.Y))
    if study.defaults:  # it is the cause of any gap that the runs left out have made
        causes = [[study.defaults] for _ in causes]
    if study.stuck:
        causes = [[Fault("fixed", listing(study.stuck)), *own] for own in causes]
    mean, names = record.surrogate.mean, runs.outputs.names
    filtered = filter_faults(space, design, runs.Y, record.held_out, mean, names)
    coarse = level_faults(space, design.X, mean)
    predicted = record.quality.trusted.any()
    for output, (y, held_out) in enumerate(zip(runs.Y.T, record.held_out.T, strict=True)):
        causes[output] = causes[output] or ([] if record.quality.faults[output] else coarse[output])
        # A filter empties a region, and may thin a margin. Any other gap only mimics one.
        if filtered[output] and all(own.kind in _FILTERED for own in causes[output]):
            causes[output] = filtered[output] + [f for f in causes[output] if f.kind != "unreached"]
        if (rows := wild_runs(y, held_out)).size:
            values = listing((f"{value:.6g}" for value in np.unique(y[rows])), 3, quote=False)
            causes[output] = [Fault("wild", f"{values} in {_named(study, rows)}"), *causes[output]]
        elif not causes[output] and record.quality.faults[output] == [Fault("extreme")]:
            rows = np.argsort(-np.abs(np.nan_to_num(y - np.nanmedian(y))))[:1]
            causes[output] = [Fault("extreme", f", above all {_named(study, rows)}")]
        # One output that is predicted well would show that the runs are paired rightly.
        faults = record.quality.faults[output]
        if runs.pairing and Fault("unpredictable") in faults and not predicted:
            causes[output] = [*(causes[output] or faults), Fault("pairing", runs.pairing)]
    return replace(record, quality=record.quality.explained_by(causes))


def _named(study: Study, rows: Array) -> str:
    """The runs, with the name of a file that they share said once."""
    names = list(study.runs.ids[rows[:_MOST_NAMED]])
    if len(files := {name.partition(" of ")[2] for name in names}) == 1 and "(" not in names[0]:
        names = [name.removesuffix(f" of {min(files)}") for name in names[:-1]] + names[-1:]
    return ", ".join(names) + f" and {len(rows) - len(names):,} more" * (len(rows) > len(names))
