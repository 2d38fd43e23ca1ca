"""Suggested runs are valid, useful, and leave the design sound."""

import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from SALib.sample import sobol
from scipy import stats
from scipy.spatial.distance import cdist, pdist
from sklearn.linear_model import LinearRegression

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from salib_sobolmatrix.design.gains import Gains, Spread
from tests.models import Quadrature, cube, linear_shares, pair

SAVED = Path(__file__).parents[1] / "storage" / "saved" / "version-1"


def analyze(problem, X, Y, **options):
    return sobolmatrix.analyze(problem, X, Y, False, parallel=False, **options)


def doubted(*arguments, **options):
    with pytest.warns(SobolMatrixWarning):
        return analyze(*arguments, **options)


@pytest.fixture(autouse=True)
def strict():
    with warnings.catch_warnings():
        warnings.simplefilter("error", SobolMatrixWarning)
        yield


def test_gains_are_the_variance_that_conditioning_removes():
    rng = np.random.default_rng(0)
    root, targets, masses = rng.normal(size=(12, 12)), rng.normal(size=(3, 12)), rng.random(12)
    prior, noise = root @ root.T, np.full(12, 0.5)

    def variance(runs):
        between = prior[runs]
        left = prior - between.T @ np.linalg.solve(
            between[:, runs] + 0.5 * np.eye(len(runs)), between
        )
        return np.trace(targets @ left @ targets.T) + 2 * masses @ left.diagonal()

    gains = Gains(Spread(prior.astype("f4"), noise, 1.0), masses, targets, 2.0)
    gains.add(3), gains.add(7)
    expected = [variance([3, 7]) - variance([3, 7, run]) for run in range(12)]
    assert_allclose(gains.values(), expected, rtol=0.01)


def test_they_narrow_the_intervals_more_than_a_sample_does():
    rng, slopes = np.random.default_rng(0), np.array([3, 2, 1.0])
    X = sobolmatrix.sample(cube(3), 30, seed=0)
    noise = 0.1 * rng.standard_normal(90)
    more = analyze(cube(3), X, X @ slopes + noise[:30]).suggest(60, seed=0)
    assert more.shape == (60, 3) and more.min() > 0 and more.max() < 1
    designs = np.r_[X, more], sobolmatrix.sample(cube(3), 90, seed=0)
    # By least squares and the delta method, the variance of the shares under each design.
    shares = linear_shares(slopes)
    moves = 2 * (np.eye(3) - shares[:, None]) * shares / slopes
    variances = [np.trace(moves @ np.linalg.inv(np.cov(own.T)) @ moves.T) for own in designs]
    assert variances[0] < 0.8 * variances[1]
    chosen, sampled = (analyze(cube(3), own, own @ slopes + noise) for own in designs)
    assert chosen["ST_conf"].mean() < sampled["ST_conf"].mean()
    assert (abs(chosen["S1"] - linear_shares(slopes)) < 1.5 * chosen["S1_conf"]).all()
    assert chosen["S1_conf"].max() < 0.025


def test_a_seed_repeats_after_loading_and_the_first_runs_lead(noisy, tmp_path):
    Si = noisy[2]
    Si.save(tmp_path / "a.npz")
    more = Si.suggest(8, seed=1)
    assert_allclose(sobolmatrix.load(tmp_path / "a.npz").suggest(3, seed=1), more[:3])
    assert not np.allclose(Si.suggest(8, seed=2), more)
    assert_array_equal(Si.suggest(4, outputs="down", seed=1), Si.output(1).suggest(4, seed=1))


def test_chosen_outputs_get_runs_where_they_vary():
    X = sobolmatrix.sample(cube(2), 40, seed=0)
    Y = np.exp(6 * np.c_[X[:, 0] - 1, -X[:, 0]]) * (2 + np.sin(7 * X[:, 1:]))
    Si = analyze(cube(2), X, Y)
    high, low = (Si.suggest(16, outputs=output, seed=0)[:, 0] for output in (0, 1))
    assert np.median(low) < 0.35 and np.median(high) > 0.65


def test_they_respect_every_kind_of_input():
    problem = {
        "names": ["rate", "stages", "soil", "size", "fixed", "load"],
        "bounds": [[0, 1], [1, 500], ["clay", "sand"], [0.5, 2, 7], [3, 3], [1, 2, 1.5, 1]],
        "dists": ["lognorm", "int", "choice", "choice", "unif", "truncnorm"],
        "groups": ["p", "p", "q", "q", "r", "s"],
    }
    X = sobolmatrix.sample(problem, 50, seed=0)
    Y = np.log(X.rate) + X.stages / 200 * (X.soil == "clay") + X["size"] / 4 + X.load
    more = doubted(problem, X, Y).suggest(30, seed=0)
    assert list(more) == list(X) and len(more) == 30 and (more.fixed == 3).all()
    assert set(more.soil) == {"clay", "sand"} and set(more["size"]) <= {0.5, 2, 7}
    assert more.stages.isin(range(1, 501)).all() and more.load.between(1, 2).all()
    assert np.abs(np.log(more.rate)).max() < 3.4


def test_no_run_is_repeated_unless_it_is_noisy():
    problem = cube(2, bounds=[[1, 6]] * 2, dists=["int"] * 2)
    grid = np.random.default_rng(0).permutation(list(product(range(1, 7), repeat=2)))
    Y = grid[:, 0] * (1.0 + grid[:, 1])
    with pytest.warns(SobolMatrixWarning, match="Only 6 runs"):
        more = analyze(problem, grid[:30], Y[:30]).suggest(10, seed=0)
    assert sorted(more.tolist()) == sorted(grid[30:].tolist())
    with pytest.raises(ValueError, match="no run left"):
        analyze(problem, grid, Y).suggest(1)
    noise = 2 * np.random.default_rng(0).standard_normal(36)
    assert analyze(problem, grid, Y + noise).suggest(50, seed=0).shape == (50, 2)


def test_more_runs_than_candidates_are_all_new(noisy):
    X, _, Si = noisy
    more = Si.suggest(2500, outputs=0, seed=0)
    assert len(more) == 2500 and pdist(np.r_[X, more]).min() > 1e-7


@pytest.mark.parametrize("fails", [lambda X: X[:, 0] > 0.8, lambda X: X[:, 0] + X[:, 1] > 1.4])
def test_they_keep_away_from_failures(fails, quiet):
    X = sobolmatrix.sample(cube(5), 80, seed=0)
    Y = np.where(fails(X), np.nan, pair(X)[:, 0] + X[:, 3])
    assert fails(analyze(cube(5), X, Y).suggest(30, seed=0)).sum() <= 1


def one_at_a_time(rng):
    X = np.kron(np.eye(4), np.linspace(0.1, 1, 10)[:, None])
    return X, lambda a, b, c, d: a + b / 2 + 3 * c * d


def aliased(rng):
    X = np.array([(a, b, c, (a == b) * 1.0) for a, b, c in product([0, 1.0], repeat=3)] * 3)
    return X, lambda a, b, c, d: c + (2 * a - 1) * (2 * b - 1)


def filtered(rng):
    X = rng.random((120, 3))
    return X[X @ [1, 1, -1] > 0.5], lambda a, b, c: a + b - c


def short_range(rng):
    X = rng.random((40, 3)) * [0.5, 1, 1]
    return X, lambda a, b, c: b + 8 * np.maximum(a - 0.5, 0) ** 2


def stuck(rng):
    return rng.random((30, 3)) * [1, 1, 0], lambda a, b, c: a + 2 * c


@pytest.mark.parametrize("case", [one_at_a_time, aliased, filtered, short_range, stuck])
def test_they_fill_a_blind_spot(case):
    X, model = case(np.random.default_rng(0))
    problem = cube(X.shape[1])
    before = doubted(problem, X, model(*X.T))
    advice = before.quality["advice"].iloc[0]
    count = int(advice.rpartition(" about ")[2].partition(" new runs: Si.suggest")[0])
    X = np.r_[X, before.suggest(count, seed=0)]
    after = analyze(problem, X, model(*X.T))
    truth = Quadrature.of(lambda rows: model(*rows.T)[:, None], X.shape[1], 16)
    assert_allclose(after["ST"], [truth.total([m]).item() for m in range(X.shape[1])], atol=0.02)


def test_too_few_to_fill_a_blind_spot_say_so():
    X, model = filtered(np.random.default_rng(0))
    with pytest.warns(SobolMatrixWarning, match="will not fill the blind spot"):
        doubted(cube(3), X * [0.5, 1, 1], model(*X.T)).suggest(2, seed=0)


def test_many_runs_for_one_corner_raise_no_warning():
    X = sobolmatrix.sample(cube(3), 30, seed=0)
    noise = 0.02 * np.random.default_rng(0).standard_normal(180)
    Y = np.exp(3 * X.sum(axis=1) - 6)
    X = np.r_[X, analyze(cube(3), X, Y + noise[:30]).suggest(150, seed=0)]
    assert analyze(cube(3), X, np.exp(3 * X.sum(axis=1) - 6) + noise).quality["trusted"].all()


def test_without_bounds_they_keep_the_runs_distribution():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {"a": rng.normal(size=60), "n": rng.integers(900, size=60), "c": rng.random(60)}
    )
    Si = analyze(None, X, X.a + X.n / 300 * X.c)
    with pytest.warns(SobolMatrixWarning, match="taken from the runs"):
        more = Si.suggest(60, seed=0)
    assert not (more[:, 1] % 1).any()
    for old, new in zip(X.to_numpy().T, more.T, strict=True):
        assert stats.ks_2samp(old, new).statistic < 0.05
        assert old.min() <= new.min() and new.max() <= old.max()


def test_they_follow_a_correlation():
    problem = cube(3, dists=["norm"] * 3, correlation=[[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]])
    X = sobolmatrix.sample(problem, 40, seed=0)
    more = analyze(problem, X, X.sum(axis=1) + np.sin(X[:, 0])).suggest(40, seed=0)
    assert np.corrcoef(more.T)[0, 1] > 0.75
    X = np.r_[X, more]
    assert analyze(problem, X, X.sum(axis=1) + np.sin(X[:, 0])).quality["trusted"].all()


def test_they_are_rows_of_a_population():
    rows = np.sort(np.random.default_rng(0).random((3000, 3)), axis=1)
    X = rows[:40].round(8)
    more = analyze(cube(3), X, pair(X)[:, 0], population=rows).suggest(20, seed=0)
    assert cdist(more, rows).min(axis=1).max() == 0 and cdist(more, X).min() > 1e-4
    with pytest.raises(ValueError, match="row of the population has been run"):
        analyze(None, rows[:150], rows[:150] @ [1, 2, 3], population="runs").suggest(5)


@pytest.mark.parametrize("name", ["categories", "components", "distributions", "failed", "groups"])
def test_the_first_format_suggests(name, quiet):
    Si = sobolmatrix.load(SAVED / f"{name}.npz")
    more = Si.suggest(4, seed=0)
    assert more.shape == (4, Si.problem["num_vars"])
    assert np.isfinite(Si.surrogate.predict(more)[:, 0]).all()


def test_another_regressor_suggests():
    X = sobolmatrix.sample(cube(2), 30, seed=0)
    Si = analyze(cube(2), X, X @ [1, 2], surrogate=LinearRegression(), num_resamples=2)
    assert cdist(Si.suggest(5, seed=0), X).min() > 1e-4


def test_a_result_that_cannot_suggest_says_why(noisy):
    classical = sobolmatrix.classical.analyze(cube(2), sobol.sample(cube(2), 256, seed=0) @ [1, 2])
    with pytest.raises(ValueError, match="classical result cannot suggest"):
        classical.suggest(5)
    with pytest.raises(ValueError, match="with no runs"):
        sobolmatrix.from_moments(cube(2), lambda X: X @ [1, 2]).suggest(5)
    for count in (0, 2.5, True, "3"):
        with pytest.raises(ValueError, match="whole number"):
            noisy[2].suggest(count)
    for outputs, words in (([], "is empty"), ("upp", "Did you mean 'up'")):
        with pytest.raises(ValueError, match=words):
            noisy[2].suggest(1, outputs=outputs)
