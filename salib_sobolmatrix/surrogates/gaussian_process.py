"""The default surrogate, as a scikit-learn regressor."""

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
from .model import Model, fit_model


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
        self._model = fit_model(self.kernel, space, design, Y, Workers(progress=False))
        self._single = y.ndim == 1
        return self

    def predict(self, X: Any, return_std: bool = False, return_cov: bool = False) -> Any:
        """The posterior mean at X, (n,) or (n, L), in the units of the fitted outputs.

        With `return_std` also its standard deviation, of the same shape, or with `return_cov`
        its covariance, (n, n) or (n, n, L). Neither includes the noise of a new run.
        """
        check_is_fitted(self)
        if return_std and return_cov:
            raise ValueError("Ask for at most one of return_std and return_cov.")
        space = self._model.space
        X = if_table(X, "X", space.names)
        unnamed = space.names == [f"x{m + 1}" for m in range(len(space.names))]
        if isinstance(X, pd.DataFrame) and unnamed and set(X.columns).isdisjoint(space.names):
            X = X.to_numpy()
        if isinstance(X, pd.DataFrame) or any(space.labels):
            X = space.encode(X)
        else:  # a bare regressor of our shape keeps scikit-learn quiet about feature names
            plain = GaussianProcess()
            plain.n_features_in_ = self.n_features_in_
            X = validate_data(plain, X, reset=False, dtype=float)
        spread = "covariance" if return_cov else "variance" if return_std else None
        moments = [m[..., 0] if self._single else m for m in self._model.moments(X, spread)]
        if return_std:
            moments[1] = np.sqrt(moments[1])
        return tuple(moments) if spread else moments[0]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")


def wrap(model: Model, single: bool, outputs: list[str]) -> GaussianProcess:
    """The regressor that predicts with a fitted model."""
    regressor = GaussianProcess(model.kernel)
    regressor._model, regressor._single, regressor._outputs = model, single, outputs
    regressor.n_features_in_ = len(model.space.names)
    return regressor


def unwrap(regressor: Any) -> Model | None:
    """The fitted model inside a regressor, if it is one of ours."""
    return getattr(regressor, "_model", None) if isinstance(regressor, GaussianProcess) else None
