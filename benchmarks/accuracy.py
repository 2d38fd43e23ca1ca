"""Accuracy against rivals, and coverage of the intervals, for docs/accuracy.md.

About an hour on two cores. The rivals' answers are cached in benchmarks/output.
"""

import argparse
import warnings

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from SALib.sample import sobol
from tqdm import tqdm

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.test_functions import milton_brown

from . import rivals, truth
from .cases import NOISES, cases, exact_matrices, rival_matrices
from .models import HELD_OUT, MODELS
from .pages import DOCS, OUTPUT, markdown, publish

RIVALS = ["chaos", "scikit-learn", "paper's recipe"]
KINDS = ["closed", "total", "second", "shapley"]
PAGE = "accuracy.md"


def tail(found, exact):
    return np.quantile(np.abs(found - exact), 0.9)


def one_case(name, runs, noise, seed, with_rivals):
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    model, exact = MODELS[name], exact_matrices(name)
    X, Y = model.runs(runs, noise, seed)
    Si = sobolmatrix.analyze(model.problem, X, Y, False, parallel=False)
    row = {"model": name, "runs": runs, "noise": noise, "seed": seed}
    for kind, matrices in {
        "closed": map(Si.closed, truth.closed_sets(model.inputs)),
        "total": map(Si.total, range(model.inputs)),
        "second": map(Si.interaction, truth.pairs(model.inputs)),
        "shapley": map(Si.shapley, range(model.inputs)),
    }.items():
        value, error, conf = np.array([(m.value, m.error, m.conf) for m in matrices]).swapaxes(0, 1)
        misses = np.abs(value - exact[kind])
        row[f"{kind} held"] = np.mean(misses <= conf + 1e-9)
        row[f"{kind} width"], row[f"{kind} miss"] = conf.mean(), misses.mean()
        row[f"{kind} blunders"] = np.mean((misses > 0.05) & (misses > 5 * error))
    if with_rivals:
        found = {rival: rival_matrices(rival, name, X, Y, noise > 0) for rival in RIVALS[:2]}
        found[RIVALS[2]] = rivals.paper_recipe(model, X, Y)
        found["ours"] = np.r_[Si["S1_matrix"], Si["ST_matrix"]]
        row |= {who: tail(matrices, exact["first and total"]) for who, matrices in found.items()}
    return row


def geometric(values, axis=0):
    return np.exp(np.log(values).mean(axis=axis))


def label(name):
    return f"{name} (held out)" if name in HELD_OUT else name


def error_table(frame):
    frame = frame.dropna(subset="ours")
    rows, ratios = [], {}
    for name, own in frame.groupby("model", sort=False):
        errors = geometric(own[["ours", *RIVALS]])
        by_noise = [geometric(own.loc[own["noise"] == n, ["ours", *RIVALS]]) for n in NOISES]
        ratios[name] = [e["ours"] / e[RIVALS].min() for e in (errors, *by_noise)]
        rows.append(
            [label(name), *(f"{e:.4f}" for e in errors), *(f"{r:.2f}" for r in ratios[name])]
        )
    for title, held in (
        ("geometric mean, tuning models", False),
        ("geometric mean, held out", True),
    ):
        if chosen := [own for name, own in ratios.items() if (name in HELD_OUT) == held]:
            rows.append([f"**{title}**", *[""] * 4, *(f"{r:.2f}" for r in geometric(chosen))])
    header = ["model", "ours", *RIVALS, "ratio", *(f"at noise {noise:g}" for noise in NOISES)]
    return f"{markdown(header, rows)}\n\nSeeds: {frame['seed'].nunique()}."


def coverage_table(frame):
    rows = []
    for (name, runs), own in frame.groupby(["model", "runs"], sort=False):
        means = own.mean(numeric_only=True)
        width = max(means[f"{kind} width"] / means[f"{kind} miss"] for kind in KINDS)
        blunders = 100 * np.mean([means[f"{kind} blunders"] for kind in KINDS])
        held = [100 * means[f"{kind} held"] for kind in KINDS]
        cells = [marked(f"{share:.1f}", share < 90) for share in held]
        cells += [marked(f"{width:.1f}", width > 5), marked(f"{blunders:.2f}", blunders > 0.5)]
        rows.append([label(name), runs, own["seed"].nunique(), *cells])
    header = ["model", "runs", "seeds", "closed", "total", "second order", "Shapley"]
    return markdown([*header, "width", "blunders, %"], rows)


def marked(text, missed):
    return f"**{text}**" if missed else text


def classical_runs(seeds=5):
    """Errors on the paper's model without noise: ours, and the classical estimator's."""
    problem, exact = milton_brown.problem(), exact_matrices("paper")["first and total"]

    def error(Si):
        return tail(np.r_[Si["S1_matrix"], Si["ST_matrix"]], exact)

    def ours(runs, seed):
        return error(sobolmatrix.analyze(problem, *MODELS["paper"].runs(runs, 0, seed), False))

    def classical(blocks, seed):
        X = sobol.sample(problem, blocks, calc_second_order=False, seed=seed)
        return error(sobolmatrix.classical.analyze(problem, milton_brown.evaluate(X), False, 2))

    blocks = 2 ** np.arange(5, 16, 2)
    theirs = [geometric([classical(int(n), seed) for seed in range(seeds)]) for n in blocks]
    rows = []
    for runs in (50, 90, 150, 300):
        own = geometric([ours(runs, seed) for seed in range(seeds)])
        needed = np.exp(np.interp(-np.log(own), -np.log(theirs), np.log(7 * blocks)))
        bound = "over " * bool(own < theirs[-1])
        rows.append([runs, f"{own:.4f}", f"{bound}{needed:,.0f}", f"{bound}{needed / runs:,.0f}"])
    return markdown(["our runs", "error", "classical runs for that error", "ratio"], rows)


def draw(frame, path):
    frame = frame.dropna(subset="ours")
    names = list(frame["model"].unique())
    figure, axes = plt.subplots(1, 3, figsize=(10, 4.5), sharey=True, layout="constrained")
    for ax, noise in zip(axes, NOISES, strict=True):
        errors = np.log(frame[frame["noise"] == noise].set_index("model")[[*RIVALS, "ours"]])
        errors = np.exp(errors.groupby("model").mean().loc[names])
        for (who, column), marker in zip(errors.items(), "s^xo", strict=True):
            ax.semilogx(
                column,
                list(map(label, names)),
                marker,
                label=who,
                color="k" if who == "ours" else None,
            )
        ax.set(title=f"noise {noise:g}", xlabel="90% quantile of the error")
        ax.grid(axis="y", alpha=0.3)
    axes[0].invert_yaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="for coverage")
    parser.add_argument("--rival-seeds", type=int, default=3, help="for rivals, and past 200 runs")
    parser.add_argument("--models", nargs="+", choices=list(MODELS), help="print only these")
    args = parser.parse_args()
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    names = args.models or list(MODELS)
    for name in names:
        exact_matrices(name)  # once, before the workers need it
    chosen = [c for c in cases(names, args.seeds) if c[1] <= 200 or c[3] < args.rival_seeds]
    tasks = (joblib.delayed(one_case)(*case, case[3] < args.rival_seeds) for case in chosen)
    frame = pd.DataFrame(tqdm(joblib.Parallel(-1, return_as="generator")(tasks), total=len(chosen)))
    frame.to_csv(OUTPUT / "accuracy.csv", index=False)
    whole = not args.models
    publish(PAGE, "errors", error_table(frame), whole)
    publish(PAGE, "coverage", coverage_table(frame), whole)
    if whole:
        publish(PAGE, "classical", classical_runs())
        draw(frame, DOCS / "images" / "accuracy.png")


if __name__ == "__main__":
    main()
