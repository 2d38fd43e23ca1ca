import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from salib_sobolmatrix import GaussianProcess
from tests.models import pair


@parametrize_with_checks([GaussianProcess("rbf")])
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


def test_cross_validation_of_one_output():
    X = np.random.default_rng(0).random((60, 3))
    assert cross_val_score(GaussianProcess(), X, pair(X)[:, 0], cv=3).min() > 0.99
