"""Random models with regimes, heavy tails, thin layers and resonances, for docs/regimes.md.

Each gets twenty runs an input. Draws under 1,000 served in tuning, and the page's do not.
"""

import argparse
import time
import warnings

import joblib
import numpy as np
import pandas as pd

import salib_sobolmatrix as sobolmatrix

from .cases import kept, source_label
from .models.families import KINDS, WITH_REGIMES, draw
from .pages import OUTPUT, markdown, publish
from .scores import BLUNDER

SLACK = 0.001  # of the truth, by which an interval may miss
RUNS_PER_INPUT, FIRST_HELD_OUT = 20, 1000


def answer(kind, number):
    model = draw(kind, number)
    X = sobolmatrix.sample(model.problem, RUNS_PER_INPUT * len(model.distributions), seed=number)
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    began = time.process_time()
    Si = sobolmatrix.analyze(model.problem, X, model.evaluate(X), False, parallel=False)
    values, confs = (np.r_[Si[f"S1{twin}"], Si[f"ST{twin}"]] for twin in ("", "_conf"))
    return values, confs, Si.quality.iloc[0].to_dict(), time.process_time() - began


def judged(kind, number, label):
    exact = kept("families", (kind, number), draw(kind, number).indices)
    values, confs, quality, seconds = kept(
        f"regimes-{label}", (kind, number), lambda: answer(kind, number)
    )
    misses, confs = np.abs(np.nan_to_num(values) - exact), np.nan_to_num(confs, nan=1)
    return quality | {
        "kind": kind,
        "draw": number,
        "error": np.sqrt(np.mean(misses**2)),
        "conf": np.sqrt(np.mean(confs**2)),
        "held": np.mean(misses <= confs + SLACK),
        "misled": quality["trusted"] and ((misses > BLUNDER) & (misses > 2 * confs)).any(),
        "seconds": seconds,
    }


def table(frame):
    parts = [*frame.groupby("kind", sort=False)]
    parts += [("the four with regimes", frame[frame["kind"].isin(WITH_REGIMES)]), ("all", frame)]
    rows = [
        [name, len(own), f"{own['error'].mean():.3f}", f"{own['conf'].median():.3f}"]
        + [f"{own[key].mean():.0%}" for key in ("held", "trusted")]
        + [own["misled"].sum(), f"{own['seconds'].median():.1f}"]
        for name, own in parts
    ]
    header = ["kind", "models", "error", "half-width", "held", "trusted", "misled", "seconds"]
    return markdown(header, rows)


def chosen_draws(description, kinds, draws):
    """The flags of a benchmark over random draws, and the kinds and numbers that they pick."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--draws", type=int, default=draws)
    parser.add_argument("--tuning", action="store_true", help="use the draws that served in tuning")
    parser.add_argument("--kinds", type=int, nargs="+", help="print only these, by position")
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: one a core)")
    parser.add_argument("--label", default=source_label(), help="under which answers are kept")
    args = parser.parse_args()
    numbers = (0 if args.tuning else FIRST_HELD_OUT) + np.arange(args.draws)
    return args, [kinds[place] for place in args.kinds] if args.kinds else kinds, numbers


def main():
    args, kinds, numbers = chosen_draws(__doc__, KINDS, 90)
    tasks = (joblib.delayed(judged)(k, int(n), args.label) for k in kinds for n in numbers)
    frame = pd.DataFrame(joblib.Parallel(args.jobs)(tasks))
    frame.to_csv(OUTPUT / "regimes.csv", index=False)
    publish("regimes.md", "families", table(frame), write=not (args.tuning or args.kinds))


if __name__ == "__main__":
    main()
