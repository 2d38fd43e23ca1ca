"""The parts that a saved file may hold, and a reader for each version of the format.

A part's name and its fields' names are the file's, and never change within a version. Where the
code calls a field something else, the entry reads "name_in_file:attribute". A new or changed part
needs a new `VERSION`, and the last version's reader then fills in what its files lack.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...diagnostics.advice import Fault
from ...diagnostics.quality import Quality
from ...inputs.bases import JointBasis, LevelBasis, PolynomialBasis
from ...inputs.distributions import Factor
from ...inputs.joint import Copula, Population
from ...inputs.quantiles import Quantile
from ...inputs.space import Space
from ...matrices.closed_form import ClosedForm
from ...matrices.dependent.source import Dependent
from ...matrices.effects import Effect
from ...matrices.remainder import WithGuesswork, WithRemainder
from ...matrices.sobol_design import SobolDesign
from ...matrices.source import Memory, PaperTotals, Selection
from ...surrogates.inducing import InducedFit
from ...surrogates.kernels import Kernel
from ...surrogates.model import Model
from ...surrogates.posterior import ExactFit, Mixture
from ...surrogates.projection import Projection
from ...surrogates.ridge import Features, RidgeKernel
from ...surrogates.trend import Trend
from ...surrogates.warp import Warp
from ..record import Heading, Record

FORMAT, VERSION = "salib-sobolmatrix", 2

_BASIS = "degrees distances projector"
_FIT = "kernel anchors weights variance nugget trend warp projection"
PARTS: dict[str, tuple[type, str]] = {
    "heading": (Heading, "problem names outputs single conf_level origin dependent"),
    "record": (Record, "source quality deviations surrogate X Y held_out"),
    "quality": (Quality, "runs q2 noise faults vouched"),
    "fault": (Fault, "kind subject"),
    # Sources of matrices
    "memory": (Memory, "source outputs kept"),
    "effect": (Effect, "kind inputs"),
    "selection": (Selection, "source positions"),
    "paper totals": (PaperTotals, "source inputs"),
    "remainder": (WithRemainder, "source shares most residuals varying"),
    "guesswork": (WithGuesswork, "source shares inputs"),
    "closed form": (ClosedForm, "model group_of_factor groups calibrated"),
    "dependent": (Dependent, "space model seed calibrated"),
    "sobol design": (SobolDesign, "values inputs resamples seed"),
    # The inputs
    "space": (Space, "names groups labels fixed factors joint"),
    "factor": (Factor, "columns basis quantile doubt"),
    "quantile": (Quantile, "chances values stepwise"),
    "copula": (Copula, "correlation"),
    "population": (Population, "rows blocks draws"),
    "polynomial basis": (PolynomialBasis, f"{_BASIS} warp centre width support recurrence"),
    "level basis": (LevelBasis, f"{_BASIS} levels table"),
    "joint basis": (JointBasis, f"{_BASIS} scales centres mixing"),
    # The fitted surrogate
    "model": (
        Model,
        "kernel space latents loadings means deviations noise coefficient_variance X Y held_out",
    ),
    "mixture": (Mixture, "fits shares block_residuals optimism resolution"),
    "exact fit": (ExactFit, f"{_FIT} noise blocks residuals"),
    "induced fit": (InducedFit, f"{_FIT} stored_root stored_scores"),
    "kernel": (Kernel, "covariances amplitude offset"),
    "ridge kernel": (RidgeKernel, "features scales directions linear rough"),
    "features": (Features, "factors modes slopes leeway"),
    "warp": (Warp, "low span rates shift scale limits relative"),
    "projection": (Projection, "terms coefficients missed"),
    "trend": (Trend, "effects strengths spread"),
}
_NAMES = {kind: name for name, (kind, _) in PARTS.items()}


def as_part(item: Any) -> tuple[str, dict[str, Any]] | None:
    """An object's name and fields in a file, or None if it is not a part."""
    if (name := _NAMES.get(type(item))) is None:
        return None
    return name, {field: getattr(item, attribute) for field, attribute in _attributes(name).items()}


def _attributes(name: str) -> dict[str, str]:
    return {entry.split(":")[0]: entry.split(":")[-1] for entry in PARTS[name][1].split()}


def _version_2(name: str, fields: dict[str, Any]) -> Any:
    return PARTS[name][0](**{own: fields[field] for field, own in _attributes(name).items()})


def _version_1(name: str, fields: dict[str, Any]) -> Any:
    if name in ("exact fit", "induced fit"):
        fields |= {"warp": None, "projection": None}
    if name == "record":  # it held the heading's fields too
        return _version_2("heading", fields | {"origin": None, "dependent": False}), _version_2(
            "record", fields
        )
    if name == "quality":  # an output had one fault at most, and only its kind
        faults = [[Fault(kind)] if kind else [] for kind in fields["faults"]]
        fields |= {"faults": faults, "vouched": np.zeros(len(faults), dtype=bool)}
    if name == "factor":
        fields |= {"quantile": Quantile.of_basis(fields["basis"]), "doubt": None}
    if name == "space":
        fields["joint"] = None
    return _version_2(name, fields)


# From a part's name and fields to its object. A file's outermost one gives (heading, record).
READERS: dict[int, Callable[[str, dict[str, Any]], Any]] = {1: _version_1, 2: _version_2}
