"""A problem and its runs, matched up and checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import counted, warn
from ..files.places import Places
from ..limits import check_size
from ..resources import check_memory
from ..tables.arranging import arrange, with_inputs, with_roles
from ..tables.columns import Columns
from ..tables.frames import as_measurements, is_table, require_finite, to_numbers
from ..tables.labels import Labels, check_spelling, find_labels
from ..tables.outputs import Outputs, is_single, output_numbers, with_outputs
from ..tables.replicates import seed_numbers, slices, stacked, with_replicates
from .problem import Problem, read_once, read_problem, stated_names

FEWEST_RUNS = 5


@dataclass(frozen=True)
class Runs:
    X: Array  # (N, columns)
    Y: Array  # (N, L), NaN where a run failed
    labels: Labels
    outputs: Outputs
    ids: Places  # ids[row] names a run in a message: by its id, its line in a file, or its row
    pairing: str = ""  # how X and Y were matched, such as "by position", unless they were one table
    seeds: Array | None = None  # (N,) numbered from zero

    def subset(self, rows: Any) -> "Runs":
        seeds = None if self.seeds is None else self.seeds[rows]
        return replace(self, X=self.X[rows], Y=self.Y[rows], ids=self.ids[rows], seeds=seeds)


def read_runs(
    problem: Mapping[str, Any] | None,
    X: Any,
    Y: Any,
    outputs: Sequence[str] | None,
    run_id: Any = None,
    steps: Any = None,
    replicates: Any = None,
) -> tuple[Problem, Runs]:
    if Y is None and X is not None:
        raise ValueError(
            "analyze needs the inputs as well as the outputs: call analyze(problem, X, Y). "
            "For SALib's Sobol' design without X, call classical.analyze(problem, Y)."
        )
    X = getattr(problem, "samples", None) if X is None else X
    Y = getattr(problem, "results", None) if Y is None else Y
    if X is None or Y is None:
        raise ValueError(
            f"There is no {'X' if X is None else 'Y'}. Call analyze(problem, X, Y), or give a "
            "ProblemSpec that has been sampled and evaluated."
        )
    stated = read_once(problem)
    names, hints = stated_names(stated), [] if run_id is None else [run_id]
    named_inputs = read_problem(stated) if names else None
    given, found, Y = _columns(X, Y, hints, names, replicates)
    given, found = with_roles(given, found, run_id, steps)
    if named_inputs:
        given = with_inputs(given, names, named_inputs.plain.get("dists"))
    elif any(stated.get(key) is not None for key in ("bounds", "dists", "groups")):
        given = given.choosing(given.chosen)  # its lists go by position, so every column counts
    notes: list[str] = []
    found, cells = with_outputs(problem, Y, found, outputs, notes)
    arranged = arrange(given, found, notes, cells)
    if notes:
        warn(" ".join(notes))

    frame, ids = arranged.X, arranged.ids
    unnamed = [f"x{place + 1}" for place in range(frame.shape[1])]
    inputs = named_inputs or read_problem(
        stated, list(frame.columns) if given.labelled else unnamed
    )
    results, named = output_numbers(arranged.Y, steps is None and is_single(problem, Y), ids)
    check_memory(4 * frame.size, "The inputs", "Use fewer runs")
    if len(frame) < FEWEST_RUNS:
        raise ValueError(
            f"Too few runs: {len(frame)}. At least {FEWEST_RUNS} are needed, and ten or more per "
            "input give useful answers."
        )
    listed = [getattr(distribution, "labels", None) for distribution in inputs.distributions]
    frame = as_measurements(frame, ids, keep=listed)
    labels = [own or seen for own, seen in zip(listed, find_labels(frame), strict=True)]
    unlisted = [None if own else seen for own, seen in zip(listed, labels, strict=True)]
    check_spelling(frame, inputs.names, unlisted, ids)
    numbers = to_numbers(frame, inputs.names, "Input", labels, ids)
    seeds = None if arranged.seeds is None else seed_numbers(arranged.seeds)
    runs = Runs(numbers, results, labels, named, ids, arranged.pairing, seeds)
    void: Any = np.isnan(results).all(axis=1) & ~np.isfinite(runs.X).all(axis=1)
    runs = runs.subset(~void) if void.any() else runs
    require_finite(runs.X, inputs.names, runs.ids)
    if void.any():
        warn(f"Dropped {counted(void.sum(), 'failed run')} with missing inputs and no outputs.")
    return inputs, runs


def _columns(
    X: Any, Y: Any, hints: list[Any], names: list[str], replicates: Any
) -> tuple[Columns, Columns, Any]:
    """X and Y with a row a run, and Y as it was or else as one replicate is."""
    parts = slices(X, replicates) if is_table(X) else []
    given = stacked(parts, "X", hints or names) if parts else Columns.of(X, "X", hints or names)
    check_size(runs=len(given))
    hints, points = hints or list(given.frame.index.names), len(given) // max(len(parts), 1)
    spare = not given.labelled and given.width == len(names) + 1 > 1  # then a number is its column
    parts = [] if spare and not is_table(Y) else slices(Y, replicates)
    if Y is X:
        found = replace(given, what="Y")
    else:
        found = stacked(parts, "Y", hints, points) if parts else Columns.of(Y, "Y", hints, points)
    return (given, found, parts[0]) if parts else (*with_replicates(given, found, replicates), Y)
