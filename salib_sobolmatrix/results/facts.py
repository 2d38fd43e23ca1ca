"""What was analysed, and how, in words."""

from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import counted, listing
from ..inputs.bases import DEGREE
from ..inputs.distributions import is_discrete
from ..inputs.joint import Population
from ..inputs.problem import stated_distributions
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..views.details import Facts, Input

_FAMILIES = {
    "expon": "exponential",
    "lognorm": "log-normal",
    "loguniform": "log-uniform",
    "norm": "normal",
    "triang": "triangular",
    "truncnorm": "truncated normal",
    "weibull_min": "Weibull",
}


def facts(heading: Heading, record: Record) -> Facts:
    names, origin, space = heading.problem["names"], heading.origin or {}, record.space
    labels = space.labels if space else [None] * len(names)
    tied = [c for f in (space.factors if space else []) if len(f.columns) > 1 for c in f.columns]
    population = space.joint.rows if space and isinstance(space.joint, Population) else None
    correlation, words = heading.problem.get("correlation"), []
    for column, (stated, lost) in enumerate(
        zip(*stated_distributions(heading.problem), strict=True)
    ):
        if population is None and names[column] in heading.changes:
            words.append(f"changed: {heading.changes[names[column]]}")
        elif population is not None:
            words.append(_observed("the population", population[:, column], labels[column]))
        elif lost or (heading.dependent and correlation is None and space is None):
            words.append("not kept in the saved result")
        elif record.runs and (stated is None or column in tied):
            seen = _observed("the runs", record.runs.X[:, column], labels[column])
            words.append(seen + "; tied to others in its group" * (column in tied))
        else:
            words.append(distribution_words(stated) if stated else "not stated")
    if not heading.dependent:
        units = "inputs" if heading.names == names else "groups"
        dependence = f"The {units} are taken to vary independently of each other."
    elif correlation is None:
        rows = "" if population is None else f" of {counted(len(population), 'row')}"
        dependence = f"The inputs go together as they do in a population{rows}."
    else:
        dependence = _correlations(names, np.asarray(correlation))
    inputs = list(map(Input, names, heading.column_groups, words))
    return Facts(
        _method(record), dependence, inputs, origin.get("warnings"), origin.get("versions")
    )


def _correlations(names: list[str], correlation: Array) -> str:
    pairs = sorted(
        np.argwhere(np.triu(correlation, 1)), key=lambda at: -abs(correlation[tuple(at)])
    )
    words = (f"{names[a]!r} with {names[b]!r} {correlation[a, b]:+.3g}" for a, b in pairs)
    return f"The inputs are correlated (a Gaussian copula): {listing(words, 30, quote=False)}."


def _method(record: Record) -> str:
    words = record.method
    if record.answers.remainder:
        words += " The model was declared deterministic, so nothing is left out as noise."
    elif record.runs:
        words += " What it took for noise is left out of the shares."
    if record.answers.paper:
        words += (
            " The intervals are the paper's Taylor estimate alone, which tends to be too small."
        )
    return words


def distribution_words(distribution: Any) -> str:
    low, high = distribution.support()
    family = getattr(distribution, "dist", distribution)
    name = getattr(family, "name", None) or type(family).__name__
    if hasattr(distribution, "labels"):
        return f"one of {listing(distribution.labels, 12)}, equally likely"
    if low == high:
        return f"fixed at {low:g}"
    if name == "randint":
        return f"{'whole numbers' if low % 1 == 0 else 'steps of one'} from {low:g} to {high:g}"
    if is_discrete(distribution) and hasattr(family, "xk"):
        chances = (
            "equally likely" if np.ptp(family.pk) < 1e-12 else f"at chances {_numbers(family.pk)}"
        )
        return f"one of {_numbers(family.xk + (low - family.xk[0]))}, {chances}"
    name = _FAMILIES.get(name, name)
    if name in ("uniform", "log-uniform"):
        return f"{name} from {low:g} to {high:g}"
    if name == "normal":
        return f"normal, mean {distribution.mean():g}, standard deviation {distribution.std():g}"
    first, middle, last = map(_rough, distribution.ppf([0.025, 0.5, 0.975]))
    ends = f" from {low:g} to {high:g}" * bool(np.isfinite([low, high]).all())
    return f"{name}{ends}, median {middle}, 95% between {first} and {last}"


def _observed(where: str, x: Array, labels: list[Any] | None) -> str:
    values = np.unique(x)
    if labels:
        return f"as in {where}: one of {listing((labels[int(code)] for code in values), 12)}"
    if len(values) == 1:
        return f"constant at {values[0]:g}"
    if len(values) <= min(DEGREE + 1, len(x) / 2):
        return f"as in {where}: one of {_numbers(values)}"
    return f"as in {where}, from {_rough(values[0])} to {_rough(values[-1])}"


def _rough(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"


def _numbers(values: Array) -> str:
    return listing((f"{value:.6g}" for value in values), 12, quote=False)
