"""The doubt of a fit is one thing, whether `predict`, a perturbation or a matrix shows it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import salib_sobolmatrix as sobolmatrix
from tests.models import cube, pair

POINTS = np.random.default_rng(5).random((40, 3))
BETWEEN = np.array([[4.0, -3], [-3, 9]]) * 1e-4


def joint_covariance(X1, X2):
    near = np.exp(-((X1[:, None] - X2) ** 2).sum(axis=2))
    return near[:, :, None, None] * BETWEEN


def skewed(X):
    a, b, c = X.T
    return np.c_[np.exp(3 * a + 2 * b * (1 + c)), np.sin(4 * a - 3 * b + 2 * c)]


def many(X):
    return pair(X) @ np.random.default_rng(0).normal(size=(2, 60))


def with_noise(model, runs, noise, seed):
    X = sobolmatrix.sample(cube(3), runs, seed=seed)
    Y = model(X)
    Y += noise * Y.std(axis=0) * np.random.default_rng(seed).normal(size=Y.shape)
    return sobolmatrix.analyze(cube(3), X, Y, False, parallel=False)


@pytest.fixture(scope="module")
def results(noisy):
    X, Y, Si = noisy
    options = {"calc_second_order": False, "num_resamples": 8, "seed": 0}
    regressor = GaussianProcessRegressor(alpha=0.01, optimizer=None)
    quadratic = make_pipeline(PolynomialFeatures(2), LinearRegression())
    return {
        "process": Si,
        "warped": with_noise(skewed, 40, 0.03, 1),
        "components": with_noise(many, 50, 0.05, 0),
        "function": sobolmatrix.from_moments(cube(3), pair, joint_covariance, seed=0),
        "covariance": sobolmatrix.analyze(cube(3), X, Y, surrogate=regressor, **options),
        "resampled": sobolmatrix.analyze(cube(3), X, Y, surrogate=quadratic, **options),
    }


def mean_products(fit):
    """(n, n, L)"""
    found = fit.perturbations(POINTS)
    return np.einsum("dil,djl->ijl", found, found) / fit.perturbation_count


@pytest.mark.parametrize(
    "name", ["process", "warped", "components", "function", "covariance", "resampled"]
)
def test_each_is_one_function_however_it_is_asked_for(results, name):
    fit = results[name]._record.fit
    whole = fit.perturbations(POINTS)
    assert whole.shape == (fit.perturbation_count, 40, len(results[name].outputs))
    assert (whole.std(axis=0) > 1e-3 * fit.mean(POINTS).std(axis=0)).all()
    close = {"rtol": 0, "atol": 1e-5 * whole.std()}
    assert_allclose(fit.perturbations(POINTS), whole, **close)
    for which, rows in [(slice(2, 7), [31, 4, 4]), (slice(1, None, 3), [7]), (slice(0), [1, 2])]:
        assert_allclose(fit.perturbations(POINTS[rows], which), whole[which][:, rows], **close)
    assert_allclose(fit.of_outputs([1]).perturbations(POINTS), whole[..., [1]], **close)


def test_they_are_the_same_among_thousands_of_rows_and_after_loading(noisy, tmp_path):
    noisy[2].save(tmp_path / "result.npz")
    loaded = sobolmatrix.load(tmp_path / "result.npz")._record.fit
    rows = np.r_[np.random.default_rng(0).random((2100, 3)), POINTS]
    expected = noisy[2]._record.fit.perturbations(POINTS)
    assert_allclose(loaded.perturbations(rows)[:, -40:], expected, atol=1e-5 * expected.std())


@pytest.mark.parametrize("name", ["process", "warped", "components"])
def test_their_mean_products_are_the_covariance_of_predict(results, name):
    """With 128 of them, a correlation is known to 0.09 and a variance to 12%, or better."""
    fit, surrogate = results[name]._record.fit, results[name].surrogate
    covariance = surrogate.predict(POINTS, return_cov=True)[1]
    variances = np.einsum("iil->il", covariance)
    assert_allclose(fit.variance(POINTS), variances, rtol=1e-5)
    misses = (mean_products(fit) - covariance) / np.sqrt(variances[:, None] * variances)
    assert np.abs(misses).max() < 0.35 and misses.std() < 0.09
    assert abs(np.einsum("iil->il", misses).mean()) < 0.05


def test_those_of_a_function_have_its_covariance_between_outputs_too(results):
    found = results["function"]._record.fit.perturbations(POINTS)
    products = np.einsum("dia,djb->ijab", found, found) / len(found)
    assert_allclose(products, joint_covariance(POINTS, POINTS), atol=0.02 * BETWEEN.max())


def test_those_of_a_regressor_have_its_covariance(results):
    Si = results["covariance"]
    covariance = Si.surrogate.predict(POINTS, return_cov=True)[1]
    assert_allclose(mean_products(Si._record.fit), covariance, atol=0.02 * covariance.max())


@pytest.mark.parametrize(
    ("model", "runs", "noise", "widest"),
    [(pair, 30, 0, 15), (pair, 40, 0.1, 5), (skewed, 40, 0.05, 5)],
)
def test_the_intervals_of_predict_hold_new_points(model, runs, noise, widest):
    """The half-width is 2.5 mean errors if exactly calibrated, and more for an exact model."""
    new, held, widths = np.random.default_rng(0).random((400, 3)), [], []
    for seed in range(4):
        surrogate = with_noise(model, runs, noise, seed).surrogate
        mean, deviation = surrogate.predict(new, return_std=True)
        misses = np.abs(mean - model(new))
        held.append(misses <= 1.96 * deviation)
        widths.append(1.96 * deviation.mean(axis=0) / misses.mean(axis=0))
    assert (np.mean(held, axis=(0, 1)) >= 0.9).all()
    assert (np.median(widths, axis=0) < widest).all()


def test_the_moments_of_predict_give_the_results_own_errors(noisy):
    Si = noisy[2].output("up")
    surrogate = Si.surrogate

    def covariance(X1, X2):
        return surrogate.predict(np.r_[X1, X2], return_cov=True)[1][: len(X1), len(X1) :]

    again = sobolmatrix.from_moments(cube(3), surrogate.predict, covariance, seed=0)
    assert_allclose(again["S1"], Si["S1"], atol=1e-3)
    assert_allclose(again["S1_conf"], Si["S1_conf"], rtol=0.05)
