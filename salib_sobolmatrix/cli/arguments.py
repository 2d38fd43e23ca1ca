"""Flags that several commands share. Those that SALib has keep its names."""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..files import ReadOptions
from ..writing import check_writable

_FIGURES = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")
_KINDS = (
    "bars",
    "matrices",
    "indices",
    "series",
    "effects",
    "surface",
    "distribution",
    "validation",
    "convergence",
)
# Several files are batches of one study.
_FILES: dict[str, Any] = {"metavar": "FILE", "nargs": "+", "action": "extend"}


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def add_parameters(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument(
        "-p", "--paramfile", required=required, metavar="FILE", help="SALib parameter file"
    )


def add_correlation(parser: Any) -> None:
    parser.add_argument("--correlation", metavar="FILE", help="matrix of the inputs' correlations")


def read_beside(args: argparse.Namespace, path: str, names: Sequence[str] = ()) -> Any:
    """A table that goes with the runs. Their encoding and marks are its, but not their layout."""
    from ..files import read_table

    options = ReadOptions(encoding=args.encoding, decimal=args.decimal, thousands=args.thousands)
    return read_table(path, options, names=names).to_frame()


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-s", "--seed", type=int, help="random seed")


def add_design(parser: argparse.ArgumentParser) -> None:
    """The flags of a command that writes runs."""
    add = parser.add_argument
    add("-n", "--samples", type=int, required=True, metavar="N", help="number of runs")
    add("-o", "--output", required=True, metavar="FILE", help="text or .npy file to write")
    add_seed(parser)
    add("--delimiter", metavar="D", help="default: a space, or what .csv or .tsv calls for")
    add("--precision", type=int, default=8, metavar="P", help="decimal digits (default: 8)")


def add_analysis(parser: argparse.ArgumentParser, required: bool) -> None:
    add = parser.add_argument
    add_parameters(parser, required)
    add("-Y", "--model-output-file", required=required, help="outputs of each run", **_FILES)
    add("-c", "--column", metavar="COLUMNS", help="columns of the -Y file (default: all)")
    add("--max-order", type=int, choices=(1, 2), default=2, help="of the indices (default: 2)")
    add("--conf-level", type=float, default=0.95, metavar="P", help="of intervals (default: 0.95)")
    add("-r", "--resamples", type=int, default=100, metavar="N", help="for `classical`'s bootstrap")
    add("--parallel", action="store_true", default=None, help="use all cores, even for small jobs")
    add("--processors", type=int, metavar="N", help="most cores to use")
    add_seed(parser)


def add_runs(parser: argparse.ArgumentParser) -> None:
    """The flags that say where the runs are, beyond -Y."""
    add = parser.add_argument_group("runs", "Several files are batches of one study.").add_argument
    add("-X", "--model-input-file", help="inputs of each run", **_FILES)
    add("--data", help="inputs and outputs in one file, in place of -X and -Y", **_FILES)
    add("--inputs", metavar="COLUMNS", help="columns that hold the inputs")
    add("--outputs", metavar="COLUMNS", help="columns that hold the outputs")
    add("--group", action="append", metavar="NAME=COLUMNS", help="inputs to treat as one; repeats")
    add("--run-id", metavar="COLUMN", help="column that pairs the rows of -X and -Y")
    add("--steps", metavar="COLUMN", help="column, such as time, that tells a run's rows apart")
    add("--replicates", metavar="COLUMN", help="column, such as seed, that tells repeats apart")


def sources(args: argparse.Namespace) -> list[str | None]:
    """The files that a command reads."""
    lists = (
        getattr(args, name, None) for name in ("data", "model_input_file", "model_output_file")
    )
    beside = [getattr(args, name, None) for name in ("correlation", "population")]
    return [args.paramfile, *beside, *(path for paths in lists for path in paths or ())]


def add_reporting(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("results").add_argument
    add("--json", action="store_true", help="print one JSON object instead of tables")
    add("--full", action="store_true", help="on a terminal, print every finding and table")
    add("--csv", metavar="FILE", help="write one row per element")
    add("--plot", metavar="FILE", help="draw a figure: .png, .pdf or .svg")
    add("--kind", choices=_KINDS, metavar="KIND", help=f"of --plot: {', '.join(_KINDS)}")
    add("--report", metavar="FILE", help="write a report that opens in a browser: .html")
    add("--title", metavar="TEXT", help="the report's heading")
    add("--save", metavar="FILE", help="keep the result as .npz, for `show` and `suggest`")


def add_read_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags of `ReadOptions` to a command."""
    add = parser.add_argument_group("reading files", "Each is detected when left out.").add_argument
    add("--delimiter", metavar="D", help='between columns: a character, tab, or " " for any spaces')
    add("--decimal", metavar="MARK", help="decimal mark, . or ,")
    add("--thousands", metavar="MARK", help="mark between thousands, as in 1,234")
    add("--encoding", metavar="NAME", help="code page of files not in Unicode, such as cp1252")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row is names")
    add(
        "--sheet",
        action="append",
        metavar="NAME",
        help="sheet, member or variables; twice for -X, -Y",
    )
    add("--skip-rows", metavar="N", type=int, help="number of lines above the table")


def read_options(args: argparse.Namespace, outputs: bool = False) -> ReadOptions:
    """Collect the flags that `add_read_options` added. A second sheet is for the `outputs`."""
    flags = {f.name: getattr(args, f.name, None) for f in fields(ReadOptions)}
    sheets = flags["sheet"] or [None]
    if len(sheets) > (2 if getattr(args, "model_input_file", None) else 1):
        raise ValueError("Give --sheet once, or twice for -X and then -Y.")
    return ReadOptions(**flags | {"sheet": sheets[-1 if outputs else 0]})


def check_report(args: argparse.Namespace, sources: list[str | None]) -> None:
    if args.plot is not None and figure_format(args.plot) not in _FIGURES:
        raise ValueError(f"--plot cannot draw {args.plot}. End the name with .png, .pdf or .svg.")
    if args.kind is not None and args.plot is None:
        raise ValueError("--kind says what --plot draws. Give --plot FILE too.")
    if args.title is not None and args.report is None:
        raise ValueError("--title is the heading of a report. Give --report FILE too.")
    check_targets([args.save, args.csv, args.plot, args.report], sources)


def figure_format(path: str) -> str:
    return Path(path).suffix.lower().lstrip(".")


def check_targets(targets: list[str | None], sources: list[str | None]) -> None:
    """Before any work, check that files can be written, and would not replace any in use."""
    used = [Path(source).resolve() for source in sources if source]
    for target in (target for target in targets if target is not None):
        if Path(target).resolve() in used:
            raise ValueError(f"{target} is already in use by this command. Choose another path.")
        check_writable(target)
        used.append(Path(target).resolve())
