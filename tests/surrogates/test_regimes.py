"""Outputs with two regimes, against pick-freeze on the models themselves."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from benchmarks.models.families import draw
from tests.models import cube

NAMES = ["jump", "yes", "floor", "tip", "smooth"]
A, B = np.random.default_rng(0).random((2, 200_000, 3))


def model(X):
    a, b, c = X.T
    jump, tip = (a + b / 2 > 0.9) * (3 + c), c + 2 * (a - 0.6 * b > 0.3)
    return np.c_[jump, a * b**2 > 0.15, np.maximum(a * b + c - 0.7, 0), tip, np.sin(2 * a) + b * c]


def closed(columns, function=model):
    first, other = function(A), function(np.where(np.isin(range(3), columns), A, B))
    first, other = ((own - first.mean(axis=0)) / first.std(axis=0) for own in (first, other))
    return (first.T @ other + other.T @ first) / (2 * len(A))


def share_held(value, conf, exact):
    return np.mean(np.abs(value - exact) <= conf + 0.004)


@pytest.fixture(scope="module")
def Si():
    X = sobolmatrix.sample(cube(3), 100, seed=0)
    table = pd.DataFrame(model(X), columns=NAMES).astype({"yes": bool})
    return sobolmatrix.analyze(cube(3), X, table, parallel=False)


def test_matrices_between_all_kinds(Si):
    assert list(Si._record.fit.jumps) == [True] * 4 + [False]
    first = np.array([closed([m]) for m in range(3)])
    total = np.array([closed([0, 1, 2]) - closed(np.delete(range(3), m)) for m in range(3)])
    for key, exact in (("S1_matrix", first), ("ST_matrix", total)):
        assert np.sqrt(np.mean((Si[key] - exact) ** 2)) < 0.02
        assert share_held(Si[key], Si[f"{key}_conf"], exact) > 0.92
        assert Si[f"{key}_conf"].max() < 0.15
    assert_allclose(sum(Si.shapley(m).value for m in range(3)), Si["correlation"], atol=1e-9)


def test_predictions_keep_to_the_regimes(Si):
    table = Si.predict(A[:500]).assign(true=model(A[:500]).ravel()).set_index("output")
    inside = table["true"].between(table["low"] - 1e-9, table["high"] + 1e-9)
    assert inside.groupby("output").mean().min() > 0.9
    assert table.loc["yes", "mean"].between(0, 1).all() and table.loc["floor", "low"].min() == 0
    assert set(table.loc["yes", "high"]) == {0, 1}


def test_further_questions(Si):
    Y, found = model(A), Si.describe()
    assert share_held(found["mean"], found["mean_conf"], Y.mean(axis=0)) == 1
    assert (found["mean_conf"] < 0.12 * Y.std(axis=0)).all()
    found = Si.limits("floor > 0", "jump > 3.5").describe()
    passed = np.c_[Y[:, 2] > 0, Y[:, 0] > 3.5]
    chances = [*passed.mean(axis=0), passed.any(axis=1).mean()]
    assert share_held(found["mean"], found["mean_conf"], chances) == 1
    assert found["mean_conf"].max() < 0.04
    curve = Si.output("yes").main_effect("a", [0.1, 0.6])
    assert share_held(curve["mean"], curve["conf"], [0, 0.5]) == 1 and curve["conf"].max() < 0.15


def test_what_if_and_derive(Si):
    fixed = Si.output("tip").what_if({"b": 0.5})  # c + 2 (a > 0.6)
    assert_allclose(fixed["ST"], np.array([0.96, 0, 1 / 12]) / (0.96 + 1 / 12), atol=0.02)
    gain = Si.derive(lambda Y: Y["yes"] * Y["smooth"])
    exact = [closed([m], lambda X: model(X)[:, [1]] * model(X)[:, [4]]).item() for m in range(3)]
    assert share_held(gain["S1"], gain["S1_conf"], exact) == 1 and gain["S1_conf"].max() < 0.12


def test_dependent_inputs(Si):
    tied = Si.output("floor").what_if(correlation=[[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]])
    X = sobolmatrix.sample(tied.problem, 2**15, seed=0)
    y = pd.Series(model(X)[:, 2])
    exact = [y.groupby((60 * x).astype(int)).mean().var() / y.var() for x in X.T]
    assert_allclose(tied["S1"], exact, atol=0.02)


def test_runs_are_suggested_near_the_gate(Si):
    a, b, _ = Si.suggest(10, outputs="jump", seed=0).T
    assert np.median(np.abs(a + b / 2 - 0.9)) < 0.1  # at random it is 0.25


def test_it_is_saved_whole(Si, tmp_path):
    Si.save(tmp_path / "regimes.npz")
    loaded = sobolmatrix.load(tmp_path / "regimes.npz")
    pd.testing.assert_frame_equal(loaded.predict(A[:5]), Si.predict(A[:5]))
    assert not loaded.chance().value.any()


def test_a_heavy_tail_is_in_the_interval():
    spreads = np.array([1, 0.55, 0.25])
    problem = {"names": list("abc"), "bounds": [[0, s] for s in spreads], "dists": ["lognorm"] * 3}
    X = sobolmatrix.sample(problem, 60, seed=3)
    Si = sobolmatrix.analyze(problem, X, X.prod(axis=1), parallel=False)
    exact = np.expm1(spreads**2) / np.expm1(spreads @ spreads)
    assert share_held(Si["S1"], Si["S1_conf"], exact) == 1 and Si["S1_conf"].max() < 0.1


@pytest.mark.parametrize(
    ("name", "first", "total"),
    [
        ("heavy_tail", [0.264, 0.054, 0.009], [0.922, 0.652, 0.228]),
        ("thin_layer", [0.688, 0.312, 0], [0.688, 0.312, 0]),
        ("zero_then_jump", [0.441, 0.126, 0.001], [0.872, 0.555, 0.008]),
        ("tipping_point", [0.304, 0.130, 0.153], [0.717, 0.543, 0.153]),
        ("yes_no", [0.186, 0.474, 0], [0.526, 0.813, 0]),
    ],
)
def test_the_worst_designs_hold_the_truth(name, first, total, shared, quiet):
    path = shared / "cases" / "models" / name
    problem = sobolmatrix.files.read_parameters(
        str(path.with_suffix(".txt")), sobolmatrix.files.ReadOptions()
    )
    runs = pd.read_csv(path.with_suffix(".csv"))
    Si = sobolmatrix.analyze(problem, runs, runs["y"], False, parallel=False)
    for key, exact in (("S1", first), ("ST", total)):
        assert share_held(Si[key], Si[f"{key}_conf"], exact) == 1
        assert Si[f"{key}_conf"].max() < 0.35 or not Si.quality["trusted"].any()


def test_curves_from_the_fewest_points_still_hold_the_truth(quiet, monkeypatch):
    X = sobolmatrix.sample(cube(3), 90, seed=0)
    Si = sobolmatrix.analyze(cube(3), X, 2.0 * (X[:, 0] + X[:, 1] > 1) + X[:, 2], parallel=False)
    usual = Si.main_effect("a")
    monkeypatch.setattr("salib_sobolmatrix.matrices.averages._EFFORT", 1)
    found = Si.main_effect("a")
    assert np.mean(np.abs(found["mean"] - 2 * found["value"] - 0.5) < found["conf"]) > 0.9
    assert usual["conf"].mean() < found["conf"].mean() < 0.5  # 32 plain draws would give 0.3


def test_a_layer_is_kept_though_its_one_run_is_no_better_predicted(quiet):
    model = draw("thin layer", 93)
    X = sobolmatrix.sample(model.problem, 100, seed=93)
    Si = sobolmatrix.analyze(model.problem, X, model.evaluate(X), False, parallel=False)
    values, confs = (np.r_[Si[f"S1{twin}"], Si[f"ST{twin}"]] for twin in ("", "_conf"))
    assert (np.abs(values - model.indices()) < confs + 0.001).all() and confs.max() < 0.1
