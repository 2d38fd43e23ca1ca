"""What an analysis found, and the fit and runs behind it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from .._typing import Array
from ..diagnostics.quality import Quality
from ..exceptions import either
from ..inputs.scaling import is_whole
from ..inputs.space import Space
from ..matrices.answers import Answers
from ..matrices.distribution import Distribution
from ..matrices.source import Absent
from ..surrogates.fit import Fit, HeldOut
from ..workers import Workers

# Why a result cannot be refitted. The keys are in saved files.
_LACKS = {
    "surrogate": (
        "A classical result cannot {purpose}: its estimator has no surrogate, and takes only whole "
        "blocks of SALib's Sobol' design. Sample a larger design, or give these runs and their "
        "inputs to {analyze}."
    ),
    "runs": (
        "This result cannot {purpose}, as it came from a function or a fitted surrogate with no "
        "runs. Use analyze(problem, X, Y)."
    ),
    "regressor": (
        "This result cannot {purpose}, as its regressor or function could not be saved with it. "
        "Run the analysis again."
    ),
}


@dataclass(frozen=True)
class Options:
    calibrated: bool = True  # else the errors are the paper's
    deterministic: bool = False
    seed: int = 0


@dataclass(frozen=True)
class Record:
    answers: Answers
    quality: Quality
    deviations: Array  # (L,) of the outputs that the matrices describe
    method: str  # a sentence for the report
    options: Options
    space: Space | None = None
    fit: Fit | None = None
    runs: HeldOut | None = None  # those that judge the fit, which need not be its own
    lacks: str = ""  # a key of `_LACKS`
    before: Space | None = None  # of a what-if: the one that was analysed
    kept: dict[str, Distribution] = field(default_factory=dict)  # see `describing`

    @cached_property
    def asked(self) -> dict[str, "Record"]:
        """Further records that have been made from this one, and are slow to make."""
        return {}

    @property
    def workers(self) -> Workers:
        """With the analysis's own choice of cores and progress, unless the result was loaded."""
        return self.answers.source.workers.again()

    @property
    def blanks(self) -> Array:
        """NaN, (L,), for an output that no run gave, and else zero."""
        lacking = np.isnan(self.runs.Y).all(axis=0) if self.runs else False
        return np.where(lacking, np.nan, np.zeros(len(self.deviations)))

    @property
    def floors(self) -> Array:
        """Zero, (L,), for counts and outputs that rest on zero, and else minus infinity."""
        if not self.runs:
            return np.full(len(self.deviations), -np.inf)
        Y = self.runs.Y
        return np.where((is_whole(Y) | (Y == 0).any(axis=0)) & ~(Y < 0).any(axis=0), 0, -np.inf)

    def model(self, purpose: str) -> tuple[Fit, Space]:
        """The fit and its space, or a ValueError that says why it cannot serve."""
        if self.fit is None or self.space is None:
            raise self._lacking(purpose, "regressor" if self.lacks == "runs" else self.lacks)
        return self.fit, self.space

    def parts(self, purpose: str) -> tuple[Fit, Space, HeldOut]:
        """The same, and its runs."""
        if self.runs is None:
            raise self._lacking(purpose, self.lacks)
        return *self.model(purpose), self.runs

    def with_runs(self, purpose: str) -> tuple[Space, HeldOut]:
        """Its space and runs, which need no fit."""
        if self.runs is None or self.space is None:
            raise self._lacking(purpose, self.lacks)
        return self.space, self.runs

    def of_outputs(self, chosen: Array) -> "Record":
        return replace(
            self,
            answers=self.answers.of_outputs(chosen),
            quality=self.quality.of_outputs(chosen),
            deviations=self.deviations[chosen],
            fit=self.fit.of_outputs(chosen) if self.fit and len(self.deviations) > 1 else self.fit,
            runs=self.runs and self.runs.of_outputs(chosen),
            kept={key: own.of_outputs(chosen) for key, own in self.kept.items()},
        )

    def without_fit(self) -> "Record":
        """With only the matrices that have been computed so far."""
        answers = replace(self.answers, source=Absent())
        return replace(self, answers=answers, fit=None, lacks=self.lacks or "regressor")

    def _lacking(self, purpose: str, lack: str) -> ValueError:
        analyze = either("analyze(problem, X, Y)", "`analyze`")
        return ValueError(_LACKS[lack].format(purpose=purpose, analyze=analyze))
