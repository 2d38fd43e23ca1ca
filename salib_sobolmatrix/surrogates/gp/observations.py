"""One output's runs, and the residuals that they have when they are left out."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..._typing import Array


@dataclass(frozen=True)
class Observations:
    """One output at the distinct sites where it is known. See `inputs.design.Design`."""

    X: Array  # (N, columns)
    y: Array  # (N,) standardised, and averaged over replicates
    noise: Array  # (N,) each site's multiple of the nugget: one over its number of replicates
    families: Array  # (N,)
    blocks: Array  # (N,)

    def take(self, rows: Array | slice) -> "Observations":
        return Observations(*(array[rows] for array in vars(self).values()))


def leave_out(rows: Array, weights: Array, families: Array, complement: bool = False) -> Array:
    """The residuals (N,) of a linear smoother when each family F of runs is left out in turn.

    They are B_FF^-1 (B y)_F, where B is the runs' precision matrix and `weights` is B y: for single
    runs, Rasmussen and Williams (2006), equation 5.12. B is rows rows' or, as its `complement`,
    I - rows rows'.
    """
    order = np.argsort(families, kind="stable")
    _, starts, sizes = np.unique(families[order], return_index=True, return_counts=True)
    residuals = np.empty(len(weights))
    for size in np.unique(sizes):
        members = order[starts[sizes == size, None] + np.arange(size)]
        blocks = rows[members] @ rows[members].mT
        if complement:
            blocks = (1 + 1e-9) * np.eye(size) - blocks
        residuals[members] = np.linalg.solve(blocks, weights[members][..., None])[..., 0]
    return residuals


def block_sums(blocks: Array, count: int, weights: Array) -> sparse.csr_array:
    """The matrix (count, n) that adds up weighted rows by block."""
    return sparse.csr_array((weights, (blocks, np.arange(len(blocks)))), (count, len(blocks)))
