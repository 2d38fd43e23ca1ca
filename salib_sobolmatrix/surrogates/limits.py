"""Limits on outputs: reading them, and the chance that a noisy run passes them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from .._typing import Array
from ..exceptions import listing
from ..inputs.scaling import is_whole
from ..tables.names import find, suggestion
from .laws import Law

ANY = "any"
_LAST_OPERATOR = re.compile(r"(.*)(<=|>=|≤|≥|<(?!=)|>(?!=))([^<>≤≥]*)", re.DOTALL)
_EXAMPLE = "Write an output's name, one of <, <=, > and >=, and a number, as in {!r}."
_NODES = 8  # of the integral over the noise in several outputs
_REACH = 6  # standard deviations, past which a limit is surely passed or surely not


@dataclass(frozen=True)
class Limits:
    """From L outputs to whether each of K limits is passed, and with several whether any is."""

    names: list[str]  # of the L outputs
    columns: Array  # (L,) their places among the outputs that they are taken from
    outputs: Array  # (K,) the place among the L that each limit is on
    signs: Array  # (K,) 1 if it is passed from below, else -1
    strict: Array  # (K,) whether a value at the limit falls short of passing
    values: Array  # (K,)
    whole: Array  # (K,) whether its output takes only whole numbers

    @classmethod
    def read(cls, texts: Sequence[str], names: list[str], Y: Array | None = None) -> "Limits":
        """Limits such as "peak > 350", on outputs with these `names` and these runs."""
        if not texts:
            raise ValueError("Give at least one limit. " + _EXAMPLE.format(f"{names[0]} > 1.5"))
        places, signs, strict, values = map(
            np.array, zip(*(_read(text, names) for text in texts), strict=True)
        )
        if repeated := {text for text in texts if texts.count(text) > 1}:
            raise ValueError(f"The limit {listing(repeated)} is given twice. Give it once.")
        columns, outputs = np.unique(places, return_inverse=True)
        whole = np.zeros(len(places), dtype=bool) if Y is None else is_whole(Y[:, places])
        own = [names[place] for place in columns]
        return cls(own, columns, outputs, signs, strict, values, whole)

    @property
    def uses(self) -> Array:
        """Which of the L outputs each new output depends on."""
        return self._with_any(np.arange(len(self.names))[:, None] == self.outputs)

    def words(self, limit: int) -> str:
        """Such as "> 350"."""
        operator = (">" if self.signs[limit] > 0 else "<") + "=" * (not self.strict[limit])
        return f"{operator} {self.values[limit]:g}"

    def __call__(self, Y: Array) -> Array:
        """One where a run with outputs Y, (n, L), passes a limit, and else zero."""
        margins = self._margins(Y)
        return self._with_any((margins > 0) | ((margins == 0) & ~self.strict)) * 1.0

    def near(self, Y: Array, deviations: Array) -> Array:
        """The rows in which normal errors of these `deviations` could change the outcome."""
        return np.asarray((abs(self._margins(Y)) < _REACH * deviations[:, self.outputs]).any(1))

    def chances(self, law: Law, correlation: Array) -> Array:
        """The same for runs with this `law`, whose normal scores have this `correlation`."""
        found, count = self(law.mean), len(self.values)
        near = self.near(law.mean, law.variance**0.5) | (not law.is_normal)
        own = law.take(rows := np.flatnonzero(near), -2).take(self.outputs, -1)
        scores = own.score(self._edges, self.strict == (self.signs > 0))
        found[rows, :count] = tails = ndtr(-self.signs * scores)
        if count > 1:
            either = 1 - self._safe(scores, correlation)
            found[rows, count] = np.clip(either, tails.max(axis=1), tails.sum(axis=1).clip(0, 1))
        return found

    @property
    def _edges(self) -> Array:
        """A smooth fit stands for the nearest whole number, so "count > 3" is passed from 3.5."""
        above = self.strict == (self.signs > 0)
        halves = np.where(above, np.floor(self.values) + 0.5, np.ceil(self.values) - 0.5)
        return np.where(self.whole, halves, self.values)

    def _margins(self, Y: Array) -> Array:
        return self.signs * (Y[:, self.outputs] - self._edges)

    def _with_any(self, passed: Array) -> Array:
        return np.c_[passed, passed.any(axis=1)] if len(self.values) > 1 else passed

    def _safe(self, limits: Array, correlation: Array) -> Array:
        """The chance (n,) that none is passed, given the normal scores (n, K) of the `limits`.

        This is Genz's (1992) separation of variables.
        """
        count = len(self.names)
        root = np.linalg.cholesky(correlation + 1e-9 * np.eye(count))
        nodes = qmc.LatinHypercube(count, scramble=False, seed=0).random(_NODES if count > 1 else 1)
        scores, safe = (
            np.zeros((len(nodes), len(limits), count)),
            np.ones((len(nodes), len(limits))),
        )
        for place, row in enumerate(root):
            own = self.outputs == place
            low = limits[:, own & (self.signs < 0)].max(axis=1, initial=-np.inf)
            high = limits[:, own & (self.signs > 0)].min(axis=1, initial=np.inf)
            start, end = ndtr((np.array([low, high])[:, None] - scores @ row) / row[place])
            safe *= np.maximum(end - start, 0)
            scores[..., place] = ndtri(start + nodes[:, [place]] * (end - start)).clip(-9, 9)
        return safe.mean(axis=0)


def _read(text: object, names: list[str]) -> tuple[int, int, bool, float]:
    example = _EXAMPLE.format(f"{names[0]} > 1.5")
    if not isinstance(text, str) or not (parts := _LAST_OPERATOR.fullmatch(text)):
        raise ValueError(f"The limit {text!r} has no operator. {example}")
    name, operator, number = parts[1].strip(), parts[2], parts[3].strip()
    try:
        value = float(number.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise ValueError(f"The limit {text!r} must end in a finite number. {example}")
    if (place := find(name, names)) is None:
        both = " For a band, give two limits." * bool(_LAST_OPERATOR.fullmatch(name))
        raise ValueError(
            f"The limit {text!r} is on {name!r}, but there is no output of that name."
            f"{both or suggestion(name, names)} Choose from {listing(names, 12)}."
        )
    return place, 1 if operator[0] in ">≥" else -1, operator in ("<", ">"), value
