"""`derive`, and questions that are chained and saved."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import salib_sobolmatrix as sobolmatrix
from tests.models import Quadrature, cube

Warned = sobolmatrix.SobolMatrixWarning


def test_matrices_of_derived_outputs(exact):
    def derived(X):
        y, z = X[:, 0] * X[:, 1] ** 2, X[:, 0] - X[:, 1]
        return np.c_[y / (2 + z), np.exp(z)]

    found = exact.derive(lambda Y: pd.DataFrame({"ratio": Y.y / (2 + Y.z), "growth": np.exp(Y.z)}))
    truth = Quadrature.of(derived, 2)
    assert found.outputs == ["ratio", "growth"] and found.quality["trusted"].all()
    assert_allclose(found["ST_matrix"], [truth.total([0]), truth.total([1])], atol=1e-3)
    assert_allclose(found.describe()["sd"], truth.scale, rtol=1e-3)
    assert_allclose(found.predict([[0.5, 0.4]])["mean"], derived(np.array([[0.5, 0.4]]))[0], 1e-4)
    assert found["ST_conf"].max() < 2e-3


def test_doubling_an_output_keeps_its_indices_and_their_errors(noisy):
    found, own = noisy[2].derive(lambda Y: 2 * Y["up"], "twice"), noisy[2].output("up")
    assert found.outputs == ["twice"]
    assert_allclose(found["ST"], own["ST"], atol=2e-3)
    assert_allclose(found["ST_conf"], own["ST_conf"], rtol=0.35)


def test_noise_is_averaged_over_with_its_correlation(scattered):
    found = scattered.derive(lambda Y: np.c_[Y.u**2, Y.u * Y.v], ["square", "product"])
    table = found.predict([[0, 0]])
    assert_allclose(table["mean"], [0.25, 0.2], atol=0.04)
    assert table["low"][0] < 0.01 and table["high"][0] == pytest.approx(0.25 * 5.02, rel=0.3)


@pytest.mark.slow
def test_the_peak_of_a_long_series_and_a_limit_on_it():
    X, steps = sobolmatrix.sample(cube(2), 30, seed=0), np.linspace(0, np.pi, 501)
    Si = sobolmatrix.analyze(cube(2), X, np.outer(1 + X[:, 0], np.sin(steps)) + 2 * X[:, [1]])
    peak = Si.derive(lambda Y: Y.max(axis=1), "peak")
    assert_allclose(peak["S1"], [0.2, 0.8], atol=5e-3)
    risk = peak.limits("peak > 3.5")
    assert risk.describe()["mean"].item() == pytest.approx(0.0625, abs=2e-3)
    assert Si.limits("Y251 > 3.5").describe()["mean"].item() == pytest.approx(0.0625, abs=1e-3)


def test_the_order_of_questions_does_not_matter(exact):
    change = {"a": [0.6, 1]}
    first, second = exact.what_if(change).limits("y > 0.5"), exact.limits("y > 0.5").what_if(change)
    assert_allclose(first["ST"], second["ST"], atol=2e-3)
    truth = 1 - 2 * 0.5**0.5 * (1 - 0.6**0.5) / 0.4  # the mean of 1 - sqrt(0.5 / a)
    for own in (first, second):
        assert own.describe()["mean"].item() == pytest.approx(truth, abs=1e-3)
    both = exact.limits("z > 0", "y > 0.125").derive(lambda Y: Y["z > 0"] * Y["y > 0.125"])
    a, b = np.random.default_rng(0).random((2, 10**6))
    truth = np.mean((a > b) & (a * b**2 > 0.125))
    assert both.describe()["mean"].item() == pytest.approx(truth, abs=3e-3)


def test_trust_follows_the_outputs_that_are_used(quiet):
    rng, X = np.random.default_rng(0), sobolmatrix.sample(cube(2), 40, seed=0)
    Y = np.c_[X.sum(axis=1), rng.normal(size=40), X.sum(axis=1) + 0.02 * rng.normal(size=40)]
    Y[:3, 1] = np.nan
    found = sobolmatrix.analyze(cube(2), X, Y).derive(
        lambda Y: np.c_[Y.Y1**2, Y.Y1 + 1e-3 * Y.Y2, Y.Y1 - Y.Y3]
    )
    assert found.quality["trusted"].tolist() == [True, False, False]
    assert found.quality["runs"].tolist() == [40, 37, 40]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("y", "needs a function"),
        (lambda Y: Y.y[:-1], "wrong length"),
        (lambda Y: Y.max(), "wrong length"),
        (lambda Y: 1.0, "wrong length"),
        (lambda Y: None, "real numbers"),
        (lambda Y: Y.y.astype(str) + "m", "real numbers"),
        (lambda Y: np.log(Y.z), "NaN or infinity where y = .*, z = -"),
        (lambda Y: Y["w"], "columns are 'y', 'z'"),
        (lambda Y: Y.y - Y.y.mean(), "row by row"),
        (lambda Y: Y.y.sort_values(), "row by row"),
    ],
)
def test_bad_functions(exact, function, message):
    with pytest.raises(ValueError, match=message):
        exact.derive(function)


def test_a_function_that_changes_is_caught(exact):
    price = [1]
    found = exact.derive(lambda Y: price[0] * Y.y)
    price[0] = 2
    with pytest.raises(ValueError, match="changed since"):
        found.describe()


def test_saved_results_answer_as_they_did(exact, farm, tmp_path):
    def loaded(result):
        result.save(tmp_path / "result.npz")
        return sobolmatrix.load(tmp_path / "result.npz")

    risk = loaded(farm).what_if({"soil": ["sand", "loam"], "rain": [0.2, 1]}).limits("crop > 6")
    for again in (loaded(risk), pickle.loads(pickle.dumps(risk))):
        assert repr(again) == repr(risk)
        assert_allclose(again.total([0, 1]).value, risk.total([0, 1]).value, atol=1e-6)
        fixed = (own.what_if({"passes": 4}).describe() for own in (again, risk))
        assert_frame_equal(*fixed, atol=1e-6)

    derived = exact.what_if({"a": [0, 0.5]}).derive(lambda Y: Y.y + Y.z)
    with pytest.warns(Warned, match="cannot be saved"):
        again = loaded(derived)
    assert_frame_equal(again.describe(), derived.describe())
    assert repr(again) == repr(derived)
    with pytest.raises(ValueError, match="function could not be saved"):
        again.predict([[0.2, 0.5]])
