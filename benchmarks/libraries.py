"""The share of an analysis's time that is spent in BLAS and LAPACK, by sampling native stacks."""

import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import salib_sobolmatrix as sobolmatrix

from .models import MODELS
from .pages import DOCS, markdown

PLACES = {
    "BLAS and LAPACK": re.compile(r"\(lib\w*(blas|lapack|mkl)"),
    "compiled loops": re.compile(r"\([^()]*(_compiled\.c|tiles\.h)"),
    "NumPy and Python": re.compile(""),
}
RATE = 30  # samples a second


def analyses(runs, seeds):
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    for seed in range(seeds):
        X, Y = MODELS["paper"].runs(runs, 0.1, seed)
        sobolmatrix.analyze(MODELS["paper"].problem, X, Y, parallel=False, progress=False)


def samples(runs, seeds):
    """How many stacks within `analyze` ended in each of the places."""
    profiler, counts = shutil.which("py-spy", path=Path(sys.executable).parent), Counter()
    code = f"from benchmarks.libraries import analyses; analyses({runs}, {seeds})"
    with tempfile.TemporaryDirectory() as folder:
        stacks = Path(folder, "stacks")
        options = "--native", "--format", "raw", "--rate", str(RATE), "--output", stacks
        command = [profiler, "record", *options, "--", sys.executable, "-c", code]
        subprocess.run(command, cwd=DOCS.parent, capture_output=True)  # its status can mislead
        for stack, count in (line.rsplit(" ", 1) for line in stacks.read_text().splitlines()):
            if ";analyze (" in stack:
                counts[next(name for name, own in PLACES.items() if own.search(stack))] += int(
                    count
                )
    return counts


def libraries():
    rows = []
    for runs, seeds in ((90, 15), (300, 6), (1000, 2)):
        counts = samples(runs, seeds)
        shares = [f"{counts[name] / counts.total():.0%}" for name in PLACES]
        rows.append([f"{runs:,}", *shares, f"{counts.total():,}"])
    return markdown(["runs", *PLACES, "samples"], rows)
