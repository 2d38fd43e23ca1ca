import numpy as np
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.surrogates.gp import solving
from tests.models import Quadrature, cube, pair

EXACT = np.array([Quadrature.of(pair).total([m]) for m in range(3)])


def noisy_runs(runs, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((runs, 3))
    return X, pair(X) + 0.2 * rng.normal(size=(runs, 2))


def test_no_jump_where_the_route_changes(monkeypatch, tmp_path):
    X, Y = noisy_runs(solving.MOST_EXACT + 1)
    induced = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    monkeypatch.setattr(solving, "MOST_EXACT", len(X))
    exact = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    assert (
        0
        < np.max(np.abs(induced["ST_matrix"] - exact["ST_matrix"]) / exact["ST_matrix_conf"])
        < 0.1
    )
    assert_allclose(induced["ST_matrix_conf"], exact["ST_matrix_conf"], rtol=0.05)
    induced.save(tmp_path / "induced.npz")
    loaded = sobolmatrix.load(tmp_path / "induced.npz")
    assert_allclose(loaded.closed([0, 1]).error, induced.closed([0, 1]).error, rtol=1e-6)


def test_errors_shrink_with_the_runs_and_hold_the_truth():
    Si = sobolmatrix.analyze(cube(3), *noisy_runs(30_000), parallel=False)
    assert Si["ST_matrix_conf"].max() < 0.01
    assert (np.abs(Si["ST_matrix"] - EXACT) < 1.5 * Si["ST_matrix_conf"]).all()
