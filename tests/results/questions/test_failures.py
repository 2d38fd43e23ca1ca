import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from tests.models import cube, pair

X = sobolmatrix.sample(cube(3), 150, seed=0)


@pytest.fixture(scope="module")
def cornered():
    """Runs fail where a > 0.6 and b > 0.5. A third output is masked."""
    Y = np.c_[pair(X), np.full(150, np.nan)]
    Y[(X[:, 0] > 0.6) & (X[:, 1] > 0.5), 1] = np.inf
    with pytest.warns(SobolMatrixWarning) as caught:
        Si = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    return Si, " ".join(str(own.message) for own in caught)


def test_what_makes_a_run_fail(cornered):
    failures = cornered[0].failures()
    assert failures.outputs == ["failed"] and failures.quality["trusted"].all()
    found = failures.describe().iloc[0]
    assert abs(found["mean"] - 0.2) < found["mean_conf"] < 0.05
    exact = np.array([0.24 * 0.25, 0.25 * 0.16, 0]) / 0.16
    assert (np.abs(failures["S1"] - exact) < failures["S1_conf"] + 0.003).all()
    assert failures["S1_conf"].max() < 0.12
    assert_allclose(failures.predict([[0.9, 0.9, 0.5], [0.2, 0.2, 0.5]])["mean"], [1, 0], atol=0.02)


def test_the_note_and_the_report_say_where(cornered, tmp_path):
    Si, notes = cornered
    assert "'a' (over 0.6" in notes and "'b' (over 0.5" in notes and "guess up to about 2" in notes
    Si.report(tmp_path / "report.html")
    assert "Where runs fail" in (tmp_path / "report.html").read_text("utf-8")


def test_with_no_failure_there_is_a_bound(exact):
    with pytest.raises(ValueError, match=r"None of the 30 runs failed.*under 0\.1"):
        exact.failures()


def test_failures_at_random_need_no_more_runs(quiet):
    y = np.where(np.random.default_rng(0).random(150) < 0.2, np.nan, X[:, 0])
    advice = sobolmatrix.analyze(cube(3), X, y).failures().quality["advice"].iloc[0]
    assert "cause outside the model" in advice and "Add runs" not in advice


def test_a_series_that_ends_needs_no_more_runs(quiet):
    times = np.arange(1, 7)
    Y = np.where(times < 2 + 6 * X[:, :1], times * X[:, 1:2] + X[:, :1], np.nan)
    Si = sobolmatrix.analyze(cube(3), X, pd.DataFrame(Y, columns=[f"h[{t}]" for t in times]))
    advice = Si.quality["advice"]
    assert not advice["h[1]"] and "its series has ended" in advice["h[6]"]
    assert "add runs" not in advice["h[6]"].lower()


def test_a_total_that_is_constant_but_for_rounding():
    parts = (X / X.sum(axis=1, keepdims=True)).round(4)
    with pytest.warns(SobolMatrixWarning, match="constant but for rounding"):
        Si = sobolmatrix.analyze(cube(3), X, np.c_[X[:, 0], parts.sum(axis=1)], parallel=False)
    assert np.isnan(Si["ST"][:, 1]).all() and "no more runs" in Si.quality["advice"].iloc[1]


def test_failures_in_a_thin_layer_among_random_ones(quiet):
    X, rng = sobolmatrix.sample(cube(6), 400, seed=0), np.random.default_rng(0)
    y = np.where((X[:, 3] < 0.03) | (rng.random(400) < 0.02), np.nan, X[:, 0])
    failures = sobolmatrix.analyze(cube(6), X, y, False, parallel=False).failures()
    curve = failures.main_effect("d", [0.005, 0.5])["mean"]
    assert failures["S1"][3] > 0.8 and curve[0] > 0.7 and curve[1] < 0.05
