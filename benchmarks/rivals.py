"""Other ways to first-order and total matrices from the same runs. Each gives (2M, L, L)."""

import warnings

import numpy as np
from scipy.stats import qmc
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from . import truth


def scikit_learn(model, X, Y, points=2**13, logarithm=False, restarts=2):
    """A GP per output with a bounded RBF length per input and noise, then pick-freeze.

    With `logarithm`, outputs of one sign are fitted by their logarithms, and turned back.
    """
    logged, signs = logarithm & one_signed(Y), np.sign(Y[0])
    Y = np.where(logged, np.log(np.where(logged, np.abs(Y), 1)), Y)
    centre, width = X.mean(axis=0), np.sqrt(12) * X.std(axis=0)
    length = 0.5 * np.sqrt(model.inputs / 5)
    kernel = ConstantKernel(1.0, (1e-2, 1e4)) * RBF(np.full(model.inputs, length), (0.05, 1e3))
    kernel += WhiteKernel(1e-2, (1e-8, 2.0))
    restarts *= len(X) <= 150  # small fits are the ones that stop in a bad optimum
    template = dict(normalize_y=True, n_restarts_optimizer=restarts, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        fits = [
            GaussianProcessRegressor(kernel, **template).fit((X - centre) / width, y) for y in Y.T
        ]

    def predict(x):
        values = np.column_stack([fit.predict((x - centre) / width) for fit in fits])
        values[:, logged] = signs[logged] * np.exp(values[:, logged])
        return values

    return _on_levels(model, predict) if model.levels else _pick_freeze(model, predict, points)


def one_signed(Y):
    return (Y > 0).all(axis=0) | (Y < 0).all(axis=0)


def polynomial_chaos(model, X, Y):
    """OpenTURNS sparse chaos: LARS, with the degree raised while leave-one-out error falls."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    # Cholesky is several times faster, but a few levels make high degrees singular.
    method = "SVD" if model.levels else "Cholesky"
    ot.ResourceMap.Set("LeastSquaresMetaModelSelection-DecompositionMethod", method)
    if model.levels:
        marginals = [ot.Uniform(-0.5, count - 0.5) for count in model.levels]
    else:
        marginals = [_openturns_marginal(ot, d) for d in model.distributions]
    order = ot.HyperbolicAnisotropicEnumerateFunction(model.inputs, 0.75)
    families = [ot.StandardDistributionPolynomialFactory(marginal) for marginal in marginals]
    basis = ot.OrthogonalProductPolynomialFactory(families, order)
    joint = ot.JointDistribution(marginals)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    fits = []
    for y in ((Y - Y.mean(axis=0)) / Y.std(axis=0)).T:
        best, lowest, misses = None, np.inf, 0
        for degree in (2, 3, 4, 5, 6, 8, 10, 12, 16, 20):
            size = order.getBasisSizeFromTotalDegree(degree)
            if best is not None and (size > 1500 or misses >= 2 + (degree < 8) or lowest < 1e-12):
                break
            strategies = ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
            algorithm = ot.FunctionalChaosAlgorithm(X, y[:, None], joint, *strategies)
            algorithm.run()
            error = min(algorithm.getResult().getErrorHistory())
            misses = 0 if error < lowest else misses + 1
            if error < lowest:
                best, lowest = algorithm.getResult(), error
        fits.append(best)
    if model.levels:
        return _on_levels(model, lambda x: np.hstack([fit.getMetaModel()(x) for fit in fits]))
    terms = sorted({index for fit in fits for index in fit.getIndices()} - {0})
    held = [dict(zip(f.getIndices(), np.ravel(f.getCoefficients()), strict=True)) for f in fits]
    coefficients = np.array([[own.get(index, 0.0) for index in terms] for own in held])
    coefficients /= np.maximum(np.linalg.norm(coefficients, axis=1, keepdims=True), 1e-300)
    used = np.reshape([list(order(index)) for index in terms], (-1, model.inputs)) > 0

    def closed(inputs):
        inside = ~np.delete(used, list(inputs), axis=1).any(axis=1)
        return coefficients * inside @ coefficients.T

    return truth.first_and_total(closed, model.inputs)


def _openturns_marginal(ot, distribution):
    low, high = map(float, distribution.support())
    args, scale = distribution.args, distribution.kwds.get("scale", 1.0)
    return {
        "uniform": lambda: ot.Uniform(low, high),
        "norm": lambda: ot.Normal(*args),
        "truncnorm": lambda: ot.TruncatedNormal(*args[2:], low, high),
        "triang": lambda: ot.Triangular(low, low + args[0] * (high - low), high),
        "lognorm": lambda: ot.LogNormal(np.log(scale), args[0]),
        "weibull_min": lambda: ot.WeibullMin(args[2], args[0], args[1]),
        "gumbel_r": lambda: ot.Gumbel(args[1], args[0]),
        "annual flow": lambda: ot.TruncatedDistribution(
            ot.Gumbel(*distribution.dist.whole.args[::-1]), ot.Interval(low, high)
        ),
        "loguniform": lambda: ot.LogUniform(np.log(low), np.log(high)),
    }[distribution.dist.name]()


def _on_levels(model, predict):
    values = predict(truth.grid_points([np.arange(float(count)) for count in model.levels]))
    grid = truth.Grid(values.reshape(*model.levels, -1), [np.full(k, 1 / k) for k in model.levels])
    return truth.first_and_total(grid.closed, model.inputs)


def _pick_freeze(model, predict, points):
    unit = qmc.Sobol(2 * model.inputs, seed=0).random(points)
    both = np.column_stack([d.ppf(u) for d, u in zip(2 * model.distributions, unit.T, strict=True)])
    A, B = np.split(both, 2, axis=1)
    at_a, at_b = predict(A), predict(B)
    mean, scale = np.r_[at_a, at_b].mean(axis=0), np.r_[at_a, at_b].std(axis=0)
    scale = np.maximum(scale, 1e-300)
    first, total = [], []
    for swapped in np.eye(model.inputs, dtype=bool):
        change = (predict(np.where(swapped, B, A)) - at_a) / scale
        cross = ((at_b - mean) / scale).T @ change / points
        first.append((cross + cross.T) / 2)
        total.append(change.T @ change / (2 * points))
    return np.array(first + total)
