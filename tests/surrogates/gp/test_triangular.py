import numpy as np
import pytest
from numpy.testing import assert_allclose

from salib_sobolmatrix.surrogates.gp import triangular


@pytest.mark.parametrize("size", [1, 7, 150])
def test_only_the_lower_triangle_counts(size):
    rng = np.random.default_rng(0)
    A, rows = np.cov(rng.normal(size=(size, 3 * size))) + np.eye(size), rng.normal(size=(4, size))
    L, factor = np.linalg.cholesky(A), np.where(np.tri(size), A, np.nan)
    assert triangular.factorise(factor)
    assert_allclose(np.tril(factor), L, atol=1e-12)
    for single, tolerance in ((False, 1e-12), (True, 1e-5)):
        found = triangular.inverse(factor, single)
        assert_allclose(np.tril(found), np.tril(np.linalg.inv(A)), atol=tolerance)
    assert_allclose(triangular.inverse_factor(factor), np.linalg.inv(L), atol=1e-12)
    assert_allclose(triangular.times(factor, rows), rows @ L.T, atol=1e-12)
    assert_allclose(triangular.over(factor, rows), np.linalg.solve(L, rows.T).T, atol=1e-12)


def test_an_indefinite_matrix_is_reported():
    assert not triangular.factorise(np.array([[1.0, 2], [2, 1]]))


def test_other_layouts_never_reach_lapack():
    for matrix in (np.ones((2, 3)), np.eye(4)[::2, ::2], np.zeros((0, 0))):
        with pytest.raises(ValueError, match="square matrix"):
            triangular.factorise(matrix)
    with pytest.raises(ValueError, match="do not fit"):
        triangular.times(np.eye(3), np.ones((2, 4)))
