import numpy as np
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import factorial

from salib_sobolmatrix.inputs.distributions import stated_factor
from salib_sobolmatrix.surrogates.expansion.quadrature import Quadrature
from salib_sobolmatrix.surrogates.expansion.tensor_train import project


def joined(function):
    """A function of basis values (M, ..., Q) as a predictor."""
    return lambda a, b, own: function(np.where(own[:, None, None, None], a[:, :, None], b[:, None]))


def grid_of(*distributions):
    return Quadrature.of([stated_factor(m, d) for m, d in enumerate(distributions)])


def test_a_lognormal_output_has_the_coefficients_of_hermites_generating_function():
    rates = np.linspace(0.1, 0.6, 8)
    found = project(
        grid_of(*[stats.norm()] * 8),
        joined(lambda v: np.exp(np.tensordot(rates, v[..., 1], 1))),
        1e-6,
    )
    exact = np.exp(rates @ rates / 2) * (rates**found.terms / np.sqrt(factorial(found.terms))).prod(
        axis=1
    )
    assert_allclose(found.coefficients, exact, atol=1e-4)
    variance = np.exp(rates @ rates) * np.expm1(rates @ rates)
    assert 0 < variance - exact[1:] @ exact[1:] < 2 * found.missed < 1e-4 * variance


def test_a_kinked_ridge_on_mixed_inputs_agrees_with_the_full_grid():
    grid = grid_of(stats.uniform(), stats.randint(0, 4), stats.gamma(6), stats.bernoulli(0.3))

    def predictor(values):
        return np.hypot(0.3, np.tensordot([1, -0.7, 0.5, 0.8], values[..., 1], 1))

    table = predictor(grid.values_at(np.indices((40, 4, 40, 2)).reshape(4, -1).T)).reshape(
        40, 4, 40, 2
    )
    for weights, modes in zip(grid.weights, grid.modes, strict=True):
        table = np.tensordot(table, (weights[:, None] * modes)[: len(table)], (0, 0))
    found = project(grid, joined(predictor), 1e-6)
    misses = found.coefficients - table[tuple(found.terms.T)]
    assert misses @ misses < 5e-5
    assert_allclose(found.coefficients @ found.coefficients, (table**2).sum(), rtol=2e-3)


def test_the_last_of_many_factors_count_in_full_though_a_corner_is_wrong():
    def predictor(values):  # the cap is five deviations out
        return np.exp(np.minimum(0.16 * values[..., 1].sum(axis=0), 3.4))

    found = project(grid_of(*[stats.uniform()] * 18), joined(predictor), 1e-6)
    squares = found.coefficients[1:] ** 2
    totals = squares @ (found.terms[1:] > 0) / squares.sum()
    rate = 0.16 * np.sqrt(3)
    ratio = rate / np.tanh(rate)  # a factor's mean square over its squared mean
    assert_allclose(totals, (ratio - 1) * ratio**17 / (ratio**18 - 1), atol=2e-4)
