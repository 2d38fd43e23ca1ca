"""Analyse the paper's nine-output model, and set the answer beside the exact one."""

import argparse
from typing import Any

from .arguments import check_report, tell

EXAMPLE = "demo --report demo.html"
_RUNS, _NOISE = 200, 0.05
_SETS = (["x1"], ["x1", "x2"], ["x1", "x2", "x3", "x4", "x5"])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--plot", default="sobolmatrix-demo.png", metavar="FILE", help="default: %(default)s")
    add("--report", metavar="FILE", help="write a report that opens in a browser: .html")
    add("--json", action="store_true", help="print one JSON object instead of the findings")
    parser.set_defaults(kind=None, save=None, csv=None, title=None)


def run(args: argparse.Namespace) -> None:
    check_report(args, [])
    tell(f"Fitting {_RUNS} runs of Milton and Brown's test model, with {_NOISE:.0%} noise.")

    import numpy as np

    from ..analysis import analyze
    from ..design.first_runs import sample
    from ..results.matrix import labelled
    from ..results.result import summary_of
    from ..test_functions import milton_brown
    from ..views import findings, text
    from ..views.gathering import Gathered
    from ..views.plots.heatmaps import Panel, heatmap_grid
    from .report import print_json, save_figure, use_no_screen

    problem = milton_brown.problem()
    X = sample(problem, _RUNS, seed=1)
    Y = milton_brown.evaluate(X)
    Y += _NOISE * Y.std(axis=0) * np.random.default_rng(1).standard_normal(Y.shape)
    result = analyze(problem, X, Y)
    found = [labelled(result.closed(inputs)) for inputs in _SETS]
    exact = [milton_brown.closed(inputs) for inputs in _SETS]

    if args.json:
        print_json(result, True, {})
    else:
        gathered = Gathered(summary_of(result))
        parts = {
            "What drives each output (shares of its variance, as 95% intervals):": (
                findings.drivers(gathered, brief=True)
                + findings.overlap(gathered)
                + findings.doubts(gathered)
            ),
            "The strongest trade-offs:": findings.links(gathered, most=2, brief=True),
        }
        for heading, sentences in parts.items():
            print(heading, *(text.paragraph(f"  {findings.plain(s)}") for s in sentences), sep="\n")
        print(text.paragraph(findings.plain(*findings.fixable(gathered))))
        print(text.paragraph(_closeness(result)))
    use_no_screen()
    panels = [Panel(matrix.title, matrix.value, matrix.conf) for matrix in found]
    panels += [Panel(f"Exact, for {', '.join(s)}", t) for s, t in zip(_SETS, exact, strict=True)]
    save_figure(
        heatmap_grid(panels, result.outputs, len(found), interval="95% interval"), args.plot
    )
    if args.report:
        result.report(args.report)
        tell(f"Wrote {args.plot}, and {args.report} to open in a browser.")
    else:
        tell(f"Wrote {args.plot}. Add --report demo.html for the full report.")


def _closeness(result: Any) -> str:
    """How the first-order and total matrices, each element once, compare with the exact ones."""
    import numpy as np

    from ..test_functions.milton_brown import closed

    names = result.names
    exact = [closed(name) for name in names]
    exact += [closed(names) - closed(set(names) - {name}) for name in names]
    value, conf = (
        np.r_[result[f"S1_matrix{end}"], result[f"ST_matrix{end}"]] for end in ("", "_conf")
    )
    upper = (slice(None), *np.triu_indices(len(result.outputs)))
    misses = np.abs(value - exact)[upper]
    return (
        f"Against the exact answer, the {misses.size} indices and links have a median error of "
        f"{np.median(misses):.4f} (largest {misses.max():.3f}), and "
        f"{np.mean(misses <= conf[upper] + 1e-12):.0%} of their intervals hold it."
    )
