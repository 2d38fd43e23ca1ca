"""Predictions, limits, what-ifs and derived outputs, beside the same from the true model.

The truth is plain pick-freeze on the model itself, at 2^17 Sobol' points, with its noise averaged
out. Its own error is about 0.002 for a limit, and less for a smooth output.
"""

import argparse
import pickle
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy import special, stats
from threadpoolctl import threadpool_limits

import salib_sobolmatrix as sobolmatrix

from . import truth as truths
from .models import HELD_OUT, MODELS
from .pages import OUTPUT, markdown, publish, with_machine
from .truth import inputs_at
from .truth import picked_indices as indices

NAMES = [
    *("piston", "borehole", "wing", "sulfur", "two masses", "pulse", "robot arm", "short column"),
    *("beam", "Ishigami", "Levitan 6", "Friedman", "Dette", "Currin", "Hartmann", "oscillatory"),
    *("circuit", "flood", "shaft", "spill", "Sobol' G", "Franke", "Park", "corner peak"),
]
NOISES, POINTS, NEW_RUNS = (0, 0.1), 2**17, 1000
SLACK = {"limit": 0.002}  # of the truth, by which an interval may miss. Else it is 1e-4.
WELL_FITTED = 0.999  # q2
STATISTICS = ["mean", "sd", "q05", "q50", "q95"]


class Truth:
    """Of a model's first output, in standard deviations from its median."""

    def __init__(self, name):
        model = MODELS[name]
        unit = stats.qmc.Sobol(2 * model.inputs, seed=1).random(POINTS) + 2.0**-31
        Y = picked(model, unit)
        self.centre, self.scale = np.median(Y[0]), Y[0].std()
        Y = (Y - self.centre) / self.scale
        self.limit = float(np.quantile(Y[:2], 0.9))
        many = stats.qmc.Sobol(model.inputs, seed=2).random(8 * POINTS) + 2.0**-31
        self.rare = float(
            np.quantile(self.outputs(model, inputs_at(model.distributions, many)), 0.999)
        )
        # The what-if cuts the leading input to its lower half, and fixes the next if it can.
        order = np.argsort(-indices(Y)[1])
        self.changes = {int(order[0]): [None, float(model.distributions[order[0]].ppf(0.5))]}
        unit[:, [order[0], order[0] + model.inputs]] /= 2
        if model.inputs > 2:
            self.changes[int(order[1])] = float(model.distributions[order[1]].ppf(0.6))
            unit[:, [order[1], order[1] + model.inputs]] = 0.6
        changed = indices((picked(model, unit) - self.centre) / self.scale)
        self.answers = {}
        for noise in NOISES:
            passed = special.ndtr((Y - self.limit) / max(noise, 1e-12))
            runs = Y[:2].ravel() + noise * np.random.default_rng(0).normal(size=2 * POINTS)
            nodes, weights = special.roots_hermitenorm(7)
            cost = sum(w * penalty(Y + noise * z) for z, w in zip(nodes, weights, strict=True))
            self.answers[noise] = {
                "limit": indices(passed).ravel(),
                "chance": [passed[:2].mean()],
                "what-if": changed.ravel(),
                "derived": indices(cost).ravel(),
                "describe": [runs.mean(), runs.std(), *np.quantile(runs, [0.05, 0.5, 0.95])],
            }

    def outputs(self, model, X):
        return (model.evaluate(X)[:, 0] - self.centre) / self.scale


def penalty(y):
    """The derived output: a cost that grows on either side of a target."""
    return np.sqrt(1 + (y - 0.5) ** 2)


def picked(model, unit):
    return truths.picked(lambda X: model.evaluate(X)[:, 0], model.distributions, unit)


def truth_of(name):
    path = OUTPUT / "questions" / f"{name}.pickle"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(vars(Truth(name))))
    truth = object.__new__(Truth)
    vars(truth).update(pickle.loads(path.read_bytes()))
    return truth


def timed(function, *arguments, **options):
    began = time.process_time()
    return function(*arguments, **options), time.process_time() - began


def judged(case):
    """A row for each number that the questions give, with its truth."""
    (name, noise, seed), rows = case, []
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    model, truth, rng = MODELS[name], truth_of(name), np.random.default_rng(seed)
    X = sobolmatrix.sample(model.problem, 10 * model.inputs, seed=seed)
    y = truth.outputs(model, X) + noise * rng.normal(size=len(X))
    options = {"outputs": ["y"], "parallel": False}
    Si, fitting = timed(sobolmatrix.analyze, model.problem, X, y, False, **options)

    def note(question, values, confs, exact, result=Si, seconds=np.nan):
        about = {"model": name, "noise": noise, "seed": seed, "question": question}
        about |= {"trusted": result.quality["trusted"].all(), "q2": Si.quality["q2"].iloc[0]}
        numbers = {"error": np.abs(np.subtract(values, exact)), "conf": confs}
        rows.append(pd.DataFrame(about | numbers | {"seconds": seconds, "fitting": fitting}))

    def note_indices(question, result, seconds, exact=None):
        values, confs = (np.r_[result[f"S1{t}"], result[f"ST{t}"]] for t in ("", "_conf"))
        exact = truth.answers[noise][exact or question]
        varies = exact != 0  # a fixed or idle input would be too easy
        note(question, values[varies], confs[varies], exact[varies], result, seconds)

    new = inputs_at(model.distributions, rng.random((NEW_RUNS, model.inputs)))
    found, runs = Si.predict(new), truth.outputs(model, new) + noise * rng.normal(size=NEW_RUNS)
    note("predict", found["mean"], (found["high"] - found["low"]) / 2, runs)
    found, seconds = timed(Si.describe)
    confs = found[[f"{key}_conf" for key in STATISTICS]].to_numpy()[0]
    exact = truth.answers[noise]["describe"]
    note("describe", found[STATISTICS].to_numpy()[0], confs, exact, Si, seconds)
    risk, seconds = timed(Si.limits, f"y > {truth.limit}")
    note_indices("limit", risk, seconds)
    found = risk.describe()
    note("chance", found["mean"], found["mean_conf"], truth.answers[noise]["chance"], risk)
    note_indices("what-if", *timed(Si.what_if, truth.changes))
    note_indices("derived", *timed(Si.derive, penalty))
    if not noise:
        yes_or_no = sobolmatrix.analyze(model.problem, X, y > truth.limit, False, **options)
        note_indices("yes or no", yes_or_no, np.nan, "limit")
        rare, seconds = timed(Si.limits, f"y > {truth.rare}")
        found = rare.describe()
        note("rare", 1000 * found["mean"], 1000 * found["mean_conf"], 1, rare, seconds)
    return pd.concat(rows)


def summary(table):
    """Each figure is found for each fit. Errors and widths are then medians, or as they say."""
    slack = table["question"].map(SLACK).fillna(1e-4) * (table["question"] != "predict")
    table = table.assign(held=table["error"] <= table["conf"] + slack).dropna(subset="error")
    fits = table.groupby(["question", "noise", "model", "seed"]).agg(
        error=("error", lambda own: np.sqrt(np.mean(own**2))),
        conf=("conf", lambda own: np.sqrt(np.mean(own**2))),
        **{key: (key, "mean") for key in ("held", "trusted", "seconds", "fitting", "q2")},
    )
    return fits.assign(width=fits["conf"] / fits["error"]).reset_index()


def accuracy_table(fits):
    rows = []
    for question in ("predict", "describe", "limit", "yes or no", "chance", "what-if", "derived"):
        for noise, own in fits[fits["question"] == question].groupby("noise"):
            apart = own[own["model"].isin(HELD_OUT)]
            rows.append(
                [question, noise]
                + [f"{part['error'].median():.4f}" for part in (own, apart)]
                + [f"{own['error'].mean():.4f}"]
                + [f"{part['held'].mean():.1%}" for part in (own, apart)]
                + [f"{own.groupby('model')['held'].mean().min():.0%}"]
                + [f"{own['width'].median():.1f}", f"{own['trusted'].mean():.0%}"]
            )
    header = ["question", "noise", "median error", "held out", "mean error", "held", "held out"]
    return markdown([*header, "worst model", "width", "trusted"], rows)


def other_figures(fits):
    rare, what_ifs, limits = (fits[fits["question"] == q] for q in ("rare", "what-if", "limit"))
    good, ratios = rare[rare["q2"] > WELL_FITTED], what_ifs["seconds"] / what_ifs["fitting"]
    largest = max(MODELS[name].inputs for name in limits["model"])
    slowest = limits[[MODELS[name].inputs == largest for name in limits["model"]]]["seconds"]
    rows = [
        [
            f"A chance of 1 in 1,000, in the {len(good)} fits with q2 over {WELL_FITTED}",
            f"median error {good['error'].median():.0%}, {np.mean(good['error'] <= 0.1):.0%} "
            f"within 10%; {good['held'].mean():.0%} held",
        ],
        [f"The same in all {len(rare)} fits", f"{rare['held'].mean():.0%} held"],
        [
            "A what-if's time over the fit's",
            f"median {ratios.median():.2f}, most {ratios.max():.2f}",
        ],
        [f"A limit with {largest} inputs, on one core", f"{slowest.median():.1f} s"],
    ]
    return with_machine(markdown(["", "measured"], rows))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--tuning", action="store_true", help="leave out the held-out models")
    args = parser.parse_args()
    names = [name for name in NAMES if not (args.tuning and name in HELD_OUT)]
    cases = [(n, noise, seed) for n in names for noise in NOISES for seed in range(args.seeds)]
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(truth_of, names))
        fits = summary(pd.concat(pool.map(judged, cases)))
    fits.to_csv(OUTPUT / "questions.csv", index=False)
    publish("questions.md", "accuracy", accuracy_table(fits), write=not args.tuning)
    publish("questions.md", "others", other_figures(fits), write=not args.tuning)


if __name__ == "__main__":
    main()
