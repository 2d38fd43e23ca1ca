"""From the files that a command names to a problem, X and Y."""

import argparse
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..exceptions import counted, listing
from ..files import ReadOptions, Table, read_parameters, read_table
from ..files.labelled import split_name
from ..files.selecting import Selector, least_columns, tokens
from ..files.table import joined
from ..limits import check_size
from ..tables.arranging import arrange, with_inputs, with_roles
from ..tables.columns import Columns, with_failures, without_bookkeeping
from ..tables.frames import to_numbers
from ..tables.pairing import check_in_order
from ..tables.replicates import with_replicates
from .arguments import read_options, tell

SEEDS = "the seed of each run"  # a column that X may have beside its inputs


def read_runs(args: argparse.Namespace) -> tuple[dict[str, Any], pd.DataFrame, Any, list[str]]:
    """The problem, X and Y with one row a run in one order, and the outputs' names."""
    separate = [args.model_input_file, args.model_output_file]
    if any(separate) if args.data else not all(separate):
        raise ValueError(
            "Give the runs either as -X FILE -Y FILE, or as --data FILE with --inputs and "
            "--outputs. For SALib's Sobol' design without X, use the `classical` command."
        )
    if args.column is not None and args.outputs is not None:
        raise ValueError("-c and --outputs both pick the outputs. Give one of them.")
    spec, flag = (args.outputs, "--outputs") if args.column is None else (args.column, "-c")
    problem = read_parameters(args.paramfile, read_options(args)) if args.paramfile else {}
    names = problem.get("names", [])
    if args.data and not names and args.inputs is None and spec is None:
        raise ValueError("Say which columns of --data are which, with --inputs and --outputs.")
    X, Y = with_roles(*_read_both(args, names, spec), args.run_id, args.steps)
    X, Y = with_replicates(X, Y, args.replicates)

    cells = _cells(Y, spec)
    if spec is not None:
        stems = dict.fromkeys(f'"{split_name(cell)[0]}"' for cell in cells)
        Y = Y.choosing(_find(Y, ",".join(stems) or spec, flag))
    if args.inputs is not None:
        X = X.choosing(_find(X, args.inputs, "--inputs"))
    elif args.data and spec is not None:
        X = X.without(set(Y.chosen))
    elif args.data and not X.labelled:
        raise ValueError("Say which columns of --data are which, with --inputs and --outputs.")
    notes = _notes(X.table, Y.table)
    listed = set(X.chosen) if X.picked else set()
    if names:
        if not X.labelled and len(X.chosen) > len(names):
            X = without_bookkeeping(X, False, notes)
        X = with_inputs(X, names, problem["dists"])
    if args.data:
        if Y.picked and (both := [X.names[p] for p in sorted(set(X.chosen) & set(Y.chosen))]):
            raise ValueError(f"{listing(both)} cannot be both an input and an output.")
        Y = Y if Y.picked else Y.without(listed.union(X.chosen))
    if not X.chosen or not Y.chosen:
        role = "outputs" if X.chosen else "inputs"
        raise ValueError(f"No column is left for the {role}. Pick them with --{role}.")

    original = X
    X, Y = _named(X, "x", names, notes), _named(Y, "Y", [], notes, by_place=not args.data)
    arranged = arrange(X, Y, notes, cells)
    problem = problem | {"names": list(arranged.X.columns)}
    if args.group:
        inputs = {place: X.names[place] for place in X.chosen}
        problem = _grouped(problem, args.group, original, inputs)
    results, outputs = _as_outputs(arranged.Y, arranged.ids)
    _describe(len(results), len(problem["names"]), len(outputs), notes)
    frame = arranged.X if arranged.seeds is None else arranged.X.assign(**{SEEDS: arranged.seeds})
    units = {name: unit for own in (X, Y) if own.table for name, unit in own.table.units.items()}
    inputs_table = Table(
        X.what, frame, True, lines=arranged.ids, pairing=arranged.pairing, units=units
    )
    return problem, inputs_table.to_frame(), results, outputs


def read_outputs_alone(table: Table, spec: str | None, inputs: int) -> tuple[Any, list[str]]:
    """Y where its rows go by their place in a design, and the outputs' names."""
    Y, notes = Columns.of(table, "Y"), _notes(table)
    Y = Y if spec is None else Y.choosing(_find(Y, spec, "-c"))
    Y = without_bookkeeping(_named(Y, "Y", [], notes, by_place=True), True, notes)
    Y = with_failures(Y, notes)
    check_in_order(Y)
    results, outputs = _as_outputs(Y.taken(), Y.places)
    _describe(len(results), inputs, len(outputs), notes)
    return results, outputs


def read_inputs_alone(
    paths: Sequence[str], options: ReadOptions, problem: Mapping[str, Any], run_id: str | None
) -> pd.DataFrame:
    """X for a problem that is known. Its index names the runs."""
    names, hints = list(problem["names"]), [run_id] if run_id else []
    table = read_tables(paths, options, names=names, hints=hints)
    X, notes, index = Columns.of(table, "X"), _notes(table), table.frame.index
    if run_id is not None:
        place, *_ = _find(X, run_id, "--run-id")
        X, index = X.without({place}), pd.Index(X.column(place))
    if not X.labelled and len(X.chosen) > len(names):
        X = without_bookkeeping(X, False, notes)
    X = _named(with_inputs(X, names, problem.get("dists")), "x", names, notes)
    for line in notes:
        tell(line)
    return Table(X.what, X.taken().set_axis(index), has_header=True, lines=X.places).to_frame()


def read_tables(paths: Sequence[str], options: ReadOptions, **known: Any) -> Table:
    """The batches as one table. `known` is what `read_table` may be told about them."""
    files = Counter(Path(path).resolve() for path in paths)
    if twice := [path for path in paths if files[Path(path).resolve()] > 1]:
        raise ValueError(f"{twice[0]} is listed twice. Give each batch once.")
    return joined([read_table(path, options, **known) for path in paths])


def _read_both(
    args: argparse.Namespace, names: list[str], spec: str | None
) -> tuple[Columns, Columns]:
    check_size(outputs=least_columns(spec or ""))
    roles = [role for role in (args.run_id, args.steps, args.replicates) if role is not None]
    inputs, outputs = (
        [word for word in (*roles, *tokens(text or "")) if not word[:1].isdigit()]
        for text in (args.inputs, spec)
    )
    options = read_options(args)
    if args.data:
        others = (least_columns(args.inputs) if args.inputs else len(names)) + len(roles)
        limit = others if spec is None else None
        table = read_tables(
            args.data, options, names=names, hints=inputs + outputs, not_outputs=limit
        )
        return (both := Columns.of(table, "X")), both
    options_of_Y, limit = read_options(args, outputs=True), len(roles) if spec is None else None
    X = read_tables(args.model_input_file, options, names=names, hints=inputs)
    hints = outputs + [name for name in X.frame.index.names if name]
    Y = read_tables(args.model_output_file, options_of_Y, hints=hints, not_outputs=limit)
    return Columns.of(X, "X"), Columns.of(Y, "Y")


def _find(columns: Columns, spec: str, flag: str) -> list[int]:
    """Index levels with names can be picked too, but only by name."""
    levels = [name for name in columns.frame.index.names if name is not None]
    words = set(tokens(spec))
    names = columns.names[: None if words.intersection(levels) else columns.width]
    return Selector(columns.what, names, columns.labelled).find(spec, flag)


def _cells(Y: Columns, spec: str | None) -> list[str]:
    """The outputs listed, if any is one step of a long table's variable."""
    words = tokens(spec) if spec and Y.steps is not None else []
    return words if any(split_name(word)[1] and word not in Y.names for word in words) else []


def _named(
    columns: Columns, letter: str, stated: list[str], notes: list[str], by_place: bool = False
) -> Columns:
    """The columns under names that differ: the parameter file's, their own, or numbers."""
    if not columns.labelled:
        columns = without_bookkeeping(columns, letter == "Y", notes)
        columns = columns.choosing(columns.chosen)
    names = list(columns.names)
    counts = Counter(names[place] for place in columns.chosen)
    for order, place in enumerate(columns.chosen):
        if stated:
            names[place] = stated[order]
        elif not columns.labelled:
            names[place] = f"{letter}{(place if by_place else order) + 1}"
        elif counts[columns.names[place]] > 1:
            if not columns.picked:
                flag = "--outputs or -c" if letter == "Y" else "--inputs"
                raise ValueError(
                    f"{columns.what} has several columns named {names[place]!r}. Rename them, or "
                    f"pick them by position with {flag}."
                )
            names[place] += f" (column {place})"
    return replace(columns, names=names)


def _as_outputs(frame: pd.DataFrame, ids: Any) -> tuple[Any, list[str]]:
    """The outputs as an array, which is one-dimensional if there is one, and their names."""
    names = list(frame.columns)
    numbers = to_numbers(frame, names, "Output", [], ids)
    return numbers[:, 0] if len(names) == 1 else numbers, names


def _notes(*tables: Table | None) -> list[str]:
    """What was skipped or guessed in each file."""
    return [f"{t.path}: {'; '.join(t.notes)}." for t in dict.fromkeys(tables) if t and t.notes]


def _describe(runs: int, inputs: int, outputs: int, notes: list[str]) -> None:
    sizes = f"{counted(inputs, 'input')} and {counted(outputs, 'output')}"
    for line in (f"Read {counted(runs, 'run')} of {sizes}.", *notes):
        tell(line)


def _grouped(
    problem: dict[str, Any], specs: list[str], X: Columns, inputs: dict[int, str]
) -> dict[str, Any]:
    """The problem with the groups that the flags give. `inputs` names X's columns by position."""
    names = problem["names"]
    groups, taken = list(problem.get("groups") or names), set()
    for spec in specs:
        group, equals, columns = spec.partition("=")
        if not (equals and group.strip()):
            raise ValueError(f"--group takes NAME=COLUMNS, such as shape=0-4, not {spec!r}.")
        for place in _find(X, columns, "--group"):
            if inputs.get(place) not in names or place in taken:
                raise ValueError(
                    f"--group {group}: {X.names[place]!r} is not an input, or is in two groups."
                )
            taken.add(place)
            groups[names.index(inputs[place])] = group.strip()
    return problem | {"groups": groups}
