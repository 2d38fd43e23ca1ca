"""Inputs that apply only in some runs, and hold a default value in the others.

Such an input looks tied to the one that switches it on. But the tie is only in the table: where
the model ignores the input, any value would have given the same outputs.
"""

from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from .._typing import Array
from ..exceptions import listing
from .advice import Fault

_CHANCE = 1e-3  # that so many runs share the default by luck, over all the switches tried
_EXPLAINED = 0.8  # share of the repeats of the default that the switch must account for
_FEWEST_VALUES = 3  # where it applies; with two, it may as well be a constraint or a dummy
_TIED = 3.0  # standard errors in a rank correlation, where only one is tried
_MOST_RUNS = 1000  # that are looked at


def switch_of(X: Array, column: int) -> int | None:
    """The column whose values tell in which runs this one holds a default, if there is one."""
    if len(X) > _MOST_RUNS:
        X = X[np.random.default_rng(0).choice(len(X), _MOST_RUNS, replace=False)]
    x = X[:, column]
    held = x == default_of(x)
    if held.sum() < 4:
        return None
    others = [other for other in range(X.shape[1]) if other != column]
    found = {other: _switched_off(X[:, other], held) for other in others}
    # Another input under the same switch marks the same runs, but by a default of its own.
    ranks = {other: (off.sum(), -_looks_held(X[:, other], off)) for other, off in found.items()}
    switch = max(others, key=ranks.__getitem__, default=None)
    if switch is None:
        return None
    off = found[switch]
    values = len(np.unique(x[~off]))
    if values < _FEWEST_VALUES or held.mean() ** off.sum() > _CHANCE / len(others):
        return None
    by_luck = 2 * (~off).sum() / values  # a discrete input takes that value where it applies too
    if off.sum() < _EXPLAINED * (held.sum() - by_luck):
        return None
    active = X[~off]
    tied = (_is_tied(active[:, column], active[:, own]) for own in ([switch], others))
    return None if any(tied) else switch


def default_of(x: Array) -> float:
    values, counts = np.unique(x, return_counts=True)
    return float(values[counts.argmax()])


def inactive_fault(
    X: Array, switches: dict[int, int], names: Sequence[str], labels: Sequence[list | None]
) -> Fault:
    """The fault for these columns, each with its switch."""
    words = []
    for column, switch in switches.items():
        default, known = default_of(X[:, column]), labels[column]
        shown = repr(known[int(default)]) if known else f"{default:.6g}"
        words.append(f"{names[column]!r} (held at {shown}, as {names[switch]!r} decides)")
    return Fault("inactive", listing(words, 6, quote=False))


def _switched_off(switch: Array, held: Array) -> Array:
    """The runs at those levels of a switch, or past that threshold, where the default is held."""
    levels, codes, counts = np.unique(switch, return_inverse=True, return_counts=True)
    always = np.bincount(codes, held) == counts
    if len(levels) > len(switch) / 4:
        ends = np.cumprod(always), np.cumprod(always[::-1])[::-1]
        always = max(ends, key=lambda end: end @ counts).astype(bool)
    return always[codes]


def _looks_held(x: Array, off: Array) -> int:
    """How many values a column takes in the other runs, if it has just one in those `off`."""
    return len(np.unique(x[~off])) if len(np.unique(x[off])) == 1 else 2


def _is_tied(x: Array, others: Array) -> bool:
    """Whether it rises or falls with another column, as one that is computed from others does."""
    ranks = rankdata(np.c_[x, others[:, np.ptp(others, axis=0) > 0]], axis=0)
    correlations = np.abs(np.atleast_2d(np.corrcoef(ranks.T))[0, 1:])
    by_chance = np.sqrt((_TIED**2 + 2 * np.log(others.shape[1])) / len(x))
    return bool((correlations > np.clip(by_chance, 0.15, 0.8)).any())
