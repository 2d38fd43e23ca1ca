"""Correlations and populations: reading them, drawing from them, and whether runs reach them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr, ndtri

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import analysis
from salib_sobolmatrix.diagnostics.coverage import Layout
from salib_sobolmatrix.diagnostics.reach import unreached
from salib_sobolmatrix.inputs.correlation import read_correlation
from salib_sobolmatrix.inputs.design import Design
from salib_sobolmatrix.inputs.population import as_population

NAMES = ["a", "b", "c"]
CUBE = {"names": NAMES, "bounds": [[0, 1]] * 3}
TIED = np.array([[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]])
UNIT = np.random.default_rng(0).random((20_000, 3))


def pair(rho):
    return np.array([[1, rho, 0], [rho, 1, 0], [0, 0, 1]])


def beyond(X, reference):
    return unreached(Layout.of(Design.of(X), np.arange(3)), reference)


def copula(rho, n, seed):
    return ndtr(np.random.default_rng(seed).multivariate_normal(np.zeros(3), pair(rho), n))


@pytest.mark.parametrize(
    "given",
    [
        TIED.tolist(),
        pd.DataFrame([[1, 0.6], [0.6, 1]], ["c", "a"], ["c", "a"]),
        pd.DataFrame([[0.6, 1], [1, 0.6]], ["a", "c"], ["c", "a"]),
        pd.DataFrame({"c": [1, 0.6], "a": [np.nan, 1]}),
        pd.DataFrame({"input": ["A", "c"], "a": [1, 0.6], "c": [0.6, 1]}),
        {"a": {"a": 1, "c": 0.6}, "c": {"c": 1}},
    ],
)
def test_a_correlation_is_matched_by_name(given):
    assert_array_equal(read_correlation(given, NAMES), TIED)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (np.triu(TIED), "not symmetric: 'a' and 'c'"),
        ([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]], "not positive semi-definite"),
        (4 * TIED, "covariance"),
        (pair(1.2), "from -1 to 1"),
        (pair(np.nan), "no number for 'a' and 'b'"),
        (np.eye(2), "2 by 2"),
        (pd.DataFrame(np.eye(2), ["a", "bb"], ["a", "bb"]), "'bb'.*Did you mean 'b'"),
        (pd.DataFrame(np.eye(2), ["a", "b"], ["a", "c"]), "both ways"),
        (0.5, "square array"),
        ("r.csv", "not a path"),
    ],
)
def test_a_bad_correlation_is_refused(given, words):
    with pytest.raises(ValueError, match=words):
        sobolmatrix.sample(CUBE | {"correlation": given}, 10)


@pytest.mark.parametrize(
    ("problem", "population", "words"),
    [
        (CUBE | {"correlation": TIED}, "runs", "one of them"),
        (CUBE, pd.DataFrame(UNIT[:, :2], columns=["a", "c"]), "no column of its own for 'b'"),
        (CUBE, UNIT[:, :2], "2 columns"),
        (CUBE, UNIT * [1, 100, 1], "far outside the runs: 'b'"),
        (CUBE, np.r_[UNIT[:9], [[0, np.nan, 0]]], "'b' is missing"),
        (CUBE, UNIT[:3], "3 rows"),
        (CUBE, np.full((50, 3), 0.5), "constant"),
        (CUBE, "rows.csv", "not a path"),
    ],
)
def test_a_bad_population_is_refused_before_the_fit(problem, population, words, monkeypatch):
    monkeypatch.setattr(analysis, "fitted", None)
    with pytest.raises(ValueError, match=words):
        sobolmatrix.analyze(problem, UNIT[:30], UNIT[:30, 0], population=population)


def test_the_classical_estimator_refuses_a_correlation():
    with pytest.raises(ValueError, match="needs independent inputs"):
        sobolmatrix.classical.analyze(CUBE | {"correlation": TIED}, np.arange(80.0))


def test_a_sample_follows_the_correlation_and_stays_a_latin_hypercube():
    X = sobolmatrix.sample(CUBE | {"correlation": TIED}, 500, seed=1)
    assert_allclose(np.corrcoef(ndtri(X).T), TIED, atol=0.03)
    assert (np.sort((500 * X).astype(int), axis=0) == np.arange(500)[:, None]).all()
    same = sobolmatrix.sample(CUBE | {"correlation": np.eye(3)}, 50, seed=1)
    assert_array_equal(same, sobolmatrix.sample(CUBE, 50, seed=1))
    mirrored = sobolmatrix.sample(CUBE | {"correlation": pair(-1)}, 50, seed=1)
    assert_allclose(mirrored[:, 0] + mirrored[:, 1], 1)


def test_blocks_keep_a_chain_together_and_break_up_a_sorted_table():
    def variance_of_mean(rows):
        population = as_population(rows)
        sums = np.bincount(population.blocks, population.rows[:, 0] - rows[:, 0].mean())
        return (sums**2).sum() / len(rows) ** 2

    plain = 1 / 12 / 4000
    assert 0.4 < variance_of_mean(UNIT[:4000][UNIT[:4000, 0].argsort()]) / plain < 2
    sticky = np.repeat(UNIT[:400], 10, axis=0) + 1e-3 * UNIT[:4000]
    assert 4 < variance_of_mean(sticky) / plain < 20


@pytest.mark.parametrize(
    ("runs", "target", "missed"),
    [(0, 0.95, []), (0.8, 0.8, []), (0.5, 0.9, []), (-0.8, 0.7, [0, 1]), (0.95, 0.1, [0, 1])],
)
def test_runs_need_only_reach_the_distribution(runs, target, missed):
    for seed in range(5):
        assert beyond(copula(runs, 60, seed), copula(target, 1024, 99)) == missed


def test_a_population_may_lie_in_a_corner_of_the_runs_but_not_across_their_edge():
    X = UNIT[UNIT[:, 0] < UNIT[:, 1]][:80]
    assert beyond(X, UNIT[-1024:] / 4 + [0.1, 0.6, 0.1]) == []
    assert beyond(X, UNIT[-1024:]) == [0, 1]
