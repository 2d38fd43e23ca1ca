import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from SALib.analyze import sobol
from SALib.sample import sobol as design

import salib_sobolmatrix as sobolmatrix
from tests.models import cube, linear_shares

SLOPES = np.array([[1.0, 3], [2, -1], [3, 2]])
SHARES = linear_shares(SLOPES)


@pytest.fixture(autouse=True)
def files(tmp_path, run):
    (tmp_path / "params.txt").write_text("# inputs\na 0 1\nb 0 1\nc 0 1\n")
    run("sample -p params.txt -n 40 -o X.txt -s 1")
    X = np.loadtxt("X.txt")
    np.savetxt("Y.txt", X @ SLOPES)
    frame = pd.DataFrame(np.c_[X @ SLOPES, X[:, ::-1]], columns=["=y", "z,1", "C", "B", "A"])
    frame.to_csv("runs.csv")


def test_sample_follows_the_library(run):
    run("sample -p params.txt -n 9 -o X.csv -s 0 --precision 3")
    expected = sobolmatrix.sample(cube(3), 9, seed=0)
    assert_allclose(np.loadtxt("X.csv", delimiter=","), expected, rtol=1e-3)


@pytest.mark.parametrize(
    "arguments",
    [
        "-p params.txt -X X.txt -Y Y.txt --parallel --processors 1 -r 10 -s 0",
        "-X X.txt -Y Y.txt --delimiter ' '",
        "-p params.txt --data runs.csv",
        "--data runs.csv --inputs a,b,c --outputs '=y,\"z,1\"'",
        "-p params.txt -X runs.csv -Y runs.csv -c 0-1",
    ],
)
def test_ways_to_give_runs(run, arguments):
    out, err = run(f"analyze {arguments} --json")
    answer = json.loads(out)
    assert_allclose(answer["S1"], SHARES, atol=0.01)
    assert answer["S2"][1][0] == [None, None]
    assert [record["runs"] for record in answer["quality"]] == [40, 40]
    assert "Read 40 runs of 3 inputs and 2 outputs" in err


def test_one_column_first_order_and_groups(run):
    command = "analyze -p params.txt -X X.txt -Y Y.txt -c 1 --max-order 1 --group g=0,2 --json"
    answer = json.loads(run(command)[0])
    assert set(answer) == {
        "names",
        "outputs",
        "quality",
        "describe",
        "S1",
        "S1_conf",
        "ST",
        "ST_conf",
    }
    assert (answer["names"], answer["outputs"]) == (["g", "b"], ["Y2"])
    assert_allclose(answer["S1"], [13 / 14, 1 / 14], atol=1e-3)


def test_an_empty_row_of_outputs_is_a_failed_run(run, tmp_path):
    lines = (tmp_path / "Y.txt").read_text().splitlines()
    (tmp_path / "Y.txt").write_text("\n".join([*lines[:5], "", *lines[6:]]))
    out, err = run("analyze -p params.txt -X X.txt -Y Y.txt --json")
    assert "warning: 1 of 40 runs failed" in err
    assert_allclose(json.loads(out)["S1"], SHARES, atol=1e-3)


def test_files_written_and_shown(run, tmp_path):
    out, _ = run("analyze -p params.txt --data runs.csv --save r.npz --csv r.csv --plot r.png")
    assert f"{SHARES[1, 0]:.3f} ±" in out and max(map(len, out.splitlines())) <= 80
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    table = pd.read_csv("r.csv").query("key == 'S1_matrix' and input == 'b'")
    assert list(table["output"]) == ["'=y", "'=y", "z,1", "z,1"]
    assert_allclose(table["value"], np.array([4, -2, -2, 1]) / 14, atol=1e-3)
    assert run("show r.npz")[0] == out
    answer = json.loads(run("show r.npz --closed a,b --total 2 --linkage 0,1 --json")[0])
    assert_allclose(answer["closed"]["value"], np.array([[5, 1], [1, 10]]) / 14, atol=1e-3)
    assert_allclose(answer["total"]["value"], np.array([[9, 6], [6, 4]]) / 14, atol=1e-3)
    assert_allclose([row["ST"] for row in answer["linkage"]], np.array([3, -2, 6]) / 14, atol=1e-3)
    out, _ = run("show r.npz --closed a,b --linkage 0,1 --csv part.csv --plot part.svg")
    assert "Closed matrix of a, b" in out and "-0.143" in out
    assert len(pd.read_csv("part.csv")) == 4 + 9


def test_classical(run):
    Y = design.sample(cube(3), 256, seed=1) @ SLOPES
    np.savetxt("design.txt", Y)
    answer = json.loads(run("classical -p params.txt -Y design.txt -r 50 -s 2 --json")[0])
    expected = sobol.analyze(cube(3), Y[:, 1], num_resamples=50, seed=2)
    for key in ("S1", "ST_conf"):
        assert_allclose(np.array(answer[key])[:, 1], expected[key], atol=1e-10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("analyze -Y Y.txt", "-X FILE -Y FILE"),
        ("analyze -X X.txt -Y absent.txt", "absent.txt"),
        ("analyze --data runs.csv", "--inputs and --outputs"),
        ("analyze --data runs.csv --inputs a,q", "no column 'q'"),
        ("analyze --data runs.csv --inputs a,b --outputs b", "both an input and an output"),
        ("analyze -p params.txt -X Y.txt -Y Y.txt", "3 inputs, but Y.txt gives 2"),
        ("analyze -X X.txt -Y params.txt", "40 runs but"),
        ("analyze -X X.txt -Y Y.txt --save nowhere/r.npz", "folder does not exist"),
        ("analyze -X X.txt -Y Y.txt --csv Y.txt", "already in use"),
        ("analyze -X X.txt -Y Y.txt --plot figure.docx", ".png"),
        ("analyze -X X.txt -Y Y.txt --max-order 3", "invalid choice"),
        ("sample -p params.txt -n 0 -o new.txt", "at least 1"),
        ("show Y.txt", "not a result"),
        ("show absent.npz", "absent.npz"),
    ],
)
def test_bad_input_ends_with_one_message(run, arguments, message):
    out, err = run(arguments, status=2)
    assert not out and err.startswith("error: ") and err.count("\n") == 1 and message in err


def test_help_shows_an_example_without_loading_the_numerical_stack():
    command = [sys.executable, "-X", "importtime", "-m", "salib_sobolmatrix", "analyze", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "example:" in done.stdout and "numpy" not in done.stderr


def test_a_mostly_idle_output_is_not_taken_for_a_row_of_totals(run, tmp_path):
    (tmp_path / "Y.txt").write_text("0\n" * 38 + "51\n51\n")
    assert "Read 40 runs" in run("analyze -X X.txt -Y Y.txt")[1]
