"""What the intervals allow for beyond the fit's own doubt."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from tests.models import Quadrature, cube, linear_shares, pair

X = sobolmatrix.sample(cube(3), 60, seed=0)


def empirical_matrix(runs):
    """The first-order matrix of a, for `crossed`, when each column has its own distribution."""
    a, b = runs.T[:2]
    Y = crossed(np.stack(np.meshgrid(a, b, indexing="ij"), axis=-1).reshape(-1, 2))
    means = Y.reshape(len(a), len(b), 2).mean(axis=1)
    return np.cov(means.T, ddof=0) / np.outer(Y.std(axis=0), Y.std(axis=0))


def crossed(runs):
    a, b = runs.T[:2]
    return np.c_[a + 2 * b + 3 * a * b, a**2 - b]


def test_a_distribution_taken_from_random_runs_errs_as_its_bootstrap_does():
    rng = np.random.default_rng(0)
    runs = rng.random((100, 2))
    redrawn = []
    for _ in range(400):
        redrawn.append(empirical_matrix(np.column_stack([rng.choice(x, 100) for x in runs.T])))
    found = sobolmatrix.analyze(None, runs, crossed(runs)).closed(0)
    assert_allclose(found.error, np.std(redrawn, axis=0), rtol=0.15)


def test_another_regressor_is_charged_for_it_too():
    runs = np.random.default_rng(0).random((60, 3))
    y = runs @ [1, 2, 1]
    ours = sobolmatrix.analyze(None, runs, y)
    theirs = sobolmatrix.analyze(
        None, runs, y, surrogate=LinearRegression(), num_resamples=5, seed=0
    )
    assert_allclose(theirs["S1_conf"], ours["S1_conf"], rtol=0.4)
    assert ours["S1_conf"].min() > 0.03 and ours["S1_conf"].max() < 0.08


def test_a_latin_hypercube_is_charged_far_less():
    Si = sobolmatrix.analyze(None, X, X @ [1, 2, 1])
    assert (np.abs(Si["S1"] - linear_shares([1, 2, 1])) < Si["S1_conf"]).all()
    assert Si["S1_conf"].max() < 0.02


@pytest.fixture(scope="module")
def rippled():
    """A tenth of each output is an interaction of b and c, too fine for the runs."""

    def model(X):
        ripple = 0.2 * np.sin(60 * X[:, 1]) * np.sin(50 * X[:, 2])
        return np.c_[X[:, 0] + ripple, X[:, 0] - ripple]

    return model(X), Quadrature.of(model, size=70)


def test_a_deterministic_model_owns_what_looks_like_noise(rippled, tmp_path):
    Y, exact = rippled
    sobolmatrix.analyze(cube(3), X, Y, deterministic=True).save(tmp_path / "result")
    Si = sobolmatrix.load(tmp_path / "result")
    for kind, inputs in [("closed", [0]), ("closed", [0, 1, 2]), ("total", [1]), ("shapley", [2])]:
        found = getattr(Si, kind)(inputs)
        assert (np.abs(found.value - getattr(exact, kind)(inputs)) <= found.conf + 1e-9).all()
        assert found.conf.max() < 0.13  # about the ripple's share
    assert_allclose(sum(Si.shapley(m).value for m in range(3)), Si["correlation"], atol=1e-12)
    assert_allclose(Si.total(0).value + Si.closed([1, 2]).value, Si["correlation"], atol=1e-12)
    assert (Si["correlation_conf"].diagonal() == 0).all()
    assert Si.screen(0.05) == [] and "noise," not in repr(Si)


def test_without_that_word_the_printed_result_says_so(rippled):
    Y = rippled[0]
    assert "deterministic=True" in repr(sobolmatrix.analyze(cube(3), X, Y))
    assert "deterministic" not in repr(sobolmatrix.analyze(cube(3), X, X @ [1, 2, 3]))
    twice = np.tile(X, (2, 1))
    noisy = twice[:, 0] + 0.1 * np.random.default_rng(0).normal(size=120)
    assert "deterministic" not in repr(sobolmatrix.analyze(cube(3), twice, noisy))
    with pytest.warns(SobolMatrixWarning, match="same inputs. Leave out `deterministic`"):
        sobolmatrix.analyze(cube(3), twice, noisy, deterministic=True)


@pytest.mark.parametrize(
    ("rows", "value", "scale"), [([3, 9, 40], -9999, 1), ([12], 1e10, 1), ([5, 6], -999, 100)]
)
def test_a_wild_value_is_named_with_its_run(rows, value, scale):
    Y = scale * pair(X)
    Y[rows, 0] = value
    with pytest.warns(SobolMatrixWarning, match="Do not trust"):
        quality = sobolmatrix.analyze(cube(3), X, Y).quality
    words = quality["advice"].iloc[0]
    assert f"{value:g} in" in words and all(f"row {row}" in words for row in rows)
    assert list(quality["trusted"]) == [False, True] and "noise" not in words


def test_a_tail_that_is_predicted_is_not_wild():
    assert sobolmatrix.analyze(cube(3), X, np.exp(6 * X[:, 0])).quality["trusted"].all()


def test_noise_five_times_the_signal(quiet):
    runs = sobolmatrix.sample(cube(3), 100, seed=0)
    Y = np.tile(pair(runs), 3)
    Y += 5 * Y.std(axis=0) * np.random.default_rng(0).normal(size=Y.shape)
    Si, exact = sobolmatrix.analyze(cube(3), runs, Y), Quadrature.of(pair)
    misses = np.abs(Si["S1_matrix"] - [np.tile(exact.closed([m]), (3, 3)) for m in range(3)])
    assert np.mean(misses <= Si["S1_matrix_conf"]) >= 0.9
    assert np.median(Si["S1_matrix_conf"]) < 1.1  # such runs say next to nothing
    assert not Si.quality["trusted"].any()
