"""Suggested runs against as many from `sample`, and the time to suggest, for docs/next-runs.md.

Answers are kept in benchmarks/output, so a run resumes.
"""

import time
import warnings

import joblib
import numpy as np
import pandas as pd
from tqdm import tqdm

import salib_sobolmatrix as sobolmatrix

from .accuracy import GROUPS, NOISES, geometric, group
from .cases import Case, case_parser, exact_matrices, kept
from .models import MODELS
from .pages import OUTPUT, markdown, publish, with_machine
from .scores import RESOLUTION, error, slack

PAGE = "next-runs.md"
JUMPS = {"discontinuous": 0, "kinks": 2}  # the output that has one
FIRST, BATCHES = 10, (5, 5)  # runs an input


def analysed(model, X, Y):
    return sobolmatrix.analyze(model.problem, X, Y, False, parallel=False)


def matrices(Si):
    """First-order and total matrices, and their half-widths."""
    found = [kind(m) for kind in (Si.closed, Si.total) for m in range(len(Si.names))]
    return np.array([(m.value, m.conf) for m in found]).swapaxes(0, 1)


def at_once(case):
    case = case._replace(per_input=FIRST + sum(BATCHES))
    return matrices(analysed(MODELS[case.model], *case.runs()))


def in_batches(case):
    """The matrices, and the warnings of the last analysis. Every run has the first ones' noise."""
    model, (X, Y) = MODELS[case.model], case.runs()
    rng, level = np.random.default_rng(case.seed), case.noise * model.evaluate(X).std(axis=0)
    for batch in BATCHES:
        more = analysed(model, X, Y).suggest(batch * model.inputs, seed=case.seed)
        found = model.evaluate(more)
        X, Y = np.r_[X, more], np.r_[Y, found + level * model.noise(more, found.shape, rng)]
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        return matrices(analysed(model, X, Y)), [str(own.message) for own in heard]


def one_case(case, label):
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    exact, row = exact_matrices(case.model), case._asdict() | {"group": group(case.model)}
    suggested, heard = kept(f"suggested-{label}", tuple(case), lambda: in_batches(case))
    sampled = kept(f"sampled-{label}", tuple(case), lambda: at_once(case))
    for way, (value, width) in (("suggest", suggested), ("sample", sampled)):
        held = np.abs(value - exact["first and total"]) <= width + slack(case.model)
        held, width = (np.diagonal(own, axis1=1, axis2=2) for own in (held, width))
        row[f"{way} error"] = error(case.model, value)
        row[f"{way} width"] = max(width.mean(), RESOLUTION)
        row[f"{way} held"] = held.mean()
        row[f"{way} jump"] = held[:, JUMPS[case.model]].mean() if case.model in JUMPS else np.nan
    return row | {"warnings": " ".join(heard)}


def gain_table(frame):
    rows = []
    for noise, every in frame.groupby("noise"):
        inexact = every.groupby("model")["sample error"].transform(geometric) > 2 * RESOLUTION
        parts = [("all", every), (GROUPS[0], every[every["group"] == GROUPS[0]])]
        parts += [] if inexact.all() else [("where `sample` errs by over 0.0002", every[inexact])]
        for name, own in (part for part in parts if len(part[1])):
            ratios = (
                geometric(own[f"suggest {k}"] / own[f"sample {k}"]) for k in ("error", "width")
            )
            shares = (
                own[f"{way} {k}"].mean() for k in ("held", "jump") for way in ("suggest", "sample")
            )
            held = ["" if np.isnan(share) else f"{share:.0%}" for share in shares]
            rows.append(
                [f"{noise:g}", name, own["model"].nunique(), *map("{:.2f}".format, ratios), *held]
            )
    header = ["noise", "models", "count", "error", "width", "held", "held, `sample`"]
    return markdown([*header, "held on a jump", "on a jump, `sample`"], rows)


def time_table():
    """Processor seconds for 50 runs, on one core."""
    rng, rows = np.random.default_rng(0), []
    cube = {"names": [f"x{m + 1}" for m in range(10)], "bounds": [[0, 1]] * 10}
    X = sobolmatrix.sample(cube, 300, seed=0)
    weights = rng.normal(size=(2, 10, 9)) * 0.8 ** np.arange(10)[:, None]
    Y = np.sin(2 * X @ weights[0]) + np.exp((X - 0.5) @ weights[1])
    steps = np.linspace(0.02, 6, 5000)
    series = np.exp(-X[:, :1] * steps / 2) * np.cos((1 + X[:, 1:2]) * steps + X[:, 2:3])
    series += (X[:, 3:] @ 0.5 ** np.arange(7))[:, None] * np.tanh(steps)
    for outputs in (Y, series):
        Si = sobolmatrix.analyze(cube, X, outputs, False, parallel=False)
        began = time.process_time()
        Si.suggest(50, seed=0)
        rows.append([300, 10, f"{outputs.shape[1]:,}", f"{time.process_time() - began:.1f}"])
    return with_machine(markdown(["runs", "inputs", "outputs", "seconds"], rows))


def main():
    parser = case_parser(__doc__, seeds=2)
    parser.add_argument("--only", choices=("gains", "times"))
    args = parser.parse_args()
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    if args.only != "times":
        # A table of real runs cannot be run at other inputs.
        names = args.models or [n for n, m in MODELS.items() if m.inputs <= 20 and not m.levels]
        for name in names:
            exact_matrices(name)  # once, before the workers need it
        cases = [Case(n, FIRST, z, s) for s in range(args.seeds) for n in names for z in NOISES]
        tasks = [joblib.delayed(one_case)(case, args.label) for case in cases]
        rows = joblib.Parallel(args.jobs, return_as="generator")(tasks)
        frame = pd.DataFrame(tqdm(rows, total=len(tasks), disable=None))
        frame.to_csv(OUTPUT / "next_runs.csv", index=False)
        publish(PAGE, "gains", gain_table(frame), not args.models)
    if args.only != "gains" and not args.models:
        publish(PAGE, "times", time_table())


if __name__ == "__main__":
    main()
