"""What the fuller views ask of a result, beyond its keys. Each part is computed when asked for."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import pandas as pd

from .._typing import Array


class Curve(NamedTuple):
    """Some outputs' expectations against one input, or against columns that are tied together."""

    input: int  # its place among the inputs or groups
    name: str
    x: Array  # (n,) rising; the places of the labels, if there are any
    labels: list[str] | None
    joined: bool  # the values between the points can occur too
    log: bool  # the points are evenly spaced in log x
    mean: Array  # (n, outputs)
    conf: Array
    runs: Array | None  # (N,) each run's x, or NaN


class Surface(NamedTuple):
    """One output's expectation against two inputs."""

    names: list[str]
    x: list[Array]  # each input's values, as in `Curve`, as are the next two
    labels: list[list[str] | None]
    log: list[bool]
    mean: Array  # (n1, n2), NaN where the two values do not occur together
    conf: Array
    runs: Array | None  # (N, 2)


class Limit(NamedTuple):
    name: str
    value: float
    above: bool  # the side on which it is passed


class Quantiles(NamedTuple):
    """One output's distribution. For a what-if, the one before follows the one now."""

    name: str
    trusted: bool
    levels: Array  # (Q,)
    values: Array  # (1 or 2, Q)
    confs: Array
    moments: Array  # (1 or 2, 2) the mean and the standard deviation
    limits: list[Limit]


class Input(NamedTuple):
    name: str
    group: str
    distribution: str


class Facts(NamedTuple):
    method: str
    dependence: str
    inputs: list[Input]  # one for each column
    warnings: list[str] | None  # None where a saved file has no record of them
    versions: dict[str, str] | None


class Failures(NamedTuple):
    """Where runs fail."""

    failed: Array  # (N,)
    places: list[tuple[str, str, Array]]  # an input, a part of its range, and the runs there
    guessed: float  # the share of the inputs' range
    axes: list[tuple[str, Array, list[str] | None]]  # two inputs to draw, their runs and labels


class Chance(NamedTuple):
    value: Array  # (outputs, outputs) as in `SobolResult.chance`
    conf: Array
    vouched: Array  # (outputs,) whether repeats show that it is chance


class Details(Protocol):
    def curves(self, inputs: Sequence[int] | Array, outputs: Array) -> list[Curve]:
        """A group has a curve for each independent part. A ValueError says why there are none."""
        ...

    def matrices(self, kind: str, inputs: Array, outputs: Array) -> tuple[Array, Array] | None:
        """Each input's "closed", "total" or "shapley" matrix and its conf, if they can be had."""
        ...

    def correlation(self, outputs: Array) -> tuple[Array, Array]: ...

    def fixable(self, bounds: Any, threshold: float) -> tuple[list[str], list[str]]:
        """As `screen`, given the totals' upper bounds; and those kept for the scatter alone."""
        ...

    def scatter(self, outputs: Array) -> tuple[Array, Array]:
        """The leading indices (M, outputs) of their scatter and the conf, or NaN if it is even."""
        ...

    def chance(self, outputs: Array) -> Chance | None:
        """None if the runs show none."""
        ...

    def facts(self) -> Facts: ...

    def failures(self) -> Failures | None:
        """None if no run failed."""
        ...

    def surface(self, output: int) -> Surface:
        """Over the two inputs that matter most. A ValueError says why there is none."""
        ...

    def statistics(self) -> list[pd.DataFrame]:
        """The table of `describe`, and for a what-if then the one before. There may be none."""
        ...

    def quantiles(self, outputs: Array) -> list[Quantiles]:
        """Those of these outputs or, if they are limits, of the outputs that those are on."""
        ...
