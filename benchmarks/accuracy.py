"""Accuracy against rivals, and coverage of the intervals, for docs/accuracy.md.

About 25 minutes on one core. Answers are kept in benchmarks/output, so a run resumes.
"""

import warnings

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from SALib.sample import sobol
from tqdm import tqdm

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.test_functions import milton_brown

from .cases import (
    RIVALS,
    Case,
    case_parser,
    exact_matrices,
    our_answer,
    rival_matrices,
)
from .models import HELD_OUT, MODELS, PUBLISHED
from .pages import DOCS, OUTPUT, markdown, publish
from .scores import BLUNDER, KINDS, RESOLUTION, error, score

PAGE = "accuracy.md"
NOISES = (0.0, 0.1)
FURTHER = ((10, 0.5), (30, 0.0), (30, 0.1))  # runs an input and noise, for held-out models only
FURTHER_SEEDS = 2
GROUPS = ("published, held out", "published, used in tuning", "constructed, and real runs")
FLOOR_NOTE = f"An error under {RESOLUTION:g} counts as {RESOLUTION:g}, for every method."


def group(name):
    return GROUPS[0 if name in HELD_OUT else 1 if name in PUBLISHED else 2]


def cases(names, seeds):
    """A whole seed at a time."""
    for seed in range(seeds):
        for name in names:
            settings = [(10, noise) for noise in NOISES]
            settings += FURTHER if name in HELD_OUT and seed < FURTHER_SEEDS else []
            yield from (Case(name, *setting, seed) for setting in settings)


def one_case(case, label):
    row = case._asdict() | {"group": group(case.model)} | score(case.model, our_answer(case, label))
    if (case.per_input, case.noise) in FURTHER:
        return row
    return row | {rival: error(case.model, rival_matrices(rival, case)) for rival in RIVALS}


def geometric(values):
    return np.exp(np.log(values).mean(axis=0))


def mean_errors(frame):
    """By noise and model: each method's error over the seeds, and ours over the best rival's."""
    compared = frame.dropna(subset=RIVALS).groupby(["noise", "group", "model"])
    errors = compared[["ours", *RIVALS]].agg(geometric)
    return errors.assign(ratio=errors["ours"] / errors[list(RIVALS)].min(axis=1))


def error_table(errors):
    rows = []
    wholes = [((noise, "all"), own) for noise, own in errors.groupby("noise")]
    for (noise, name), own in [*errors.groupby(["noise", "group"]), *wholes]:
        means = geometric(own)
        cells = [f"{means[who]:.4f}" for who in ("ours", *RIVALS)]
        worse = own.index.get_level_values("model")[own["ratio"] > 1.5] if name in GROUPS else []
        rows.append(
            [f"{noise:g}", name, len(own), *cells, f"{means['ratio']:.2f}", ", ".join(worse)]
        )
    rows.sort(key=lambda row: (row[0], (*GROUPS, "all").index(row[1])))
    table = markdown(["noise", "models", "count", "ours", *RIVALS, "ratio", "ratio over 1.5"], rows)
    return f"{table}\n\n{FLOOR_NOTE}"


def slack_note(frame):
    slacks = frame.groupby("model")["slack"].first()
    lenient, strict = (100 * frame[column].mean() for column in ("held", "held without slack"))
    return (
        "An element counts as held if it is within its half-width plus a slack, which is the most "
        "that a coarser rule moves any element of that model's truth. The slack's median is "
        f"{slacks.median():.1g}, and its largest is {slacks.max():.1g} (`{slacks.idxmax()}`). "
        f"Over all cases, {lenient:.1f}% of S1 and ST are held with it and {strict:.1f}% without. "
        f"Misled takes a miss of over {BLUNDER:g} and over twice the half-width."
    )


def coverage_table(frame):
    def cells(own):
        held = [f"{100 * own[kind].mean():.0f}" for kind in ("held", *KINDS[2:], "off diagonal")]
        shares = [f"{100 * own['trusted'].mean():.0f}", f"{100 * own['misled'].mean():.1f}"]
        return [*held, f"{own['width'].median():.1f}", *shares]

    rows = []
    for (runs, noise, name), own in frame.groupby(["per_input", "noise", "group"]):
        models = own.groupby("model")["held"].mean()
        rows.append([runs, f"{noise:g}", name, *cells(own), ", ".join(models.index[models < 0.8])])
    rows.sort(key=lambda row: (*row[:2], GROUPS.index(row[2])))
    rows.insert(0, [10, "0 and 0.1", "all", *cells(frame.dropna(subset=RIVALS)), ""])
    header = ["runs an input", "noise", "models", "S1, ST", "S2", "Shapley", "off diagonal"]
    table = markdown([*header, "width", "trusted", "misled", "S1, ST under 80"], rows)
    return f"{table}\n\n{slack_note(frame)}"


def classical_table(label, seeds):
    """Errors on the paper's model without noise: ours, and the classical estimator's."""
    problem = milton_brown.problem()

    def classical(blocks, seed):
        X = sobol.sample(problem, blocks, calc_second_order=False, seed=seed)
        Si = sobolmatrix.classical.analyze(problem, milton_brown.evaluate(X), False, 2)
        return error("paper", np.r_[Si["S1_matrix"], Si["ST_matrix"]])

    blocks = 2 ** np.arange(5, 16, 2)
    theirs = [geometric([classical(int(n), seed) for seed in range(seeds)]) for n in blocks]
    rows = []
    for per_input in (10, 18, 30):
        answers = (our_answer(Case("paper", per_input, 0.0, seed), label) for seed in range(seeds))
        scores = pd.DataFrame(score("paper", answer) for answer in answers)
        own, off = geometric(scores[["ours", "ours off diagonal"]])
        needed = np.exp(np.interp(-np.log(own), -np.log(theirs), np.log(7 * blocks)))
        bound = "over " * bool(own < theirs[-1])
        rows.append([5 * per_input, f"{own:.4f}", f"{off:.4f}", f"{bound}{round(needed, -2):,.0f}"])
    header = ["our runs", "error", "off the diagonal", "classical runs for that error"]
    return f"{markdown(header, rows)}\n\n{FLOOR_NOTE}"


def draw(errors, path):
    figure, axes = plt.subplots(1, 2, figsize=(9, 10), sharey=True, layout="constrained")
    order = errors.loc[NOISES[0], "ours"].sort_values().index
    labels = [f"{name} *" if name in HELD_OUT else name for _, name in order]
    for ax, noise in zip(axes, NOISES, strict=True):
        own = errors.loc[noise].loc[order]
        for who, marker in zip((*RIVALS, "ours"), "s^xo", strict=True):
            colour = "k" if who == "ours" else None
            ax.semilogx(own[who].to_numpy(), labels, marker, label=who, color=colour, markersize=5)
        ax.set(title=f"noise {noise:g}", xlabel="error in S1 and ST")
        ax.grid(axis="y", alpha=0.3)
    axes[0].set_ylim(len(labels), -1)
    legend = axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=4, title="* held out")
    figure.savefig(path, dpi=100)


def main():
    args = case_parser(__doc__, seeds=4).parse_args()
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    names = args.models or [name for name, model in MODELS.items() if model.inputs <= 20]
    for name in names:
        exact_matrices(name)  # once, before the workers need it
    tasks = [joblib.delayed(one_case)(case, args.label) for case in cases(names, args.seeds)]
    rows = joblib.Parallel(args.jobs, return_as="generator")(tasks)
    frame = pd.DataFrame(tqdm(rows, total=len(tasks), disable=None))
    frame.to_csv(OUTPUT / "accuracy.csv", index=False)
    whole, errors = not args.models, mean_errors(frame)
    publish(PAGE, "errors", error_table(errors), whole)
    publish(PAGE, "coverage", coverage_table(frame), whole)
    if whole:
        publish(PAGE, "classical", classical_table(args.label, args.seeds))
        draw(errors, DOCS / "images" / "accuracy.png")


if __name__ == "__main__":
    main()
