"""`SobolResult.plot`: the kinds of plot, and which one suits a result."""

from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import listing
from ..results.record import positions
from ..results.result import SobolResult
from .bars import plot_bars, plot_linkage
from .heatmaps import MOST_MATRICES, plot_indices, plot_matrices
from .series import MOST_LINES, numbered, plot_series
from .validation import plot_validation

_FEW_OUTPUTS = 12
_KINDS = {
    "bars": plot_bars,
    "matrices": plot_matrices,
    "indices": plot_indices,
    "series": plot_series,
    "linkage": plot_linkage,
    "validation": plot_validation,
}


def plot(result: SobolResult, ax: Any = None, kind: str | None = None, outputs: Any = None) -> Any:
    if kind is not None and kind not in list(_KINDS):
        raise ValueError(f"There is no kind of plot {kind!r}. Choose from {listing(_KINDS)}.")
    names = result.outputs
    chosen = range(len(names)) if outputs is None else positions(outputs, names, "output")
    if not chosen:
        raise ValueError("outputs is empty. Name at least one, or leave it out to show them all.")
    shown = np.array(list(dict.fromkeys(chosen)))
    return _KINDS[kind or _suitable(result, ax, shown)](result, ax, shown)


def _suitable(result: SobolResult, ax: Any, outputs: Array) -> str:
    inputs, names = len(result.names), result.outputs
    if len(outputs) == 1:
        return "bars"
    if len(outputs) <= _FEW_OUTPUTS:
        fits = ax is None or np.size(ax) >= max(inputs, 2)
        return "matrices" if fits and 1 < inputs <= MOST_MATRICES else "indices"
    ordered = numbered([names[place] for place in outputs])
    return "series" if ordered and inputs <= MOST_LINES else "indices"
