"""Every SciPy family, and each form that SciPy gives a distribution in."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.stats._distr_params import distcont, distdiscrete

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.inputs import distributions
from salib_sobolmatrix.inputs.distributions import stated_distribution, stated_factor
from salib_sobolmatrix.results.facts import facts

needs_variables = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")


def frozen(cases):
    """SciPy's own example of each family."""
    named = [case for case in cases if isinstance(case[0], str)]
    return [pytest.param(getattr(stats, name)(*shapes), id=name) for name, shapes in named]


def factor_of(distribution):
    return stated_factor(0, stated_distribution("a", distribution, None))


def moments(factor):
    weights, levels = np.diff(factor.quantile.chances, prepend=0), factor.quantile.values
    return weights @ levels, weights @ (levels - weights @ levels) ** 2


def beside_uniform(distribution, bounds=None):
    return {"names": ["a", "b"], "dists": [distribution, "unif"], "bounds": [bounds, [0, 1]]}


@pytest.mark.parametrize("distribution", frozen(distdiscrete))
def test_every_discrete_family(distribution):
    factor = factor_of(distribution)
    assert_allclose(moments(factor), distribution.stats("mv"), rtol=1e-4, atol=1e-9)
    chances = np.linspace(0.0123, 0.9876, 9)
    assert_allclose(factor.quantile(chances), distribution.ppf(chances))
    modes = factor.basis.values(factor.quantile.values[:, None])[:, :2]
    assert_allclose(
        modes.T * distribution.pmf(factor.quantile.values) @ modes, np.eye(2), atol=1e-6
    )


@pytest.mark.parametrize("distribution", frozen(distcont))
def test_every_continuous_family(distribution, monkeypatch):
    # A family with no formula for its quantiles is slow, so it gets a few, the farthest included.
    searched = type(distribution.dist)._ppf is stats.rv_continuous._ppf
    if searched := searched or distribution.dist.name in ("ksone", "kstwo"):
        scores = np.array([-7.5, -1, 1, 7.5])
        monkeypatch.setattr(distributions, "_SCORES", scores)
        monkeypatch.setattr(distributions, "_CHANCES", special.ndtr(scores))
    factor = stated_factor(0, distribution)
    chances = special.ndtr([-1, 1])
    assert_allclose(distribution.cdf(factor.quantile(chances)), chances, atol=1e-6)
    if not searched:  # Gauss's rule in the chances shares nothing with the rule in normal scores
        points, weights = special.roots_legendre(400)
        modes = factor.basis.values(distribution.ppf((points + 1) / 2)[:, None])[:, :2]
        assert_allclose(modes.T * weights @ modes / 2, np.eye(2), atol=0.01)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(3, loc=0.1),
        stats.binom(20, 0.3, -7.7),
        stats.poisson(mu=1e6),
        stats.randint(0, 5000),
        stats.randint(-5, 10**9),
        stats.geom(1e-7),
        stats.binom(10**12, 0.5),
        stats.zipf(5),
        stats.rv_discrete(values=([0.5, 2, 100], [0.2, 0.7, 0.1]))(loc=1),
    ],
)
def test_shifted_and_wide_discrete_distributions(distribution):
    mean, variance = moments(factor_of(distribution))
    assert abs(mean - distribution.mean()) < 1e-4 * distribution.std()
    assert_allclose(variance, distribution.var(), rtol=1e-3)


@pytest.mark.parametrize(
    "distribution",
    [stats.yulesimon(11), stats.hypergeom(30, 12, 6), stats.zipf(2.5), stats.betanbinom(5, 9.3, 1)],
)
def test_indices_under_discrete_families(quiet, distribution):
    problem, k = beside_uniform(distribution), np.arange(10_000)
    X = sobolmatrix.sample(problem, 100, seed=0)
    Si = sobolmatrix.analyze(problem, X, np.log1p(X[:, 0]) + X[:, 1], parallel=False)
    chances = distribution.pmf(k)
    variance = chances @ np.log1p(k) ** 2 - (chances @ np.log1p(k)) ** 2
    assert_allclose(Si["S1"][0], variance / (variance + 1 / 12), atol=0.01)


def test_a_tail_too_long_to_count_is_refused():
    with pytest.raises(ValueError, match=r"input 'a' add up to 0\.3"):
        sobolmatrix.sample(beside_uniform(stats.zipf(1.01)), 10)


@pytest.mark.parametrize("family", [stats.norm, stats.uniform, stats.expon])
def test_a_family_without_parameters_never_ignores_bounds(family):
    with pytest.raises(ValueError, match=rf"'a' has scipy.stats.{family.name} .*\[5, 2\]"):
        sobolmatrix.sample(beside_uniform(family, (5, 2)), 10)
    standard = sobolmatrix.sample(beside_uniform(family()), 10, seed=0)
    for bounds in (None, np.array([0.0, 1.0])):
        assert (sobolmatrix.sample(beside_uniform(family, bounds), 10, seed=0) == standard).all()


@pytest.mark.parametrize(
    "distribution", [stats.gamma, stats.poisson, stats.poisson(-1), stats.poisson([1, 2])]
)
def test_missing_or_invalid_parameters(distribution):
    with pytest.raises(ValueError, match="'a' has missing or invalid parameters"):
        sobolmatrix.sample(beside_uniform(distribution), 10)


def test_a_histogram_needs_no_freezing():
    histogram = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)
    X = sobolmatrix.sample(beside_uniform(histogram, [0, 2]), 100, seed=0)
    assert (X[:, 0] < 1).sum() == 25


VARIABLES = {
    "normal": (lambda: stats.Normal(mu=5, sigma=2), stats.norm(5, 2), "normal, mean 5"),
    "standard": (lambda: stats.Normal(), stats.norm(), "normal, mean 0"),
    "uniform": (lambda: stats.Uniform(a=2, b=5), stats.uniform(2, 3), "uniform from 2 to 5"),
    "binomial": (lambda: stats.Binomial(n=10, p=0.3), stats.binom(10, 0.3), "binom from 0 to 10"),
    "gamma": (
        lambda: stats.make_distribution(stats.gamma)(a=2) * 3,
        stats.gamma(2, scale=3),
        "Gamma",
    ),
    "poisson": (lambda: stats.make_distribution(stats.poisson)(mu=2), stats.poisson(2), "Poisson"),
    "truncated": (
        lambda: stats.truncate(stats.Normal(), 0, 2),
        stats.truncnorm(0, 2),
        "from 0 to 2",
    ),
    "exp": (lambda: stats.exp(stats.Normal(mu=0, sigma=0.5)), stats.lognorm(0.5), "median 1,"),
    "mixture": (
        lambda: stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)]),
        stats.uniform(0, 2),
        "Mixture",
    ),
}


@needs_variables
@pytest.mark.parametrize("kind", VARIABLES)
def test_random_variables(kind, tmp_path):
    make, twin, wording = VARIABLES[kind]
    problem = beside_uniform(make())
    X = sobolmatrix.sample(problem, 60, seed=1)
    assert_allclose(X, sobolmatrix.sample(beside_uniform(twin), 60, seed=1), atol=1e-9)
    Y = X[:, 0] / twin.std() + 6 * X[:, 1]
    Si = sobolmatrix.analyze(problem, X, Y, parallel=False)
    assert_allclose(Si["S1"], [0.25, 0.75], atol=0.005)
    Si.save(tmp_path / "saved")
    loaded = sobolmatrix.load(tmp_path / "saved")
    more = loaded.suggest(3, seed=0)[:, 0]
    assert ((twin.pmf if hasattr(twin, "pmf") else twin.pdf)(more) > 0).all()
    if kind in ("normal", "standard", "uniform", "binomial"):
        assert_allclose(sobolmatrix.sample(loaded.problem, 60, seed=1), X)
    words = str(facts(Si._heading, Si._record).inputs[0])
    assert wording in words and "np.float" not in words


@needs_variables
def test_random_variables_without_usable_parameters():
    gamma = stats.make_distribution(stats.gamma)
    for distribution in (
        stats.Normal,
        gamma,
        gamma(a=-1),
        gamma(a=[1, 2]),
        stats.Normal(mu=[0, 1]),
    ):
        with pytest.raises(ValueError, match="'a' has missing or invalid parameters"):
            sobolmatrix.sample(beside_uniform(distribution), 10)
