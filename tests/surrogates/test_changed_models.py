"""A result describes the model as it was analysed, whatever its owner does to the model later."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression

import salib_sobolmatrix as sobolmatrix
from tests.models import cube, linear_shares

X = sobolmatrix.sample(cube(3), 30, seed=0)
OLD, NEW = np.array([3.0, 2, 1]), np.array([0.0, 1, 5])
CHANGED = "no longer gives the answers"


def analysed(regressor):
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="integration only"):
        return sobolmatrix.analyze(cube(3), surrogate=regressor, seed=0)


def assert_describes_the_old_model(Si):
    shares = linear_shares(OLD)
    assert_allclose(Si["S1"], shares, atol=2e-3)
    assert_allclose([Si.shapley(m).value.item() for m in range(3)], shares, atol=2e-3)
    assert_allclose(Si.main_effect("a", [0.1, 0.9])["mean"], [1.8, 4.2], atol=2e-3)


def test_a_regressor_that_is_refitted(tmp_path):
    regressor = LinearRegression().fit(X, X @ OLD)
    Si, untouched = analysed(regressor), analysed(LinearRegression().fit(X, X @ OLD))
    regressor.fit(X, X @ NEW)
    assert_describes_the_old_model(Si)
    assert_allclose(Si.surrogate.predict(X), X @ OLD)
    assert_allclose(regressor.coef_, NEW, atol=1e-12)
    for name, own in (("refitted", Si), ("untouched", untouched)):
        own.report(tmp_path / name)
    assert (tmp_path / "refitted").read_bytes() == (tmp_path / "untouched").read_bytes()


def test_a_regressor_that_is_refitted_to_other_columns():
    regressor = LinearRegression().fit(X, X @ OLD)
    Si = analysed(regressor)
    regressor.fit(X[:, :2], X[:, 0])
    assert_allclose(Si.surrogate.predict(X), X @ OLD)


def test_a_results_own_surrogate_that_is_refitted():
    Si = sobolmatrix.analyze(cube(3), X, X @ OLD, num_resamples=3, surrogate=LinearRegression())
    Si.surrogate.fit(X, X @ NEW)
    assert_describes_the_old_model(Si)
    assert_allclose(Si.surrogate.predict(X), X @ OLD)


def test_a_gaussian_process_that_is_refitted():
    regressor = sobolmatrix.GaussianProcess().fit(X, X @ OLD)
    Si = sobolmatrix.analyze(cube(3), surrogate=regressor)
    for own in (regressor, Si.surrogate):
        own.fit(X, X @ NEW)
    assert_describes_the_old_model(Si)
    assert_allclose(Si.surrogate.predict(X), X @ OLD, atol=1e-3)


def test_a_regressor_that_cannot_be_copied_serves_until_it_changes():
    regressor = LinearRegression().fit(X, X @ OLD)
    regressor.lock = threading.Lock()
    Si = analysed(regressor)
    assert_describes_the_old_model(Si)
    regressor.fit(X, X @ NEW)
    for ask in (
        lambda: Si.interaction(["a", "b", "c"]),
        lambda: Si.main_effect("c"),
        lambda: Si.surrogate,
    ):
        with pytest.raises(ValueError, match=CHANGED):
            ask()
    assert_allclose(Si["S1"], linear_shares(OLD), atol=2e-3)


def test_a_function_serves_until_it_changes():
    slopes = OLD.copy()
    Si = sobolmatrix.from_moments(cube(3), lambda X: X @ slopes, seed=0)
    slopes[:] = NEW
    for ask in (lambda: Si.shapley("a"), lambda: Si.main_effect("a")):
        with pytest.raises(ValueError, match=CHANGED):
            ask()
    slopes[:] = OLD
    assert_describes_the_old_model(Si)


def test_a_function_that_draws_noise_is_not_taken_to_have_changed():
    rng = np.random.default_rng(0)
    Si = sobolmatrix.from_moments(cube(3), lambda X: X @ OLD + rng.normal(0, 0.01, len(X)), seed=0)
    assert_describes_the_old_model(Si)
