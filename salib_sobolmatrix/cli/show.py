"""Report a saved result, any closed or total matrix of it, a what-if or a limit."""

import argparse

from .arguments import add_reporting, check_report
from .questions import add_questions, turned

EXAMPLE = """show result.npz --closed temperature,pressure --linkage yield,purity
  salib-sobolmatrix show result.npz --set heat=300:340 --limit "peak > 350" --report risk.html"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", help="a file written by --save or Si.save")
    add("--closed", metavar="INPUTS", help="the closed matrix of these inputs")
    add("--total", metavar="INPUTS", help="the total matrix of these inputs")
    add("--linkage", metavar="A,B", help="what each input does to these two outputs' correlation")
    add_questions(parser)
    add_reporting(parser)


def run(args: argparse.Namespace) -> None:
    import pandas as pd

    from ..files import Table
    from ..results.result import load
    from .report import Request, report

    def chosen(spec: str, flag: str, names: list[str]) -> list[str]:
        return list(Table(args.result, pd.DataFrame(columns=names), True).select(spec, flag))

    check_report(args, [args.result])
    result = turned(load(args.result), args)
    requests = [
        Request(kind, chosen(spec, f"--{kind}", result.names))
        for kind, spec in (("closed", args.closed), ("total", args.total))
        if spec is not None
    ]
    if args.linkage is not None:
        requests.append(Request("linkage", chosen(args.linkage, "--linkage", result.outputs)))
        if len(requests[-1].names) != 2:
            raise ValueError("--linkage takes exactly two outputs, as in --linkage yield,purity.")
    report(result, args, requests)
