from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import salib_sobolmatrix as sobolmatrix

PARAMETERS = {
    "numbers": "a 0 1 NA unif\nstages 1 5 NA int\nc 0 1 NA unif\n",
    "labels": "a 0 1 NA unif\nstages 1 5 NA int\nc clay sand NA choice\n",
}


def simulate(inputs, outputs):
    a, stages, c = (column for _, column in sobolmatrix.read(inputs).items())
    c = c if c.dtype.kind == "f" else c == "clay"
    pd.DataFrame({"y": a * stages + c, "z": a - c}).to_csv(outputs, index=False)


@pytest.mark.parametrize("kind", PARAMETERS)
def test_the_loop(run, kind):
    Path("p.txt").write_text(PARAMETERS[kind])
    run("sample -p p.txt -n 12 -o X.txt -s 1")
    simulate("X.txt", "Y.csv")
    first = run("analyze -p p.txt -X X.txt -Y Y.csv --save r.npz")
    assert "about 18 new runs: `suggest`" in " ".join(first.err.split())
    assert run("suggest r.npz -n 18 -o more.txt -c y -s 1").err == ""
    simulate("more.txt", "more.csv")
    second = run("analyze -p p.txt -X X.txt more.txt -Y Y.csv more.csv --save r.npz")
    assert "Read 30 runs" in second.err and "warning" not in second.err
    assert np.max(sobolmatrix.load("r.npz")["ST_conf"]) < 0.01

    assert "already in use" in run("suggest r.npz -n 2 -o r.npz", 2).err
    assert "'w'" in run("suggest r.npz -n 2 -o other.txt -c w", 2).err
    assert not Path("other.txt").exists()
