"""`what_if`, `limits` and their kin, in the user's terms. Each gives a heading and a record."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, keep_warnings, listing, warn
from ..inputs.changes import Change, Cut, Fixed, Kept, Replaced, read_change
from ..inputs.correlation import read_correlation
from ..inputs.joint import Population
from ..inputs.population import population_rows
from ..inputs.space import Space
from ..inputs.what_if import changed_space, problem_entry
from ..limits import check_size
from ..pipeline import asking
from ..pipeline.describing import with_noise
from ..pipeline.heading import Heading
from ..pipeline.origin import origin
from ..pipeline.record import Record
from ..surrogates.formula import Formula
from ..surrogates.limits import ANY, Limits
from ..tables.outputs import name_outputs
from .facts import distribution_words
from .positions import position

_TRIED_NUMBERS = 2e6  # of the predictions that a function is first tried on


def what_if(
    heading: Heading, record: Record, changes: Any, correlation: Any, population: Any
) -> tuple[Heading, Record]:
    keep_warnings()
    fit, old = record.model("change its inputs")
    read, problem = _read_changes(heading, old, changes), dict(heading.problem)
    if correlation is not None and population is not None:
        raise ValueError(
            "correlation and population both say how the inputs go together. Give one."
        )
    if not read and correlation is None and population is None:
        raise ValueError(
            f"what_if needs a change, such as {{{old.names[0]!r}: [low, high]}}, a correlation or "
            "a population."
        )
    words = {old.names[column]: _words(old, column, change) for column, change in read.items()}
    said, rows, runs = [f"{name!r} is {own}" for name, own in words.items()], None, fit.runs
    matrix = read_correlation(
        problem.get("correlation") if correlation is None else correlation, old.names
    )
    if population is not None:
        rows, matrix = population_rows(population, old, (runs or record.runs or [None])[0]), None
        said.append(f"the inputs are as in a population of {counted(len(rows), 'row')}")
    elif correlation is not None:
        said.append("the inputs have another correlation")
    space = changed_space(old, read, matrix, rows)

    problem.pop("correlation", None)
    problem |= {} if matrix is None else {"correlation": matrix.tolist()}
    freed = isinstance(old.joint, Population) and not isinstance(space.joint, Population)
    _restate(problem, space, {c: read.get(c) for c in (range(len(old.names)) if freed else read)})
    earlier = {} if population is not None else heading.changes
    if freed:
        earlier = dict.fromkeys(old.names, "as in the population, taken by itself") | earlier
    heading = replace(
        heading, problem=problem, changes=earlier | words, dependent=bool(space.joint)
    )
    record = asking.what_if(record, space)
    return _asked(heading, f"What if {'; '.join(said)}?"), record


def limits(heading: Heading, record: Record, texts: tuple[Any, ...]) -> tuple[Heading, Record]:
    keep_warnings()
    if len(texts) == 1 and isinstance(texts[0], list | tuple | np.ndarray | pd.Series):
        texts = tuple(texts[0])
    record.model("take limits")
    step = Limits.read(texts, heading.outputs, record.runs and record.runs.Y)
    for place in (p for p in step.columns if record.runs and np.isnan(record.runs.Y[:, p]).all()):
        raise ValueError(
            f"{heading.outputs[place]!r} has no value in any run, so it takes no limit."
        )
    fit, _ = with_noise(record.of_outputs(step.columns), "take limits")
    names = [*map(str, texts)] + [ANY] * (len(texts) > 1)
    found = asking.with_step(record, fit, step, heading.outputs, names)
    question = (
        f"Is {'a limit' if len(texts) > 1 else 'the limit'} passed: "
        f"{listing(texts, 12, quote=False)}? Each output is 1 if so and else 0, so its mean is a "
        f"chance{f', and {ANY!r} is for at least one of them' * (len(texts) > 1)}."
    )
    heading = replace(heading, chance_of="passing")
    return _asked(heading, question, names), found


def derive(heading: Heading, record: Record, function: Any, outputs: Any) -> tuple[Heading, Record]:
    keep_warnings()
    fit, space = with_noise(record, "derive outputs")
    X = space.reference[: max(int(_TRIED_NUMBERS // max(fit.cost, len(heading.outputs))), 64)]
    # Whole runs, since the mean of an output that is 1 or 0 is neither.
    predicted = fit.simulated(X, np.zeros((1, 1, 1)), draws=False)[0]
    known: Array = record.runs.Y if record.runs and not fit.yes_or_no else predicted
    step = Formula.tried(function, heading.outputs, known, predicted)
    count = step.answers.shape[1]
    check_size(outputs=count)
    outputs = _names(step, outputs) or [
        f"derived{k + 1}" * (count > 1) or "derived" for k in range(count)
    ]
    names = name_outputs(None, outputs, count, single=count == 1).names
    step = step.narrowed(predicted)
    fit, _ = with_noise(record.of_outputs(step.columns), "derive outputs")
    found = asking.with_step(record, fit, step, heading.outputs, names)
    sources = listing(np.array(step.names)[step.uses.any(axis=1)]) or "no output"
    question = f"{listing(names)} {'is' if count == 1 else 'are'} derived from {sources}."
    return _asked(replace(heading, chance_of=""), question, names), found


def failures(heading: Heading, record: Record) -> tuple[Heading, Record]:
    found = asking.failures(record)
    keep_warnings()
    question = f"Does a run fail? {asking.FAILED!r} is 1 if so and else 0, so its mean is a chance."
    return _asked(replace(heading, chance_of="failing"), question, [asking.FAILED]), found


def scatter(heading: Heading, record: Record) -> tuple[Heading, Record]:
    keep_warnings()
    question = (
        "What makes an output erratic? Each output now stands for its standard deviation among "
        "runs with the same inputs."
    )
    found = asking.scatter(record)
    for kind, words in {
        "even": "whose scatter is the same everywhere",
        "no chance": "with no chance",
    }.items():
        if (own := found.quality.has(kind)).any():
            names = listing(np.array(heading.outputs)[own])
            warn(f"Outputs {words}, as far as the runs show, get indices of NaN: {names}.")
    return _asked(replace(heading, chance_of=""), question), found


def _names(step: Formula, outputs: Any) -> Any:
    """The user's, or the function's own unless those are only positions."""
    if outputs is not None:
        return (
            list(outputs)
            if isinstance(outputs, Iterable) and not isinstance(outputs, str)
            else [outputs]
        )
    return None if step.labels == list(range(step.answers.shape[1])) else step.labels


def _asked(heading: Heading, question: str, outputs: list[str] | None = None) -> Heading:
    """With the warnings of every step so far."""
    now = origin()
    now["warnings"] = list(
        dict.fromkeys((heading.origin or {}).get("warnings", []) + now["warnings"])
    )
    heading = replace(heading, origin=now, questions=[*heading.questions, question])
    if outputs is None:
        return heading
    problem = heading.problem | {"outputs": outputs}
    units = {name: unit for name, unit in heading.units.items() if name in problem["names"]}
    return replace(heading, problem=problem, outputs=outputs, single=len(outputs) == 1, units=units)


def _read_changes(heading: Heading, space: Space, changes: Any) -> dict[int, Change]:
    if changes is not None and not isinstance(changes, Mapping | pd.Series):
        raise ValueError(
            f"changes must be a dict such as {{{space.names[0]!r}: [low, high]}}, not {changes!r}."
        )
    found: dict[int, Change] = {}
    for name, given in () if changes is None else changes.items():
        if name in heading.names and name not in space.names:
            members = (
                n for n, group in zip(space.names, space.groups, strict=True) if group == name
            )
            raise ValueError(f"{name!r} is a group. Change its inputs: {listing(members, 12)}.")
        if (column := position(name, space.names, "input")) in found:
            raise ValueError(f"{space.names[column]!r} is changed twice. Give it once.")
        found[column] = read_change(space.names[column], given, space.labels[column])
    return found


def _words(space: Space, column: int, change: Change) -> str:
    labels = space.labels[column] or []
    match change:
        case Fixed(value):
            return f"fixed at {labels[int(value)]!r}" if labels else f"fixed at {value:g}"
        case Kept(codes):
            return f"kept to {listing((labels[int(code)] for code in codes), 12)}"
        case Cut(low, high) if np.isfinite([low, high]).all():
            return f"kept from {low:g} to {high:g}"
        case Cut(low, high):
            return f"kept at {low:g} or more" if np.isfinite(low) else f"kept at {high:g} or less"
    return distribution_words(change.distribution)


def _restate(problem: dict[str, Any], space: Space, changes: dict[int, Change | None]) -> None:
    """Put these inputs' new distributions in the problem."""
    for key, blank in (("dists", "unif"), ("bounds", None)) if changes else ():
        problem[key] = list(problem.get(key) or [blank] * len(space.names))
    for column, change in changes.items():
        own = (change.distribution, None) if isinstance(change, Replaced) else None
        problem["dists"][column], problem["bounds"][column] = own or problem_entry(space, column)
