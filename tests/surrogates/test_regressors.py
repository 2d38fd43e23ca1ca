import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, PolynomialFeatures, StandardScaler

import salib_sobolmatrix as sobolmatrix
from tests.models import Quadrature, cube, pair

EXACT = np.array([Quadrature.of(pair).closed([m]) for m in range(3)])
GP = GaussianProcessRegressor(1.0 * RBF(2.0) + WhiteKernel(0.01), normalize_y=True)


@pytest.mark.parametrize(
    "surrogate",
    [
        make_pipeline(StandardScaler(), GP),
        make_pipeline(PolynomialFeatures(3), LinearRegression()),
        make_pipeline(PolynomialFeatures(3), BayesianRidge()),  # one output at a time
    ],
)
def test_unfitted_regressors(noisy, surrogate):
    X, Y, ours = noisy
    Si = sobolmatrix.analyze(cube(3), X, Y, False, surrogate=surrogate, num_resamples=20, seed=0)
    assert not hasattr(surrogate[-1], "n_features_in_")
    assert (np.abs(Si["S1_matrix"] - EXACT) < 2 * Si["S1_matrix_conf"]).all()
    assert Si["S1_matrix_conf"].max() < 0.06
    assert 0.5 < Si["S1_conf"].mean() / ours["S1_conf"].mean() < 3
    assert Si.surrogate.predict(X).shape == Y.shape
    assert (Si.quality["q2"] > 0.9).all() and (Si.validate()["rmse"] < 0.2).all()


def test_a_fitted_regressor_without_covariance(noisy):
    X, Y, _ = noisy
    fitted = LinearRegression().fit(pd.DataFrame(X[:, ::-1], columns=list("cba")), Y[:, 0])
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="integration only"):
        Si = sobolmatrix.analyze(cube(3), surrogate=fitted, seed=0)
    assert Si.surrogate is fitted
    assert_allclose(Si["S1"], fitted.coef_[::-1] ** 2 / (fitted.coef_**2).sum(), atol=1e-3)


def test_a_pipeline_gets_the_users_labels():
    frame = pd.DataFrame({"kind": ["p", "q"] * 20, "x": np.linspace(0, 1, 40)})
    encode = make_column_transformer((OneHotEncoder(), ["kind"]), remainder="passthrough")
    Si = sobolmatrix.analyze(
        None,
        frame,
        (frame["kind"] == "p") + frame["x"],
        surrogate=make_pipeline(encode, LinearRegression()),
        num_resamples=5,
    )
    assert_allclose(Si["S1"][0], 0.25 / (0.25 + np.var(frame["x"])), atol=0.005)


def test_a_results_own_surrogate_takes_the_closed_form(noisy):
    X, Y, Si = noisy
    for runs in ((X, Y), ()):
        again = sobolmatrix.analyze(cube(3), *runs, surrogate=Si.surrogate)
        assert_allclose(again["ST_matrix_conf"], Si["ST_matrix_conf"], rtol=1e-9)
    grouped = sobolmatrix.analyze(cube(3, groups=["g", "g", "c"]), surrogate=Si.surrogate)
    assert_allclose(grouped["S1_matrix"][0], Si.closed(["a", "b"]), atol=1e-12)


def test_an_own_surrogate_on_another_problem_follows_that_problem():
    X = sobolmatrix.sample(cube(2), 20, seed=0)
    fitted = sobolmatrix.analyze(cube(2), X, X.sum(axis=1)).surrogate
    Si = sobolmatrix.analyze(cube(2) | {"bounds": [[0, 0.5], [0, 1]]}, surrogate=fitted, seed=0)
    assert_allclose(Si["S1"], [0.2, 0.8], atol=1e-3)
