"""A user's function of the outputs, whose every answer is checked."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, listing, warn

_PROBES = 64  # rows
_BLOCKS = 64  # of outputs, that are tried for whether the function uses them


@dataclass(frozen=True)
class Formula:
    """From L outputs to K new ones, run by run.

    A fit may stray past what the outputs can be, as below zero. Where the function then gives no
    number, it is asked again with each output kept within its `ends`.
    """

    function: Callable[[pd.DataFrame], Any]
    names: list[str]  # of the L outputs
    columns: Array  # (L,) their places among the outputs that they are taken from
    ends: Array  # (2, L) the least and the greatest that each is known to take
    probes: Array  # (n, L) usual rows
    answers: Array  # (n, K) what it first gave for those
    labels: list[Any] | None  # the names that it gave those, if any

    @classmethod
    def tried(cls, function: Any, names: list[str], known: Array, predicted: Array) -> "Formula":
        """`known`, (n, L), are outputs that can occur, and `predicted` are a fit's."""
        if not callable(function):
            raise ValueError(
                f"derive needs a function, such as lambda Y: 2 * Y[{names[0]!r}], not {function!r}."
            )
        ends = np.array([np.fmin.reduce(known), np.fmax.reduce(known)])
        probes = np.clip(predicted[:_PROBES], *ends)
        answers, labels = _asked(function, probes, names)
        found = cls(function, names, np.arange(len(names)), ends, probes, answers, labels)
        found(probes)
        part = slice(len(probes) // 3, None, -2)
        if not _agree(_asked(function, probes[part], names)[0], answers[part]):
            raise ValueError(
                "The function's answer for a run depends on the other runs, or on chance. It must "
                "work row by row, as Y.max(axis=1) does. Put in any overall figure as a number."
            )
        found(predicted)
        if strays := (~np.isfinite(_asked(function, predicted, names)[0])).any(axis=1).mean():
            warn(
                f"The function gives no number for {strays:.2%} of the predictions, which lie "
                "outside the range of the runs. There the outputs are kept within that range."
            )
        return found

    @cached_property
    def uses(self) -> Array:
        """Which of the L outputs each new output depends on, or may if there are many."""
        found = np.zeros((len(self.names), self.answers.shape[1]), dtype=bool)
        for block in np.array_split(np.arange(len(found)), min(len(found), _BLOCKS)):
            moved = np.tile(self.probes, (3, 1, 1))
            moved[0][:, block] = self.probes[::-1, block]
            moved[1:, :, block] = self.ends[:, None, block]
            answers = self(moved.reshape(-1, len(found))).reshape(3, *self.answers.shape)
            slack = 1e-12 * np.abs(self.answers).max(axis=0)
            found[block] = (np.abs(answers - self.answers) > slack).any(axis=(0, 1))
        return found

    def narrowed(self, predicted: Array) -> "Formula":
        """On only the outputs that it uses, if that changes no answer at the `predicted` rows.

        The others then need no predictions. Many outputs share their latents, and gain nothing.
        """
        used = np.flatnonzero(self.uses.any(axis=1))
        if len(used) in (0, len(self.names)) or len(self.names) > _BLOCKS:
            return self
        filled = _Filled(self.function, self.names, self.probes[0], used)
        names, ends, probes = (
            [self.names[p] for p in used],
            self.ends[:, used],
            self.probes[:, used],
        )
        rows = np.r_[self.probes, predicted]
        whole, part = _asked(self.function, rows, self.names), _asked(filled, rows[:, used], names)
        if not np.array_equal(whole[0], part[0], equal_nan=True):
            return self
        return Formula(filled, names, used, ends, probes, self.answers, self.labels)

    def __call__(self, Y: Array) -> Array:
        found = _asked(self.function, np.r_[Y, self.probes], self.names)[0]
        found, again = found[: len(Y)], found[len(Y) :]
        if not _agree(again, self.answers):
            raise ValueError(
                "The function does not give the answers that it first gave. It must work row by "
                "row, and use no variable that has changed since. Call derive again."
            )
        if (rows := ~np.isfinite(found).all(axis=1)).any():
            inside = np.clip(Y[rows], *self.ends)
            again = _asked(self.function, inside, self.names)[0]
            for row in inside[~np.isfinite(again).all(axis=1)][:1]:
                values = (f"{name} = {y:.4g}" for name, y in zip(self.names, row, strict=True))
                raise ValueError(
                    f"The function returned NaN or infinity where {listing(values, 6, False)}. It "
                    "must give a finite number for all the values that the outputs can take."
                )
            found[rows] = np.where(np.isfinite(found[rows]), found[rows], again)
        return found


@dataclass(frozen=True)
class _Filled:
    """A function of all the outputs, given only those that it `uses`. The rest are `usual`."""

    function: Callable[[pd.DataFrame], Any]
    names: list[str]
    usual: Array
    uses: Array

    def __call__(self, frame: pd.DataFrame) -> Any:
        Y = np.tile(self.usual, (len(frame), 1))
        Y[:, self.uses] = frame.to_numpy()
        return self.function(pd.DataFrame(Y, columns=self.names))


def _asked(function: Any, Y: Array, names: list[str]) -> tuple[Array, list[Any] | None]:
    """Its answers (n, K), and their labels."""
    frame = pd.DataFrame(Y, columns=names, copy=True)
    try:
        with np.errstate(all="ignore"):
            returned = function(frame)
    except (KeyError, AttributeError) as error:
        raise ValueError(
            f"The function failed with {error!r}. It is given a DataFrame whose columns are "
            f"{listing(names, 12)}."
        ) from error
    labels = list(returned.columns) if isinstance(returned, pd.DataFrame) else None
    # Arithmetic on one output keeps that output's name, which would mislead.
    if isinstance(returned, pd.Series) and returned.name not in (None, *names):
        labels = [returned.name]
    try:
        if np.iscomplexobj(returned) or returned is None:
            raise TypeError
        found = np.array(returned, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            "The function must return real numbers, as an array, a Series or a DataFrame."
        ) from None
    if found.ndim not in (1, 2) or len(found) != len(Y) or not found.size:
        raise ValueError(
            f"The function returned shape {found.shape} for {counted(len(Y), 'run')}: the wrong "
            "length. It must return one value or row for each, as Y.max(axis=1) does."
        )
    return found.reshape(len(Y), -1), labels


def _agree(a: Array, b: Array) -> bool:
    slack = 1e-6 * np.nan_to_num(np.abs(b), posinf=0).max(axis=0)
    return a.shape == b.shape and bool(np.isclose(a, b, 0, slack, equal_nan=True).all())
