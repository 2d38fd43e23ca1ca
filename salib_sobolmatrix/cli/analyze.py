"""Fit a Gaussian process to runs, and report Sobol' indices and matrices."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager

from .arguments import (
    add_analysis,
    add_correlation,
    add_read_options,
    add_reporting,
    add_runs,
    check_report,
    read_beside,
    sources,
)
from .questions import add_questions, check_questions, turned

EXAMPLE = """analyze -p params.txt -X X.txt -Y Y.txt
  salib-sobolmatrix analyze --data runs.csv --inputs 0-5 --outputs yield,purity

COLUMNS is a comma-separated list of names, zero-based positions and ranges such as 0-31.
Without -p, each input has the distribution of its own column."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_analysis(parser, required=False)
    add_runs(parser)
    add("--deterministic", action="store_true", help="the same inputs always give the same outputs")
    add_correlation(parser)
    add("--population", metavar="FILE", help="rows that show how the inputs go together, or: runs")
    add("--scheduler", metavar="ADDRESS", help="spread the work over this Dask cluster")
    add_questions(parser)
    add_reporting(parser)
    add_read_options(parser)


def run(args: argparse.Namespace) -> None:
    from .runs import SEEDS, read_runs

    check_report(args, sources(args))
    problem, X, Y, outputs = read_runs(args)
    if args.correlation is not None:
        problem["correlation"] = read_beside(args, args.correlation)
    population = args.population
    if population not in (None, "runs"):
        population = read_beside(args, population, problem["names"])

    from ..analysis import analyze  # only now, so that a bad file is refused without waiting for it
    from .report import report, rescued

    check_questions(args, problem["names"], outputs)
    with _cluster(args.scheduler):
        result = analyze(
            problem,
            X,
            Y,
            args.max_order == 2,
            args.conf_level,
            outputs=outputs,
            replicates=SEEDS if SEEDS in X else None,
            num_resamples=args.resamples,
            parallel=args.parallel,
            n_processors=args.processors,
            seed=args.seed,
            population=population,
            deterministic=args.deterministic,
        )
    try:
        result = turned(result, args)
    except ValueError as error:  # the fit is not lost
        raise ValueError(" ".join([str(error), *rescued(result)])) from error
    report(result, args)


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    import joblib

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError("--scheduler needs Dask. Install this package's `dask` extra.") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answers at {address}. Check the address.") from error
    with client, joblib.parallel_config(backend="dask"):
        try:
            yield
        except KilledWorker as error:
            raise ValueError(
                "The cluster's workers were killed again and again on one task, most likely for "
                "lack of memory. Give each worker more."
            ) from error
