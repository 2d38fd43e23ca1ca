"""Write a Latin hypercube of inputs at which to run a model."""

import argparse

from ..files import ReadOptions
from .arguments import add_correlation, add_design, add_parameters, check_targets, read_beside

EXAMPLE = "sample -p params.txt -n 200 -o X.txt -s 1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_parameters(parser, required=True)
    add_design(parser)
    add_correlation(parser)
    add("--encoding", metavar="NAME", help="code page of a parameter file that is not in Unicode")
    add("--decimal", metavar="MARK", help="the parameter file's decimal mark, . or ,")
    add("--thousands", metavar="MARK", help="its mark between thousands, as in 1,234")


def run(args: argparse.Namespace) -> None:
    from ..design.first_runs import sample
    from ..files import read_parameters
    from ..files.design import check_design_file, write_design

    check_design_file(args.output, args.precision)
    check_targets([args.output], [args.paramfile, args.correlation])
    options = ReadOptions(encoding=args.encoding, decimal=args.decimal, thousands=args.thousands)
    problem = read_parameters(args.paramfile, options)
    if args.correlation is not None:
        problem["correlation"] = read_beside(args, args.correlation)
    X = sample(problem, args.samples, args.seed)
    write_design(args.output, X, problem, args.precision, args.delimiter)
