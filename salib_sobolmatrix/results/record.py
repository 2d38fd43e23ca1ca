"""Everything that a result knows, apart from its keys."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from ..diagnostics.quality import Quality
from ..exceptions import listing
from ..inputs.problem import Problem
from ..matrices.source import Memory, Selection, Source
from ..surrogates.model import Model
from ..surrogates.regressors import OneOutput, Regressor
from ..tables.names import find, suggestion
from ..tables.outputs import Outputs
from .origin import origin


@dataclass(frozen=True)
class Heading:
    """What was asked."""

    problem: dict[str, Any]
    names: list[str]  # of the inputs, or of their groups
    outputs: list[str]
    single: bool  # the keys take SALib's shapes
    conf_level: float
    origin: dict[str, Any] | None = None  # warnings and versions, which version 1 files lack
    dependent: bool = False  # the inputs have a joint distribution

    @classmethod
    def of(cls, inputs: Problem, outputs: Outputs, conf_level: float) -> "Heading":
        groups = list(dict.fromkeys(inputs.groups))
        return cls(inputs.plain, groups, outputs.names, outputs.single, float(conf_level), origin())

    @property
    def conf_factor(self) -> float:
        return float(stats.norm.ppf(0.5 + self.conf_level / 2))

    def of_output(self, output: int) -> "Heading":
        one = [self.outputs[output]]
        return replace(self, problem=self.problem | {"outputs": one}, outputs=one, single=True)


@dataclass(frozen=True)
class Record:
    """What was found, and the surrogate and runs behind it where there are any."""

    source: Source
    quality: Quality
    deviations: Array  # (L,) of the outputs that the matrices describe
    surrogate: Model | Regressor | None = None
    X: Array | None = None
    Y: Array | None = None
    held_out: Array | None = None

    def of_output(self, output: int) -> "Record":
        one, surrogate = slice(output, output + 1), self.surrogate
        if isinstance(surrogate, Model):
            surrogate = surrogate.of_outputs([output])
        elif surrogate is not None and len(self.deviations) > 1:
            surrogate = replace(surrogate, fitted=OneOutput(surrogate.fitted, output))
        return replace(
            self,
            source=Memory(Selection(self.source, np.array([output])), 1),
            quality=self.quality.of_output(output),
            deviations=self.deviations[one],
            surrogate=surrogate,
            Y=None if self.Y is None else self.Y[:, one],
            held_out=None if self.held_out is None else self.held_out[:, one],
        )


def positions(chosen: Any, names: list[str], noun: str) -> list[int]:
    """The positions of a name, a position, or an iterable of them."""
    if isinstance(chosen, np.ndarray):
        chosen = chosen.tolist()
    several = isinstance(chosen, Iterable) and not isinstance(chosen, str)
    return [position(item, names, noun) for item in (chosen if several else [chosen])]


def position(item: Any, names: list[str], noun: str) -> int:
    if isinstance(item, Integral) and not isinstance(item, bool):
        if -len(names) <= int(item) < len(names):
            return int(item) % len(names)
        if str(item) in names:  # such as a year
            return names.index(str(item))
        raise ValueError(f"There is no {noun} at position {item}. Use 0 to {len(names) - 1}.")
    if (place := find(item, names)) is not None:
        return place
    hint = suggestion(item, names)
    raise ValueError(f"There is no {noun} named {item!r}.{hint} Choose from {listing(names, 12)}.")
