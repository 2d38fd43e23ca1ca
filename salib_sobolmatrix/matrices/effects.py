"""Effects: which part of a model's variance a Sobol' matrix holds.

A model is a sum of orthogonal parts, each depending on exactly one set of inputs, its support.
An effect gives each support a weight. Where a problem has groups, an "input" here is a group.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, combinations
from math import comb

import numpy as np
from scipy import sparse

from .._typing import Array


@dataclass(frozen=True)
class Effect:
    kind: str  # a key of `_WEIGHTS`
    inputs: tuple[int, ...]  # ascending

    @classmethod
    def of(cls, kind: str, inputs: Iterable[int], count: int) -> "Effect":
        """The effect in its one spelling, among `count` inputs."""
        chosen = tuple(sorted(set(inputs)))
        if kind == "total" and len(chosen) == count:
            kind = "closed"
        if kind == "interaction" and len(chosen) == 1:
            kind = "closed"
        return cls(kind if chosen else "closed", chosen)

    def complement(self, count: int) -> "Effect":
        """The closed effect of all other inputs."""
        return Effect("closed", tuple(sorted(set(range(count)) - set(self.inputs))))


def singles(kind: str, count: int) -> list[Effect]:
    return [Effect.of(kind, [position], count) for position in range(count)]


def pairs(count: int) -> list[Effect]:
    return [Effect("interaction", pair) for pair in combinations(range(count), 2)]


def whole(count: int) -> Effect:
    return Effect("closed", tuple(range(count)))


# From the inputs that support and effect share (never none), the support's size and the effect's.
_WEIGHTS: dict[str, Callable[[Array, Array, Array], Array]] = {
    "closed": lambda shared, support, effect: shared == support,
    "total": lambda shared, support, effect: shared > 0,
    "interaction": lambda shared, support, effect: (shared == support) & (shared == effect),
    "shapley": lambda shared, support, effect: 1 / support,
}


def weights(effects: Sequence[Effect], supports: Array | sparse.csr_array) -> sparse.csr_array:
    """Each effect's weight on each row of `supports`, a boolean (n, M)."""
    members, kinds = _table(effects, supports.shape[1])
    supports = sparse.csr_array(supports)
    sizes, of_effects = np.diff(supports.indptr), np.diff(members.indptr)
    # Most effects that are asked for hold only supports of one or two inputs, which are few.
    narrow = np.isin(kinds, ("closed", "interaction")) & (of_effects <= 2)
    found = [(np.zeros(0), np.zeros(0, int), np.zeros(0, int))]
    for chosen, most in ((narrow, 2), (~narrow, np.inf)):
        chosen, places = np.flatnonzero(chosen), np.flatnonzero(sizes <= most)
        if not chosen.size:
            continue
        shared = (members[chosen] @ supports[places].T).tocoo()
        for kind in np.unique(kinds[chosen]):
            own = (kinds[chosen] == kind)[shared.row]
            rows, columns = chosen[shared.row[own]], places[shared.col[own]]
            values = _WEIGHTS[kind](shared.data[own], sizes[columns], of_effects[rows])
            found.append((values[held := values > 0], rows[held], columns[held]))
    values, rows, columns = map(np.concatenate, zip(*found, strict=True))
    return sparse.csr_array((values, (rows, columns)), (len(effects), len(sizes)))


def expected_weights(effects: Sequence[Effect], odds: Array) -> Array:
    """The mean of `weights` over supports that hold each input independently at `odds`, (n, M).

    A product kernel spreads its variance over the supports in this way.
    """
    members, kinds = _table(effects, odds.shape[1])
    absent = -np.log1p(odds)
    none_inside, none = members @ absent.T, absent.sum(axis=1)
    result = -np.expm1(none_inside)  # totals
    closed, exact, shapley = (kinds == kind for kind in ("closed", "interaction", "shapley"))
    result[closed] *= np.exp(none - none_inside[closed])
    result[exact] = np.exp(none + members[exact] @ np.log(np.maximum(odds, 1e-300)).T)
    if shapley.any():  # 1 / size is the integral of t ** (size - 1) from 0 to 1
        nodes, masses = np.polynomial.legendre.leggauss(min(odds.shape[1], 24))
        factors = np.log1p(odds * ((nodes + 1) / 2)[:, None, None])
        others = np.exp(none[:, None] + factors.sum(axis=2, keepdims=True) - factors)
        result[shapley] = members[shapley] @ (odds * np.tensordot(masses / 2, others, 1)).T
    return result


def _table(effects: Sequence[Effect], count: int) -> tuple[sparse.csr_array, Array]:
    columns = np.fromiter(chain.from_iterable(effect.inputs for effect in effects), dtype=int)
    starts = np.cumsum([0, *(len(effect.inputs) for effect in effects)])
    members = sparse.csr_array((np.ones(len(columns)), columns, starts), (len(effects), count))
    return members, np.array([effect.kind for effect in effects])


def as_closed(effect: Effect, count: int) -> list[tuple[float, Effect]]:
    """An effect as a weighted sum of closed ones, for sources that know only those."""
    if effect.kind == "closed":
        return [(1, effect)]
    if effect.kind == "total":
        return [(1, whole(count)), (-1, effect.complement(count))]
    if effect.kind == "interaction":
        return [
            ((-1) ** (len(effect.inputs) - len(part)), Effect("closed", part))
            for part in _subsets(effect.inputs)
        ]
    return [
        (sign / (count * comb(count - 1, len(before))), Effect.of("closed", chosen, count))
        for before in _subsets(effect.complement(count).inputs)
        for sign, chosen in ((1, before + effect.inputs), (-1, before))
    ]


def _subsets(inputs: tuple[int, ...]) -> Iterable[tuple[int, ...]]:
    if len(inputs) > 12:
        raise ValueError(
            f"Without a closed form this takes 2^{len(inputs)} sets of inputs. Choose fewer inputs."
        )
    return chain.from_iterable(combinations(inputs, size) for size in range(len(inputs) + 1))
