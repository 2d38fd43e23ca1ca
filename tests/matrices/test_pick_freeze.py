import numpy as np
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from tests.models import EFFECTS, Quadrature, cube, linear_shares, pair

SLOPES = np.array([[1.0, 2], [2, -1]])
BETWEEN = np.array([[4e-4, 3e-4], [3e-4, 9e-4]])


def uncertain_first_slope(X1, X2):
    """The covariance where the first input's slopes have covariance BETWEEN across the outputs."""
    return np.outer(X1[:, 0], X2[:, 0])[:, :, None, None] * BETWEEN


def test_a_plain_function():
    Si, exact = sobolmatrix.from_moments(cube(3), pair, seed=0), Quadrature.of(pair)
    for kind, chosen in EFFECTS:
        found = getattr(Si, kind)(chosen)
        assert (np.abs(found.value - getattr(exact, kind)(chosen)) <= 5 * found.error + 1e-9).all()
        assert found.error.max() < 0.001
    assert_allclose(sum(Si.shapley(m).value for m in range(3)), Si["correlation"], atol=1e-12)
    assert (sobolmatrix.from_moments(cube(3), pair, seed=0)["S1"] == Si["S1"]).all()


def test_shapley_with_many_inputs():
    slopes = np.arange(1.0, 10)
    Si = sobolmatrix.from_moments(cube(9), lambda X: X @ slopes, seed=0)
    shares = [Si.shapley(m).value.item() for m in range(9)]
    assert_allclose(shares, linear_shares(slopes), atol=0.01)
    assert_allclose(sum(shares), 1)


def test_covariance_between_outputs_enters_the_errors():
    Si = sobolmatrix.from_moments(cube(2), lambda X: X @ SLOPES, uncertain_first_slope, seed=0)
    first = np.random.default_rng(0).multivariate_normal(SLOPES[0], BETWEEN, 50_000)
    first /= np.hypot(first, SLOPES[1])
    spread = np.std(first[:, :, None] * first[:, None, :], axis=0)
    assert_allclose(Si.closed("a").error, spread, rtol=0.02)


def test_a_constant_or_white_noise_in_the_covariance_changes_nothing():
    largest = []

    def padded(X1, X2):
        largest.append(len(X1) * len(X2))
        white = (X1[:, None] == X2).all(axis=2)[:, :, None, None] * np.eye(2)
        return uncertain_first_slope(X1, X2) + 50 + white

    plain, other = (
        sobolmatrix.from_moments(cube(2), lambda X: X @ SLOPES, covariance, seed=0)
        for covariance in (uncertain_first_slope, padded)
    )
    assert_allclose(other["S1_matrix_conf"], plain["S1_matrix_conf"], rtol=1e-6)
    assert max(largest) <= 512**2


@pytest.mark.parametrize(
    ("mean", "covariance", "message"),
    [
        (lambda X: pair(X).T, None, "mean returned shape"),
        (lambda X: 1.0, None, "mean returned shape"),
        (lambda X: None, None, "real numbers"),
        (lambda X: np.where(X[:, 0] > 0.999, np.nan, X[:, 1]), None, "mean returned NaN"),
        (pair, lambda A, B: np.ones((len(A), len(B))), r"must return \(5, 7, 2, 2\)"),
        (pair, lambda A, B: np.ones((len(B), len(A), 2)), "covariance returned shape"),
        (pair, lambda A, B: np.full((len(A), len(B), 2), np.nan), "covariance returned NaN"),
        (np.ones(3), None, "must be functions"),
    ],
)
def test_bad_moments(mean, covariance, message):
    with pytest.raises(ValueError, match=message):
        sobolmatrix.from_moments(cube(3), mean, covariance)
