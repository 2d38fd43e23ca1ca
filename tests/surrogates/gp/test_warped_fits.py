import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.surrogates.gp import solving
from salib_sobolmatrix.surrogates.gp.ridge import RidgeKernel
from salib_sobolmatrix.surrogates.selection import smooth, training
from tests.models import EFFECTS, Quadrature, cube, gauss_grid


def skewed_and_ridged(X):
    a, b, c = X.T
    return np.column_stack([np.exp(3 * a + 2 * b * (1 + c)), np.sin(4 * a - 3 * b + 2 * c)])


def fits(Si, output=0):
    return Si._record.fit.latents[output].smooth.processes


def analyze(*arguments, **options):
    return sobolmatrix.analyze(*arguments, parallel=False, **options)


@pytest.fixture(scope="module")
def runs():
    X = sobolmatrix.sample(cube(3), 40, seed=1)
    Y = skewed_and_ridged(X)
    return X, Y + 0.03 * Y.std(axis=0) * np.random.default_rng(0).normal(size=Y.shape)


@pytest.fixture(scope="module")
def warped(runs):
    Si = analyze(cube(3), *runs)
    assert fits(Si, 0)[0].warp and isinstance(fits(Si, 1)[0].kernel, RidgeKernel)
    return Si


def test_matrices_are_those_of_the_fitted_mean_and_hold_the_truth(warped):
    own, exact = Quadrature.of(warped.surrogate.predict), Quadrature.of(skewed_and_ridged)
    for kind, chosen in EFFECTS:
        found = getattr(warped, kind)(chosen)
        assert_allclose(found, getattr(own, kind)(chosen), atol=3e-4)
        assert (np.abs(found.value - getattr(exact, kind)(chosen)) <= 1.5 * found.conf + 1e-9).all()
        assert found.conf.max() < 0.08


def test_the_papers_error_agrees_with_draws_from_the_posterior(runs):
    Si = analyze(cube(3), *runs, errors="paper")
    points, masses = gauss_grid(3, 8)
    mean, covariance = Si.surrogate.predict(points, return_cov=True)
    deviations = Si.surrogate.predict(points, return_std=True)[1]
    assert_allclose(deviations**2, np.einsum("iil->il", covariance), rtol=1e-6)
    rng = np.random.default_rng(0)
    draws = [
        rng.multivariate_normal(mean[:, n], covariance[..., n], 800, method="eigh") for n in (0, 1)
    ]
    matrices = [Quadrature(draw, masses, 3) for draw in np.stack(draws, axis=2)]
    for chosen in ([0], [1, 2]):
        spread = np.std([matrix.closed(chosen) for matrix in matrices], axis=0)
        assert_allclose(Si.closed(chosen).error, spread, rtol=0.25)


def test_predictions_are_as_close_as_they_claim(warped):
    X = sobolmatrix.sample(cube(3), 500, seed=2)
    mean, deviation = warped.surrogate.predict(X, return_std=True)
    scores = np.median(np.abs(mean - skewed_and_ridged(X)) / deviation, axis=0)
    assert ((scores > 0.3) & (scores < 1.4)).all()  # 0.67 for a standard normal
    assert_allclose(warped.quality["noise"], 0.03**2, rtol=0.8)


def test_it_is_saved_pickled_and_repeated(warped, runs, tmp_path):
    warped.save(tmp_path / "warped.npz")
    copies = sobolmatrix.load(tmp_path / "warped.npz"), pickle.loads(pickle.dumps(warped))
    for copy in (*copies, analyze(cube(3), *runs)):
        assert_allclose(copy.total([0, 2]).value, warped.total([0, 2]).value, rtol=1e-9)
        assert_allclose(copy.total([0, 2]).error, warped.total([0, 2]).error, rtol=1e-6)
        assert_array_equal(copy.surrogate.predict(runs[0]), warped.surrogate.predict(runs[0]))


def test_units_and_sign_do_not_matter(warped, runs):
    flipped = analyze(cube(3), runs[0], 7 - 1e4 * runs[1])
    assert_allclose(flipped["ST"], warped["ST"], atol=1e-3)


def test_the_papers_recipe_is_not_warped(runs):
    Si = analyze(cube(3), *runs, surrogate=sobolmatrix.GaussianProcess("rbf"))
    assert [fit.warp for fit in fits(Si)] == [None]


def test_a_product_of_lognormals_is_exact_from_ten_runs_an_input():
    spreads = np.array([0.6, 0.5, 0.3, 0.2])
    problem = {"names": list("abcd"), "dists": [stats.lognorm(spread) for spread in spreads]}
    X = sobolmatrix.sample(problem, 40, seed=0)
    Si = analyze(problem, X, X.prod(axis=1))
    assert_allclose(Si["S1"], np.expm1(spreads**2) / np.expm1(spreads @ spreads), atol=2e-3)


def test_categories_groups_replicates_and_failed_runs():
    rng, gains = np.random.default_rng(0), {"clay": 1.0, "loam": 5.0, "sand": 2.0}
    X = pd.DataFrame(sobolmatrix.sample(cube(2), 60, seed=0), columns=["a", "b"])
    X = pd.concat([X.assign(soil=rng.permutation(list(gains) * 20))] * 2, ignore_index=True)
    y = X["soil"].map(gains) * np.exp(3 * X["a"] + 2 * X["b"]) + rng.normal(size=120)
    y[[3, 63, 7]] = np.nan
    problem = {"names": list(X), "bounds": [[0, 1], [0, 1], None], "groups": ["ab", "ab", "soil"]}
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="fail"):
        Si = analyze(problem, X, y)
    assert fits(Si)[0].warp
    # For a product of independent factors, 1 + variance / mean^2 multiplies.
    smooth, soil = np.prod([r / 2 / np.tanh(r / 2) for r in (3, 2)]), 10 / (8 / 3) ** 2
    assert_allclose(Si["S1"], np.array([smooth - 1, soil - 1]) / (smooth * soil - 1), atol=0.005)


def test_many_runs_stream_through_a_warp(monkeypatch):
    monkeypatch.setattr(smooth, "_MOST_SEARCHED", 60)
    monkeypatch.setattr(smooth, "_MOST_TUNED", 120)
    monkeypatch.setattr(solving, "MOST_EXACT", 200)
    X = sobolmatrix.sample(cube(3), 400, seed=0)
    Y = skewed_and_ridged(X)
    Si = analyze(
        cube(3), X, Y + 0.05 * Y.std(axis=0) * np.random.default_rng(0).normal(size=Y.shape)
    )
    assert all(fits(Si, n)[0].warp and len(fits(Si, n)[0].anchors) < 400 for n in (0, 1))
    found, exact = Si.total([1]), Quadrature.of(skewed_and_ridged).total([1])
    assert (np.abs(found.value - exact) < 1.5 * found.conf).all() and found.conf.max() < 0.03


def test_a_jump_that_passes_between_the_runs_is_not_taken_for_known(quiet, monkeypatch):
    monkeypatch.setattr(training, "_SPLITS", 0)  # as where no gate is found
    weights = np.array([3, -2.5, 2, 1.5, -1, 0.5])

    def model(X):
        return ((X - 0.5) @ weights > 0.3) + 0.3 * X[:, 5]

    X, (A, B) = sobolmatrix.sample(cube(6), 180, 0), np.random.default_rng(0).random((2, 10**5, 6))
    Si = sobolmatrix.analyze(cube(6), X, model(X), False, parallel=False)
    changes = np.array([model(np.where(own, B, A)) - model(A) for own in np.eye(6, dtype=bool)])
    assert (np.abs(Si["ST"] - changes.var(axis=1) / 2 / model(A).var()) < Si["ST_conf"]).all()
    assert Si["ST_conf"].max() < 0.35
    missed = np.mean((Si.surrogate.predict(A[:5000]) - model(A[:5000])) ** 2) / model(A).var()
    assert 1 - Si.quality["q2"].iloc[0] > missed / 4
