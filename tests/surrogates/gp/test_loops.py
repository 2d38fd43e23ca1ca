"""Both forms of the loops, against sums that are written out in full."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.gaussian_process.kernels import RBF, Matern

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.surrogates.gp import loops
from tests.models import cube, pair

ROOT = Path(__file__).resolve().parents[3]
# Runs and each factor's modes, on either side of the tiles' and the patches' edges.
SHAPES = [(1, [1]), (15, [2, 1]), (16, [3, 4, 5]), (33, [9, 1, 6, 7]), (230, [12, 2, 3])]


@pytest.fixture
def compiled():
    return pytest.importorskip(f"{loops.__name__}.compiled", exc_type=ImportError)


@pytest.fixture(params=["plain", "compiled"])
def form(request):
    return loops.plain if request.param == "plain" else request.getfixturevalue("compiled")


def stacks(runs, sizes, seed=0):
    """Values, and weighted ones that give a symmetric kernel. The latter are not contiguous."""
    values = np.random.default_rng(seed).normal(size=(len(sizes), runs, max(sizes) + 1))
    live = np.arange(values.shape[2]) < np.array(sizes)[:, None, None]
    return values, np.asfortranarray(values * live / (1 + np.arange(values.shape[2])))


@pytest.mark.parametrize(("runs", "sizes"), SHAPES)
def test_product(form, runs, sizes):
    (values, weighted), others = stacks(runs, sizes), stacks(21, sizes, seed=1)[0]
    for right, lower in ((others, False), (values, True)):
        found = form.product(weighted, right, np.array(sizes), lower)
        expected = np.einsum("miq,mjq->mij", weighted, right).prod(axis=0)
        part = np.tril if lower else np.asarray
        assert_allclose(part(found), part(expected), atol=1e-11)


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize(("runs", "sizes"), SHAPES)
def test_sweep(form, runs, sizes, single):
    rng, (values, weighted) = np.random.default_rng(2), stacks(runs, sizes)
    values[0, runs // 2 + 1 :: 3] = weighted[0, runs // 2 + 1 :: 3] = 0  # a factor can vanish
    weights, stored = rng.normal(size=runs), rng.normal(size=(runs, runs))
    inverse = np.tril(stored) + np.tril(stored, -1).T
    folded, pushed = form.sweep(values, weighted, np.array(sizes), weights, stored, single)
    factors = np.einsum("miq,mjq->mij", weighted, values)
    for m, size in enumerate(sizes):
        others, P = np.delete(factors, m, axis=0).prod(axis=0), values[m, :, :size]
        for found, expected in (
            (folded[m, :size, :size], P.T @ (inverse * others) @ P),
            (pushed[m, :, :size], others @ np.diag(weights) @ P),
        ):
            assert_allclose(found, expected, atol=(1e-5 if single else 1e-12) * abs(expected).max())


@pytest.mark.parametrize(("rough", "kernel"), [(False, RBF()), (True, Matern(nu=2.5))])
def test_profile(form, rough, kernel):
    def expected(exponents):
        return kernel([[0]], np.sqrt(-2 * exponents)[:, None])[0]

    x = -np.geomspace(1e-3, 90, 301)
    found, slopes = form.profile(x.copy(), rough)
    assert_allclose(found, expected(x), rtol=1e-12)
    assert_allclose(slopes, (expected(x + 1e-6) - expected(x - 1e-6)) / 2e-6, rtol=1e-6)
    assert_allclose(form.profile(np.array([0, -1e9]), rough)[0], [1, 0], atol=1e-30)


def test_shapes_that_do_not_fit_never_reach_c(compiled):
    values, weighted = stacks(20, [3, 4])
    for sizes in ([3, 6], [3], [3, -1]):
        with pytest.raises(ValueError, match="do not fit"):
            compiled.product(weighted, values, np.array(sizes))
    with pytest.raises(ValueError, match="do not fit"):
        compiled.product(weighted, values[:, :5], np.array([3, 4]), lower=True)
    with pytest.raises(ValueError, match="do not fit"):
        compiled.sweep(values, weighted, np.array([3, 4]), np.ones(20), np.eye(19), False)


def test_an_analysis_is_the_same_without_the_compiled_loops(noisy, compiled, monkeypatch):
    X, Y, Si = noisy
    for name in ("product", "sweep", "profile"):
        monkeypatch.setattr(loops, name, getattr(loops.plain, name))
    plain = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    assert np.abs(plain.surrogate.predict(X) - pair(X)).max() < 0.1
    for key in ("S1", "ST", "S1_conf", "ST_conf"):
        assert_allclose(plain[key], Si[key], atol=1e-4)


def test_building_needs_no_compiler(tmp_path):
    command = [sys.executable, "setup.py", "build_ext", "-b", tmp_path, "-t", tmp_path]
    without = os.environ | {"CC": str(tmp_path / "absent")}
    done = subprocess.run(command, cwd=ROOT, env=without, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "_compiled" in done.stdout + done.stderr and not list(tmp_path.rglob("*.so"))
