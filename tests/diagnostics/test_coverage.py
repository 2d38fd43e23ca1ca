"""Runs with a blind spot are untrusted, with advice that names it. Clean runs stay quiet."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm, qmc

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from salib_sobolmatrix.diagnostics.coverage import Layout, blind_spots
from salib_sobolmatrix.inputs.design import Design
from tests.models import cube, linear_shares, pair

X = sobolmatrix.sample(cube(3), 120, seed=2)
SIGNS = {"bounds": [[-1, 1]] * 4}


def advice(problem, X, Y, **options):
    with pytest.warns(SobolMatrixWarning) as caught:
        Si = sobolmatrix.analyze(problem, X, Y, **options)
        assert Si.screen(0.5) == []
    assert not Si.quality["trusted"].any()
    assert any(Si.quality["advice"].iloc[0] in str(one.message) for one in caught)
    return Si, Si.quality["advice"].iloc[0]


def kinds(X):
    reference = qmc.LatinHypercube(X.shape[1], seed=1).random(4096)
    return {
        spot.kind for spot in blind_spots(Layout.of(Design.of(X), range(X.shape[1])), reference)
    }


def switch(X):
    a, b, c = np.asarray(X).T
    return 3 * a + a * b + c


def test_a_rounded_switch():
    rounded = np.c_[X[:60, 0], X[:60, 1].round(), X[:60, 2]]
    Si, words = advice(cube(3), rounded, switch(rounded))
    assert "'b' (0, 1)" in words and '"int"' in words
    assert_allclose(Si["S1"][0], 12.25 / (13.5 + 1 / 12), atol=0.005)  # b taken as continuous
    Si = sobolmatrix.analyze(cube(3, dists=["unif", "int", "unif"]), rounded, switch(rounded))
    assert_allclose(Si["S1"], np.array([12.25, 0.75, 1]) / 14.25, atol=0.002)


def test_whole_numbers_get_a_hint():
    problem = cube(3, dists=["unif", "int", "unif"]) | {"bounds": [[0, 1], [1, 5], [0, 1]]}
    runs = sobolmatrix.sample(problem, 60, seed=0)
    assert list(np.bincount(runs[:, 1].astype(int))) == [0, 12, 12, 12, 12, 12]
    Si = sobolmatrix.analyze(problem, runs, switch(runs))
    assert_allclose(Si["S1"], np.array([36, 6, 1]) / 45, atol=0.002)
    with pytest.warns(SobolMatrixWarning, match=r"whole numbers for 'b' \(1 to 5\)"):
        sobolmatrix.analyze(problem | {"dists": None}, runs, switch(runs))


def test_five_values_show_a_line_but_not_a_steep_curve():
    runs = np.c_[np.floor(5 * X[:, 0]) / 4, X[:, 1:]]
    with pytest.warns(SobolMatrixWarning, match="'Y2': The runs show nothing between"):
        Si = sobolmatrix.analyze(
            cube(3), runs, np.c_[switch(runs), 1 / (runs[:, 0] + 0.1)] + X[:, 1:]
        )
    assert list(Si.quality["trusted"]) == [True, False]


def test_runs_between_the_declared_values():
    problem = cube(3, dists=["unif", "int", "unif"])
    assert "'b' lie between" in advice(problem, X, switch(X.round()))[1]


@pytest.mark.parametrize("problem", [cube(4) | SIGNS, None])
@pytest.mark.parametrize("centre", [0, -1])
def test_one_at_a_time(problem, centre):
    steps = np.linspace(-1, 1, 11) - centre
    runs = centre + np.kron(np.eye(4), steps[:, None])
    a, b, c, d = runs.T
    assert "one input at a time" in advice(problem, runs, a + b / 2 + 3 * c * d)[1]


@pytest.mark.parametrize(
    ("generator", "words"), [([0, 1], "'f' from 'a' with 'b'"), ([0, 1, 2], "with 'b' from 'c'")]
)
def test_an_aliased_half_factorial(generator, words):
    runs = np.array(list(product([-1.0, 1], repeat=5)))
    runs = np.c_[runs, runs[:, generator].prod(axis=1)]
    a, b, c, d, *_ = runs.T
    assert words in advice({"names": list("abcdef")}, runs, c + d / 2 + 2 * a * b)[1]


def test_complete_factorials_are_quiet():
    for levels in ([2] * 4, [2, 2, 3], [3] * 3, [2] * 6):
        runs = np.array(list(product(*map(range, levels))), float)
        slopes = np.arange(1.0, len(levels) + 1)
        Si = sobolmatrix.analyze(None, runs, runs @ slopes)
        assert_allclose(Si["S1"], linear_shares(slopes * runs.std(axis=0)), atol=1e-3)
        assert Si["S1_conf"].max() < 0.005


def test_dependence_is_caught_nine_times_in_ten():
    caught = []
    for rng in map(np.random.default_rng, range(10)):
        scores, runs = rng.normal(size=(50, 4)), rng.random((400, 4))
        scores[:, 1] = -0.7 * scores[:, 0] + np.sqrt(0.51) * scores[:, 1]
        designs = norm.cdf(scores), runs[runs[:, 0] < runs[:, 1]][:80]
        caught.append(["dependent" in kinds(design) for design in designs])
    assert (np.sum(caught, axis=0) >= 9).all()


def test_a_constraint_is_named_beside_the_margin_that_it_cuts_short():
    named = 0
    for rng in map(np.random.default_rng, range(20)):
        runs = rng.random((400, 3))
        named += bool({"dependent", "region"} & set(kinds(runs[runs[:, 0] < runs[:, 1]][:60])))
        assert set(kinds(runs[:60] * [0.7, 0.7, 1])) == {"margin"}
    assert named >= 19


def test_a_constraint_that_looks_like_a_filter_is_named_nine_times_in_ten():
    named = 0
    for rng in map(np.random.default_rng, range(10)):
        runs = rng.random((400, 3))
        runs = runs[runs[:, 0] < runs[:, 1]][:50]
        named += "'a', 'b'" in advice(cube(3), runs, runs @ [-1, 1, 0.5])[1]
    assert named >= 9


@pytest.mark.parametrize(
    "third",
    [0.8 * X[:, 0] + 0.4 * X[:, 2], (X[:, 0] - 0.5) ** 2, np.sin(14 * X[:, 0]), X[:, 0] > 0.5],
)
def test_dependence_names_its_columns_and_cures(third):
    _, words = advice(None, np.c_[X[:, :2], third], X[:, 0])
    assert "('x1', 'x3')" in words and "population=" in words and '"correlation"' in words


def test_shares_of_a_mixture_are_dependent():
    shares = np.random.default_rng(0).dirichlet(np.ones(6), 100)
    assert "'x1', 'x2', 'x3', 'x4', 'x5', 'x6'" in advice(None, shares, shares[:, 0])[1]


@pytest.mark.parametrize("kept", [0.5, 0.75])
def test_runs_kept_by_their_result(kept):
    runs = np.random.default_rng(1).random((int(60 / kept), 4))
    y = np.sin(3 * runs[:, 0]) + runs[:, 1] * runs[:, 2] - runs[:, 3] ** 2
    high = y > np.quantile(y, 1 - kept)
    _, words = advice(cube(4), runs[high], np.c_[y, runs[:, 0]][high])
    assert "kept by their result" in words and "'Y1' outside" in words


def test_a_plateau_is_no_filter():
    Si = sobolmatrix.analyze(cube(3), X, np.maximum(X[:, 0] + X[:, 1] - 1, 0))
    assert Si.quality["trusted"].all()


def test_margins():
    assert "range has no runs, for 'a'" in advice(cube(3), X * [0.7, 1, 1], X[:, 1])[1]
    assert "never vary 'b'" in advice(cube(3), X * [1, 0, 1], X[:, 0])[1]
    with pytest.warns(SobolMatrixWarning, match="do not follow the stated distribution of 'a'"):
        leaning = sobolmatrix.analyze(cube(3), X ** [3, 1, 1], X ** [3, 1, 1] @ [1, 2, 3])
    assert leaning.quality["trusted"].all()
    assert_allclose(leaning["S1"], linear_shares([1, 2, 3]), atol=1e-3)


def test_failures_leave_a_blind_spot_for_their_output_only():
    Y = pair(X)
    Y[X[:, 1] > 0.75, 0] = np.nan
    with pytest.warns(SobolMatrixWarning):
        quality = sobolmatrix.analyze(cube(3), X, Y).quality
    assert list(quality["trusted"]) == [False, True]
    assert "'b'" in quality["advice"].iloc[0] and "failed" in quality["advice"].iloc[0]


def test_a_slight_correlation_is_only_noted():
    scores = np.random.default_rng(0).normal(size=(300, 3))
    scores[:, 2] = 0.3 * scores[:, 0] + np.sqrt(0.91) * scores[:, 2]
    runs = norm.cdf(scores)
    with pytest.warns(SobolMatrixWarning, match=r"correlated in the runs: \('a', 'c'\)"):
        assert sobolmatrix.analyze(cube(3), runs, runs.sum(axis=1)).quality["trusted"].all()


@pytest.mark.parametrize(("runs", "inputs"), [(12, 3), (30, 8), (120, 12), (200, 20)])
def test_clean_designs_raise_no_alarm(runs, inputs):
    for seed in range(4):
        random = np.random.default_rng(seed).random((runs, inputs))
        edges = (1 - np.cos(np.pi * random)) / 2
        for design in (sobolmatrix.sample(cube(inputs), runs, seed), random.round(3), edges):
            assert not kinds(design)


SOILS = {
    "names": ["soil", "depth", "x"],
    "bounds": [["clay", "sand", "loam"], [0.5, 1, 4], [0, 1]],
    "dists": ["choice", "choice", "unif"],
}


def crop(frame):
    return frame["soil"].map({"clay": 0, "sand": 3, "loam": 1}) + frame["depth"] + 3 * frame["x"]


def test_choices(tmp_path):
    frame = sobolmatrix.sample(SOILS, 45, seed=0)
    assert frame["soil"].value_counts().to_dict() == {"clay": 15, "sand": 15, "loam": 15}
    assert set(frame["depth"]) == {0.5, 1, 4}
    variances = np.array([np.var([0, 3, 1]), np.var([0.5, 1, 4]), 9 / 12])
    uneven = frame.drop(frame.index[frame["soil"] == "sand"][:6])  # the problem sets the weights
    sobolmatrix.analyze(SOILS, uneven, crop(uneven)).save(tmp_path / "crop")
    loaded = sobolmatrix.load(tmp_path / "crop")
    for Si in (loaded, sobolmatrix.from_moments(SOILS, crop, seed=0)):
        assert_allclose(Si["S1"], variances / variances.sum(), atol=0.002)
    assert_allclose(loaded.surrogate.predict(frame), crop(frame), atol=0.01)
    pd.testing.assert_frame_equal(sobolmatrix.sample(loaded.problem, 45, seed=0), frame)
    fewer = frame[frame["soil"] != "loam"]
    assert "'soil' as 'loam'" in advice(SOILS, fewer, crop(fewer))[1]
    with pytest.raises(ValueError, match="silt"):
        sobolmatrix.analyze(SOILS, frame.replace("loam", "silt"), crop(frame))


@pytest.mark.parametrize(
    ("dist", "bounds"),
    [("int", [0.5, 3]), ("int", [3, 1]), ("choice", []), ("choice", "ab"), ("choice", [1, 1.0])],
)
def test_bad_discrete_bounds(dist, bounds):
    with pytest.raises(ValueError, match=f"'a' has bounds .* '{dist}' needs"):
        sobolmatrix.sample({"names": ["a"], "bounds": [bounds], "dists": [dist]}, 5)
