"""Published ensembles. ../shared/data/README.md credits their authors."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from tests.models import group_mean_matrix


def test_cardiac_tissue(run, shared):
    folder = shared / "data" / "cardiac_tissue"
    out, err = run(f"analyze -X '{folder}/parameters.csv' -Y '{folder}/outputs.csv' --json")
    answer = json.loads(out)
    assert answer["outputs"] == ["TAT,a", "TAT,v"] and answer["names"][0] == "CVf,v"
    expected = [[0, 0, 0, 0.83, 0.03, 0.12], [0.47, 0.06, 0.45, 0, 0, 0]]
    assert_allclose(np.transpose(answer["S1"]), expected, atol=0.02)
    assert "warning" not in err


@pytest.mark.slow
def test_buildings_in_three_files(run, shared):
    folder = shared / "data" / "buildings"
    frame = pd.read_csv(folder / "ENB2012_data.csv")
    exact = [group_mean_matrix(frame, group, ["Y1", "Y2"]) for group in ("X1", "X6", ["X7", "X8"])]
    answers = []
    for name in ("data.csv", "data.xlsx", "no_header.csv"):
        flags = "--inputs 0-7 --outputs 8,9 --group shape=0-4 --group glazing=6,7 --json"
        out, err = run(f"analyze --data '{folder}/ENB2012_{name}' {flags}")
        answers.append(json.loads(out)["S1_matrix"])
        assert "warning" not in err
        assert_allclose(answers[-1], exact, atol=0.005)
        assert_allclose(answers[-1], answers[0], atol=1e-6)


def test_buildings_without_groups_warns(run, shared):
    _, err = run(f"analyze --data '{shared}/data/buildings/ENB2012_data.csv' --inputs 0-7 -c Y1")
    assert "('X1', 'X2', 'X3', 'X4', 'X5'), ('X7', 'X8')" in err


@pytest.mark.slow
def test_wheat(run, shared):
    path, outputs = shared / "data" / "wheat" / "biomass.csv", ["Y10", "Y110", "Y220"]
    out, err = run(f"analyze --data '{path}' --inputs 0-6 --outputs {','.join(outputs)} --json")
    frame = pd.read_csv(path)
    exact = [group_mean_matrix(frame, name, outputs) for name in frame.columns[:7]]
    assert_allclose(json.loads(out)["S1_matrix"], exact, atol=0.005)
    assert "warning" not in err


@pytest.mark.slow
def test_jules(run, shared):
    path = shared / "data" / "jules" / "wave0_summary.csv"
    out, err = run(f"analyze --data '{path}' --inputs 0-31 --outputs 41,33,43,61,62 --json")
    quality = pd.DataFrame(json.loads(out)["quality"])
    assert (quality["runs"] == 475).all() and "24 of 499 runs failed" in err
    assert list(quality["q2"].isna()) == [False, True, False, True, True]
    assert list(quality["trusted"][1:]) == [False, True, False, False]
    # The first lies on the border: about three tenths of it is neither predicted nor noise.
    assert quality["trusted"][0] == ("'cVeg_lnd_sum':" not in err) and quality["q2"][0] < 0.8


@pytest.mark.slow
def test_five_repeats_of_an_epidemic_foretell_the_rest(shared, quiet):
    runs = pd.read_csv(shared / "data" / "sir_random" / "runs.csv")
    inputs, outputs = ["aSI", "aIR", "aSR"], ["I10", "R10", "R50"]
    few = runs.groupby(inputs).cumcount() < 5
    problem = {"names": inputs, "bounds": [[0.1, 0.8], [0, 0.5], [0, 0.05]]}
    Si = sobolmatrix.analyze(problem, runs[few], runs[few][outputs], False, parallel=False)
    assert Si.quality["trusted"].all()
    chance, rest = Si.chance(), runs[~few][::10]
    assert (np.abs(chance.value.diagonal() - [0.061, 0.262, 0.056]) < chance.conf.diagonal()).all()
    assert chance.conf.max() < 0.2
    table, Y = Si.predict(rest), rest[outputs].to_numpy().ravel()
    held = (table["low"].le(Y) & table["high"].ge(Y)).groupby(table["output"]).mean()
    assert held.between(0.9, 0.995).all()
