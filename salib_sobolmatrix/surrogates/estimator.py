"""The default surrogate, as a scikit-learn regressor."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ..inputs.design import Design
from ..inputs.problem import read_problem
from ..inputs.space import observed_space
from ..limits import check_size
from ..tables.frames import column_names, if_table, to_numbers
from ..tables.labels import Labels, find_labels
from ..workers import Workers
from .fit import Fit
from .process_fit import ProcessFit, fit_processes
from .translation import is_numbered


class GaussianProcess(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Gaussian process regression whose Sobol' matrices need no sampling.

    Parameters
    ----------
    kernel : {"auto", "rbf"}
        "auto" averages fits of smooth, rough, radial and ridge kernels, to the output as it is and
        through a warp, by their evidence.
        "rbf" is Milton and Brown's: one radial basis function, with a length per input.

    Notes
    -----
    `analyze` fits it under the problem's distributions. Fitted directly, it gives each input the
    distribution of its own column.
    """

    def __init__(self, kernel: str = "auto") -> None:
        self.kernel = kernel

    def fit(self, X: Any, y: Any) -> "GaussianProcess":
        """Fit to inputs X, (N, M), and outputs y, (N,) or (N, L)."""
        X, y = if_table(X, "X"), if_table(y, "y")
        self._outputs = column_names(y) if isinstance(y, pd.DataFrame) else []
        names: list[str] = []
        labels: Labels = []
        if isinstance(X, pd.DataFrame):
            names, labels = column_names(X), find_labels(X)
            numbers = to_numbers(X, list(map(str, X.columns)), "Input", labels)
            X = pd.DataFrame(numbers, columns=X.columns)
        X, y = validate_data(
            self, X, y, multi_output=True, y_numeric=True, dtype=float, ensure_min_samples=2
        )
        Y = np.array(y, dtype=float).reshape(len(X), -1)
        check_size(len(X), X.shape[1], Y.shape[1])
        problem = read_problem(None, names or [f"x{m + 1}" for m in range(X.shape[1])])
        design = Design.of(X.copy())
        space = observed_space(problem, design, labels or [None] * X.shape[1])
        self._fit = fit_processes(self.kernel, space, design, Y, Workers(progress=False))
        self._single = y.ndim == 1
        return self

    def predict(self, X: Any, return_std: bool = False, return_cov: bool = False) -> Any:
        """The mean at X, (n,) or (n, L), in the units of the fitted outputs.

        With `return_std` also its standard deviation, of the same shape, or with `return_cov`
        its covariance, (n, n) or (n, n, L). These hold all the doubt that the matrices' errors
        do, and not the noise of a new run.
        """
        check_is_fitted(self)
        if return_std and return_cov:
            raise ValueError("Ask for at most one of return_std and return_cov.")
        space = self._fit.frame
        X = if_table(X, "X", space.names)
        unnamed = is_numbered(space.names, "x")
        if isinstance(X, pd.DataFrame) and unnamed and set(X.columns).isdisjoint(space.names):
            X = X.to_numpy()
        if isinstance(X, pd.DataFrame) or any(space.labels):
            X = space.encode(X)
        else:  # a bare regressor of our shape keeps scikit-learn quiet about feature names
            plain = GaussianProcess()
            plain.n_features_in_ = self.n_features_in_
            X = validate_data(plain, X, reset=False, dtype=float)
        moments = [self._fit.expected(X)]
        if return_std:
            moments.append(np.sqrt(self._fit.variance(X)))
        if return_cov:
            moments.append(np.moveaxis(self._fit.covariance(X), 0, -1))
        moments = [own[..., 0] if self._single else own for own in moments]
        return tuple(moments) if moments[1:] else moments[0]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fit")


def as_estimator(fit: Fit, single: bool, outputs: list[str]) -> Any:
    """The regressor that predicts with a fit, from the inputs that it was fitted to."""
    if not isinstance(fit, ProcessFit):
        return fit.regressor()
    regressor = GaussianProcess(fit.kernel)
    regressor._fit = replace(fit, translation=None)
    regressor._single, regressor._outputs = single, outputs
    regressor.n_features_in_ = len(fit.frame.names)
    return regressor
