"""Checking that the parts of a loaded result agree with each other.

`schema` checks the shapes within each part. A failure here is a ValueError that names the part.
"""

from typing import Any

import numpy as np

from ..limits import check_size
from ..matrices.distribution import LEVELS
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..surrogates.gp.mixture import Mixture
from ..surrogates.gp.process import Exact

# The axes of the keys that an analysis makes, with R for the resamples. Each has a `_conf` twin.
_INDICES = {"S1": "ML", "ST": "ML", "shapley": "ML", "S2": "MML"}
_MATRICES = {"S1_matrix": "MLL", "ST_matrix": "MLL", "shapley_matrix": "MLL", "correlation": "LL"}
_AXES = {key + twin: axes for key, axes in (_INDICES | _MATRICES).items() for twin in ("", "_conf")}
_AXES |= {"S1_conf_all": "RML", "ST_conf_all": "RML"}
OWN_KEYS = frozenset(_AXES)
INDEX_KEYS = frozenset(key for key, axes in _AXES.items() if not axes.endswith("LL"))


def check_shapes(heading: Heading, record: Record, keys: dict[Any, Any]) -> None:
    answers, outputs, inputs = record.answers, len(heading.outputs), len(heading.names)
    resamples, columns = getattr(answers.source, "resamples", 0), len(heading.problem["names"])
    check_size(inputs=columns, outputs=outputs, resamples=resamples)
    lengths = {"M": inputs, "L": outputs, "R": resamples}
    for key in (key for key in _AXES if keys.get(key) is not None):
        axes = _AXES[key].removesuffix("L") if heading.single else _AXES[key]
        _require(key, np.shape(keys[key]), tuple(lengths[axis] for axis in axes))
    for name, part in {"quality": record.quality.runs, "deviations": record.deviations}.items():
        _require(name, part.shape, (outputs,))
    _require("answers", (answers.inputs, len(answers.places)), (inputs, outputs))
    for kept in answers.kept.values():
        _require("a matrix", kept.value.shape, (outputs, outputs))
    if own := record.kept.get("now"):
        _require("the distribution", own.values.shape, (2 + len(LEVELS), outputs))
    if record.runs:
        _require("the runs", (record.runs.X.shape[1], record.runs.Y.shape[1]), (columns, outputs))
    if record.fit and record.space:  # one prediction uses nearly every part of a fit
        row = record.space.draw(np.full((1, len(record.space.factors)), 0.5))
        _require("a prediction", record.fit.mean(row).shape, (1, outputs))
    for latent in getattr(record.fit, "latents", ()):
        if latent.smooth:
            _check_blocks(latent.smooth)


def _check_blocks(latent: Mixture) -> None:
    """Only errors use the blocks of runs, so no prediction shows that one is lacking."""
    solvers: list[Any] = [process.solver for process in latent.processes]
    for solver in solvers:
        used = solver.blocks.max() + 1 if isinstance(solver, Exact) else len(solver.stored_scores)
        if used > len(latent.block_residuals):
            raise ValueError(f"A fit has {used} blocks of runs, and residuals for fewer.")


def _require(what: str, found: tuple, wanted: tuple) -> None:
    if found != wanted:
        raise ValueError(f"The shape of {what} is {found}, and should be {wanted}.")
