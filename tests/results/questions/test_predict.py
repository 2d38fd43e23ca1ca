"""`predict` and `describe`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from SALib.sample import sobol
from scipy import stats
from sklearn.linear_model import LinearRegression

import salib_sobolmatrix as sobolmatrix
from tests.models import cube, pair

KEYS = ["mean", "sd", "q05", "q50", "q95"]


def test_the_table_goes_run_by_run(exact):
    new = pd.DataFrame({"b": [0.5, 0.2], "note": "x", "a": [0.4, 0.9]}, index=["p", "q"])
    table = exact.predict(new)
    assert list(table) == ["run", "output", "mean", "conf", "low", "high", "covered"]
    assert table["run"].tolist() == list("ppqq") and table["output"].tolist() == list("yzyz")
    assert_allclose(table["mean"], [0.1, -0.1, 0.036, 0.7], atol=1e-4)
    assert table["covered"].all() and (table["conf"] < 1e-3).all()
    for one in ([0.4, 0.5], [[0.4, 0.5]], {"b": 0.5, "a": 0.4}, pd.Series({"b": 0.5, "a": 0.4})):
        assert_allclose(exact.predict(one)["mean"], [0.1, -0.1], atol=1e-4)
    assert exact.output("z").predict(new)["mean"].tolist() == pytest.approx([-0.1, 0.7], abs=1e-4)


def test_new_runs_and_their_means_fall_in_their_intervals(noisy):
    rng = np.random.default_rng(7)
    X = rng.random((2000, 3))
    table, truth = noisy[2].predict(X), pair(X).ravel()
    runs, misses = truth + 0.04 * rng.normal(size=4000), (table["mean"] - truth).abs()
    assert 0.92 < ((table["low"] <= runs) & (runs <= table["high"])).mean() < 0.99
    assert (misses <= table["conf"]).mean() > 0.9 and table["conf"].mean() < 5 * misses.mean()


def test_points_past_the_runs_are_marked(exact, farm):
    covered = exact.predict([[0, 1], [1.02, 0.5], [0.5, -3]])["covered"]
    assert covered.tolist() == [True, True, False, False, False, False]
    rows = pd.DataFrame({"soil": "sand", "passes": [2, 2.5, 5], "rain": 0.5, "sun": 0.25})
    table = farm.predict(rows)
    assert table["covered"].tolist() == [True, False, False]
    assert table["mean"][0] == pytest.approx(4.25, abs=1e-3)


def test_points_off_a_constraint_or_where_an_output_failed_are_marked(quiet):
    X = np.random.default_rng(0).dirichlet([2, 2, 2], 60)
    Y = np.c_[X @ [1, 2, 4], np.where(X[:, 0] < 0.4, X[:, 1], np.nan), np.full(60, np.nan)]
    Si = sobolmatrix.analyze(None, X, Y, population="runs")
    table = Si.predict([[0.3, 0.3, 0.4], [0.6, 0.2, 0.2], [0.3, 0.6, 0.6]])
    assert table["covered"].to_numpy().reshape(3, 3).tolist() == [[1, 1, 0], [1, 0, 0], [0, 0, 0]]
    assert table["mean"][2::3].isna().all() and Si.describe().iloc[2].isna().all()


def test_the_description_of_a_triangular_output(exact):
    table, truth = exact.describe(), stats.triang(0.5, -1, 2)
    assert list(table) == [key + twin for key in KEYS for twin in ("", "_conf")]
    assert table.index.name == "output" and table.loc["y", "mean"] == pytest.approx(1 / 6, abs=1e-5)
    expected = [0, truth.std(), *truth.ppf([0.05, 0.5, 0.95])]
    assert_allclose(table.loc["z", KEYS], expected, atol=2e-3)
    assert (table.filter(like="_conf") < 5e-3).all(axis=None)


def test_a_description_includes_chance(scattered):
    row, truth = scattered.describe().loc["u"], stats.norm(0, 1.25**0.5)
    expected = [0, truth.std(), *truth.ppf([0.05, 0.5, 0.95])]
    confs = row[[f"{key}_conf" for key in KEYS]].to_numpy()
    assert (np.abs(row[KEYS] - expected) <= confs).all() and confs.max() < 0.2


def test_a_distribution_taken_from_runs_has_its_sampling_error():
    X = np.random.default_rng(0).normal(size=(100, 2))
    Si = sobolmatrix.analyze(None, X, X[:, 0])
    assert Si.describe()["mean_conf"].item() == pytest.approx(1.96 * X[:, 0].std() / 10, rel=0.3)
    chance = Si.limits("Y1 > 0").describe()
    assert chance["mean_conf"].item() == pytest.approx(1.96 * 0.5 / 10, rel=0.3)


def test_a_regressor_takes_its_misses_for_noise():
    rng = np.random.default_rng(0)
    X = rng.random((400, 2))
    y = 3 * X[:, 0] + 0.3 * rng.normal(size=400)
    options = {"surrogate": LinearRegression(), "num_resamples": 20, "seed": 0}
    Si = sobolmatrix.analyze(cube(2), X, y, **options)
    row = Si.predict([[0.5, 0.5]]).iloc[0]
    assert row["high"] - row["low"] == pytest.approx(2 * 1.96 * 0.3, rel=0.1)
    assert row["conf"] == pytest.approx(1.96 * 0.3 / 20, rel=0.4)
    assert Si.describe()["sd"].item() == pytest.approx((0.75 + 0.09) ** 0.5, rel=0.03)
    assert Si.limits("Y1 > 1.5").describe()["mean"].item() == pytest.approx(0.5, abs=0.02)


def test_a_function_answers_too():
    Si = sobolmatrix.from_moments(cube(2), lambda X: X[:, 0] + X[:, 1], seed=0)
    assert Si.predict([[0.25, 0.5]])[["mean", "low", "high"]].iloc[0].tolist() == [0.75] * 3
    risk = Si.what_if({"a": [0.5, 1]}).limits("Y1 > 1.5")
    assert risk.describe()["mean"].item() == pytest.approx(0.25, abs=2e-3)


def test_an_untrusted_prediction_says_so():
    rng = np.random.default_rng(0)
    with pytest.warns(sobolmatrix.SobolMatrixWarning):
        Si = sobolmatrix.analyze(cube(2), rng.random((40, 2)), rng.normal(size=40))
    for ask in (Si.describe, lambda: Si.predict([[0.5, 0.5]])):
        with pytest.warns(sobolmatrix.SobolMatrixWarning, match="Do not trust the .* of 'Y1'"):
            ask()


def test_a_classical_result_says_why_it_cannot_answer():
    Si = sobolmatrix.classical.analyze(cube(3), pair(sobol.sample(cube(3), 1024, seed=0)), seed=0)
    calls = {"predict": [[0.5] * 3], "what_if": [{"a": 1}], "limits": ["Y1 > 1"], "derive": [abs]}
    for name, arguments in (calls | {"describe": []}).items():
        with pytest.raises(ValueError, match=r"A classical result cannot .* no surrogate"):
            getattr(Si, name)(*arguments)
