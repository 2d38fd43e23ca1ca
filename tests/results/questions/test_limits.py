import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from tests.models import ISHIGAMI, Quadrature, cube

Warned = sobolmatrix.SobolMatrixWarning


@pytest.fixture(scope="module")
def risk(exact):
    return exact.limits("y > 0.5", "z<=-0.5")


def midpoints(function, size=600):
    x = (np.arange(size) + 0.5) / size
    a, b = (own.ravel() for own in np.meshgrid(x, x, indexing="ij"))
    return Quadrature(function(a, b) * 1.0, np.full(size, 1 / size), 2)


def test_matrices_of_two_limits_and_of_either(risk):
    def passed(a, b):
        both = np.c_[a * b**2 > 0.5, a - b <= -0.5]
        return np.c_[both, both.any(axis=1)]

    truth = midpoints(passed)
    assert risk.outputs == ["y > 0.5", "z<=-0.5", "any"] and risk.quality["trusted"].all()
    for kind, inputs in [
        ("closed", [0]),
        ("total", [1]),
        ("interaction", [0, 1]),
        ("shapley", [0]),
    ]:
        found = getattr(risk, kind)(inputs)
        assert_allclose(found.value, getattr(truth, kind)(inputs), atol=0.025)
        assert found.conf.max() < 0.04
    assert_allclose(risk.shapley(0).value + risk.shapley(1).value, risk["correlation"], atol=1e-9)
    assert_allclose(risk.describe()["mean"], [0.0858, 0.125, 0.2108], atol=1e-3)
    assert_allclose(risk.output("any").describe(), risk.describe().iloc[2:])


def test_ishigami():
    X = sobolmatrix.sample(ISHIGAMI, 100, seed=1)
    y = np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2
    risk = sobolmatrix.analyze(ISHIGAMI, X, y).limits("Y1 > 10")
    assert risk.outputs == ["Y1 > 10"] and risk["S2"].shape == (3, 3)
    assert_allclose(risk["S1"], [0.084, 0.031, 0.134], atol=0.015)
    assert_allclose(risk["ST"], [0.743, 0.517, 0.830], atol=0.015)
    assert risk.describe()["mean"].item() == pytest.approx(0.038, abs=0.002)


def test_a_rare_limit_beyond_every_run(exact):
    """The corner a - b > 1 - w has the area w^2 / 2, and a's first-order index is about 2 w / 3."""
    width = 0.002**0.5
    risk = exact.limits(f"z > {1 - width}")
    assert risk.describe()["mean"].item() == pytest.approx(1e-3, rel=0.03)
    assert_allclose(risk["S1"], (2 * width / 3 - 1e-3) / 0.999, atol=0.01)
    assert risk["ST_conf"].max() < 0.02 and risk.quality["trusted"].all()


def test_noise_is_averaged_over_with_its_correlation(scattered):
    risk = scattered.limits("u > 1", "v > 1", "u < -2")
    runs = stats.multivariate_normal(cov=[[1.25, 0.2], [0.2, 1.25]])
    tails = stats.norm.sf(np.array([1, 1, 2]) / 1.25**0.5)
    table = risk.describe()
    truth = [*tails, 1 - runs.cdf([1, 1], lower_limit=[-2, -20])]
    assert (np.abs(table["mean"] - truth) <= table["mean_conf"]).all()
    assert table["mean_conf"].max() < 0.035
    # At a = b = 1 each is passed by half the runs, and one or the other by 1/2 + acos(0.8) / 2 pi.
    at_limits = risk.predict([[1, 1]])["mean"]
    assert_allclose(at_limits, [0.5, 0.5, 0, 0.602], atol=0.07)
    assert_allclose(risk["S1"][:, 0], [1, 0], atol=0.02)


def test_the_chance_along_an_input(risk):
    curve = risk.output(0).main_effect("a", [0.3, 0.8, 1])
    assert_allclose(curve["mean"], [0, 1 - 0.625**0.5, 1 - 0.5**0.5], atol=0.01)
    assert curve["conf"].max() < 0.08


def test_intervals_of_a_rough_fit_hold():
    def model(a, b):
        return np.sin(5 * a) * np.exp(b) + 2 * np.abs(b - 0.4)

    truth, found = midpoints(lambda a, b: model(a, b) > 1.8), []
    exact = np.r_[truth.closed([0])[0], truth.closed([1])[0], truth.values.mean()]
    for seed in range(6):
        X = sobolmatrix.sample(cube(2), 22, seed=seed)
        risk = sobolmatrix.analyze(cube(2), X, model(*X.T)).limits("Y1 > 1.8")
        chance = risk.describe().iloc[0]
        values, confs = (np.r_[risk[f"S1{t}"], chance[f"mean{t}"]] for t in ("", "_conf"))
        found.append([np.abs(values - exact), confs])
    misses, confs = np.moveaxis(found, 1, 0)
    assert (misses <= confs).mean() > 0.85 and confs.mean() < 6 * misses.mean()


def test_with_dependent_inputs():
    problem = cube(2, dists=["norm"] * 2, correlation=[[1, 0.5], [0.5, 1]])
    X = sobolmatrix.sample(problem, 30, seed=0)
    risk = sobolmatrix.analyze(problem, X, X[:, 0]).limits("Y1 > 0")
    # Two draws of a that share b have the correlation 0.25, and so their signs (2 / pi) asin of it.
    assert_allclose(risk["S1"], [1, 2 / np.pi * np.arcsin(0.25)], atol=0.03)
    assert risk["shapley"].sum() == pytest.approx(1) and risk["S1_conf"].max() < 0.1
    assert risk.describe()["mean"].item() == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(
    ("limit", "word", "chance"), [("y > 5", "never", 0), ("y < 5", "always", 1)]
)
def test_a_sure_limit_says_so_with_a_bound(exact, limit, word, chance):
    with pytest.warns(Warned, match=rf"is {word} passed: .* under \d.*e-0[56]"):
        risk = exact.limits(limit, "z > 0")
    assert np.isnan(risk["ST"][:, 0]).all() and np.isfinite(risk["ST"][:, 1]).all()
    row = risk.describe().iloc[0]
    assert row["mean"] == chance and 0 < row["mean_conf"] < 1e-4


def test_a_limit_on_an_untrusted_output_is_untrusted_alone(quiet):
    rng = np.random.default_rng(0)
    X = sobolmatrix.sample(cube(2), 40, seed=0)
    Si = sobolmatrix.analyze(cube(2), X, np.c_[X.sum(axis=1), rng.normal(size=40)])
    quality = Si.limits("Y1 > 1", "Y2 > 0").quality
    assert quality["trusted"].tolist() == [True, False, False]
    assert "comes from 'Y2'" in quality.loc["any", "advice"]


def test_names_may_hold_operators():
    X = sobolmatrix.sample(cube(2), 20, seed=0)
    names = ["p(t >= 3)", "__import__('os') < 1"]
    risk = sobolmatrix.analyze(cube(2), X, X, outputs=names).limits(
        "p(t >= 3)>=2.5e-1", "__import__('os') < 1 < .5"
    )
    assert_allclose(risk.describe()["mean"], [0.75, 0.5, 0.875], atol=2e-3)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ([], "at least one limit"),
        (["y 3"], "no operator"),
        (["y = 3"], "no operator"),
        ([3], "no operator"),
        (["yy > 3"], "Did you mean 'y'"),
        (["y > z"], "finite number"),
        (["y > nan"], "finite number"),
        (["y > 1,5"], "finite number"),
        (["0 < y < 1"], "give two limits"),
        (["y > 1", "y > 1"], "twice"),
    ],
)
def test_bad_limits(exact, limits, message):
    with pytest.raises(ValueError, match=message):
        exact.limits(*limits)


def test_suggested_runs_lie_near_the_limit():
    def model(X):
        return np.sin(4 * X[:, 0]) * X[:, 1] + X[:, 2] ** 2 * np.exp(X[:, 0])

    X = sobolmatrix.sample(cube(3), 30, seed=0)
    Si = sobolmatrix.analyze(cube(3), X, model(X))
    near, usual = (own.suggest(10, seed=0) for own in (Si.limits("Y1 > 1.2"), Si))
    assert np.abs(model(near) - 1.2).mean() < np.abs(model(usual) - 1.2).mean() / 2


def test_refits_of_a_limit_fit_the_smooth_output(exact):
    risk = exact.limits("y > 0.5")
    assert risk.validate()["rmse"].item() < 0.01
    table = risk.convergence([20, 30])
    assert_allclose(table["S1"], [0.138, 0.301] * 2, atol=0.03)
