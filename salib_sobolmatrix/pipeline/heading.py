"""What was asked of an analysis."""

from dataclasses import dataclass, field, replace
from typing import Any

from scipy import stats

from ..inputs.problem import Problem, read_problem
from ..tables.outputs import Outputs
from .origin import origin


@dataclass(frozen=True)
class Heading:
    problem: dict[str, Any]
    names: list[str]  # of the inputs, or of their groups
    outputs: list[str]
    single: bool  # the keys take SALib's shapes
    conf_level: float
    origin: dict[str, Any] | None = None  # warnings and versions, which version 1 files lack
    dependent: bool = False  # the inputs have a joint distribution
    questions: list[str] = field(default_factory=list)  # what was changed, limited or derived
    changes: dict[str, str] = field(default_factory=dict)  # inputs' new distributions, in words
    chance_of: str = ""  # "passing" or "failing", if that is what its outputs of 1 stand for
    units: dict[str, str] = field(default_factory=dict)  # of the inputs and outputs that have one

    @classmethod
    def of(
        cls, inputs: Problem, outputs: Outputs, conf_level: float, dependent: bool = False
    ) -> "Heading":
        groups = list(dict.fromkeys(inputs.groups))
        names = groups, outputs.names
        return cls(inputs.plain, *names, outputs.single, float(conf_level), origin(), dependent)

    @property
    def of_limits(self) -> bool:
        return self.chance_of == "passing"

    @property
    def conf_factor(self) -> float:
        return float(stats.norm.ppf(0.5 + self.conf_level / 2))

    @property
    def column_groups(self) -> list[str]:
        """Each column's group, or its own name."""
        names, groups = self.problem["names"], self.problem.get("groups")
        if self.names == names:
            return list(names)
        return read_problem({"names": names, "groups": groups}).groups

    def of_output(self, output: int) -> "Heading":
        one = [self.outputs[output]]
        return replace(self, problem=self.problem | {"outputs": one}, outputs=one, single=True)
