"""Terms: products of one mode of each factor, in which a mean is expanded.

Terms are orthonormal, so variances are sums of squared coefficients. A list of F terms is an
(F, M) array of mode numbers, in which a row of zeros is the constant.
"""

from collections.abc import Sequence

import numpy as np

from ..._typing import Array


def leading_terms(variances: Array, count: int) -> Array:
    """Up to `count` non-constant terms, by the descending product of their modes' variances."""
    variances = variances / variances.max(axis=1, keepdims=True)
    scores, history, floor = np.ones(1), [], 1e-18
    for own in variances:  # no later factor raises a score, so this beam search is exact
        modes = np.flatnonzero(own > floor)
        extended = np.outer(scores, own[modes]).ravel()
        kept = np.flatnonzero(extended > floor)
        if len(kept) > count:
            kept = kept[np.argpartition(-extended[kept], count)[: count + 1]]
            floor = extended[kept].min() * (1 - 1e-9)
        scores = extended[kept]
        history.append((kept // len(modes), modes[kept % len(modes)]))
    terms = np.empty((len(scores), len(variances)), dtype=np.uint8)
    rows = np.argsort(-scores, kind="stable")
    for factor, (parents, modes) in reversed(list(enumerate(history))):
        terms[:, factor], rows = modes[rows], parents[rows]
    return terms[terms.any(axis=1)]


def merge_terms(lists: Sequence[Array]) -> tuple[Array, list[Array]]:
    """The distinct rows of several lists, and where each list's rows are among them."""
    stacked = np.ascontiguousarray(np.concatenate(lists))
    keys = stacked.view(f"S{stacked.shape[1]}").ravel()
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return stacked[first], np.split(places, np.cumsum([len(terms) for terms in lists[:-1]]))


def supports_of(terms: Array, membership: Array) -> Array:
    """The inputs or groups, (F, M), that each term depends on."""
    return (terms > 0).astype(np.float32) @ membership.astype(np.float32) > 0


def term_values(terms: Array, modes: Sequence[Array] | Array) -> Array:
    """The terms (F, n) at points where each factor has these modes, (n, Q)."""
    found = np.ones((len(terms), len(modes[0])))
    for numbers, own in zip(terms.T, modes, strict=True):
        held = np.flatnonzero(numbers)
        found[held] *= own.T[numbers[held]]
    return found


def with_constant(terms: Array) -> Array:
    return np.vstack([np.zeros((1, terms.shape[1]), terms.dtype), terms])
