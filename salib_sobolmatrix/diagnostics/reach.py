"""Whether runs reach all of a joint distribution, which they need not resemble at all.

Each *view* measures how far out a row is, such as by its leverage in a few functions of the inputs.
A blind spot is a large share of the distribution that is farther out than the runs.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import bdtr

from .._typing import Array
from .coverage import Layout
from .visibility import quantile_modes

_ROWS = 1024
_FAINT = 1e-3  # variance of a combination that is only rounding, as in fractions that add to one
_FARTHER = 1.3  # times the runs' leverage: anything less is a short extrapolation
_LEAST_SHARE = 0.1  # of the distribution
_FALSE_ALARMS = 2e-5  # for each kind of view
_STRAYS = 0.04  # share of the runs: so few beyond a constraint do not fill what lies there
_MARGIN_DEGREE = 4
_TIED = 3.3  # standard errors in a correlation
_CONSTRAINED = 0.1  # variance of a sum of standardised columns


def unreached(layout: Layout, reference: Array) -> list[int]:
    """The columns in which much of the `reference` lies beyond the runs."""
    X, (runs, count) = layout.X, layout.X.shape
    scale = np.where(X.std(axis=0) > 0, X.std(axis=0), reference.std(axis=0))
    both = ((np.r_[X, reference[:_ROWS]] - X.mean(axis=0)) / np.maximum(scale, 1e-300)).T
    draws = min(layout.draws, runs)

    def missed(sets: Sequence[tuple[int, ...]], strays: float = 0) -> set[int]:
        found: set[int] = set()
        for columns in sets:
            for view, slack in _views(both[list(columns)], runs):
                edge = np.sort(view[:runs])[-1 - int(strays * runs)]
                share = np.mean(view[runs:] > edge + slack)
                chance = bdtr(int(strays * draws), draws, share)
                if share > _LEAST_SHARE + strays and chance < _FALSE_ALARMS / len(sets):
                    found.update(columns)
        return found

    alone = missed([(column,) for column in range(count)])
    # Every pair would show a gap in one column. So that column now gets the runs' own margin.
    for column in alone:
        ranks = both[column, runs:].argsort().argsort()
        both[column, runs:] = np.sort(both[column, :runs])[ranks * runs // len(ranks)]
    # Runs that are independent fill their margins' whole box.
    modes = np.array([quantile_modes(x, x)[1:3] for x in X.T])
    ties = np.abs(np.tensordot(modes, modes, (2, 2))).max(axis=(1, 3)) / runs
    pairs = list(map(tuple, np.argwhere(np.triu(ties > min(_TIED / np.sqrt(draws), 0.5), 1))))
    least = np.linalg.eigvalsh(both[:, :runs] @ both[:, :runs].T / runs)[0]
    together = [tuple(range(count))] * bool(pairs or least < _CONSTRAINED)
    return sorted(map(int, alone | missed(pairs, _STRAYS) or missed(together)))


def _views(x: Array, runs: int) -> Iterator[tuple[Array, float]]:
    """Views of some columns, (columns, runs + rows), and how far past the runs each may go."""
    yield leverage(x, runs), np.log(_FARTHER)
    if len(x) > 2:
        return
    if len(x) == 1:
        curved, lines = x ** np.arange(1, _MARGIN_DEGREE + 1)[:, None], [x[0]]
    else:
        curved, lines = np.array([*x, *x**2, x[0] * x[1]]), [x[0] + x[1], x[0] - x[1]]
    yield leverage(curved, runs), np.log(_FARTHER)
    for line in lines:
        yield from ((view, 0.1 * line[:runs].std() + 0.01) for view in (line, -line, abs(line)))


def leverage(functions: Array, runs: int) -> Array:
    """The log of the leverage in some functions (k, runs + rows), with each run held out."""
    functions = np.vstack([np.ones(functions.shape[1]), functions])
    gram = functions[:, :runs] @ functions[:, :runs].T + _FAINT * runs * np.eye(len(functions))
    found = (functions * np.linalg.solve(gram, functions)).sum(axis=0)
    found[:runs] /= np.maximum(1 - found[:runs], 1e-12)
    return np.log(found)
