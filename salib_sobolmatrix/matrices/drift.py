"""How a model's coefficients change when its inputs' distributions are slightly other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..inputs.distributions import Factor
from ..surrogates.expansion.quadrature import modes_on_nodes
from ..surrogates.expansion.terms import merge_terms

_NEGLIGIBLE = 1e-5  # length of a change, for coefficients of length one


class Drift(NamedTuple):
    rows: Array  # (K, D, E) the change in the coefficients with each of D independent errors
    factors: Array  # (D,) whose distribution has that error


def drift(factors: Sequence[Factor], terms: Array, coefficients: Array) -> Drift:
    """For the `coefficients`, (K, E), of these `terms`.

    See `inputs.estimation` for the errors. Under changed weights a factor's modes have the Gram
    matrix I + G, and its Cholesky factor gives the coefficients on orthonormal modes again.
    """
    changes = [np.zeros((len(coefficients), 0, len(terms)))]
    owners: list[int] = []
    for place, factor in enumerate(factors):
        if factor.doubt is None or not factor.doubt.any():
            continue
        weighted = factor.basis.projector  # its first column is the nodes' weights
        modes = modes_on_nodes(factor.basis.projector)
        errors = modes[:, 1 : len(factor.doubt) + 1] * factor.doubt
        gram = np.einsum("nd,nq,nr->dqr", errors, weighted, modes, optimize=True)
        lower = np.tril(gram, -1) + gram * np.eye(modes.shape[1]) / 2

        # Lay the coefficients out by this factor's mode, and by the rest of their term.
        rests, (rest,) = merge_terms([terms * (np.arange(len(factors)) != place)])
        table = np.zeros((len(coefficients), len(rests), modes.shape[1]))
        table[:, rest, terms[:, place]] = coefficients
        change = np.stack([(table @ own)[:, rest, terms[:, place]] for own in lower], axis=1)
        changes.append(change[:, np.linalg.norm(change, axis=2).max(axis=0) > _NEGLIGIBLE])
        owners += [place] * changes[-1].shape[1]
    return Drift(np.concatenate(changes, axis=1), np.array(owners, dtype=int))
