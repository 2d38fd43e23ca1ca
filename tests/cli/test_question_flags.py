"""The `predict` command, and the flags that ask a further question."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import salib_sobolmatrix as sobolmatrix
from tests.models import cube

PROBLEM = {
    "names": ["heat", "soil"],
    "bounds": [[300, 400], ["clay", "loam", "sand"]],
    "dists": ["unif", "choice"],
}


@pytest.fixture
def saved(run):
    X = sobolmatrix.sample(PROBLEM, 30, seed=0)
    X["=peak"] = X["heat"] + 50 * (X["soil"] == "sand")
    X.to_csv("runs.csv", index=False)
    Path("p.txt").write_text("heat 300 400 NA unif\nsoil clay loam sand NA choice\n")
    sobolmatrix.analyze(PROBLEM, X[["heat", "soil"]], X[["=peak"]]).save("r.npz")


def test_predict_reads_columns_by_name_and_keeps_text(run, saved):
    Path("new.csv").write_text("case;soil;heat\n=1+1;sand;310,5\nb;clay;500\n")
    printed = run("predict r.npz -X new.csv --run-id case")
    table = pd.read_csv(io.StringIO(printed.out))
    assert table["run"].tolist() == ["'=1+1", "b"] and set(table["output"]) == {"'=peak"}
    assert table["mean"][0] == pytest.approx(360.5, abs=0.01)
    assert table["covered"].tolist() == [True, False] and "too little about 1 of" in printed.err
    run("predict r.npz -X new.csv -o out.csv")
    assert pd.read_csv("out.csv")["run"].tolist() == [0, 1]
    assert "already in use" in run("predict r.npz -X new.csv -o new.csv", 2).err
    Path("short.csv").write_text("heat\n310\n")
    assert "'soil'" in run("predict r.npz -X short.csv", 2).err


def test_set_and_limit_turn_what_is_printed_and_saved(run, saved):
    flags = "--set heat=300:340 --set soil=clay,sand --limit '=peak > 370'"
    found = json.loads(run(f"show r.npz {flags} --json --save risk.npz").out)
    (record,) = found["describe"]
    assert record["output"] == "=peak > 370" and record["mean"] == pytest.approx(0.25, abs=2e-3)
    assert found["S1"] == pytest.approx([1 / 3, 1 / 3], abs=0.02)
    text = " ".join(run("show risk.npz").out.split())
    assert "'heat' is kept from 300 to 340" in text and "Chance of passing" in text
    direct = run(f"analyze -p p.txt --data runs.csv --outputs =peak {flags} --json")
    assert json.loads(direct.out)["describe"][0]["mean"] == pytest.approx(0.25, abs=2e-3)
    plain = json.loads(run("show r.npz --json").out)["describe"]
    assert plain[0]["mean"] == pytest.approx(350 + 50 / 3, abs=0.05)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--set heat", "INPUT=VALUE"),
        ("--set haet=3", "Did you mean 'heat'"),
        ("--set heat=hot", "LOW:HIGH"),
        ("--set heat=340:300", "is empty"),
        ("--set heat=310 --set heat=320", "twice"),
        ("--limit peak", "no operator"),
        ("--kind surface", "--plot"),
    ],
)
def test_bad_flags(run, saved, flags, message):
    assert message in run(f"show r.npz {flags}", 2).err


def test_a_bad_question_does_not_lose_the_fit(run, saved, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", ".")
    failed = run("analyze -p p.txt --data runs.csv --outputs =peak --set heat=500:600", 2)
    (kept,) = Path().glob("sobolmatrix-*.npz")
    assert "is empty" in failed.err and sobolmatrix.load(kept).outputs == ["=peak"]


def test_replicates_scatter_and_failures(run):
    X, rng = sobolmatrix.sample(cube(3), 40, seed=0).repeat(5, axis=0), np.random.default_rng(0)
    runs = pd.DataFrame(X, columns=list("abc")).assign(draw=np.tile(range(5), 40))
    runs["y"] = (X[:, 0] + (0.02 + 0.3 * X[:, 1]) * rng.standard_normal(200)).round(4)
    runs.assign(y=runs["y"].mask(X[:, 2] > 0.9)).to_csv("runs.csv", index=False)
    line = "analyze --data runs.csv --outputs y --replicates draw --save fit.npz"
    assert "Read 200 runs of 3 inputs and 1 output" in run(line).err
    scatter, failures = (
        json.loads(run(f"show fit.npz {flag} --json").out) for flag in ("--scatter", "--failures")
    )
    assert scatter["names"] == list("abc") and scatter["S1"][1] > 0.85 and failures["S1"][2] > 0.7
    assert "not allowed with" in run("show fit.npz --scatter --failures", 2).err
