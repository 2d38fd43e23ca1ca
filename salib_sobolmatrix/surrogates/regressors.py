"""Any scikit-learn regressor as a fit.

Its perturbations come from its covariance if it has one, and else from refits to resampled runs.
"""

import time
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from .._typing import Array
from ..inputs.design import Design
from ..workers import Workers
from .fit import Fit, HeldOut
from .functions import FromCovariance, Mean, probe_rows
from .perturbations import COUNT
from .regressor_tables import Tables
from .validation import held_out_folds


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
class Recipe:
    """How a regressor is fitted."""

    template: Any  # it is only ever cloned
    tables: Tables
    resamples: int
    seed: int

    def fitted(self, X: Array, Y: Array, seed: int | None = None) -> Any:
        template, table, known = clone(self.template), self.tables.of(X), ~np.isnan(Y)
        seed = self.seed % 2**31 if seed is None else seed
        unseeded = (name for name, value in template.get_params().items() if value is None)
        template.set_params(**{name: seed for name in unseeded if name.endswith("random_state")})
        if known.all():
            try:
                return template.fit(table, Y if Y.shape[1] > 1 else Y[:, 0])
            except ValueError:  # it may take only one output at a time
                if Y.shape[1] == 1:
                    raise
        fits = [
            clone(template).fit(table[rows], y[rows]) if rows.any() else None
            for y, rows in zip(Y.T, known.T, strict=True)
        ]
        return fits[0] if len(fits) == 1 else PerOutput(fits)

    def resampled(self, X: Array, Y: Array, families: Array, draw: int) -> Any:
        """Fitted to families of runs that are drawn with replacement."""
        rng, size = np.random.default_rng([self.seed, draw]), families.max() + 1
        copies = np.bincount(rng.integers(size, size=size), minlength=size)[families]
        rows = np.repeat(np.arange(len(X)), copies)
        return self.fitted(X[rows], Y[rows], int(rng.integers(2**31)))

    def fit(self, X: Array, Y: Array, workers: Workers) -> "RegressorFit":
        began = time.monotonic()
        fitted = self.fitted(X, Y)
        return RegressorFit(self, fitted, _Training(X, Y, time.monotonic() - began, workers))

    def predict(self, fitted: Any, X: Array, **options: bool) -> Any:
        return fitted.predict(self.tables.of(X, fitted), **options)


@dataclass(frozen=True)
class _Training:
    X: Array
    Y: Array
    seconds: float  # that one fit took
    workers: Workers


class RegressorFit(Fit):
    """It predicts with a copy, so that nothing the user then does to the regressor can reach it."""

    def __init__(self, recipe: Recipe, fitted: Any, training: _Training | None = None) -> None:
        self._recipe, self._training, self._given = recipe, training, fitted
        self._fitted = copied(fitted)
        self._probes = probe_rows(recipe.tables.space)
        self._mean = Mean(partial(recipe.predict, self._fitted), self._probes)

    @property
    def description(self) -> str:
        return f"A fitted {type(self._recipe.template).__name__} stands in for the model."

    def mean(self, X: Array) -> Array:
        return self._mean(X)

    @property
    def perturbation_count(self) -> int:
        return COUNT if self._from_covariance else len(self._replicas)

    def perturbations(self, X: Array, which: slice = slice(None)) -> Array:
        if self._from_covariance:
            return self._from_covariance(X, which)
        mean = self.mean(X)
        refits = [self._recipe.predict(own, X) for own in self._replicas[which]]
        return np.reshape(refits, (len(refits), *mean.shape)) - mean

    def run_deviation(self, X: Array) -> Array:
        answer = self._answer(X, return_std=True)
        return super().run_deviation(X) if answer is None else np.reshape(answer, (len(X), -1))

    @cached_property
    def runs(self) -> HeldOut | None:
        if (own := self._training) is None:
            return None
        design = Design.of(own.X)
        folds = held_out_folds(self, design, own.Y, min(5, design.draws), own.workers)
        return HeldOut(own.X, own.Y, folds[0])

    def refit(self, X: Array, Y: Array, workers: Workers) -> Fit:
        return self._recipe.fit(X, Y, workers)

    def regressor(self) -> Any:
        """The user's own object while it predicts as it did, and then a copy of what it was."""
        then = self.mean(self._probes)  # this refuses one that has changed and left no copy
        with suppress(Exception):  # refitted to other columns, it may fail in any way
            now = np.reshape(self._recipe.predict(self._given, self._probes), then.shape)
            if np.allclose(now, then, rtol=1e-9, atol=0):
                return self._given
        return copied(self._fitted)

    @cached_property
    def _from_covariance(self) -> FromCovariance | None:
        if self._answer(self._probes[:3], return_cov=True) is None:
            return None
        return FromCovariance(self._covariance, self._mean.outputs, self._recipe.tables.space)

    @cached_property
    def _replicas(self) -> list[Any]:
        if (own := self._training) is None:
            return []
        refit = partial(self._recipe.resampled, own.X, own.Y, Design.of(own.X).family_of_run)
        tasks = [partial(refit, draw) for draw in range(self._recipe.resamples)]
        return own.workers.run(tasks, own.seconds, "Resampling")

    def _covariance(self, X1: Array, X2: Array) -> Array:
        joint = self._recipe.predict(self._fitted, np.vstack([X1, X2]), return_cov=True)[1]
        return joint[: len(X1), len(X1) :].reshape(len(X1), len(X2), -1)

    def _answer(self, X: Array, **options: bool) -> Any:
        """What `predict` adds to the mean for these options, or None if it does not take them."""
        try:
            answer = self._recipe.predict(self._fitted, X, **options)
        except (TypeError, ValueError, AttributeError):
            return None
        return answer[1] if isinstance(answer, tuple) else None


def copied(regressor: Any) -> Any:
    """One that cannot be copied stays itself, and `Mean` then notices if it changes."""
    try:
        return deepcopy(regressor)
    except Exception:  # a lock, a session or a compiled graph each fail in ways of their own
        return regressor
