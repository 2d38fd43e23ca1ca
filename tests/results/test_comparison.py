"""SALib's Shapley effects beside ours."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from tests.models import cube

sampler = pytest.importorskip("SALib.sample.shapley")
analyser = pytest.importorskip("SALib.analyze.shapley")

PROBLEM = cube(3) | {"num_vars": 3, "bounds": [[-1, 1]] * 3}
SHARES = np.array([7, 1, 6]) / 14  # the variances of a, ab and c are as 3, 1 and 3


def model(X):
    return 10 * (X[:, 0] + X[:, 0] * X[:, 1] + X[:, 2])


@pytest.fixture(scope="module")
def theirs():
    X = sampler.sample(PROBLEM, 5000, seed=1)
    return analyser.analyze(PROBLEM, X, model(X))


@pytest.mark.parametrize("correlation", [None, [[1, 0, 1e-3], [0, 1, 0], [1e-3, 0, 1]]])
def test_shares_are_compared_with_shares(theirs, correlation):
    X = sobolmatrix.sample(PROBLEM, 50, seed=0)
    ours = sobolmatrix.analyze(PROBLEM | {"correlation": correlation}, X, model(X), parallel=False)
    table = sobolmatrix.compare(ours, theirs).loc["shapley"]
    assert_allclose(table["a"], SHARES, atol=0.005)
    assert_allclose(table["b"], SHARES, atol=0.03)
    assert_allclose(table["b_conf"], theirs["shapley_normalized_conf"])
    assert_allclose(sobolmatrix.compare(theirs, ours)["difference"], -table["difference"])


def test_results_with_no_index_in_common(theirs):
    with pytest.raises(ValueError, match="no index in common: 'shapley' against 'ST'"):
        sobolmatrix.compare(theirs, {"ST": np.ones(3)})
