import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from tests.models import Quadrature, cube, gauss_rule, level_rule

Warned = sobolmatrix.SobolMatrixWarning


def both(points):
    a, b = np.transpose(points)
    return np.c_[a * b**2, a - b]


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ([0.2, 0.6], gauss_rule(0.2, 0.6)),
        ((0.5, None), gauss_rule(0.5, 1)),
        (stats.beta(2, 3), gauss_rule(density=stats.beta(2, 3).pdf)),
        (stats.rv_discrete(values=([0.2, 0.9], [0.5, 0.5])), level_rule(0.2, 0.9)),
        (0.7, level_rule(0.7)),
        (1, level_rule(1.0)),
    ],
)
def test_each_kind_of_change(exact, change, rule):
    found, truth = exact.what_if({"a": change}), Quadrature.under(both, [rule, gauss_rule()])
    assert found.names == ["a", "b"] and found.quality["trusted"].all()
    assert_allclose(found["S1_matrix"], [truth.closed([0]), truth.closed([1])], atol=1e-4)
    assert_allclose(found.describe()["sd"], truth.scale, rtol=1e-3)
    assert found["ST_conf"].max() < 1e-3
    # Its problem states the new distribution, and the original is left alone.
    drawn = sobolmatrix.sample(found.problem, 400, seed=0)[:, 0]
    assert drawn.mean() == pytest.approx(np.dot(*rule), abs=0.005)
    assert exact.problem["bounds"] == [[0, 1]] * 2


def test_a_cut_keeps_the_shape_of_a_distribution(scattered):
    row = scattered.what_if({"a": [0, 1.5]}).describe().loc["u"]
    assert abs(row["mean"] - stats.truncnorm(0, 1.5).mean()) < row["mean_conf"] < 0.1


def test_labels_counts_and_groups(farm):
    def crop(points):
        gain, passes, rain, sun = np.transpose(points)
        return gain * rain + passes + sun

    found = farm.what_if({"soil": ["clay", "sand"], "passes": [2, 3], "sun": 0.5})
    truth = Quadrature.under(
        crop, [level_rule(1, 4), level_rule(2, 3), gauss_rule(), level_rule(0.5)]
    )
    assert found.names == ["soil", "passes", "weather"] and found.quality["trusted"].all()
    assert_allclose(found["ST"], [truth.total([m]).item() for m in range(3)], atol=1e-3)
    again = found.what_if({"soil": "sand"})
    assert again["ST"][0] == 0 and again.describe()["mean"].item() == pytest.approx(5, abs=2e-3)
    new = again.suggest(5, seed=0)
    assert (
        set(new["soil"]) == {"sand"} and set(new["passes"]) <= {2, 3} and set(new["sun"]) == {0.5}
    )


def test_a_correlation_comes_and_goes(exact):
    tied = exact.what_if(correlation=[[1, 0.6], [0.6, 1]])
    rank = 6 / np.pi * np.arcsin(0.3)  # the correlation of uniform inputs under that copula
    assert tied.describe().loc["z", "sd"] == pytest.approx(((1 - rank) / 6) ** 0.5, abs=1e-3)
    assert "shapley" in tied and "S2" not in tied and tied.quality["trusted"].all()
    assert_allclose(tied.what_if(correlation=np.eye(2))["S2"], exact["S2"], atol=1e-9)


def test_a_population_is_cut_by_its_rows(exact):
    rows = np.sort(np.random.default_rng(0).random((4000, 2)), axis=1)
    found = exact.what_if(population=pd.DataFrame(rows[:, ::-1], columns=["b", "a"]))
    assert_allclose(found.describe()["mean"], both(rows).mean(axis=0), atol=1e-4)
    cut = found.what_if({"a": [0.5, 1]}).describe()
    assert_allclose(cut["mean"], both(rows[rows[:, 0] >= 0.5]).mean(axis=0), atol=1e-4)
    assert found.what_if({"a": 0.1})["ST"][0].tolist() == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("change", [1.3, stats.uniform(0, 1.2), stats.norm(0.9, 0.2)])
def test_reaching_past_the_runs_is_untrusted_and_names_the_input(exact, change):
    with pytest.warns(Warned, match="reaches past the runs in 'b'"):
        found = exact.what_if({"a": [0, 0.5], "b": change})
    assert not found.quality["trusted"].any() and "'a'" not in found.quality["advice"].iloc[0]
    with pytest.warns(Warned, match="reaches past the runs in 'b'"):
        found.limits("y > 0.2")
    assert found.what_if({"b": stats.uniform(0.5, 0.4)}).quality["trusted"].all()


def test_keeping_to_the_runs_cures_a_blind_spot():
    X = sobolmatrix.sample(cube(2), 40, seed=0) * [0.5, 1]
    with pytest.warns(Warned, match="Part of the stated range has no runs"):
        Si = sobolmatrix.analyze(cube(2), X, both(X))
    assert Si.what_if({"a": [0, 0.5]}).quality["trusted"].all()
    with pytest.warns(Warned, match="Part of the stated range has no runs"):
        assert not Si.what_if({"b": [0, 0.5]}).quality["trusted"].any()


def test_a_range_does_not_widen_in_silence(exact):
    with pytest.warns(Warned, match="only cuts .* 'a', so this one ends up as 0.5 to 1"):
        assert exact.what_if({"a": [0.5, 2]}).problem["bounds"][0] == [0.5, 1]


def test_an_output_that_stops_varying_is_not_trusted(exact):
    with pytest.warns(Warned, match="'y': It barely varies now"):
        found = exact.what_if({"b": 0})
    assert found.quality["trusted"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs a change"),
        ({"changes": ["rain"]}, "must be a dict"),
        ({"changes": {"rian": 1}}, "Did you mean 'rain'"),
        ({"changes": {"weather": 1}}, "is a group"),
        ({"changes": {"rain": [0.6, 0.2]}}, "is empty"),
        ({"changes": {"rain": [0.5, 0.5]}}, "is empty"),
        ({"changes": {"rain": [2, 3]}}, "is empty"),
        ({"changes": {"passes": [2.2, 2.8]}}, "is empty"),
        ({"changes": {"soil": []}}, "is empty"),
        ({"changes": {"rain": [0, 0.5, 1]}}, "cannot be set"),
        ({"changes": {"rain": np.nan}}, "cannot be set"),
        ({"changes": {"rain": "wet"}}, "cannot be set"),
        ({"changes": {"soil": "cley"}}, "Did you mean 'clay'"),
        ({"changes": {"soil": stats.norm()}}, "has labels"),
        ({"changes": {"soil": "clay", "passes": 1, "rain": 0, "sun": 0}}, "fixes every input"),
        ({"correlation": np.eye(4), "population": "runs"}, "Give one"),
    ],
)
def test_bad_changes(farm, arguments, message):
    with pytest.raises(ValueError, match=message):
        farm.what_if(**arguments)
