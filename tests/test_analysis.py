import copy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from SALib.test_functions import Ishigami

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.test_functions import milton_brown
from tests.models import ISHIGAMI, ISHIGAMI_S1, ISHIGAMI_ST, cube, pair


def test_the_papers_toy_example():
    X = sobolmatrix.sample(cube(4), 80, seed=0)
    first, second = (np.sin(3 * X[:, m]) * (1 + X[:, m + 1]) for m in (0, 2))
    Si = sobolmatrix.analyze(cube(4), X, np.c_[first + second, first - second])
    assert_allclose(Si["correlation"], np.eye(2), atol=0.002)
    for matrix in (Si.closed, Si.total):
        assert_allclose(matrix(["a", "b"]), [[0.5, 0.5], [0.5, 0.5]], atol=0.002)
        assert_allclose(matrix(["c", "d"]), [[0.5, -0.5], [-0.5, 0.5]], atol=0.002)


def test_ishigami_with_and_without_groups():
    X = sobolmatrix.sample(ISHIGAMI, 150, seed=1)
    Si = sobolmatrix.analyze(ISHIGAMI, X, Ishigami.evaluate(X))
    assert_allclose([Si["S1"], Si["ST"]], [ISHIGAMI_S1, ISHIGAMI_ST], atol=0.005)
    assert_allclose(Si["S2"][np.triu_indices(3, 1)], [0, 0.2437, 0], atol=0.005)
    grouped = sobolmatrix.analyze(ISHIGAMI | {"groups": ["g", "h", "g"]}, X, Ishigami.evaluate(X))
    assert grouped.names == ["g", "h"]
    assert_allclose([grouped["S1"], grouped["ST"]], [[0.5576, 0.4424]] * 2, atol=0.005)


@pytest.mark.parametrize(("runs", "median", "tail"), [(100, 0.012, 0.04), (300, 0.005, 0.015)])
@pytest.mark.slow
def test_accuracy_and_coverage_on_the_papers_model(quiet, runs, median, tail):
    misses, confs = [], []
    for seed in range(3):
        X = sobolmatrix.sample(milton_brown.problem(), runs, seed=seed)
        Y = milton_brown.evaluate(X)
        Y += 0.1 * Y.std(axis=0) * np.random.default_rng(seed).standard_normal(Y.shape)
        Si = sobolmatrix.analyze(milton_brown.problem(), X, Y, parallel=False)
        for size in range(1, 6):
            matrix = Si.closed(range(size))
            misses.append(np.abs(matrix.value - milton_brown.closed(range(size))))
            confs.append(matrix.conf)
    assert np.median(misses) <= median
    assert np.quantile(misses, 0.9) <= tail
    assert np.mean(np.array(misses) <= np.array(confs) + 1e-12) >= 0.9
    assert np.mean(confs) <= 5 * np.mean(misses)


@settings(max_examples=6)
@given(
    powers=st.lists(st.integers(-12, 15), min_size=2, max_size=2),
    signs=st.lists(st.sampled_from([-1, 1]), min_size=2, max_size=2),
    offset=st.floats(-1e4, 1e4),
    order=st.permutations(range(3)),
)
def test_units_offsets_signs_and_order_change_nothing(noisy, powers, signs, offset, order):
    X, Y, reference = noisy
    Si = sobolmatrix.analyze(cube(3), X[:, order], (Y + offset) * signs * 10.0 ** np.array(powers))
    for key in ("S1_matrix", "ST_matrix"):
        # Round-off moves where the optimiser stops, by under a thousandth of an interval.
        assert_allclose(Si[key] * np.outer(signs, signs), reference[key][order], atol=1e-5)
        assert_allclose(Si[f"{key}_conf"], reference[f"{key}_conf"][order], rtol=0.01)


@settings(max_examples=5)
@given(seed=st.integers(0, 999), noise=st.sampled_from([0, 0.3]), chosen=st.sets(st.integers(0, 3)))
def test_matrices_are_valid_and_add_up(seed, noise, chosen):
    rng = np.random.default_rng(seed)
    X = sobolmatrix.sample(cube(4), 50, seed=rng)
    Y = np.sin(X @ rng.normal(size=(4, 3))) + X @ rng.normal(size=(4, 3))
    Si = sobolmatrix.analyze(cube(4), X, Y + noise * Y.std(axis=0) * rng.normal(size=Y.shape))
    closed, total = Si.closed(chosen), Si.total(chosen)
    for matrix in (closed, total):
        assert np.isfinite(matrix.error).all()
        assert (matrix.value == matrix.value.T).all()
        assert np.linalg.eigvalsh(matrix.value).min() > -1e-12
        assert np.abs(matrix.value).max() < 1 + 1e-12
    rest = Si.closed(set(range(4)) - chosen)
    assert_allclose(total.value + rest.value, Si["correlation"], atol=1e-12)
    assert_allclose(sum(Si.shapley(m).value for m in range(4)), Si["correlation"], atol=1e-12)
    assert (Si["S1"][list(chosen)].sum(axis=0) <= closed.value.diagonal() + 1e-12).all()
    assert (closed.value.diagonal() <= total.value.diagonal() + 1e-12).all()


def test_frames_are_matched_by_name_and_nothing_is_changed_or_printed(noisy, capsys):
    X, Y, reference = noisy
    problem = cube(3)
    frame = pd.DataFrame(X, columns=["a", " B", "c"]).iloc[:, ::-1].assign(note="x")
    results = pd.DataFrame(Y, columns=["p", "q"])
    before = copy.deepcopy((problem, frame, results))
    Si = sobolmatrix.analyze(problem, frame, results, outputs=["q"])
    assert Si.outputs == ["q"]
    assert_allclose(Si["S1"][:, 0], reference["S1"][:, 1], atol=1e-8)
    assert problem == before[0] and frame.equals(before[1]) and results.equals(before[2])
    assert capsys.readouterr() == ("", "")


def test_conf_level_printing_and_no_second_order(noisy, capsys):
    X, Y, reference = noisy
    Si = sobolmatrix.analyze(cube(3), X, Y, False, 0.6827, True)
    assert "S2" not in Si
    assert_allclose(Si["S1_conf"] * 1.96, reference["S1_conf"], rtol=1e-3)
    assert f"{Si['S1'][0, 0]:.3f}" in capsys.readouterr().out


X20 = sobolmatrix.sample(cube(3), 20, seed=0)
Y20 = pair(X20)
TEXT = X20.astype(object)
TEXT[4, 1] = "oops"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (dict(Y=None), r"analyze\(problem, X, Y\)"),
        (dict(X=None), "There is no X"),
        (dict(Y=Y20[:-1]), "20 rows but Y has 19"),
        (dict(Y=Y20.T), "transposing"),
        (dict(X=X20[:, :2]), "2 columns but the problem has 3"),
        (dict(X=X20[:4], Y=Y20[:4]), "Too few runs"),
        (dict(X=X20[:0], Y=Y20[:0]), "Too few runs"),
        (dict(X=X20[:1], Y=Y20[:1]), "Too few runs"),
        (dict(X=TEXT), "'b' holds the text 'oops' in row 4"),
        (dict(Y=TEXT), "'Y2' holds the text 'oops' in row 4"),
        (dict(Y=Y20 * 1j), "complex"),
        (dict(X=X20[:, :, None]), "one row per run"),
        (dict(Y=Y20 * np.nan), "every run failed"),
        (dict(X=np.where(X20[2, 2] == X20, np.nan, X20)), "'c' is missing or infinite in row 2"),
        (dict(X=pd.DataFrame(X20, columns=list("abz"))), "no column of its own for 'c'"),
        (dict(X=X20 + 5), "outside the stated bounds"),
        (dict(outputs=["y"]), "1 name for 2 outputs"),
        (dict(outputs=["y", "y"]), "More than one output"),
        (dict(problem=cube(3) | {"num_vars": 4}), "num_vars"),
        (dict(problem=cube(3) | {"bounds": [[1, 0]] * 3}), "lower < upper"),
        (dict(problem=cube(3, dists=["beta"] * 3)), "unknown distribution"),
        (dict(problem=cube(3, groups=["g"])), "entries in 'groups'"),
        (dict(problem=X20), "first argument"),
        (dict(problem=None, X=np.zeros((20, 501))), "limit of 500"),
        (dict(Y=np.zeros((20, 100_001))), "limit of 100,000"),
        (dict(X=np.broadcast_to(0.5, (5_000_001, 3))), "limit of 5,000,000"),
        (dict(conf_level=95), "conf_level"),
        (dict(errors="exact"), "'calibrated' or 'paper'"),
        (dict(n_processors=0), "processors"),
        (dict(seed=-1), "seed"),
        (dict(surrogate=pair), "from_moments"),
        (dict(surrogate=sobolmatrix.GaussianProcess("linear")), "kernel"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ValueError, match=message):
        sobolmatrix.analyze(**(dict(problem=cube(3), X=X20, Y=Y20) | arguments))


def test_a_job_that_cannot_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr("salib_sobolmatrix.resources.memory", lambda: 1e8)
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="GB of memory"):
        sobolmatrix.analyze(cube(20), rng.random((30, 20)), rng.random((30, 20_000)))
