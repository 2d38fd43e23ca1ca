"""Many runs: a process anchored on a few inducing runs, through which all the others stream.

This is the subset of regressors (Rasmussen and Williams, 2006, section 8.3.1), with the prior
variance that the inducing runs cannot carry counted as noise.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from ..._typing import Array
from ...inputs.distributions import Factor
from .bases import basis_values
from .kernel import Kernel
from .observations import Observations, block_sums, leave_out
from .process import Process

MOST_INDUCING = 1000
_CANDIDATES = 2000
_CHUNK = 2000


@dataclass(frozen=True)
class Inducing:
    """The `process.Solver` whose matrices are kept, as they take a pass over all the runs."""

    stored_root: Array
    stored_scores: Array

    def root(self, process: Process, anchors: Array) -> Array:
        return self.stored_root

    def whitened(self, root: Array, rows: Array) -> Array:
        return rows @ root.T

    def scores(self, root: Array, blocks: int) -> Array:
        return np.pad(self.stored_scores, ((0, blocks - len(self.stored_scores)), (0, 0)))


def solve_by_inducing(
    factors: Sequence[Factor], data: Observations, kernel: Kernel, nugget: float
) -> tuple[Process, Array]:
    """The process, and its leave-one-out residuals. `data` is in random order."""
    anchors, whiten, missed = _inducing_runs(factors, data, kernel, nugget)
    nugget += missed * (1 / data.noise).mean()
    at_anchors = basis_values(factors, anchors)
    precisions = 1 / np.sqrt(data.noise)

    def stream() -> Iterator[tuple[Array, Array]]:
        for rows in _chunks(data.families):
            between = kernel.between(basis_values(factors, data.X[rows]), at_anchors)
            between *= precisions[rows, None]
            yield rows, between

    # A linear model in the whitened features, with a standard normal prior on its coefficients.
    y = data.y * precisions
    gram, moment = np.zeros((len(anchors),) * 2), np.zeros(len(anchors))
    for rows, between in stream():
        features = blas.dtrmm(1.0, whiten, between.T, lower=True, overwrite_b=True)
        gram += features @ features.T
        moment += features @ y[rows]
    strengths, directions = np.linalg.eigh(gram)
    strengths = np.maximum(strengths, 1e-12 * nugget)
    rotate, moment = directions.T @ whiten, directions.T @ moment
    weights = moment / (strengths + nugget) @ rotate

    # A run's leverage matters only while there are few runs for each inducing one.
    resolved = strengths / (strengths + nugget)
    leverage = resolved.sum() / len(y)
    residuals, squares = np.empty(len(y)), 0.0
    scores = np.zeros((data.blocks.max() + 1, len(anchors)))
    for rows, between in stream():
        misfit = y[rows] - between @ weights
        squares += misfit @ misfit
        if leverage > 0.02:
            hat = between @ (rotate.T / np.sqrt(strengths + nugget))
            residuals[rows] = leave_out(hat, misfit, data.families[rows], complement=True)
        else:
            residuals[rows] = misfit / (1 - leverage)
        scores += block_sums(data.blocks[rows], len(scores), residuals[rows]) @ between
    variance = float(squares / nugget + ((moment / (strengths + nugget)) ** 2).sum()) / len(y)
    root = np.sqrt(resolved)[:, None] * rotate
    scores = scores @ rotate.T / ((strengths + nugget) * np.sqrt(resolved))
    process = Process(kernel, anchors, weights, variance, nugget, Inducing(root, scores))
    return process, residuals / precisions


def _inducing_runs(
    factors: Sequence[Factor], data: Observations, kernel: Kernel, nugget: float
) -> tuple[Array, Array, float]:
    """Runs picked by pivoted Cholesky, the inverse factor, and the prior variance they miss."""
    candidates = data.X[:_CANDIDATES]
    values = basis_values(factors, candidates)
    matrix = kernel.between(values, values)
    prior = matrix.diagonal().copy()
    # Variance below this could not be told from noise, even with every run.
    negligible = max(nugget / (1 / data.noise).sum(), 1e-12 * prior.max())
    cholesky, order, rank, _ = lapack.dpstrf(matrix.T, tol=negligible, lower=True, overwrite_a=True)
    rank = min(rank, MOST_INDUCING, len(candidates) - 100)
    missed = prior[order[rank:] - 1] - (cholesky[rank:, :rank] ** 2).sum(axis=1)
    whiten = lapack.dtrtri(np.tril(cholesky[:rank, :rank]), lower=True)[0]
    return candidates[order[:rank] - 1], whiten, max(float(missed.mean()), 0.0)


def _chunks(families: Array) -> list[Array]:
    """Row numbers, about `_CHUNK` at a time, with no family split."""
    order = np.argsort(families, kind="stable")
    cuts = np.searchsorted(families[order], families[order[_CHUNK::_CHUNK]])
    return np.split(order, np.unique(cuts[cuts > 0]))
