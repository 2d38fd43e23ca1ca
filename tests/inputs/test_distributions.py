from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from SALib.sample import latin
from SALib.util import scale_samples
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.inputs.distributions import stated_distribution, stated_factor

SEVEN = {
    "num_vars": 7,
    "names": list("abcdefg"),
    "dists": ["unif", "logunif", "triang", "norm", "truncnorm", "lognorm", "weibull"],
    "bounds": [[0, 3], [0.1, 5], [1, 5, 0.3], [2, 0.8], [0, 4, 1, 1.5], [0, 0.6], [1.5, 2, 1]],
}
FROZEN = [
    stats.gamma(0.7),
    stats.beta(0.5, 2),
    stats.t(5),
    stats.pareto(6),
    stats.lognorm(1.2),
    stats.gumbel_r(1e6, 1e-2),
    stats.poisson(3),
    stats.poisson(500),
    stats.geom(0.2),
    stats.bernoulli(0.2),
    stats.randint(-5, 200),
    stats.rv_discrete(values=([0.5, 2, 100], [0.2, 0.7, 0.1])),
]


def test_a_sum_of_salibs_seven_distributions():
    if version("SALib") < "1.6":
        pytest.skip("this SALib has no Weibull distribution")
    grid = np.tile((np.arange(400_000)[:, None] + 0.5) / 400_000, 7)
    theirs = scale_samples(grid.copy(), dict(SEVEN))
    for place, entry in enumerate(
        zip(*(SEVEN[k] for k in ("names", "dists", "bounds")), strict=True)
    ):
        assert_allclose(stated_distribution(*entry).ppf(grid[::999, 0]), theirs[::999, place])
    X = latin.sample(dict(SEVEN), 150, seed=1)
    Si = sobolmatrix.analyze(SEVEN, X, X.sum(axis=1))
    shares = theirs.var(axis=0) / theirs.var(axis=0).sum()
    assert_allclose([Si["S1"], Si["ST"]], [shares, shares], atol=0.005)


@pytest.mark.parametrize(
    ("distribution", "rule", "modes"),
    [
        (stats.uniform(-1, 2), np.polynomial.legendre.leggauss(40), 24),
        (stats.norm(), np.polynomial.hermite_e.hermegauss(18), 6),
    ],
)
def test_bases_are_orthonormal(distribution, rule, modes):
    values = stated_factor(0, distribution).basis.values(rule[0][:, None])[:, :modes]
    assert_allclose(values.T * rule[1] @ values / rule[1].sum(), np.eye(modes), atol=1e-5)


@pytest.mark.parametrize("distribution", FROZEN)
def test_frozen_distributions(quiet, distribution):
    problem = {"names": ["a", "b"], "dists": [distribution, "unif"], "bounds": [None, [0, 1]]}
    X = sobolmatrix.sample(problem, 100, seed=1)
    Si = sobolmatrix.analyze(problem, X, X[:, 0] / distribution.std() + np.sqrt(12) * X[:, 1])
    assert_allclose(Si["S1"], [0.5, 0.5], atol=0.02)


def test_columns_without_bounds_have_their_own_distribution():
    problem = {"names": list("abcd"), "dists": [FROZEN[0], stats.norm(), *FROZEN[6::3]]}
    X = sobolmatrix.sample(problem, 200, seed=1)
    parts = np.c_[X[:, 0], X[:, 1] ** 2, np.sin(X[:, 2]), 2 * X[:, 3]]
    Si = sobolmatrix.analyze(None, X, parts.sum(axis=1))
    assert Si.names == ["x1", "x2", "x3", "x4"]
    assert_allclose(Si["S1"], parts.var(axis=0) / parts.var(axis=0).sum(), atol=0.02)


@pytest.mark.parametrize("kind", [object, "category"])
def test_text_labels(kind):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"soil": rng.choice(["clay", "sand", "peat"], 90), "x": rng.random(90)})
    effect = frame["soil"].map({"clay": 0.0, "sand": 0.2, "peat": 1.0})
    problem = {"names": ["soil", "x"], "bounds": [None, [0, 1]]}
    Si = sobolmatrix.analyze(problem, frame.astype({"soil": kind}), effect + frame["x"])
    assert_allclose(Si["S1"][0], np.var(effect) / (np.var(effect) + 1 / 12), atol=1e-3)
    assert_allclose(Si.surrogate.predict(pd.DataFrame({"x": [0.5], "soil": ["peat"]})), 1.5, 1e-3)
    with pytest.raises(ValueError, match=r"'loam'.*categories are"):
        Si.surrogate.predict(pd.DataFrame({"x": [0.5], "soil": ["loam"]}))
    with pytest.raises(ValueError, match="set its bounds to None"):
        sobolmatrix.analyze(problem | {"bounds": [[0, 1]] * 2}, frame, effect)


def test_correlated_columns_in_a_group_keep_their_joint_distribution():
    rng = np.random.default_rng(0)
    a, noise, c = rng.normal(size=(3, 250))
    X = np.c_[a, 0.8 * a + 0.6 * noise, c]
    joint = X[:, 0] + X[:, 1] + 0.3 * X[:, 0] * X[:, 1]
    Si = sobolmatrix.analyze({"groups": ["g", "g", "c"]}, X, joint + 2 * c)
    assert_allclose(Si["S1"][0], joint.var() / (joint.var() + 4 * c.var()), atol=0.01)
