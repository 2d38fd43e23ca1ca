"""The nine-output model of Milton and Brown's paper, with its exact matrices.

Three Ishigami functions, three Sobol' G functions and three quadratic forms of five inputs on
the unit cube. Any further inputs are idle.
"""

import re
from collections.abc import Iterable
from functools import cache, partial
from numbers import Integral
from typing import Any

import numpy as np
from SALib.test_functions import Ishigami, Sobol_G

from .._typing import Array
from ._separable import Separable, Term

__all__ = ["closed", "evaluate", "problem"]

_ACTIVE = 5
_ISHIGAMI = [(7.0, 0.1), (20.0, 1.0), (0.0, 0.0)]
_SOBOL_G = [
    (np.array([3.0, 6, 9, 18, 27]), 2.0),
    (np.array([0.5, 1, 2, 4, 8]), 2.0),
    (np.array([0.5, 1, 2, 4, 8]), 4.0),
]
_LINEAR = np.linspace(5, 2.5, _ACTIVE)
_QUADRATIC = np.linspace(5, 1, _ACTIVE**2).reshape(_ACTIVE, _ACTIVE)
_OAKLEY = [(_LINEAR, 0 * _QUADRATIC), (_LINEAR, _QUADRATIC), (-_LINEAR, _QUADRATIC[::-1, ::-1])]


def problem(M: int = 5) -> dict[str, Any]:
    """The SALib problem with M inputs, of which all after the fifth are idle."""
    if M < _ACTIVE:
        raise ValueError(f"The model needs at least {_ACTIVE} inputs, not {M}.")
    return {
        "num_vars": M,
        "names": [f"x{m + 1}" for m in range(M)],
        "bounds": [[0.0, 1.0] for _ in range(M)],
        "outputs": [f"{kind}{k}" for kind in ("ish", "sob", "oak") for k in (1, 2, 3)],
    }


def evaluate(X: Any) -> Array:
    """The outputs, (N, 9), at inputs X, (N, M)."""
    X = np.asarray(X, dtype=float)
    if X.ndim != 2 or X.shape[1] < _ACTIVE:
        raise ValueError(f"X must have shape (N, M) with M at least {_ACTIVE}, not {X.shape}.")
    unit = X[:, :_ACTIVE]
    centred = 2 * unit - 1
    return np.column_stack(
        [Ishigami.evaluate(np.pi * centred, A, B) for A, B in _ISHIGAMI]
        + [Sobol_G.evaluate(unit, a, alpha=np.full(_ACTIVE, power)) for a, power in _SOBOL_G]
        + [centred @ A + (centred @ B * centred).sum(axis=1) for A, B in _OAKLEY]
    )


def closed(inputs: int | str | Iterable[int | str]) -> Array:
    """The exact closed matrix, (9, 9), of inputs given by name or zero-based position."""
    chosen = inputs if isinstance(inputs, Iterable) and not isinstance(inputs, str) else [inputs]
    return _exact().closed([_position(item) for item in chosen])


def _position(item: object) -> int:
    if isinstance(item, str) and re.fullmatch(r"x[1-9]\d*", item):
        return int(item[1:]) - 1
    if isinstance(item, Integral) and int(item) >= 0:
        return int(item)
    raise ValueError(f"{item!r} is not an input. Use 'x1', 'x2', ... or positions from 0.")


def _sine(u: Array, power: int = 1) -> Array:
    return np.sin(np.pi * (2 * u - 1)) ** power


def _monomial(u: Array, power: int = 1) -> Array:
    return (2 * u - 1) ** power


def _g_factor(u: Array, a: float, power: float) -> Array:
    return Sobol_G.evaluate(u[:, None], np.array([a]), alpha=np.array([power]))


@cache
def _exact() -> Separable:
    inputs = range(_ACTIVE)
    outputs: list[list[Term]] = [
        [
            (1.0, {0: _sine}),
            (A, {1: partial(_sine, power=2)}),
            (B * np.pi**4, {0: _sine, 2: partial(_monomial, power=4)}),
        ]
        for A, B in _ISHIGAMI
    ]
    for a, power in _SOBOL_G:
        outputs.append([(1.0, {m: partial(_g_factor, a=a[m], power=power) for m in inputs})])
    for linear, quadratic in _OAKLEY:
        terms: list[Term] = [(linear[m], {m: _monomial}) for m in inputs]
        for i, j in np.ndindex(quadratic.shape):
            square: Any = {i: partial(_monomial, power=2)}
            factors: Any = square if i == j else {i: _monomial, j: _monomial}
            terms.append((float(quadratic[i, j]), factors))
        outputs.append(terms)
    return Separable(outputs, _ACTIVE)
