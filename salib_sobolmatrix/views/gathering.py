"""The numbers that findings and the report share, each asked for once and within a budget."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from .details import Curve, Failures
from .steps import along_steps
from .summary import Summary, spread

_MOST_INPUTS, _MOST_OUTPUTS = 40, 40  # that get matrices and curves
_MOST_LISTED, _MOST_INDICES = 5000, 25_000


class Measure(NamedTuple):
    key: str
    kind: str  # of its matrices
    label: str
    meaning: str


SHAPLEY = Measure(
    "shapley",
    "shapley",
    "Fair share (Shapley)",
    "its part when what inputs cause jointly is split evenly among them",
)


def measures(summary: Summary) -> list[Measure]:
    """The indices that a result has, the one to rank by first."""
    if summary.dependent:
        return [
            SHAPLEY,
            Measure(
                "S1",
                "closed",
                "With its ties (S1)",
                "what its value tells, also by way of the inputs tied to it",
            ),
            Measure(
                "ST",
                "total",
                "Beyond the others (ST)",
                "what is left to it once all the others are known",
            ),
        ]
    return [
        Measure("ST", "total", "In all (ST)", "all the variance that the input has a part in"),
        Measure("S1", "closed", "Alone (S1)", "what it causes by itself, on average over the rest"),
    ]


class Gathered:
    def __init__(self, summary: Summary) -> None:
        self.summary, self.measures = summary, measures(summary)
        self.lead = summary.leading
        self.answered: Any = ~np.isnan(summary.indices("ST")).all(axis=0)
        self.trusted = summary.trusted & self.answered
        sizes = np.nan_to_num(summary.indices(self.lead)).max(axis=1)
        self.inputs = np.sort(np.argsort(-sizes, kind="stable")[:_MOST_INPUTS])
        answered = np.flatnonzero(self.answered)
        self.outputs = answered[spread(len(answered), _MOST_OUTPUTS)]
        room = np.clip(_MOST_INDICES // len(summary.inputs), _MOST_OUTPUTS, _MOST_LISTED)
        self.listed = np.union1d(spread(len(summary.outputs), room), self.outputs)  # get indices
        self._matrices: dict[str, tuple[Array, Array] | None] = {}

    def matrices(self, kind: str) -> tuple[Array, Array] | None:
        """(inputs, outputs, outputs) and its conf."""
        if kind not in self._matrices:
            self._matrices[kind] = self.summary.details.matrices(kind, self.inputs, self.outputs)
        return self._matrices[kind]

    @cached_property
    def correlation(self) -> tuple[Array, Array] | None:
        return self.summary.details.correlation(self.outputs) if len(self.outputs) > 1 else None

    @cached_property
    def curves(self) -> list[Curve] | str:
        """The curves, or why there are none."""
        if not self.outputs.size:
            return "No output varies, so there are no effects to draw."
        try:
            return self.summary.details.curves(self.inputs, self.outputs)
        except ValueError as error:
            return str(error)

    @cached_property
    def failures(self) -> Failures | None:
        return self.summary.details.failures()

    @cached_property
    def series(self) -> dict[str, tuple[Array, Array]]:
        """Each variable's outputs and their steps, if the outputs are series."""
        return along_steps(self.summary.outputs)
