import numpy as np
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.matrices.effects import Effect, expected_weights, weights
from tests.models import EFFECTS, Quadrature, cube, gauss_grid


@pytest.fixture(scope="module", params=["auto", "rbf"])
def paper(request, noisy):
    surrogate = sobolmatrix.GaussianProcess(request.param)
    return sobolmatrix.analyze(cube(3), *noisy[:2], surrogate=surrogate, errors="paper")


def test_values_are_those_of_the_fitted_mean(paper):
    exact = Quadrature.of(paper.surrogate.predict)
    for kind, chosen in EFFECTS:
        assert_allclose(getattr(paper, kind)(chosen), getattr(exact, kind)(chosen), atol=2e-6)


def test_the_papers_error_agrees_with_draws_from_the_posterior(paper):
    points, masses = gauss_grid(3, 9)
    mean, covariance = paper.surrogate.predict(points, return_cov=True)
    rng = np.random.default_rng(0)
    draws = [
        rng.multivariate_normal(mean[:, n], covariance[..., n], 1500, method="eigh") for n in (0, 1)
    ]
    matrices = [Quadrature(draw, masses, 3) for draw in np.stack(draws, axis=2)]
    for kind, chosen in (("closed", [0]), ("closed", [1, 2]), ("closed", [0, 1, 2]), EFFECTS[5]):
        spread = np.std([getattr(matrix, kind)(chosen) for matrix in matrices], axis=0)
        assert_allclose(getattr(paper, kind)(chosen).error, spread, rtol=0.1, atol=1e-12)


def test_the_papers_totals_and_diagonal(paper):
    everything = paper.closed(range(3)).error
    assert (everything.diagonal() == 0).all() and everything[0, 1] > 0
    assert_allclose(paper.total("a").error, everything + paper.closed(["b", "c"]).error)


def test_pick_freeze_agrees_in_values_and_errors(paper):
    def covariance(X1, X2):
        return paper.surrogate.predict(np.r_[X1, X2], return_cov=True)[1][: len(X1), len(X1) :]

    sampled = sobolmatrix.from_moments(cube(3), paper.surrogate.predict, covariance, seed=0)
    for key in ("S1_matrix", "correlation", "S2"):
        assert_allclose(sampled[key], paper[key], atol=0.002)
        assert_allclose(sampled[f"{key}_conf"], paper[f"{key}_conf"], rtol=0.1, atol=1e-3)


def test_expected_weights_by_enumeration():
    odds = np.array([0.1, 2.0, 0.7])
    supports = np.array(list(np.ndindex(2, 2, 2)), dtype=bool)
    chances = (np.where(supports, odds, 1) / (1 + odds)).prod(axis=1)
    effects = [Effect(kind, tuple(chosen)) for kind, chosen in EFFECTS]
    assert_allclose(
        expected_weights(effects, odds[None])[:, 0], weights(effects, supports) @ chances
    )
