import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from salib_sobolmatrix.diagnostics.checks import checked_study
from salib_sobolmatrix.inputs.runs import read_runs
from tests.models import cube, linear_shares, pair

X = sobolmatrix.sample(cube(3), 120, seed=2)
SLOPES = np.array([[1.0, 3], [2, 1], [3, 2]])


def checked(problem, X, Y):
    return checked_study(*read_runs(problem, X, Y, None)).runs


def test_failed_runs_are_dropped_for_their_output_only():
    Y = pair(X)
    Y[[5, 50, 77], 0], Y[9, 0] = np.nan, np.inf
    with pytest.warns(SobolMatrixWarning, match="4 of 120 runs failed.*4 for 'Y1'") as caught:
        Si = sobolmatrix.analyze(cube(3), X, Y)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert list(Si.quality["runs"]) == [116, 120]
    assert_allclose(
        Si["S1_matrix"], sobolmatrix.analyze(cube(3), X, pair(X))["S1_matrix"], atol=1e-4
    )


@pytest.mark.parametrize("region", [X[:, 1] > 0.85, abs(X[:, 1] - 0.5) < 0.1])
def test_clustered_failures(region):
    with pytest.warns(SobolMatrixWarning) as caught:
        checked(cube(3), X, np.where(region, np.nan, X[:, 0]))
    assert "cluster in part of the range of 'b'" in str(caught[-1].message)
    assert "'a'" not in str(caught[-1].message)


def test_constant_and_empty_outputs_get_nan_beside_the_others():
    Y = np.c_[np.full(120, 0.1) + X[:, 0] - X[:, 0], X @ SLOPES, np.full(120, np.nan)]
    Y[:, 0] = 4e14 + 0.0625 * (X[:, 0] > 0.5)  # differs by one bit
    with pytest.warns(SobolMatrixWarning) as caught:
        Si = sobolmatrix.analyze(cube(3), X, Y)
    assert any("Constant outputs" in str(warning.message) for warning in caught)
    assert np.isnan(Si["S1"][:, [0, 3]]).all() and np.isnan(Si["correlation"][0]).all()
    assert_allclose(Si["S1"][:, 1:3], linear_shares(SLOPES), atol=1e-4)
    assert list(Si.quality["trusted"]) == [False, True, True, False]


def test_only_a_constant_output():
    with pytest.warns(SobolMatrixWarning, match="Constant outputs"):
        Si = sobolmatrix.analyze(cube(3), X, np.zeros(120))
    assert np.isnan(Si["ST"]).all() and Si.screen() == []


@pytest.mark.parametrize("problem", [cube(3) | {"bounds": [[0, 1], [0.5, 0.5], [0, 1]]}, None])
def test_a_constant_input_gets_zero(problem):
    fixed = X * [1, 0, 1] + [0, 0.5, 0]
    with pytest.warns(SobolMatrixWarning, match="Constant inputs"):
        Si = sobolmatrix.analyze(problem, fixed, fixed @ SLOPES)
    assert (Si["ST_matrix"][1] == 0).all()
    assert_allclose(Si["S1"], linear_shares(SLOPES * [[1], [0], [1]]), atol=0.005)


def test_runs_outside_the_bounds_are_reported_and_left_out():
    wide = X * [1.3, 1, 1]
    with pytest.warns(SobolMatrixWarning, match=r"outside the stated bounds: 'a' in 2\d runs"):
        Si = sobolmatrix.analyze(cube(3), wide, wide @ SLOPES)
    assert_allclose(Si["S1"], linear_shares(SLOPES), atol=1e-4)


def test_rows_with_reordered_labels():
    with pytest.warns(SobolMatrixWarning, match="different order"):
        checked(cube(3), pd.DataFrame(X), pd.DataFrame(pair(X))[::-1])


def test_labels_that_differ_only_in_case():
    frame = pd.DataFrame({"soil": ["clay", "Clay", "sand"] * 40, "x": X[:, 0]})
    with pytest.warns(SobolMatrixWarning, match="differ only in case"):
        checked(None, frame, X[:, 0])
