"""What the design lacks, judged with no surrogate.

A fit to runs with a blind spot is wrongly sure of what they cannot see. So this uses a kernel that
is tuned to nothing, on the low-order functions of the inputs' quantiles by which
`diagnostics.coverage` judges a design.
"""

import numpy as np
from scipy.linalg import solve_triangular

from .._typing import Array
from ..diagnostics.visibility import quantile_modes
from ..inputs.space import Space
from .gains import Gains, Spread

_DEGREES = np.array([1, 0.4, 0.2, 0.1])  # their weights
_MOST_ROWS = 2048  # of the runs, and of the distribution, that are looked at
_NOISE = 1.0  # so much that one run does not settle a region


class Balance:
    """Kernel herding: how well each candidate would bring the design towards the distribution."""

    def __init__(self, space: Space, X: Array, runs: Array) -> None:
        self._varying, self._sample = np.flatnonzero(np.isnan(space.fixed)), space.reference
        self._own = self._modes(X)
        self._seen = self._modes(np.random.default_rng(0).permutation(runs)[:_MOST_ROWS])
        self._wanted = _kernel(self._own, self._modes(self._sample[:_MOST_ROWS])).mean(axis=1)
        self._start = len(runs) * (self._wanted - _kernel(self._own, self._seen).mean(axis=1))
        self.restart()

    def restart(self, amends: float = 1.0) -> None:
        """New runs make up for this share of what the old ones lack. At none they are a sample."""
        self._lack = amends * self._start

    def values(self) -> Array:
        return self._lack + self._wanted

    def add(self, point: int) -> None:
        self._lack += self._wanted - _kernel(self._own, self._own[:, [point]])[:, 0]

    def gains(self, masses: Array) -> Gains:
        """In the mean square error of a GP with this kernel, which rules out no effect."""
        among = _kernel(self._seen, self._seen) + _NOISE * np.eye(self._seen.shape[1])
        between = _kernel(self._seen, self._own)
        known = solve_triangular(np.linalg.cholesky(among), between, lower=True)
        covariance = (_kernel(self._own, self._own) - known.T @ known).astype(np.float32)
        spread = Spread(covariance, np.full(len(masses), _NOISE), 1.0)
        return Gains(spread, masses, np.zeros((0, len(masses))), 1.0)

    def _modes(self, X: Array) -> Array:
        """(columns, n, degrees). With many inputs, the kernel keeps to single ones and pairs."""
        roots = np.sqrt(min(0.5, 1.5 / len(self._varying)) * _DEGREES)
        found = [quantile_modes(self._sample[:, m], X[:, m]).T for m in self._varying]
        return np.array(found)[..., 1 : 1 + len(roots)] * roots


def _kernel(a: Array, b: Array) -> Array:
    product = np.ones((a.shape[1], b.shape[1]))
    for start in range(0, len(product), 32):  # stay in the cache
        for own, other in zip(a[:, start : start + 32], b, strict=True):
            product[start : start + 32] *= 1 + own @ other.T
    return product
