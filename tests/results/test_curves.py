from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import salib_sobolmatrix as sobolmatrix
from tests.models import cube, gauss_grid, pair

SAVED = Path(__file__).parents[1] / "storage" / "saved" / "version-1"
AT = np.linspace(0.02, 0.98, 9)


def wide(table, column="mean"):
    """(values, outputs)"""
    return table[column].to_numpy().reshape(table["output"].nunique(), -1).T


def by_quadrature(function, column, at):
    """The mean of a function on the unit cube in three dimensions, given one column."""
    points, weights = gauss_grid(2, 14)
    mass = np.outer(weights, weights).ravel()
    return np.array([mass @ function(np.insert(points, column, x, axis=1)) for x in at])


def test_it_is_the_surrogates_mean_and_holds_the_truth(noisy):
    Si, held = noisy[2], []
    for column, name in enumerate(Si.names):
        table = Si.main_effect(name, AT)
        assert list(table) == ["value", "output", "mean", "conf"]
        assert list(table["output"]) == ["up"] * 9 + ["down"] * 9
        assert_allclose(table["value"], np.tile(AT, 2))
        assert_allclose(wide(table), by_quadrature(Si.surrogate.predict, column, AT), atol=5e-4)
        held.append(np.abs(wide(table) - by_quadrature(pair, column, AT)) <= wide(table, "conf"))
        assert table["conf"].max() < 0.1
    assert np.mean(held) >= 0.9


def test_its_variance_over_the_outputs_is_the_first_order_index(noisy):
    Si, (nodes, weights) = noisy[2], gauss_grid(1, 30)
    curves = [wide(Si.main_effect(name, nodes)) for name in Si.names]
    variances = np.array([weights @ (own - weights @ own) ** 2 for own in curves])
    points, weights = gauss_grid(3, 16)
    mass = np.einsum("i,j,k", weights, weights, weights).ravel()
    whole = np.cov(Si.surrogate.predict(points).T, aweights=mass, ddof=0).diagonal()
    assert_allclose(variances / whole, Si["S1"], atol=2e-4)


def test_bands_hold_steps_and_a_skewed_output():
    def model(X):
        a, b, c = X.T
        return np.c_[(a > 0.6) * (1 + b) + c, np.floor(4 * a) + b, np.exp(3 * a + 2 * b)]

    X, at = sobolmatrix.sample(cube(3), 60, seed=2), np.linspace(0.01, 0.99, 50)
    table = sobolmatrix.analyze(cube(3), X, model(X)).main_effect("a", at)
    misses = np.abs(wide(table) - by_quadrature(model, 0, at))
    held = misses <= wide(table, "conf")
    assert (held.mean(axis=0) >= 0.9).all()
    assert (np.median(wide(table, "conf"), axis=0) < [0.2, 0.75, 0.001]).all()


def test_a_distribution_taken_from_the_runs_widens_the_band():
    X = np.random.default_rng(0).normal(size=(80, 2))
    for surrogate in (None, LinearRegression()):
        Si = sobolmatrix.analyze(None, X, X @ [1, 3], surrogate=surrogate, num_resamples=4, seed=1)
        of_the_mean = 1.96 * 3 * X[:, 1].std() / np.sqrt(80)
        assert_allclose(Si.main_effect(0, [-1, 1])["conf"], of_the_mean, rtol=0.3)


def test_deterministic_and_the_level_set_the_width(noisy):
    X, Y, Si = noisy

    def widths(**options):
        again = sobolmatrix.analyze(cube(3), X, Y, surrogate=Si.surrogate, **options)
        return again.main_effect("a", AT)["conf"] / Si.main_effect("a", AT)["conf"]

    assert_allclose(widths(conf_level=0.6827), 1 / 1.96, rtol=1e-3)
    assert (widths(deterministic=True) > 1.05).all() and (widths(errors="paper") < 1).all()


def test_a_function_is_integrated_with_its_covariance():
    def covariance(X1, X2):  # of a slope in a that is known to within 0.1
        return 0.01 * np.outer(X1[:, 0], X2[:, 0])[..., None] * [1, 4]

    Si, at = sobolmatrix.from_moments(cube(3), pair, covariance, seed=1), np.linspace(0.1, 1, 90)
    table = Si.main_effect("a", at)
    assert_allclose(wide(table), by_quadrature(pair, 0, at), atol=2e-3)
    assert_allclose(wide(table, "conf"), 1.96 * np.outer(at, [0.1, 0.2]), rtol=0.02)
    assert_allclose(wide(Si.output(1).main_effect("a", at)), wide(table)[:, 1:])


def test_a_regressor_that_cannot_bend_has_a_band_that_admits_it():
    X = sobolmatrix.sample(cube(2), 200, seed=1)
    Y = 4 * X[:, 0] + 3 * (X[:, 0] - 0.5) ** 2 + X[:, 1]
    Si = sobolmatrix.analyze(cube(2), X, Y, surrogate=LinearRegression(), num_resamples=10, seed=1)
    table = Si.main_effect("a", AT)
    assert (np.abs(table["mean"] - (4 * AT + 3 * (AT - 0.5) ** 2 + 0.5)) <= table["conf"]).all()
    assert table["conf"].max() < 1.3  # three times the most that the line misses by


@pytest.fixture(scope="module")
def mixed():
    problem = {
        "names": ["soil", "stages", "k", "load", "still"],
        "bounds": [["clay", "sand", "loam"], [1, 3], [1e-3, 1], [10, 2], [7, 7]],
        "dists": ["choice", "int", "logunif", "norm", "unif"],
    }
    X = sobolmatrix.sample(problem, 50, seed=1)
    y = X["soil"].map({"clay": 0, "sand": 3, "loam": 6}).to_numpy(float) + X["stages"] * X["load"]
    with pytest.warns(sobolmatrix.SobolMatrixWarning):
        Y = np.c_[y + np.log10(X["k"]), np.full(50, 4), np.full(50, np.nan)]
        return sobolmatrix.analyze(problem, X, Y, outputs=["y", "flat", "masked"])


@pytest.mark.parametrize(
    ("name", "values", "means"),
    [
        ("soil", ["clay", "sand", "loam"], [18.5, 21.5, 24.5]),
        ("stages", [1, 2, 3], [11.5, 21.5, 31.5]),
        ("k", np.geomspace(1e-3, 1, 101), np.linspace(20, 23, 101)),
        ("load", 10 + 2 * stats.norm.ppf(0.995) * np.linspace(-1, 1, 101), None),
        ("still", [7], [21.5]),
    ],
)
def test_each_kind_of_input_is_spanned(mixed, name, values, means):
    table = mixed.main_effect(name)
    within = 3e-6 if name == "load" else None  # a normal's tails are read from a table
    assert list(table["value"][: len(values)]) == pytest.approx(list(values), rel=within)
    y, flat, masked = wide(table).T
    assert_allclose(y, 1.5 + 2 * values if means is None else means, atol=0.05)
    assert (flat == 4).all() and np.isnan(masked).all() and not wide(table, "conf")[:, 1].any()


@pytest.mark.parametrize(
    ("name", "at", "message"),
    [
        ("soil", ["peat"], "cannot be 'peat'. Choose from 'clay'"),
        ("stages", 1.5, "cannot be '1.5'. Choose from 1, 2, 3"),
        ("k", [0.1, np.nan], "Give finite numbers"),
        ("k", [], "one or more values"),
        ("k", np.ones((2, 2)), "one or more values"),
        ("soils", None, "Did you mean 'soil'"),
        (["soil", "k"], None, "one input or group"),
    ],
)
def test_bad_requests(mixed, name, at, message):
    with pytest.raises(ValueError, match=message):
        mixed.main_effect(name, at)


def test_extrapolation_is_warned_of(mixed):
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="outside the range of 'k'"):
        mixed.main_effect("k", 2)


def test_a_group_and_its_members(noisy):
    X, Y, Si = noisy
    grouped = sobolmatrix.analyze(cube(3, groups=["g", "b", "g"]), X, Y, surrogate=Si.surrogate)
    assert_allclose(wide(grouped.main_effect("c", AT)), wide(Si.main_effect("c", AT)))
    table = grouped.main_effect("g", pd.DataFrame({"c": [0.2, 0.9], "a": [0.4, 0.6]}))
    assert list(table["value"][:2]) == [(0.4, 0.2), (0.6, 0.9)]
    nodes, weights = gauss_grid(1, 10)
    rows = [np.insert(np.tile(row, (10, 1)), [1], nodes, axis=1) for row in table["value"][:2]]
    assert_allclose(wide(table), [weights @ Si.surrogate.predict(own) for own in rows], atol=5e-4)


def test_tied_columns_get_their_patterns_means():
    shapes = np.array([[1.0, 9], [2, 4], [3, 5], [4, 1]])
    X = np.c_[np.repeat(shapes, 12, axis=0), sobolmatrix.sample(cube(2), 48, seed=1)]
    problem = {"names": ["w", "h", "s", "t"], "groups": ["shape", "shape", "s", "t"]}
    problem["bounds"] = [None, None, [0, 1], [0, 1]]
    Si = sobolmatrix.analyze(problem, X, X[:, 0] * (X[:, 1] + X[:, 3]))
    w, h = shapes.T
    assert list(Si.main_effect("shape")["value"]) == list(zip(w, h, strict=True))
    assert_allclose(Si.main_effect("shape")["mean"], w * h + w / 2, atol=0.01)
    with pytest.raises(ValueError, match=r"'w' is tied to 'h'.*their group, 'shape'"):
        Si.main_effect("w")
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="as no run does"):
        Si.main_effect("shape", [[1, 4]])


@pytest.mark.parametrize("name", ["exact", "one-output", "trend", "components", "failed"])
def test_a_result_saved_by_the_first_release(name):
    Si = sobolmatrix.load(SAVED / f"{name}.npz")
    expected = by_quadrature(Si.surrogate.predict, 1, AT[::4]).reshape(3, -1)
    assert_allclose(wide(Si.main_effect("b", AT[::4])), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "message"), [("classical", "to `analyze`"), ("regressor", "Run the analysis again")]
)
def test_a_result_without_curves_says_why(name, message):
    with pytest.raises(ValueError, match=message):
        sobolmatrix.load(SAVED / f"{name}.npz").main_effect(0)


TIED = {"names": ["a", "b", "c"], "bounds": [[0, 1]] * 3, "dists": ["norm"] * 3}
CORRELATION = np.array([[1, 0.8, 0], [0.8, 1, -0.3], [0, -0.3, 1]])


def squared(X):
    return np.c_[X[:, 0] + X[:, 2], X[:, 0] ** 2, 0 * X[:, 0] + 2]


@pytest.mark.parametrize("way", ["copula", "population", "function", "regressor"])
def test_with_dependent_inputs_it_is_the_conditional_expectation(way, quiet, tmp_path):
    problem, at = TIED | {"correlation": CORRELATION}, np.linspace(-1.5, 1.5, 7)
    X = sobolmatrix.sample(problem, 50, seed=1)
    if way == "population":
        rows = np.random.default_rng(0).multivariate_normal(np.zeros(3), CORRELATION, 3000)
        Si = sobolmatrix.analyze(TIED, X, squared(X), population=rows)
    elif way == "function":
        Si = sobolmatrix.from_moments(problem, squared, seed=1)
    else:
        quadratic = make_pipeline(PolynomialFeatures(2), LinearRegression())
        options = {"surrogate": quadratic, "num_resamples": 4} if way == "regressor" else {}
        Si = sobolmatrix.analyze(problem, X, squared(X), seed=1, **options)
    table = Si.main_effect("b", at)  # which the model ignores
    misses = np.abs(wide(table) - np.c_[0.5 * at, 0.64 * at**2 + 0.36, 0 * at + 2])
    assert misses.max() < (0.2 if way == "population" else 0.02)
    assert np.mean(misses <= wide(table, "conf") + 1e-9) >= 0.9 and table["conf"].max() < 0.3
    if way in ("copula", "population"):
        Si.save(tmp_path / "result.npz")
        pd.testing.assert_frame_equal(
            sobolmatrix.load(tmp_path / "result.npz").main_effect("b", at), table
        )


def test_a_fit_that_finds_nothing_is_not_sure_of_a_flat_curve(quiet):
    X, blind = sobolmatrix.sample(cube(3), 60, seed=0), GaussianProcessRegressor(RBF(0.02, "fixed"))
    Si = sobolmatrix.analyze(cube(3), X, X @ [1, 1, 1] - 1.5, False, surrogate=blind)
    found = Si.main_effect("a")
    assert not Si.quality["trusted"].any()
    assert (np.abs(found["mean"] - (found["value"] - 0.5)) < found["conf"]).all()
    assert found["conf"].median() < 1  # 1.96 standard deviations of the runs
