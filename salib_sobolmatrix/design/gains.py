"""What a run at each candidate would remove from the variance of the matrices' elements.

The candidates, with their masses, also stand for the distribution, so every integral is a sum over
them and inputs may depend on each other. With e the fit's error, an element errs by a term
that is linear in e (see `matrices.errors`), and by a part of the mean square of e. The
covariance of e with a run is known before that run is made.
"""

from dataclasses import dataclass

import numpy as np
from sklearn.utils.extmath import randomized_svd

from .._typing import Array
from ..inputs.space import Space
from ..surrogates.expansion.terms import leading_terms, supports_of, term_values, with_constant
from ..surrogates.fit import Fit
from ..surrogates.gp.bases import basis_values

_MOST_INPUTS = 24  # whose matrices are followed
_MOST_TARGETS = 48  # combinations of elements that are followed for each output
_POINTS_PER_TERM = 8
_JITTER = 1e-4  # of a candidate's variance: no run is taken to be more exact than this


@dataclass(frozen=True)
class Spread:
    """One output's errors at n points. Its covariances are in units of `scale`."""

    covariance: Array  # (n, n) in single precision
    noise: Array  # (n,) the variance of a run
    scale: float


class Gains:
    """One output's gains, as the chosen runs are taken into account one by one."""

    def __init__(self, spread: Spread, masses: Array, targets: Array, squares: float) -> None:
        """The variance to remove is that of `targets` @ e, plus `squares` times e's mean square."""
        self._spread, self._masses, self._squares = spread, masses.astype(np.float32), squares
        self._targets = targets.astype(np.float32) @ spread.covariance
        self.restart()

    def restart(self) -> None:
        covariance = self._spread.covariance
        self._linear = self._targets.astype(float)  # each target's covariance with each point
        self._square = np.einsum("ij,ij,j->i", covariance, covariance, self._masses).astype(float)
        self._variances = covariance.diagonal().astype(float)
        self._noise = self._spread.noise + _JITTER * np.abs(self._variances) + 1e-12
        self._removed = np.zeros((0, len(covariance)))  # a root of the covariance removed so far

    def values(self) -> Array:
        gains = np.einsum("tn,tn->n", self._linear, self._linear)
        gains += self._squares * np.maximum(self._square, 0)
        return self._spread.scale * gains / (np.maximum(self._variances, 0) + self._noise)

    def add(self, point: int) -> None:
        covariance, removed = self._spread.covariance, self._removed
        deviation = np.sqrt(max(self._variances[point], 0) + self._noise[point])
        # Round-off must not remove more variance than there is.
        most = np.sqrt(np.maximum(self._variances, 0))
        step = np.clip((covariance[point] - removed[:, point] @ removed) / deviation, -most, most)
        weighted = self._masses * step
        pulled = covariance @ weighted.astype(np.float32) - removed @ weighted @ removed
        self._square += step * (step * (weighted @ step) - 2 * pulled)
        self._linear -= np.outer(self._linear[:, point] / deviation, step)
        self._variances -= step**2
        self._removed = np.vstack([removed, step])


def all_gains(fit: Fit, space: Space, X: Array, masses: Array, totals: Array) -> list[Gains]:
    """Those of each of a fit's outputs. `totals`, (M, L), bounds their total indices."""
    Y, noises = fit.mean(X).T, fit.noise(X).T
    Y -= (Y @ masses)[:, None]
    covariances = fit.covariance(X)
    # The points may miss a rare limit, and then its doubt is all the variance that they show.
    variances = np.maximum(
        Y**2 @ masses, 1e-300 + 1e-3 * np.einsum("lnn,n->l", covariances, masses)
    )
    Y /= np.sqrt(variances)[:, None]
    kept, found = _kept_parts(space, X, masses, Y, totals), []
    for output, covariance in enumerate(covariances):
        scale = max(covariance.diagonal().max(), 1e-300)
        covariance = covariance / scale
        covariance[np.abs(covariance) < 1e-15] = 0  # single precision is slow on tiny numbers
        own = Spread(
            covariance.astype(np.float32), noises[output] / scale, scale / variances[output]
        )
        squares = 2 * own.scale * (covariance.diagonal() @ masses)  # the slope of a square
        found.append(Gains(own, masses, _targets(kept, Y, masses, output), squares))
    return found


def _kept_parts(space: Space, X: Array, masses: Array, Y: Array, totals: Array) -> Array:
    """What each first-order and total effect keeps of the outputs Y (L, n): (effects, L, n).

    An expectation given some inputs is a least-squares fit on the terms that hold only those.
    """
    values, sizes = basis_values(space.factors, X), totals.max(axis=1)
    variances = np.zeros((len(values), values.shape[2]))
    for row, factor, group in zip(variances, space.factors, space.group_of_factor, strict=True):
        degrees = factor.basis.degrees
        row[: len(degrees)] = np.where(degrees > 0, (0.01 + sizes[group]) * 0.45**degrees, 1)
    terms = leading_terms(variances, max(len(X) // _POINTS_PER_TERM, min(len(X) // 2, 32)))
    table = term_values(terms := with_constant(terms), values)
    gram = table * masses @ table.T + 1e-6 * np.eye(len(terms))
    supports = supports_of(terms, np.eye(len(sizes))[space.group_of_factor])

    def fitted(held: Array, moments: Array) -> Array:
        return np.linalg.solve(gram[np.ix_(held, held)], moments[held]).T @ table[held]

    smooth = fitted(np.ones(len(terms), dtype=bool), table @ (masses * Y).T)
    moments, parts = table @ (masses * smooth).T, []
    for group in np.argsort(-sizes, kind="stable")[:_MOST_INPUTS]:
        # Detail that the terms miss most likely involves the inputs that matter.
        detail = np.minimum(2 * totals[group], 1)[:, None] * (Y - smooth)
        parts.append(fitted(supports.sum(axis=1) == supports[:, group], moments))
        parts.append(smooth - fitted(~supports[:, group], moments) + detail)
    return np.array(parts)


def _targets(kept: Array, Y: Array, masses: Array, output: int) -> Array:
    """The weights (targets, n) by which the elements follow one output's errors at the points."""
    # Every index counts, and the links between outputs count about half as much in all.
    say = np.where(np.arange(len(Y)) == output, 2, len(Y) ** -0.5)
    value = kept @ (Y[output] * masses)
    rows = (say[:, None] * masses * (kept - value[..., None] * Y[output])).astype(np.float32)
    flat = rows.reshape(-1, len(masses))
    if min(flat.shape) <= _MOST_TARGETS:
        return flat
    _, strengths, directions = randomized_svd(flat, _MOST_TARGETS, n_iter=1, random_state=0)
    return strengths[:, None] * directions
