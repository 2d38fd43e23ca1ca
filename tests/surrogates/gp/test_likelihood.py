import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.gaussian_process.kernels import RBF

from salib_sobolmatrix.inputs.distributions import stated_factor
from salib_sobolmatrix.surrogates.gp.bases import Bases, basis_values
from salib_sobolmatrix.surrogates.gp.likelihood import Likelihood
from salib_sobolmatrix.surrogates.gp.observations import leave_out
from salib_sobolmatrix.surrogates.gp.product import RADIAL, ROUGH, SMOOTH
from salib_sobolmatrix.surrogates.gp.ridge import Features, RidgeFamily
from salib_sobolmatrix.surrogates.gp.warp import Tangents, Warp

DISTRIBUTIONS = [stats.uniform(), stats.norm(), stats.randint(0, 3)]
PRODUCT = {"scale": 3, "weight": 3, "modes": (3, 8), "nugget": 1}


@pytest.fixture(autouse=True)
def untrimmed(monkeypatch):
    """Dropping faint modes moves the value, by design, as far as these tests look."""
    monkeypatch.setattr("salib_sobolmatrix.surrogates.gp.product._NEGLIGIBLE", 0)


def build(distributions, runs=150):
    rng = np.random.default_rng(0)
    factors = [stated_factor(m, d) for m, d in enumerate(distributions)]
    X = np.column_stack([d.rvs(runs, random_state=rng) for d in distributions]).astype(float)
    y = np.sin(3 * X[:, 0]) * X[:, 1] + 0.1 * rng.normal(size=runs)
    return X, Bases.of(factors), basis_values(factors, X), y, rng.uniform(0.5, 1, runs)


def drawn(shapes, centre, spread):
    rng = np.random.default_rng(1)
    return {name: rng.normal(centre, spread, shape) for name, shape in shapes.items()}


def differences(likelihood, parameters):
    found = []
    for name, block in parameters.items():
        for step in 1e-5 * np.eye(block.size).reshape(-1, *block.shape):
            up, down = (likelihood.evaluate(parameters | {name: block + s}) for s in (step, -step))
            found.append((up.value - down.value) / 2e-5)
    return found


@pytest.mark.parametrize("family", [SMOOTH, ROUGH, RADIAL])
@pytest.mark.parametrize("blocks", ["scale nugget", "nugget weight scale", " ".join(PRODUCT)])
def test_value_and_gradient(family, blocks):
    _, bases, values, y, noise = build(DISTRIBUTIONS)
    likelihood = Likelihood(family.gram(bases, values), y, noise)
    parameters = drawn({name: PRODUCT[name] for name in blocks.split()}, -0.7, 0.4)
    point = likelihood.evaluate(parameters)
    gradient, information = likelihood.differentiate(point)

    kernel = family.kernel(bases, parameters).between(values, values)
    covariance = point.variance * (kernel + np.diag(np.exp(parameters["nugget"]) * noise))
    density = stats.multivariate_normal(cov=covariance).logpdf(y)
    assert_allclose(point.value, -density - 75 * np.log(2 * np.pi * np.e), atol=0.01)
    assert_allclose(gradient, differences(likelihood, parameters), atol=1e-3)
    assert np.linalg.eigvalsh(information).min() > -1e-8


def test_gradient_where_a_factor_is_zero():
    """With two levels and weight one, a factor is 1 - 1 between unlike runs."""
    bases = Bases.of([stated_factor(0, stats.bernoulli(0.5))] * 2)
    signs = np.array([[1, 1, -1, -1, 1], [1, -1, 1, -1, 1]], dtype=float)
    gram = SMOOTH.gram(bases, np.stack([np.ones_like(signs), signs], axis=2))
    likelihood, gradients = Likelihood(gram, np.array([0.3, 1, -2, 0.5, 0.1]), np.ones(5)), []
    for shift in (0, 1e-7):
        parameters = drawn({"scale": 2, "weight": 2, "modes": (2, 8), "nugget": 1}, shift, 0)
        gradients.append(likelihood.differentiate(likelihood.evaluate(parameters))[0])
    assert_allclose(*gradients, atol=1e-5)


def test_the_radial_family_is_a_plain_rbf():
    X, bases, values, _, _ = build([stats.uniform()] * 2)
    kernel = RADIAL.kernel(bases, {"scale": np.log([0.2, 1.5])})
    assert_allclose(kernel.between(values, values), RBF([0.2, 1.5])(X), atol=1e-7)


def test_leave_one_out_residuals_equal_refitting():
    rng = np.random.default_rng(0)
    A, y = RBF(0.3)(rng.random((12, 1))) + 0.1 * np.eye(12), rng.normal(size=12)
    families = rng.integers(5, size=12)
    root = np.linalg.inv(np.linalg.cholesky(A))
    residuals = leave_out(root.T, np.linalg.solve(A, y), families)
    for out in (families == family for family in set(families)):
        predicted = A[out][:, ~out] @ np.linalg.solve(A[~out][:, ~out], y[~out])
        assert_allclose(residuals[out], y[out] - predicted)


@pytest.mark.parametrize("kind", ["product", "ridge", "rough ridge"])
def test_a_warps_value_and_gradient(kind):
    _, bases, values, y, noise = build(DISTRIBUTIONS, runs=40)
    family, shapes, y = SMOOTH, PRODUCT, np.exp(y)
    if kind != "product":
        family = RidgeFamily(Features.of(bases.degrees, bent=True), rough=kind != "ridge")
        shapes = {"scale": 3, "direction": 6, "linear": 1, "nugget": 1}
    fitted = 0.9 * y + 0.1
    likelihood = Likelihood(family.gram(bases, values), y, noise, Tangents(y, fitted))
    parameters = drawn(shapes, -0.5, 0.3) | {"warp": np.array([2, 0.5, 0.3])}
    point = likelihood.evaluate(parameters)
    gradient, _ = likelihood.differentiate(point)

    # The density of the runs themselves, under the warp's tangents.
    warp, latent, _ = Warp.about(fitted, parameters["warp"])
    assert_allclose(warp.back(latent)[0], fitted)
    slopes = (warp.back(latent + 1e-6)[0] - warp.back(latent - 1e-6)[0]) / 2e-6
    kernel = family.kernel(bases, parameters).between(values, values) * np.outer(slopes, slopes)
    noise = np.exp(parameters["nugget"]) * noise * slopes**0.6
    covariance = point.variance * (kernel + np.diag(noise))
    density = stats.multivariate_normal(fitted - slopes * latent, covariance)
    assert_allclose(point.value, -density.logpdf(y) - 20 * np.log(2 * np.pi * np.e), atol=0.01)
    assert_allclose(gradient, differences(likelihood, parameters), atol=1e-3)
