"""Other people's models, checked and given the one shape that pick-freeze needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from .._typing import Array
from ..inputs.space import Space, labelled
from ..tables.names import find


@dataclass(frozen=True)
class Moments:
    """A user's mean and covariance functions, whose every answer is checked."""

    mean_function: Callable[[Array], Any]
    covariance_function: Callable[[Array, Array], Any] | None
    outputs: int | None = None

    def mean(self, X: Array) -> Array:
        found = _finite(self.mean_function(X.copy()), "mean")
        Y = found[:, None] if found.ndim == 1 else found
        if Y.ndim != 2 or len(Y) != len(X) or not Y.size or self.outputs not in (None, Y.shape[1]):
            raise ValueError(
                f"The mean returned shape {found.shape} for {len(X)} rows of inputs. It must "
                f"return one row each: ({len(X)}, {self.outputs or 'L'})."
            )
        return Y

    def covariance(self, X1: Array, X2: Array) -> Array:
        assert self.covariance_function is not None
        found = _finite(self.covariance_function(X1.copy(), X2.copy()), "covariance")
        independent = (len(X1), len(X2), self.outputs)
        if found.shape == independent[:2] and self.outputs == 1:
            return found[..., None]
        if found.shape not in (independent, (*independent, self.outputs)):
            raise ValueError(
                f"The covariance returned shape {found.shape}. It must return "
                f"{(*independent, self.outputs)}, or {independent} for independent outputs."
            )
        return found


def _finite(returned: Any, what: str) -> Array:
    try:
        array = np.asarray(returned).astype(float, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise ValueError(f"The {what} must return an array of real numbers.") from None
    if not np.isfinite(array).all():
        raise ValueError(
            f"The {what} returned NaN or infinity. It must be finite throughout the inputs' "
            "distributions: mend it, or narrow the bounds."
        )
    return array


def is_fitted(estimator: Any) -> bool:
    if isinstance(estimator, type) or not hasattr(estimator, "predict"):
        raise ValueError(
            f"The surrogate must be a scikit-learn regressor or pipeline, not {estimator!r}. "
            "For a plain function, call from_moments(problem, function)."
        )
    if not hasattr(estimator, "__sklearn_tags__"):
        return True
    if hasattr(estimator, "steps"):
        return is_fitted(estimator.steps[-1][1])
    try:
        check_is_fitted(estimator)
    except NotFittedError:
        return False
    # A regressor that can predict from its prior, as scikit-learn's GP can, passes that check.
    learnt = any(name.endswith("_") and not name.startswith("__") for name in vars(estimator))
    return learnt or hasattr(estimator, "__sklearn_is_fitted__")


@dataclass(frozen=True)
class PerOutput:
    """One fitted regressor for each output, or None for an output with no runs."""

    estimators: list[Any]

    def predict(self, X: Any, **options: bool) -> Any:
        found = [e.predict(X, **options) if e is not None else None for e in self.estimators]
        example = next(answer for answer in found if answer is not None)
        if not isinstance(example, tuple):
            return np.column_stack([np.zeros(len(X)) if y is None else y for y in found])
        blank = tuple(np.zeros_like(part) for part in example)
        parts = zip(*(answer or blank for answer in found), strict=True)
        return tuple(np.stack(part, axis=-1) for part in parts)


@dataclass(frozen=True)
class OneOutput:
    """One output of a fitted regressor."""

    estimator: Any
    output: int

    def predict(self, X: Any) -> Array:
        return np.reshape(self.estimator.predict(X), (len(X), -1))[:, self.output]


@dataclass(frozen=True)
class Regressor:
    """A scikit-learn regressor, called in the way that it was or will be fitted."""

    template: Any
    fitted: Any
    space: Space
    named: bool  # it takes DataFrames

    def refit(self, X: Array, Y: Array, seed: int = 0) -> "Regressor":
        template, table, known = clone(self.template), self._table(X), ~np.isnan(Y)
        unseeded = (name for name, value in template.get_params().items() if value is None)
        template.set_params(**{name: seed for name in unseeded if name.endswith("random_state")})
        if known.all():
            try:
                return replace(self, fitted=template.fit(table, Y if Y.shape[1] > 1 else Y[:, 0]))
            except ValueError:  # it may take only one output at a time
                if Y.shape[1] == 1:
                    raise
        fits = [
            clone(template).fit(table[rows], y[rows]) if rows.any() else None
            for y, rows in zip(Y.T, known.T, strict=True)
        ]
        return replace(self, fitted=fits[0] if len(fits) == 1 else PerOutput(fits))

    def mean(self, X: Array) -> Array:
        return Moments(lambda rows: self.fitted.predict(self._table(rows)), None).mean(X)

    def covariance(self, X1: Array, X2: Array) -> Array:
        _, joint = self.fitted.predict(self._table(np.vstack([X1, X2])), return_cov=True)
        return _finite(joint[: len(X1), len(X1) :], "covariance").reshape(len(X1), len(X2), -1)

    def has_covariance(self, X: Array) -> bool:
        try:
            answer = self.fitted.predict(self._table(X[:3]), return_cov=True)
        except (TypeError, ValueError, AttributeError):
            return False
        return isinstance(answer, tuple)

    def deviation(self, X: Array) -> Array:
        """The predicted standard deviation (n, L), or NaN if the regressor gives none."""
        try:
            answer = self.fitted.predict(self._table(X), return_std=True)
        except (TypeError, ValueError, AttributeError):
            answer = None
        deviation = answer[1] if isinstance(answer, tuple) else np.full(len(X), np.nan)
        return np.reshape(deviation, (len(X), -1))

    def _table(self, X: Array) -> Any:
        wanted = getattr(self.fitted, "feature_names_in_", None)
        if wanted is None and not self.named:
            return X
        frame = labelled(X, self.space.names, self.space.labels)
        if wanted is None:
            return frame
        places = [find(name, self.space.names) for name in wanted]
        if None in places:
            raise ValueError(
                f"The surrogate was fitted on the column {wanted[places.index(None)]!r}, which is "
                "not among the problem's names. Make them match."
            )
        return frame.iloc[:, places].set_axis(wanted, axis=1)
