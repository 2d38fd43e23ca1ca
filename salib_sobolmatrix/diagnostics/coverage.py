"""Whether runs cover a distribution: the views in which a blind spot is looked for.

Runs need not follow the distribution. Those that lean to its edges, or lie on a grid, may serve
better than a sample. `visibility` has the one measure that every view here is judged by.
"""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, islice, product
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._typing import Array
from ..inputs.design import Design
from ..inputs.evenness import are_even, scatter
from ..inputs.space import REFERENCE_ROWS
from .visibility import DEGREE, Scores, out_of_reach, unseen

_MOST_RUNS = 1000  # that are looked at; chance is then far from every ceiling
_TIED = 0.55  # a correlation of 0.45
_POOR = 0.4  # for a pair's second-degree terms, and for sums
_CHECKERED = 0.02  # for pairs of even columns: Sobol' points make checkerboards, which are harmless
_EMPTY = 0.3  # half of the space with no runs gives 0.2, and runs that only lean give more
_BLIND = 0.1  # for finer views, which even a fair cover sees less well
_LEAST_INSIDE = 0.1  # of the reference within the runs' ranges; less is too few rows to judge by
_CUT_AWAY = 0.3  # of those rows past a slanted edge; a < b leaves out nearly half
_MARGIN_DEGREE = 4  # so a tenth of a range with no runs shows, as do four levels or fewer
_LEANING = 0.6  # as when an input's median run lies at a fifth of its distribution
_CORRELATED = 0.8  # a correlation of 0.2
_CORRELATION_CHANCES = 14  # the commonest fault gets this many views' worth of false alarms
_CROWDED = 5  # runs per input; with fewer, Sobol' points tie some inputs together
_FEW_TO_JUDGE = 16  # runs, which cannot show whether a design spread them
_MOST_PAIRS = 60  # that are named
_MOST_PRODUCTS = 2100  # that are compared with each other: those of 65 inputs


class Spot(NamedTuple):
    kind: str
    columns: tuple[int, ...]  # for "aliased", those of two products, with -1 for an absent factor


class Layout(NamedTuple):
    """Some columns of some runs, as far as their coverage goes."""

    X: Array
    draws: int
    even: Array  # whether a design spread each column

    @classmethod
    def of(cls, design: Design, columns: Array, rows: Array | slice = slice(None)) -> "Layout":
        X = design.recombined[rows][:, columns]
        if len(X) > _MOST_RUNS:
            X = X[np.random.default_rng(0).choice(len(X), _MOST_RUNS, replace=False)]
        even = are_even([scatter(design.X[:, column]) for column in columns])
        return cls(X, len(np.unique(design.family_of_run[rows])), even)


def blind_spots(layout: Layout, reference: Array, independent: bool = True) -> list[Spot]:
    """Where runs miss the distribution of the rows of `reference`. No column is constant there.

    The kinds are "margin", "star" (one input at a time), "aliased", "dependent" and "region".
    Two more only suggest that another distribution was meant: "leaning" and "correlated".
    Unless the reference is `independent`, dependence among the runs is left to `reach`.
    """
    stated, singles = (
        Scores.against(layout.X, reference, layout.draws),
        np.arange(len(layout.even))[:, None],
    )
    found = unseen(stated, partial(_alone, _MARGIN_DEGREE), singles, _BLIND)
    spots = sorted(Spot("margin", (int(column),)) for (column,), _ in found)
    if len(singles) > 1 and not independent:
        scores = Scores.given_margins(layout.X, reference, layout.draws)
        spots += _star(scores) or islice(_aliases(scores, stated), 3)
    elif len(singles) > 1:
        ties = _ties(layout, reference, stated)
        if all(spot.kind == "correlated" for spot in ties):
            ties = _regions(layout, reference, stated, [spot.columns[0] for spot in spots]) or ties
        spots += ties
    if not spots:
        found = unseen(stated, partial(_alone, 1), singles, _LEANING)
        spots = sorted(Spot("leaning", (int(column),)) for (column,), _ in found)
    return spots


def is_crowded(design: Design) -> bool:
    """Whether a design spread the runs, but had too few of them to keep so many inputs apart."""
    varying, runs = [x for x in design.sites.T if np.ptp(x) > 0], len(design.sites)
    if runs >= _CROWDED * len(varying):
        return False
    return runs <= _FEW_TO_JUDGE or bool(are_even(list(map(scatter, varying))).mean() > 0.5)


def dependent_sets(layout: Layout, slightly: Array) -> list[Array]:
    """Sets of columns that depend on each other: plainly, or at all for those marked `slightly`."""
    reference = np.random.default_rng(0).random((REFERENCE_ROWS, len(slightly)))
    sets = [
        [column for column in spot.columns if column >= 0]
        for spot in _ties(layout, reference)
        if spot.kind != "correlated" or slightly[list(spot.columns)].any()
    ]
    return [np.array(joined) for joined in _joined(sets, len(slightly))]


def _ties(layout: Layout, reference: Array, stated: Scores | None = None) -> list[Spot]:
    """Blind spots in how the columns go together, whatever their margins."""
    scores, count = Scores.given_margins(layout.X, reference, layout.draws), len(layout.even)
    if star := _star(scores):
        return star
    pairs = np.array(list(combinations(range(count), 2)))
    found = unseen(scores, partial(_alone, 1), pairs, _TIED, len(pairs) / _CORRELATION_CHANCES)
    sets: list = [pair for pair, _ in islice(found, _MOST_PAIRS) if _trend(scores, pair)]
    for terms, among, ceiling in (
        (_quadratic, pairs, _POOR),
        (_curve, np.r_[pairs, pairs[:, ::-1]], _BLIND),
    ):
        designed = layout.even[among].all(axis=1)
        for own, under in ((among[~designed], ceiling), (among[designed], _CHECKERED)):
            found = unseen(scores, terms, own, under, len(among), stated)
            sets += [pair for pair, _ in islice(found, _MOST_PAIRS)]
    sets += _cut_off(layout.X, scores)
    sets += [] if sets else _linear(scores, _POOR)
    spots = [Spot("dependent", joined) for joined in _joined(sets, count)]
    spots = spots or list(islice(_aliases(scores, stated), 3))
    tied = {column for spot in spots for column in spot.columns}
    found = unseen(scores, partial(_alone, 1), pairs, _CORRELATED)
    slight = [c for c, _ in islice(found, _MOST_PAIRS) if not tied >= set(c) and _trend(scores, c)]
    return spots + [Spot("correlated", joined) for joined in _joined(slight, count)]


def _regions(layout: Layout, reference: Array, stated: Scores, short: list[int]) -> list[Spot]:
    """Slanted parts of the space with no runs, other than what the `short` margins explain."""
    if not short:
        return [Spot("region", named) for named in _linear(stated, _EMPTY)]
    # A constraint also cuts margins short, and is then the cause to name.
    own, drawn = layout.X[:, short], reference[:, short]
    inside = ((drawn >= own.min(axis=0)) & (drawn <= own.max(axis=0))).all(axis=1)
    if inside.mean() < _LEAST_INSIDE:
        return []
    pairs = list(_stopping_short(layout.X, reference[inside], layout.draws, _CUT_AWAY))
    return [Spot("region", joined) for joined in _joined(pairs, len(layout.even))]


def _star(scores: Scores) -> list[Spot]:
    every = np.arange(len(scores.runs))
    found = unseen(scores, partial(_together, scores), every[None], _BLIND)
    return [Spot("star", tuple(every.tolist())) for _ in found]


def _alone(degree: int, modes: Array) -> Array:
    """A constant, and each column's modes up to `degree`."""
    own = modes[..., 1 : degree + 1, :]
    own = own.reshape(*own.shape[:-3], -1, own.shape[-1])
    return np.concatenate([modes[..., 0, :1, :], own], axis=-2)


def _quadratic(modes: Array) -> Array:
    """1, a, a², b, b² and ab."""
    both = modes[..., 0, 1:2, :] * modes[..., 1, 1:2, :]
    return np.concatenate([_alone(2, modes), both], axis=-2)


def _curve(modes: Array) -> Array:
    """b beside a wiggly function of a, or beside each of a's labels."""
    return np.concatenate([modes[..., 0, : DEGREE + 1, :], modes[..., 1, 1:2, :]], axis=-2)


def _together(scores: Scores, modes: Array) -> Array:
    """One function, which is zero unless two inputs leave their medians at once."""
    away = np.abs(modes[..., 1, :] - np.median(scores.runs[:, 1], axis=1, keepdims=True))
    return (away.sum(axis=-2) ** 2 - (away**2).sum(axis=-2))[..., None, :]


def _cut_off(X: Array, scores: Scores) -> Iterator[tuple[int, int]]:
    """Pairs whose sum or difference stops short, as if a < b, or whose levels never meet."""
    assert scores.ranks is not None
    count = X.shape[1]
    rows = (scores.ranks.T * (len(X) / scores.ranks.shape[1])).astype(int)
    drawn, draws = np.take_along_axis(np.sort(X, axis=0), rows, axis=0), min(scores.draws, len(X))
    levels = [np.unique(x) for x in X.T]
    for pair in combinations((m for m in range(count) if len(levels[m]) <= draws / 8), 2):
        cells = [
            np.ravel_multi_index(
                [np.searchsorted(levels[m], own[:, m]) for m in pair],
                [len(levels[m]) for m in pair],
            )
            for own in (X, drawn)
        ]
        empty = ~np.isin(cells[1], cells[0])
        ways = comb(len(levels[pair[0]]) * len(levels[pair[1]]), len(np.unique(cells[1][empty])))
        if out_of_reach(np.zeros(1), empty, draws, min(ways * count**2, 10**300)):
            yield pair
    yield from _stopping_short(X, drawn, draws)


def _stopping_short(
    X: Array, drawn: Array, draws: int, least: float = 0
) -> Iterator[tuple[int, int]]:
    """Pairs whose sum or difference passes all the runs in over `least` of the rows `drawn`."""
    scale, count = X.std(axis=0), X.shape[1]
    scale[scale == 0] = 1
    both = X / scale, drawn / scale
    for column, sign in product(range(1, count), (1, -1)):
        sums = (own[:, :column] + sign * own[:, [column]] for own in both)
        shares = out_of_reach(next(sums), next(sums), draws, count * (count - 1), slack=0.03)
        yield from ((int(other), column) for other in np.flatnonzero(shares > least))


def _linear(scores: Scores, ceiling: float) -> list[tuple[int, ...]]:
    """The columns in a weighted sum of all of them that hardly varies, as in a mixture."""
    found = unseen(scores, partial(_alone, 1), np.arange(len(scores.runs))[None], ceiling)
    weights = (np.abs(combination[1:]) for _, combination in found)
    return [tuple(np.flatnonzero(own > own.max() / 3).tolist()) for own in weights]


def _aliases(scores: Scores, stated: Scores | None) -> Iterator[Spot]:
    """Products of two inputs that move with another input, or with another product."""
    count, slopes = len(scores.runs), np.vstack([scores.runs[:, 1], scores.runs[0, 0]])
    terms = np.array([*((m, -1) for m in range(count)), *combinations(range(count), 2)])
    rivals = terms if len(terms) <= _MOST_PRODUCTS else terms[:count]
    known, likeness, closest = _unit(slopes[rivals].prod(axis=1)), [], []
    for part in np.array_split(terms[count:], 1 + len(terms) // _MOST_PRODUCTS):
        cosines = np.abs(_unit(slopes[part].prod(axis=1)) @ known.T)
        for side, other in np.ndindex(2, 2):  # terms that share an input are a matter for pairs
            cosines[part[:, side, None] == rivals[:, other]] = 0
        likeness.append(cosines.max(axis=1))
        closest.append(cosines.argmax(axis=1))
    alike, rival = np.concatenate(likeness).round(6), np.concatenate(closest)
    named = set()
    for row in np.argsort(-alike, kind="stable")[:12]:
        one, other = sorted([rivals[rival[row]], terms[count + row]], key=min)
        if alike[row] < 1 - 2 * _BLIND or frozenset([*one, *other]) in named:
            continue
        named.add(frozenset([*one, *other]))
        columns, split = np.r_[one[one >= 0], other], int((one >= 0).sum())
        tries = len(terms) * len(rivals) // 2
        if next(
            unseen(scores, partial(_products, split), columns[None], _BLIND, tries, stated), None
        ):
            yield Spot("aliased", (*one.tolist(), *other.tolist()))


def _products(split: int, modes: Array) -> Array:
    parts = np.split(modes[..., 1, :], [split], axis=-2)
    return np.stack([part.prod(axis=-2) for part in parts], axis=-2)


def _unit(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)


def _trend(scores: Scores, pair: Array) -> bool:
    """Whether a correlation also shows between halves, as that of a checkerboard does not."""
    a, b = scores.runs[pair, 1]
    return bool(np.mean(np.sign(a) * np.sign(b)) / np.mean(a * b) > 0.3)


def _joined(sets: list, count: int) -> list[tuple[int, ...]]:
    """Sets of columns, merged wherever they overlap."""
    links = np.array([(own[0], column) for own in sets for column in own], int).reshape(-1, 2)
    graph = sparse.coo_array((np.ones(len(links)), links.T), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    found = dict.fromkeys(labels[np.sort(links[:, 1])])
    return [tuple(np.flatnonzero(labels == label).tolist()) for label in found]
