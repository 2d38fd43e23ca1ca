"""The parts that a saved file may hold.

A part's name and its fields' names are the file's, and never change within a version. A new or
changed part needs a new `VERSION`, and `older` then turns the last version's parts into these.

An array's field reads "name:N,L", with a letter or a length for each axis. Within a part, a letter
stands for one length, and a file in which it does not is refused.
"""

from typing import Any

import numpy as np

from ..diagnostics.advice import Fault
from ..diagnostics.quality import Quality
from ..inputs.bases import JointBasis, LevelBasis, PolynomialBasis
from ..inputs.distributions import Factor
from ..inputs.joint import Copula, Population
from ..inputs.quantiles import Quantile
from ..inputs.space import Space
from ..matrices.allowances import Remainder
from ..matrices.answers import Answers
from ..matrices.closed_form import ClosedForm
from ..matrices.dependent.source import Dependent
from ..matrices.distribution import Distribution
from ..matrices.drawn import Drawn, Passing
from ..matrices.effects import Effect
from ..matrices.errors import Estimate
from ..matrices.pick_freeze import PickFreeze
from ..matrices.regimes import WithRegimes
from ..matrices.sobol_design import SobolDesign
from ..matrices.source import Absent
from ..pipeline.heading import Heading
from ..pipeline.record import Options, Record
from ..surrogates.chance.noisy import Noisy
from ..surrogates.chance.scatter import Scatter
from ..surrogates.chance.seeds import Seeds
from ..surrogates.derived import DerivedFit
from ..surrogates.fit import HeldOut
from ..surrogates.gp.inducing import Inducing
from ..surrogates.gp.mixture import Mixture
from ..surrogates.gp.process import Exact, Process, Projection
from ..surrogates.gp.product import ProductKernel
from ..surrogates.gp.ridge import Features, RidgeKernel
from ..surrogates.gp.trend import Trend
from ..surrogates.gp.warp import Warp
from ..surrogates.limits import Limits
from ..surrogates.noise import Noise
from ..surrogates.process_fit import ProcessFit
from ..surrogates.regimes.gated import Gated, Side
from ..surrogates.scatter_fit import ScatterFit
from ..surrogates.series.function import Series
from ..surrogates.translation import Translation

FORMAT, VERSION = "salib-sobolmatrix", 3

_SOURCE = "fit space seed"
_BASIS = "degrees:Q distances:R,R projector:R,Q"
PARTS: dict[str, tuple[type, str]] = {
    "heading": (
        Heading,
        "problem names outputs single conf_level origin dependent questions changes chance_of "
        "units",
    ),
    "record": (
        Record,
        "answers quality deviations:L method options space fit runs lacks before kept",
    ),
    "options": (Options, "calibrated deterministic seed"),
    "quality": (Quality, "runs:L q2:L noise:L faults:L vouched:L"),
    "fault": (Fault, "kind subject"),
    "held out": (HeldOut, "X:N,C Y:N,L predicted:N,L"),
    # Matrices and their sources
    "answers": (Answers, "source inputs places:L answered:L guessed:L remainder paper kept"),
    "effect": (Effect, "kind inputs"),
    "estimate": (Estimate, "value:L,L error:L,L"),
    "remainder": (Remainder, "shares:L most:L residuals:L,N varying:M"),
    "closed form": (ClosedForm, _SOURCE),
    "dependent": (Dependent, _SOURCE),
    "pick freeze": (PickFreeze, _SOURCE),
    "sobol design": (SobolDesign, "values:S,L,B inputs resamples seed"),
    "passing": (Passing, _SOURCE),
    "drawn": (Drawn, _SOURCE),
    "with regimes": (WithRegimes, _SOURCE),
    "absent": (Absent, ""),
    "distribution": (Distribution, "values:S,L errors:S,L"),
    # The inputs
    "space": (Space, "names:C groups:C labels:C fixed:C factors joint"),
    "factor": (Factor, "columns:C basis quantile doubt"),
    "quantile": (Quantile, "chances:N values stepwise"),
    "copula": (Copula, "correlation:M,M"),
    "population": (Population, "rows:N,C blocks:N draws"),
    "polynomial basis": (PolynomialBasis, f"{_BASIS} warp centre width support recurrence"),
    "level basis": (LevelBasis, f"{_BASIS} levels:Q table:Q,Q"),
    "joint basis": (JointBasis, f"{_BASIS} scales:C centres:R,C mixing:S,Q"),
    # The fit
    "process fit": (
        ProcessFit,
        "kernel frame latents:K loadings:L,K means:L deviations:L left_out:L "
        "coefficient_variance:L own_runs calibrated translation",
    ),
    "derived fit": (DerivedFit, "base base_runs run_noise steps chosen"),
    "scatter fit": (ScatterFit, "base random:L"),
    "noise": (Noise, "extra:L misses:L doubt:L draws:J,L shares:L"),
    "limits": (Limits, "names:L columns:L outputs:K signs:K strict:K values:K whole:K"),
    "translation": (Translation, "columns:C values:C others"),
    "mixture": (Mixture, "processes:J shares:J block_residuals:B optimism resolution order"),
    "gated": (Gated, "sides:S gate soft bounds:S noise_variance"),
    "noisy": (Noisy, "inner scatter noise_variance seeds misfit"),
    "scatter": (Scatter, "logs bounds:S span:S skewness relative"),
    "seeds": (Seeds, "terms:F,M effects:8,F gain"),
    "side": (Side, "offset scale latent"),
    "series": (Series, "terms:T,M weights:F changes:64,F"),
    "process": (
        Process,
        "kernel anchors:U,C weights:U variance nugget solver warp trend projection misses",
    ),
    "exact": (Exact, "noise:U blocks:U residuals:U"),
    "inducing": (Inducing, "stored_root:U,U stored_scores:B,U"),
    "product kernel": (ProductKernel, "covariances:M,Q,Q amplitude offset"),
    "ridge kernel": (RidgeKernel, "features scales:S directions:R,D linear rough"),
    "features": (Features, "factors:D modes:D slopes deviations:D"),
    "warp": (Warp, "low span rates:P shift scale limits:P relative growths"),
    "projection": (Projection, "terms:F,M coefficients:F missed"),
    "trend": (Trend, "effects:M,Q strengths"),
}
_NAMES = {kind: name for name, (kind, _) in PARTS.items()}


def as_part(item: Any) -> tuple[str, dict[str, Any]] | None:
    """An object's name and fields in a file, or None if it is not a part."""
    if (name := _NAMES.get(type(item))) is None:
        return None
    return name, {field: getattr(item, field) for field in axes_of_fields(name)}


def from_part(name: str, fields: dict[str, Any]) -> Any:
    """The object, from these `fields` less any that its part does not have."""
    lengths: dict[str, int] = {}
    for field, axes in axes_of_fields(name).items():
        value = fields[field]
        shape = (len(value),) if isinstance(value, list) else np.shape(value) if axes else ()
        pairs = zip(axes, shape, strict=True) if axes else ()
        if any(lengths.setdefault(a, int(a) if a.isdigit() else n) != n for a, n in pairs):
            raise ValueError(f"The {field} of a {name} has the shape {shape}.")
    return PARTS[name][0](**{field: fields[field] for field in axes_of_fields(name)})


def axes_of_fields(name: str) -> dict[str, list[str]]:
    entries = (entry.partition(":") for entry in PARTS[name][1].split())
    return {field: axes.split(",") if axes else [] for field, _, axes in entries}
