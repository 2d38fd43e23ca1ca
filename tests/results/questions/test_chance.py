"""Random simulators, against models whose mean and scatter are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LinearRegression

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from tests.models import ISHIGAMI, Quadrature, cube, pair


def analyze(*runs, **options):
    return sobolmatrix.analyze(*runs, False, parallel=False, **options)


def holds(value, conf, exact, widest):
    return (np.abs(value - np.array(exact)) <= conf + 1e-3).all() and np.max(conf) < widest


def spread_by_c(X, rng):
    a, b, c = X.T[:3]
    return a + 2 * b + c**2 / 2 * rng.standard_normal(len(X))


@pytest.fixture(scope="module")
def uneven():
    """a + 2 b, with noise of deviation c^2 / 2. The input d does nothing."""
    X = sobolmatrix.sample(cube(4), 240, seed=0)
    return analyze(cube(4), X, spread_by_c(X, np.random.default_rng(0)))


def test_an_input_that_rules_only_the_scatter(uneven):
    chance, scatter = uneven.chance(), uneven.scatter()
    assert holds(chance.value, chance.conf, 0.05 / (0.05 + 5 / 12), 0.08)
    assert holds(scatter["ST"], scatter["ST_conf"], [0, 0, 1, 0], 0.12)
    assert scatter.quality["trusted"].all()
    assert_allclose(scatter.describe()["mean"], 1 / 6, rtol=0.15)
    with pytest.warns(SobolMatrixWarning, match="driving the scatter.*: 'c'"):
        assert uneven.screen() == ["d"]


def test_predictions_and_limits_follow_the_scatter(uneven):
    new, rng = np.random.default_rng(1).random((3000, 4)), np.random.default_rng(2)
    table, y = uneven.predict(new), spread_by_c(new, rng)
    inside, wild = table["low"].lt(y) & table["high"].gt(y), new[:, 2] > 0.5
    assert 0.91 < inside[wild].mean() < 0.985 and 0.91 < inside[~wild].mean() < 0.995
    widths = table["high"] - table["low"]
    assert widths[wild].mean() > 4 * widths[~wild].mean()
    found = uneven.limits("Y1 > 3").describe().iloc[0]  # which only chance can pass
    a, b, c, _ = rng.random((4, 10**6))
    exact = stats.norm.sf(3, a + 2 * b, c**2 / 2).mean()
    assert holds(found["mean"], found["mean_conf"], exact, exact)


def test_it_all_survives_saving_and_a_what_if(uneven, tmp_path):
    uneven.save(tmp_path / "mean.npz")
    loaded = sobolmatrix.load(tmp_path / "mean.npz")
    assert_allclose(loaded.chance().value, uneven.chance().value)
    uneven.scatter().save(tmp_path / "scatter.npz")
    curve = sobolmatrix.load(tmp_path / "scatter.npz").main_effect("c", [0.4, 0.8])
    assert holds(curve["mean"], curve["conf"], [0.08, 0.32], 0.25)
    calm = loaded.what_if({"c": [0, 0.5]}).chance()
    assert holds(calm.value, calm.conf, 0.05 / 16 / (0.05 / 16 + 5 / 12), 0.006)


def test_the_report_says_how_much_is_chance(uneven, tmp_path):
    uneven.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    words = pd.Series([page]).str.replace(r"<[^>]*>", "", regex=True)[0]
    assert "Its scatter depends on c (" in words
    assert "Keep c for driving the scatter" in words
    assert "No repeats confirm this" in words


def test_ishigami_with_its_third_input_as_the_seed():
    problem = {"names": ["x1", "x2"], "bounds": ISHIGAMI["bounds"][:2]}
    X = sobolmatrix.sample(problem, 60, seed=0).repeat(8, axis=0)
    seed = np.random.default_rng(0).uniform(-np.pi, np.pi, len(X))
    Si = analyze(problem, X, np.sin(X[:, 0]) * (1 + 0.1 * seed**4) + 7 * np.sin(X[:, 1]) ** 2)
    assert holds(Si["S1"], Si["S1_conf"], np.array([0.314, 0.442]) / 0.756, 0.1)
    assert holds(Si.chance().value, Si.chance().conf, 0.244, 0.09)
    assert holds(Si.scatter()["S1"], Si.scatter()["S1_conf"], [1, 0], 0.15)
    runs = Si.suggest(30, seed=0)
    assert runs.shape == (30, 2) and (np.abs(runs) <= np.pi).all()


def test_outputs_that_share_their_chance(scattered):
    chance = scattered.chance()
    assert holds(chance.value, chance.conf, [[0.2, 0.16], [0.16, 0.2]], 0.06)
    with pytest.warns(SobolMatrixWarning, match="same everywhere"):
        assert np.isnan(scattered.scatter()["ST"]).all()
    assert_allclose(scattered.scatter().describe()["mean"], 0.5, rtol=0.1)


def test_counts_without_repeats_are_trusted():
    X, rng = sobolmatrix.sample(cube(3), 500, seed=0), np.random.default_rng(1)

    def mean(X):
        return np.exp(2 * X[:, :1] + X[:, 1:2] - 1.5)

    Si = analyze(cube(3), X, rng.poisson(mean(X)[:, 0]))
    assert Si.quality["trusted"].all() and Si.quality["q2"].iloc[0] < 0.5
    exact = Quadrature.of(mean)
    assert holds(Si["ST"], Si["ST_conf"], [exact.total([m]).item() for m in range(3)], 0.17)
    assert Si.predict(X)["low"].min() == 0
    found, rates = Si.limits("Y1 > 0", "Y1 >= 3").describe()[:2], mean(rng.random((10**5, 3)))
    chances = [stats.poisson.sf(count, rates).mean() for count in (0, 2)]
    assert holds(found["mean"], found["mean_conf"], chances, 0.07)


def test_an_outbreak_that_may_die_out():
    X, rng = sobolmatrix.sample(cube(2), 40, seed=0).repeat(8, axis=0), np.random.default_rng(0)
    size = 100 + 100 * X[:, 1] + 3 * rng.standard_normal(len(X))
    Si = analyze(cube(2), X, size * (rng.random(len(X)) < 0.1 + 0.8 * X[:, 0]))
    a, b = rng.random((2, 10**6))
    chance, size = 0.1 + 0.8 * a, 100 + 100 * b
    within = np.mean(chance * (1 - chance) * size**2 + 9 * chance)
    assert holds(
        Si.chance().value, Si.chance().conf, within / (within + np.var(chance * size)), 0.12
    )
    table = Si.predict([[0.5, 0.5]])
    assert table["low"][0] == 0 and 145 < table["high"][0] < 165  # its two heaps


@pytest.mark.parametrize("named", [True, False])
def test_a_few_seeds_that_serve_every_point(named):
    X = sobolmatrix.sample(cube(3), 30, seed=0).repeat(6, axis=0)
    slopes = np.tile([0.9, 0.1, 0.7, -0.3, 0.6, 0.4], 30)
    runs = pd.DataFrame(X, columns=list("abc")).assign(draw=np.tile(list("uvwxyz"), 30))
    runs["y"] = X[:, 0] + X[:, 1] / 2 + slopes * (X[:, 2] - 0.5)
    runs = runs.sample(frac=1, random_state=0) if named else runs
    with pytest.warns(SobolMatrixWarning, match="share their seeds"):
        X, options = (runs, {"replicates": "draw"}) if named else (X, {})
        Si = analyze(cube(3), X, runs["y"], **options)
    # The slope of c is 0.4, with a standard error of 0.178 on five degrees of freedom.
    assert_allclose(Si["ST"][2], 0.16 / 1.41, atol=0.002)
    assert_allclose(Si["ST_conf"][2], 2.57 * 0.178 * 0.8 * 1.25 / 1.41**2, rtol=0.2)
    assert holds(Si["ST"], Si["ST_conf"], [0.8, 0.2, 0], 0.3)
    assert_allclose(Si.predict([[0.5, 0.5, 0.9]])["conf"], 2.57 * 0.178 * 0.4, rtol=0.15)


def test_too_few_seeds_call_for_new_ones(quiet):
    X = sobolmatrix.sample(cube(2), 30, seed=0)
    Si = analyze(cube(2), X, X[:, :1] + X[:, 1:] * [1.5, -0.2], replicates=1)
    assert "new seed" in Si.quality["advice"].iloc[0]


def test_replicates_with_seeds_of_their_own_lose_nothing():
    X, rng = sobolmatrix.sample(cube(3), 40, seed=0), np.random.default_rng(0)
    Y = pair(X)[:, :1] + 0.1 * rng.standard_normal((40, 3))
    named, plain = (
        analyze(cube(3), X, Y, replicates=1),
        analyze(cube(3), np.tile(X, (3, 1)), Y.T.ravel()),
    )
    assert_allclose(named["ST_conf"], plain["ST_conf"])
    assert named["ST_conf"].max() < 0.05


def test_exact_copies_count_once():
    X = sobolmatrix.sample(cube(2), 60, seed=0)
    y = X @ [1, 2] + 0.3 * np.random.default_rng(0).standard_normal(60)
    with pytest.warns(SobolMatrixWarning, match="120 runs, such as row 60.* copy an earlier one"):
        copied = analyze(cube(2), np.tile(X, (3, 1)), np.tile(y, 3))
    assert_allclose(copied["ST_conf"], analyze(cube(2), X, y)["ST_conf"], rtol=0.01)


def test_a_deterministic_model_has_no_chance(exact, noisy):
    said = analyze(cube(3), *noisy[:2], deterministic=True)
    for Si in (exact, said, sobolmatrix.from_moments(cube(3), pair)):
        assert not Si.chance().value.any() and Si.chance().conf.max() < 1e-3
        with pytest.raises(ValueError, match="show no chance"):
            Si.scatter()


def test_another_regressor_needs_repeats():
    X, rng = sobolmatrix.sample(cube(2), 100, seed=0), np.random.default_rng(0)
    Y = X[:, :1] + 12**-0.5 * rng.standard_normal((100, 3))
    options = {"surrogate": LinearRegression(), "num_resamples": 20, "seed": 0}
    Si = analyze(cube(2), X, Y, replicates=1, **options)
    assert holds(Si.chance().value, Si.chance().conf, 0.5, 0.15)
    with pytest.raises(ValueError, match="default surrogate"):
        Si.scatter()
    with pytest.raises(ValueError, match="cannot tell chance from its own misfit"):
        analyze(cube(2), X, Y.mean(axis=1), **options).chance()


@pytest.mark.parametrize("repeats", [1, 8])
def test_uneven_pure_noise_is_not_trusted(repeats):
    X = sobolmatrix.sample(cube(3), 400 // repeats, seed=0).repeat(repeats, axis=0)
    with pytest.warns(SobolMatrixWarning, match="Do not trust"):
        Si = analyze(cube(3), X, np.exp(2 * X[:, 0]) * np.random.default_rng(0).normal(size=400))
    assert holds(Si.scatter()["ST"], Si.scatter()["ST_conf"], [1, 0, 0], 0.2)


def test_screen_passes_over_slight_noise_unless_repeats_show_it():
    def runs(X):
        scatter = 0.003 * np.exp(2 * X[:, 2])
        return X[:, 0] + X[:, 1] + scatter * np.random.default_rng(0).standard_normal(len(X))

    X = sobolmatrix.sample(cube(3), 240, seed=0)
    assert analyze(cube(3), X, runs(X)).screen() == ["c"]
    repeated = analyze(cube(3), X := X[:40].repeat(6, axis=0), runs(X))
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="Kept for driving the scatter"):
        assert repeated.screen() == []
