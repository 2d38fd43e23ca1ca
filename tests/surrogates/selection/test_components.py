import numpy as np
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from tests.models import Quadrature, cube, linear_shares

TIMES = np.linspace(0.1, 4, 200)
X = sobolmatrix.sample(cube(3), 100, seed=0)


def series(X):
    rate, frequency, level = X.T[:, :, None]
    return np.exp(-rate * TIMES) * np.cos((1 + frequency) * TIMES) + 0.3 * level


EXACT = Quadrature.of(series, size=14)
FIRST = np.array([EXACT.closed([m]) for m in range(3)])


def test_a_time_series(tmp_path):
    Si = sobolmatrix.analyze(cube(3), X, series(X), parallel=False)
    assert len(Si._record.fit.latents) < 20
    assert Si._computed()["S1_matrix"] is None
    assert_allclose(Si["S1"], FIRST.diagonal(axis1=1, axis2=2), atol=0.003)
    assert_allclose(dict(Si)["S1_matrix"], FIRST, atol=0.003)
    assert np.mean(np.abs(Si["S1_matrix"] - FIRST) <= Si["S1_matrix_conf"]) > 0.9
    assert Si["S1_matrix_conf"].max() < 0.004
    assert_allclose(Si["S1_matrix_conf"].diagonal(axis1=1, axis2=2), Si["S1_conf"], atol=1e-8)
    assert_allclose(Si.linkage(3, 150)["S1_conf"], Si["S1_matrix_conf"][:, 3, 150], atol=1e-8)
    assert_allclose(Si.surrogate.predict(X / 2 + 0.2), series(X / 2 + 0.2), atol=0.01)
    Si.save(tmp_path / "series.npz")
    assert_allclose(sobolmatrix.load(tmp_path / "series.npz")["correlation"], Si["correlation"])


def test_noise_in_every_output_is_in_the_errors():
    Y = series(X)
    Y += 0.2 * Y.std(axis=0) * np.random.default_rng(0).normal(size=Y.shape)
    Si = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    misses = np.abs(Si["S1_matrix"] - FIRST)
    assert np.mean(misses <= Si["S1_matrix_conf"]) > 0.9
    assert Si["S1_matrix_conf"].mean() < 5 * misses.mean()
    assert_allclose(Si.quality["noise"].median(), 0.04, atol=0.01)


def test_noise_does_not_pass_for_components():
    rng = np.random.default_rng(0)
    X = rng.random((100, 5))
    Y = X[:, :2] @ rng.normal(size=(2, 300))
    Y += 0.1 * Y.std(axis=0) * rng.normal(size=Y.shape)
    Si = sobolmatrix.analyze(cube(5), X, Y, False, parallel=False)
    assert len(Si._record.fit.latents) <= 4 and Si["ST"][2:].max() < 0.002


def test_noisy_constant_failed_and_odd_outputs():
    rng, Y = np.random.default_rng(0), series(X)
    Y[:, 0], Y[:, 1], Y[:, 2] = 7, rng.normal(size=100), np.sin(9 * X[:, 2])
    Y[:, 3] = np.sin(2 * np.pi * X) @ [1, 2, 3]
    Y[rng.random(100) < 0.1, 10] = np.nan
    Y[:5, 140:] = np.nan
    with pytest.warns(sobolmatrix.SobolMatrixWarning) as caught:
        Si = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    assert len(caught) == 3
    assert list(Si.quality["runs"]) == list((~np.isnan(Y)).sum(axis=0))
    assert list(np.flatnonzero(~Si.quality["trusted"])) == [0, 1]
    assert np.isnan(Si["S1"][:, 0]).all()
    assert_allclose(Si["S1"][:, 2:4].T, [[0, 0, 1], linear_shares([1, 2, 3])], atol=0.005)
    assert_allclose(Si["S1"][:, 4:], FIRST.diagonal(axis1=1, axis2=2)[:, 4:], atol=0.005)


def test_hundreds_of_noise_outputs_give_one_warning():
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="and 492 more") as caught:
        Si = sobolmatrix.analyze(cube(3), X, np.random.default_rng(0).normal(size=(100, 500)))
    assert len(caught) == 1 and not Si.quality["trusted"].any()


@pytest.mark.parametrize("ragged", [True, False])
def test_runs_that_stop_early_or_have_gaps(quiet, ragged):
    rng, Y = np.random.default_rng(0), series(X)
    for row in Y[:25] if ragged else Y:
        row[slice(rng.integers(200), None) if ragged else rng.random(200) < 0.05] = np.nan
    Si = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    lost = (~np.isnan(Y)).sum(axis=0) - Si.quality["runs"]
    assert lost.min() == 0 and lost.max() <= (8 if ragged else 0)
    assert_allclose(Si["S1"], FIRST.diagonal(axis1=1, axis2=2), atol=0.005)
