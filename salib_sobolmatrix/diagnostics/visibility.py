"""How well runs see a few functions of the inputs, and whether chance explains it.

A *view* is a handful of such functions. Its *visibility* is the least ratio, over their linear
combinations, of the mean square on the runs to the mean square under the distribution. At one,
the runs see all of them. Near zero, some combination could be added to the model and no run would
change, so no surrogate can know whether it is there.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._typing import Array

DEGREE = 8  # of each column's polynomials
_FALSE_ALARMS = 2e-4  # for each kind of view, of which there are about ten
_BATCHES = (32, 224, 1792)  # of random designs: most suspects are cleared by the first
_TAIL = 0.025  # share of the random designs from which the chance of a worse one is extrapolated
_MOST_CLEARED = 6  # suspects that chance explains, after which the rest, better seen, are let be
_BUDGET = 4_000_000  # numbers in one temporary array
_LEAST_SHARE = 0.1  # of a distribution; a smaller part with no runs is a short extrapolation
_FAINT = 0.003  # of the largest variance; a combination with less hardly varies anywhere
_NOTHING = 1e-9  # a visibility that is round-off

# From some columns' modes, (..., columns, DEGREE + 1, n), to a view's functions, (..., t, n).
Terms = Callable[[Array], Array]


@dataclass(frozen=True)
class Scores:
    """Orthonormal polynomials of each column's quantile: (columns, DEGREE + 1, rows).

    Modes past a column's number of levels are zero.
    """

    runs: Array
    reference: Array  # many draws from the distribution
    draws: int  # how many independent runs the design amounts to
    ranks: Array | None = None  # of the reference, (columns, rows), where margins are given
    ordered: Array | None = None  # and each column of `runs` in rising order

    @classmethod
    def against(cls, X: Array, reference: Array, draws: int) -> "Scores":
        """For runs that should cover the distribution of the rows of `reference`."""
        both = [quantile_modes(own, np.r_[x, own]) for x, own in zip(X.T, reference.T, strict=True)]
        runs, drawn = np.split(np.array(both), [len(X)], axis=2)
        return cls(runs, drawn, draws)

    @classmethod
    def given_margins(cls, X: Array, reference: Array, draws: int) -> "Scores":
        """The same, but each column has the runs' own margin, so that only dependence shows."""
        runs = np.array([quantile_modes(x, x) for x in X.T])
        ordered = np.take_along_axis(runs, X.T.argsort()[:, None], axis=2)
        ties = np.random.default_rng(0).random(reference.T.shape)
        ranks = np.lexsort([ties, reference.T]).argsort()
        return cls(runs, _at_ranks(ordered, ranks), draws, ranks, ordered)

    def random_designs(self, columns: Array, picks: Array) -> Array:
        """The modes of designs made of the reference's rows `picks`, (designs, n)."""
        if self.ranks is None or self.ordered is None:
            return np.moveaxis(self.reference[columns][:, :, picks], 2, 0)
        ranks = self.ranks[columns][:, picks].swapaxes(0, 1).argsort().argsort()
        return _at_ranks(self.ordered[columns], ranks)


def unseen(
    scores: Scores,
    terms: Terms,
    sets: Array,
    ceiling: float,
    tries: float | None = None,
    stated: Scores | None = None,
) -> Iterator[tuple[Array, Array]]:
    """The `sets` of columns whose view is under `ceiling` and beyond chance, worst first.

    Each comes with the combination of its functions that the runs see least. The chance allowed is
    shared among `tries`, by default the number of sets. A view that the runs see much better under
    the `stated` distribution is passed over: a factorial with a sample added has columns whose
    squares go together under their own margins, and yet it covers the space.
    """
    cleared = 0
    for columns in _suspects(scores, terms, sets, ceiling):
        whiten, seen, combinations = _seen(scores, terms, columns)
        if not (seen < ceiling).any():
            continue
        if stated and (_seen(stated, terms, columns)[1] >= seen[0] + ceiling / 2).all():
            continue
        level = _FALSE_ALARMS / (tries or len(sets))
        if _beyond_chance(scores, terms, columns, whiten, seen[0], level):
            yield columns, whiten @ combinations[:, 0]
        elif (cleared := cleared + 1) == _MOST_CLEARED:
            return


def out_of_reach(runs: Array, reference: Array, draws: Any, tries: int, slack: Any = 0) -> Array:
    """The share of `reference` past the ends of `runs`, for each column, or 0 if chance allows it.

    This is the view of one function, an indicator that no run sees, and its chance is exact.
    """
    below = (reference < np.nanmin(runs, axis=0) - slack).mean(axis=0)
    share = np.maximum(below, (reference > np.nanmax(runs, axis=0) + slack).mean(axis=0))
    return share * (share > _LEAST_SHARE) * ((1 - share) ** draws < _FALSE_ALARMS / (2.0 * tries))


def _seen(scores: Scores, terms: Terms, columns: Array) -> tuple[Array, Array, Array]:
    """What makes a view's functions orthonormal, and their visibilities, rising, with vectors."""
    variances, directions = np.linalg.eigh(_gram(terms(scores.reference[columns])))
    live = variances > _FAINT * max(variances[-1], _NOTHING)
    whiten = directions[:, live] / np.sqrt(variances[live])
    return whiten, *np.linalg.eigh(whiten.T @ _gram(terms(scores.runs[columns])) @ whiten)


def _suspects(scores: Scores, terms: Terms, sets: Array, ceiling: float) -> Array:
    """Sets in order of a quick visibility, which takes their functions to be orthonormal."""
    if len(sets) < 2:
        return sets
    least, levels = [], scores.reference.any(axis=2, keepdims=True).astype(float)
    for part in np.array_split(sets, 1 + sets.size * scores.runs[0].size // _BUDGET):
        gram, absent = _gram(terms(scores.runs[part])), terms(levels[part]) == 0
        least.append(np.linalg.eigvalsh(gram + absent * np.eye(gram.shape[-1]))[:, 0])
    quick = np.concatenate(least)
    order = np.argsort(quick, kind="stable")
    return sets[order[quick[order] < ceiling]]


def _beyond_chance(
    scores: Scores, terms: Terms, columns: Array, whiten: Array, seen: float, level: float
) -> bool:
    """Whether random designs of this size see the view as poorly with a chance under `level`."""
    # Related rows count as one draw, but never as too few to see the view at all.
    size = min(max(scores.draws, 3 * whiten.shape[1]), scores.runs.shape[2])
    rng, found = np.random.default_rng(0), np.zeros(0)
    seen, cost = max(seen, _NOTHING), len(columns) * (DEGREE + 1) * size
    for count in _BATCHES:
        picks = rng.integers(scores.reference.shape[2], size=(count, size))
        for part in np.array_split(picks, min(count, 1 + count * cost // _BUDGET)):
            gram = whiten.T @ _gram(terms(scores.random_designs(columns, part))) @ whiten
            found = np.r_[found, np.maximum(np.linalg.eigvalsh(gram)[:, 0], _NOTHING)]
            if (found <= seen * (1 + 1e-6)).sum() > 4 * level * len(found) + (len(found) > 1000):
                return False
        # The log chance is concave in the visibility and in its log, so a straight line through
        # the tail overstates it either way.
        tail = np.r_[seen, np.sort(found)[: max(16, int(_TAIL * len(found))) + 1]]
        depths = (own[-1] - own[:-1] for own in (tail, np.log(tail)))
        excess = max(own[0] / max(own[1:].mean(), 1e-3) for own in depths)
        surprise = excess - np.log((len(tail) - 2) / len(found))
        if surprise > -3 * np.log(level):  # more designs could not change the verdict
            break
    return bool(surprise > -np.log(level))


def _gram(functions: Array) -> Array:
    return functions @ functions.mT / functions.shape[-1]


def _at_ranks(ordered: Array, ranks: Array) -> Array:
    """Modes (..., columns, DEGREE + 1, n) at the quantiles of `ranks`, (..., columns, n)."""
    rows = ((ranks + 0.5) * ordered.shape[2] / ranks.shape[-1]).astype(int)
    return ordered[np.arange(len(ordered))[:, None], :, rows].swapaxes(-1, -2)


def quantile_modes(sample: Array, x: Array) -> Array:
    """Polynomials of the quantile that are orthonormal on `sample`, at `x`."""
    levels, counts = np.unique(sample, return_counts=True)
    shares = counts / len(sample)
    middles, size = 2 * np.cumsum(shares) - shares - 1, min(len(levels) - 1, DEGREE)
    legendre = np.polynomial.legendre.legvander
    triangle: Any = np.linalg.qr(np.sqrt(shares)[:, None] * legendre(middles, size), mode="r")
    triangle *= np.sign(triangle.diagonal())[:, None]
    modes = np.zeros((DEGREE + 1, len(x)))
    modes[: size + 1] = (legendre(np.interp(x, levels, middles), size) @ np.linalg.inv(triangle)).T
    return modes
