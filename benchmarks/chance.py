"""Random simulators, for docs/chance.md: 480 runs, as 60 points of 8 repeats and with none.

Draws under 1,000 served in tuning, and the page's do not.
"""

import time
import warnings

import joblib
import numpy as np
import pandas as pd

import salib_sobolmatrix as sobolmatrix

from .cases import kept
from .models.simulators import INPUTS, KINDS, PROBLEM, UNEVEN, simulator
from .pages import OUTPUT, markdown, publish
from .regimes import SLACK, chosen_draws

RUNS, REPEATS, NEW_RUNS = 480, (8, 1), 2000


def indices(Si):
    return [np.r_[Si[f"S1{twin}"], Si[f"ST{twin}"]] for twin in ("", "_conf")]


def compared(name, value, conf, exact):
    """An index that is not given counts as zero, and its interval as missing the truth."""
    misses = np.abs(np.nan_to_num(value) - exact)
    held = np.mean(misses <= conf + SLACK) if np.isfinite(exact).all() else np.nan
    return {name: np.mean(misses**2), f"{name} held": held, f"{name} conf": np.mean(conf)}


def judged(kind, number, repeats):
    model, rng = simulator(kind, number), np.random.default_rng([number, repeats])
    chance, of_mean, of_scatter = kept("simulators", (kind, number), model.exact)
    X = sobolmatrix.sample(PROBLEM, RUNS // repeats, seed=number).repeat(repeats, axis=0)
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    began = time.process_time()
    Si = sobolmatrix.analyze(PROBLEM, X, model.run(X, rng), False, parallel=False)
    row = {"kind": kind, "draw": number, "repeats": repeats} | Si.quality.iloc[0].to_dict()
    row |= compared("mean", *indices(Si), of_mean) | {"seconds": time.process_time() - began}
    if not hasattr(Si, "chance"):  # an earlier release
        return row
    found = Si.chance()
    scatter = indices(Si.scatter()) if found.value.any() else np.full((2, 2 * INPUTS), np.nan)
    row |= compared("chance", found.value, found.conf, chance)
    row |= compared("scatter", *scatter, of_scatter) | {"uneven": np.isfinite(scatter).all()}
    new = rng.random((NEW_RUNS, INPUTS))
    table, y, deviations = Si.predict(new), model.run(new, rng), model.deviation(new)
    inside = ((table["low"] <= y) & (y <= table["high"])).to_numpy()[np.argsort(deviations)]
    return row | dict(zip(("calm", "wild"), inside.reshape(2, -1).mean(axis=1), strict=True))


def table(frame):
    def cells(own):
        found = []
        for name in ("mean", "chance", "scatter"):
            found += [f"{own[name].mean() ** 0.5:.3f}", f"{own[f'{name} held'].mean():.0%}"]
        found += [f"{own[name].mean():.1%}" for name in ("calm", "wild")]
        found += [f"{own[name].mean():.0%}" for name in ("uneven", "trusted")]
        return ["" if "nan" in cell else cell for cell in found]

    names = ["chance", "chance held", "scatter", "scatter held", "calm", "wild", "uneven"]
    frame = frame.reindex(columns=frame.columns.union(names))
    parts = [*frame.groupby(["kind", "repeats"], sort=False)]
    uneven = frame[frame["kind"].isin(UNEVEN)].groupby("repeats", sort=False)
    parts += [(("the first four", repeats), own) for repeats, own in uneven]
    header = ["noise", "repeats", "mean", "held", "chance", "held", "scatter", "held"]
    header += ["calm half", "wild half", "found uneven", "trusted"]
    return markdown(header, [[*key, *cells(own)] for key, own in parts])


def main():
    args, kinds, numbers = chosen_draws(__doc__, KINDS, 20)
    cases = [(k, int(n), repeats) for k in kinds for repeats in REPEATS for n in numbers]
    tasks = (
        joblib.delayed(kept)(f"chance-{args.label}", case, lambda case=case: judged(*case))
        for case in cases
    )
    frame = pd.DataFrame(joblib.Parallel(args.jobs)(tasks))
    frame.to_csv(OUTPUT / "chance.csv", index=False)
    publish("chance.md", "simulators", table(frame), write=not (args.tuning or args.kinds))


if __name__ == "__main__":
    main()
