"""Time and peak memory against the targets, for docs/speed.md. About ten minutes."""

import argparse
import subprocess
import sys
import threading
import time
import warnings
from functools import partial

import joblib
import numpy as np
import psutil
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.inputs.distributions import stated_factor
from salib_sobolmatrix.surrogates.hyperparameters import first_guess
from salib_sobolmatrix.surrogates.kernels import SMOOTH, Modes
from salib_sobolmatrix.surrogates.likelihood import Likelihood
from salib_sobolmatrix.surrogates.posterior import basis_values

from . import rivals
from .cases import exact_matrices
from .models import DATA, MODELS, oscillator
from .pages import machine, markdown, publish

PAPER = MODELS["paper"]


def measured(work):
    """The result, the seconds, and the peak GB resident in this process and all its children."""
    done, peak = threading.Event(), [0]

    def resident(process):
        try:
            return process.memory_info().rss
        except psutil.Error:
            return 0

    def watch():
        while not done.wait(0.1):
            family = [psutil.Process(), *psutil.Process().children(recursive=True)]
            peak[0] = max(peak[0], sum(map(resident, family)))

    watcher = threading.Thread(target=watch)
    watcher.start()
    began = time.perf_counter()
    try:
        result = work()
    finally:
        seconds = time.perf_counter() - began
        done.set()
        watcher.join()
    return result, seconds, peak[0] / 1e9


def ours(problem, X, Y):
    """The fit and every key with its errors. Past 40 outputs the L by L keys wait to be read."""
    return sobolmatrix.analyze(problem, X, Y, progress=False)


def against_rivals():
    for runs, target, repeats in ((90, 1.0, 5), (300, 0.67, 2), (1000, 0.33, 1)):
        times = []
        for seed in range(repeats):
            X, Y = PAPER.runs(runs, 0.1, seed)
            entrants = [partial(ours, PAPER.problem)]
            entrants += [partial(f, PAPER) for f in (rivals.polynomial_chaos, rivals.scikit_learn)]
            timings = [measured(partial(entrant, X, Y)) for entrant in entrants]
            times.append([timing[1] for timing in timings])
        own, chaos, learn = np.median(times, axis=0)
        found = (
            f"{own / min(chaos, learn):.2f} ({own:.1f} s; chaos {chaos:.1f} s, GP {learn:.1f} s)"
        )
        yield f"paper's model, {runs:,} runs, over the faster rival", target, found, timings[0][2]


def likelihood():
    factors = [stated_factor(m, d) for m, d in enumerate(PAPER.distributions)]
    modes = Modes.of([factor.basis for factor in factors])
    vector = first_guess(SMOOTH, modes.degrees)
    free = np.ones(len(vector), dtype=bool)
    for runs in (300, 1000):
        X, Y = PAPER.runs(runs, 0.1, 0)
        values = basis_values(factors, X)
        own = Likelihood(modes, values, (Y[:, 0] - Y[:, 0].mean()) / Y[:, 0].std(), np.ones(runs))
        matrix = np.asfortranarray(SMOOTH.kernel(modes, vector).between(values, values))
        matrix += 0.01 * np.eye(runs)
        times = []
        with threadpool_limits(1):
            for _ in range(40):
                began = time.perf_counter()
                own.differentiate(SMOOTH, own.evaluate(SMOOTH, vector), free)
                middle = time.perf_counter()
                lapack.dpotri(lapack.dpotrf(matrix)[0], overwrite_c=True)
                times.append((middle - began, time.perf_counter() - middle))
        ratio = np.divide(*np.median(times, axis=0))
        work = f"likelihood, gradient and curvature, {runs:,} runs, over Cholesky and inverse"
        yield work, 2.5, f"{ratio:.2f}", None


def many_runs():
    exact, seconds = exact_matrices("paper")["first and total"], []
    for runs in (10_000, 100_000):
        Si, taken, peak = measured(partial(ours, PAPER.problem, *PAPER.runs(runs, 0.5, 0)))
        seconds.append(taken)
    misses = np.abs(np.r_[Si["S1_matrix"], Si["ST_matrix"]] - exact)
    held = np.mean(misses <= np.r_[Si["S1_matrix_conf"], Si["ST_matrix_conf"]])
    yield "100,000 runs over 10,000, noise 0.5", "6; 120 s", _growth(seconds), peak
    found = f"{np.quantile(misses, 0.9):.4f} ({held:.0%} inside their intervals)"
    yield "90% quantile of the error at 100,000 runs", 0.005, found, None


def many_outputs():
    model, seconds = MODELS["oscillator"], []
    X = sobolmatrix.sample(model.problem, 200, seed=0)
    for outputs in (500, 5000):
        Y = oscillator(X, np.linspace(0.1, 5, outputs))
        _, taken, peak = measured(partial(ours, model.problem, X, Y))
        seconds.append(taken)
    yield "5,000 outputs over 500, 200 runs", "4; 30 s", _growth(seconds), peak


def many_inputs():
    model = MODELS["50 inputs"]
    Si, taken, peak = measured(partial(ours, model.problem, *model.runs(400, 0.1, 0)))
    found = f"{taken:.0f} s; {Si['ST'][10:].max():.4f}"
    yield "50 inputs, 400 runs, 3 outputs; largest idle index", "60 s; 0.01", found, peak


def real_runs():
    folder = DATA / "cardiac_circulation"
    jules = DATA / "jules" / "wave0_summary.csv"
    commands = {
        "cardiac_circulation": ["-X", folder / "parameters.csv", "-Y", folder / "outputs.csv"],
        "jules": ["--data", jules, "--inputs", "0-31", "--outputs", "32-62"],
    }
    joblib.externals.loky.get_reusable_executor().shutdown()
    for name, arguments in commands.items() if DATA.is_dir() else ():
        command = [sys.executable, "-m", "salib_sobolmatrix", "analyze", "--json", *arguments]
        _, taken, peak = measured(partial(subprocess.run, command, capture_output=True, check=True))
        yield f"`{name}` from the command line", "120 s", f"{taken:.0f} s", peak


def _growth(seconds):
    return f"{seconds[1] / seconds[0]:.1f}; {seconds[1]:.0f} s"


PARTS = [likelihood, against_rivals, many_outputs, many_inputs, many_runs, real_runs]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    names = [part.__name__ for part in PARTS]
    parser.add_argument("--only", nargs="+", choices=names, help="print these; leave the docs")
    chosen = parser.parse_args().only
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    rows = []
    for part in (part for part in PARTS if not chosen or part.__name__ in chosen):
        for *row, peak in part():
            rows.append([*row, f"{peak:.1f}" if peak else ""])
            print(*rows[-1], sep=" | ", flush=True)
    table = markdown(["work", "at most", "measured", "peak GB"], rows)
    publish("speed.md", "targets", f"{table}\n\nMeasured on {machine()}.", write=not chosen)


if __name__ == "__main__":
    main()
