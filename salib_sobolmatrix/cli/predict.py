"""Predict the outputs of new runs from a saved result, with intervals."""

import argparse
import sys
from pathlib import Path
from typing import Any

from .arguments import add_read_options, check_targets, read_options, tell

EXAMPLE = """predict result.npz -X new.csv -o predictions.csv

There is a row for each run and output. A new run would fall between `low` and `high`, and
`covered` is False where the runs that were analysed say too little."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", help="a file written by --save or Si.save")
    files: dict[str, Any] = {"metavar": "FILE", "nargs": "+", "action": "extend", "required": True}
    add("-X", "--model-input-file", help="inputs of each new run", **files)
    add("-o", "--output", metavar="FILE", help="CSV file to write (default: print it)")
    add("--run-id", metavar="COLUMN", help="column that names the runs")
    add_read_options(parser)


def run(args: argparse.Namespace) -> None:
    from ..exceptions import counted, warn
    from ..results.result import load
    from ..writing import whole_file
    from .report import as_text_cells
    from .runs import read_inputs_alone

    if args.output and Path(args.output).suffix.lower() in (".xlsx", ".npy", ".npz"):
        raise ValueError("Predictions are written as CSV, which a spreadsheet opens. Use .csv.")
    check_targets([args.output], [args.result, *args.model_input_file])
    result = load(args.result)
    X = read_inputs_alone(args.model_input_file, read_options(args), result.problem, args.run_id)
    table = result.predict(X)
    if uncovered := (~table["covered"].to_numpy()).reshape(len(X), -1).any(axis=1).sum():
        warn(f"The analysed runs say too little about {uncovered:,} of these: see `covered`.")
    separator = "\t" if (args.output or "").lower().endswith(".tsv") else ","
    text = as_text_cells(table, ["run", "output"]).to_csv(
        index=False, sep=separator, lineterminator="\n"
    )
    if args.output is None:
        sys.stdout.write(text)
        return
    with whole_file(args.output) as file:
        file.write(text.encode())
    tell(f"Wrote predictions for {counted(len(X), 'run')} to {args.output}.")
