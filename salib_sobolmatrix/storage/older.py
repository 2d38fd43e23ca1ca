"""Reading format versions 1 and 2, whose parts are turned into today's.

There a source of matrices was a chain of wrappers, each with one of the things that `Answers` now
holds, and the fit belonged to one distribution.
"""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..diagnostics.advice import Fault
from ..inputs.quantiles import Quantile
from ..matrices.answers import Answers
from ..matrices.sobol_design import SobolDesign
from ..matrices.source import Absent, Source
from ..pipeline.heading import Heading
from ..pipeline.record import Options, Record
from ..surrogates.process_fit import ProcessFit
from .mending import mended
from .schema import from_part

# These are put together last, when the heading is known.
_CHAIN = {"record", "memory", "selection", "paper totals", "remainder", "guesswork"}
_CHAIN |= {"closed form", "dependent"}


def version_2(name: str, fields: dict[str, Any]) -> Any:
    if name in _CHAIN:
        return SimpleNamespace(part=name, **fields)
    if name in ("exact fit", "induced fit"):
        solver = from_part("exact" if name == "exact fit" else "inducing", fields)
        # Its projection lacked the constant, and is found again when it is needed.
        return from_part("process", fields | {"solver": solver, "projection": None, "misses": 1.0})
    if name == "model":
        return _fit(fields)
    if name == "heading":
        fields |= {"questions": [], "changes": {}, "chance_of": "", "units": {}}
    if name == "mixture":
        fields |= {"processes": fields["fits"], "order": 1.0}
    if name == "warp":
        fields["growths"] = None
    if name == "features":
        fields["deviations"] = fields["leeway"]
    return from_part("product kernel" if name == "kernel" else name, fields)


def version_1(name: str, fields: dict[str, Any]) -> Any:
    if name in ("exact fit", "induced fit"):
        fields["warp"] = None
    if name == "record":  # it held the heading's fields too
        heading = version_2("heading", fields | {"origin": None, "dependent": False})
        return heading, version_2(name, fields)
    if name == "quality":  # an output had one fault at most, and only its kind
        faults = [[Fault(kind)] if kind else [] for kind in fields["faults"]]
        fields |= {"faults": faults, "vouched": np.zeros(len(faults), dtype=bool)}
    if name == "factor":
        fields |= {"quantile": Quantile.of_basis(fields["basis"]), "doubt": None}
    if name == "space":
        fields["joint"] = None
    return version_2(name, fields)


def assembled(heading: Heading, old: Any) -> tuple[Heading, Record]:
    """Today's heading and record, from what one of the readers above made of a whole file."""
    wrappers, base = [], old.source
    while hasattr(base, "source"):
        wrappers.append(base)
        base = base.source
    fit, space, source = old.surrogate, None, base or Absent()
    method, lacks = SobolDesign.METHOD, "surrogate"
    if base is None:
        lacks = "runs" if old.X is None else "regressor"
        method = "A fitted regressor stood in for the model."
        if old.X is None:
            method = "A function of the inputs was integrated over their distributions."
    elif not isinstance(base, SobolDesign):
        heading, source = _source(heading, base)
        fit, space = replace(fit, calibrated=base.calibrated), source.space
        method, lacks = fit.description, ""
    answers = _answers(source, len(heading.names), wrappers)
    options = Options(not answers.paper, answers.remainder is not None)
    runs = None if old.X is None else _runs(vars(old))
    return heading, Record(
        answers, old.quality, old.deviations, method, options, space, fit, runs, lacks
    )


def _fit(fields: dict[str, Any]) -> ProcessFit:
    """Its `noise` held both the latents' noise and what the latents left out."""
    of_latents = fields["loadings"].power(2) @ [own.noise_variance for own in fields["latents"]]
    space, left_out = fields["space"], np.nan_to_num(fields["noise"] - of_latents).clip(0)
    today = {"frame": space, "own_runs": _runs(fields), "calibrated": True, "translation": None}
    return from_part("process fit", fields | today | {"left_out": left_out})


def _runs(fields: dict[str, Any]) -> Any:
    return from_part("held out", fields | {"predicted": fields["held_out"]})


def _source(heading: Heading, base: Any) -> tuple[Heading, Any]:
    space = base.space if base.part == "dependent" else replace(base.model.frame, joint=None)
    groups = list(space.groups)  # a surrogate that was fitted for another study has that one's
    for factor, group in zip(space.factors, getattr(base, "group_of_factor", ()), strict=False):
        for column in factor.columns:
            groups[column] = heading.names[group]
    heading = mended(heading, replace(space, groups=groups))
    space = replace(space, names=heading.problem["names"], groups=heading.column_groups)
    fit = replace(base.model, calibrated=base.calibrated)
    return heading, from_part(base.part, {"seed": 0} | vars(base) | {"fit": fit, "space": space})


def _answers(source: Source, inputs: int, wrappers: list[Any]) -> Answers:
    innermost = wrappers[-1]
    count = innermost.outputs if innermost.part == "memory" else len(innermost.positions)
    answers = Answers.of(source, inputs, np.ones(count, dtype=bool))
    for wrapper in reversed(wrappers):
        if wrapper.part == "selection":  # the position -1 stood for an output with no answer
            answered = wrapper.positions >= 0
            answers = answers.of_outputs(
                np.where(answered, wrapper.positions, range(len(answered)))
            )
            answers = replace(answers, answered=answers.answered & answered)
        elif wrapper.part == "memory":
            answers.kept.update(wrapper.kept)
        elif wrapper.part == "guesswork":
            answers = replace(answers, guessed=wrapper.shares)
        elif wrapper.part == "remainder":
            answers = replace(answers, remainder=from_part("remainder", vars(wrapper)))
        else:
            answers = replace(answers, paper=True)
    return answers
