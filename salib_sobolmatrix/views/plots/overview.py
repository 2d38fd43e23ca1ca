"""`SobolResult.plot`: the kinds of plot, and which one suits a result."""

from typing import Any

import numpy as np

from ..._typing import Array
from ...exceptions import listing
from ..summary import Summary
from .bars import plot_bars, plot_linkage
from .convergence import plot_convergence
from .distribution import plot_distribution
from .effects import plot_effects
from .heatmaps import MOST_MATRICES, plot_indices, plot_matrices
from .series import MOST_LINES, is_series, plot_series
from .surface import plot_surface
from .validation import plot_validation

_FEW_OUTPUTS = 12
_KINDS = {
    "bars": plot_bars,
    "matrices": plot_matrices,
    "indices": plot_indices,
    "series": plot_series,
    "linkage": plot_linkage,
    "effects": plot_effects,
    "surface": plot_surface,
    "distribution": plot_distribution,
    "validation": plot_validation,
    "convergence": plot_convergence,
}


def plot(summary: Summary, ax: Any, kind: str | None, chosen: list[int]) -> Any:
    if kind is not None and kind not in list(_KINDS):
        raise ValueError(f"There is no kind of plot {kind!r}. Choose from {listing(_KINDS)}.")
    if not chosen:
        raise ValueError("outputs is empty. Name at least one, or leave it out to show them all.")
    shown = np.array(list(dict.fromkeys(chosen)))
    return _KINDS[kind or _suitable(summary, ax, shown)](summary, ax, shown)


def _suitable(summary: Summary, ax: Any, outputs: Array) -> str:
    inputs, names = len(summary.inputs), summary.outputs
    if len(outputs) == 1:
        return "bars"
    if len(outputs) <= _FEW_OUTPUTS:
        fits = ax is None or np.size(ax) >= max(inputs, 2)
        return "matrices" if fits and 1 < inputs <= MOST_MATRICES else "indices"
    ordered = is_series([names[place] for place in outputs])
    return "series" if ordered and inputs <= MOST_LINES else "indices"
