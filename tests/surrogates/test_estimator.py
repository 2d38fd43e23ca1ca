import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from salib_sobolmatrix import GaussianProcess, analyze
from salib_sobolmatrix.test_functions import milton_brown
from tests.models import pair


@parametrize_with_checks([GaussianProcess("auto"), GaussianProcess("rbf")])
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.parametrize("kernel", ["auto", "rbf"])
def test_predictions_and_their_spread(kernel):
    X, new = np.split(np.random.default_rng(0).random((260, 3)), [60])
    fitted = clone(GaussianProcess(kernel)).fit(X, 1e6 * pair(X) + 5)
    mean, deviation = fitted.predict(new, return_std=True)
    _, covariance = fitted.predict(new, return_cov=True)
    assert covariance.shape == (200, 200, 2)
    assert_allclose(np.sqrt(covariance.diagonal().T), deviation, rtol=1e-2)
    assert fitted.score(new, 1e6 * pair(new) + 5) > 0.999
    assert np.mean(np.abs(mean - 1e6 * pair(new) - 5) < 3 * deviation) > 0.85
    assert (deviation.mean(axis=0) < 0.002 * mean.std(axis=0)).all()


def test_cross_validation_of_one_output():
    X = np.random.default_rng(0).random((60, 3))
    assert cross_val_score(GaussianProcess(), X, pair(X)[:, 0], cv=3).min() > 0.99


def test_the_rbf_fit_recovers_an_input_that_its_first_runs_took_for_noise():
    X = np.random.default_rng(0).random((600, 7))
    y = milton_brown.evaluate(X)[:, 1]
    Si = analyze(
        milton_brown.problem(7), X[:400], y[:400], surrogate=GaussianProcess("rbf"), parallel=False
    )
    assert Si.surrogate.score(X[400:], y[400:]) > 0.99
