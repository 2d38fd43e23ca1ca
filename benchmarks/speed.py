"""Time beside the rivals, and on real ensembles, for docs/speed.md. About a quarter of an hour.

Each time is that of a first call in a fresh process, with imports left out.
"""

import argparse
import importlib
import subprocess
import sys
import time
import warnings
from functools import partial

import numpy as np

import salib_sobolmatrix as sobolmatrix

from . import rivals as others
from .libraries import libraries
from .models import DATA, MODELS
from .pages import DOCS, markdown, publish, with_machine
from .timing import measured

PAPER = MODELS["paper"]
ENTRANTS = {
    "ours": lambda X, Y: sobolmatrix.analyze(PAPER.problem, X, Y, progress=False),
    "plain GP": partial(others.scikit_learn, PAPER, points=4096, restarts=0),
    "chaos": partial(others.polynomial_chaos, PAPER),
}
MOST_FOR_CHAOS = 300  # runs; with more it takes minutes, and is never the faster


def first_call(name, runs, seed):
    for module in ("salib_sobolmatrix.analysis", "openturns"):
        importlib.import_module(module)
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    X, Y = PAPER.runs(runs, 0.1, seed)
    began = time.perf_counter()
    ENTRANTS[name](X, Y)
    return time.perf_counter() - began


def afresh(name, runs, seed):
    if name == "chaos" and runs > MOST_FOR_CHAOS:
        return np.nan
    code = f"from benchmarks.speed import first_call; print(first_call({name!r}, {runs}, {seed}))"
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=DOCS.parent))


def rivals():
    rows = []
    for runs, seeds in ((90, 7), (300, 3), (1000, 3)):
        times = np.array([[afresh(name, runs, seed) for name in ENTRANTS] for seed in range(seeds)])
        seconds = ["" if np.isnan(own) else f"{own:.1f} s" for own in np.median(times, axis=0)]
        ratios = np.median(
            times[:, :1] / np.c_[times[:, 1], np.nanmin(times[:, 1:], axis=1)], axis=0
        )
        rows.append([f"{runs:,}", seeds, *seconds, *map("{:.2f}".format, ratios)])
    return markdown(
        ["runs", "seeds", *ENTRANTS, "over the plain GP", "over the faster rival"], rows
    )


def ensembles():
    heart, land = DATA / "cardiac_circulation", DATA / "jules" / "wave0_summary.csv"
    commands = {
        "heart: 630 runs, 21 inputs, 26 outputs": [
            *("-X", heart / "parameters.csv", "-Y", heart / "outputs.csv")
        ],
        "land surface: 499 runs, 32 inputs, 31 outputs": [
            *("--data", land, "--inputs", "0-31", "--outputs", "32-62")
        ],
    }
    rows = []
    for name, arguments in commands.items():
        command = [sys.executable, "-m", "salib_sobolmatrix", "analyze", *arguments]
        _, seconds, peak = measured(
            partial(subprocess.run, command, capture_output=True, check=True)
        )
        rows.append([name, f"{seconds:.0f} s", f"{peak:.1f}"])
    return markdown(["ensemble", "time", "peak GB"], rows)


def main():
    parts = {part.__name__: part for part in (rivals, libraries, ensembles)}
    parser = argparse.ArgumentParser(description=__doc__)
    usual = list(parts) if DATA.is_dir() else ["rivals", "libraries"]
    parser.add_argument("--only", nargs="+", choices=list(parts), default=usual)
    for name in parser.parse_args().only:
        publish("speed.md", name, with_machine(parts[name]()))


if __name__ == "__main__":
    main()
