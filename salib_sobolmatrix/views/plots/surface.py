"""An output's average, or a limit's chance, over the two inputs that matter most to it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..._typing import Array
from ..details import Surface
from ..summary import Summary
from .choosing import advice, output_labels, spaced
from .labels import PLAIN, distinct, set_names, set_title
from .sheet import Sheet, grid_columns, is_single

_MOST_PANELS, _MOST_RUNS = 6, 500


def plot_surface(summary: Summary, ax: Any, outputs: Array) -> Any:
    places, notes = spaced(len(outputs), _MOST_PANELS if ax is None else np.size(ax))
    shown = outputs[places]
    surfaces = [summary.details.surface(int(output)) for output in shown]
    sheet = Sheet(ax, len(shown), min(grid_columns(len(shown)), 3), (4.4, 3.5), spare=True)
    titles = output_labels(summary, shown, sheet.letters)
    for one, surface, title, output in zip(sheet.axes, surfaces, titles, shown, strict=True):
        _draw(one, surface, bool(summary.chance_of), sheet.letters)
        set_title(one, title + summary.unit(summary.outputs[output]))
        one.set_xlabel(one.get_xlabel() + summary.unit(surface.names[0]), **PLAIN)
        one.set_ylabel(one.get_ylabel() + summary.unit(surface.names[1]), **PLAIN)
    what = summary.average
    key = f"{what} at each pair of values, as the other inputs vary."
    key += " Dots: runs." * (surfaces[0].runs is not None)
    key += " Blank: values that do not go together." * summary.dependent
    sheet.note([" ".join([key, *notes]), *advice(summary, shown)])
    return sheet.axes[0] if is_single(ax) or len(shown) == 1 else sheet.axes


def _draw(ax: Axes, surface: Surface, chances: bool, letters: int) -> None:
    x, y = (
        np.arange(len(own)) if labels else own
        for own, labels in zip(surface.x, surface.labels, strict=True)
    )
    edges = [_edges(own, log) for own, log in zip((x, y), surface.log, strict=True)]
    style: dict[str, Any] = {"cmap": "YlOrRd", "vmin": 0} if chances else {"cmap": "viridis"}
    if chances and not np.nan_to_num(surface.mean).any():
        style["vmax"] = 1
    mesh = ax.pcolormesh(*edges, surface.mean.T, rasterized=True, **style)
    bar = ax.figure.colorbar(mesh, ax=ax, format=PercentFormatter(1) if chances else None)
    widest = np.nan_to_num(surface.conf).max()
    reach = f"{100 * widest:.2g} points" if chances else f"{widest:.2g}"
    bar.set_label(f"{'Chance' if chances else 'Average'} (± {reach} at most)", fontsize="small")
    bar.ax.tick_params(labelsize="small")
    if surface.runs is not None:
        runs = surface.runs[:_MOST_RUNS].T.copy()
        for own, values, labels in zip(runs, surface.x, surface.labels, strict=True):
            if labels:
                own[:] = np.where(np.isin(own, values), np.searchsorted(values, own), np.nan)
        ax.plot(*runs, "o", ms=3, mfc="white", mec="0.2", mew=0.5)
    ax.tick_params(labelsize="small")
    names = distinct(surface.names, letters)
    for side, own, name, labels, log in zip(
        "xy", edges, names, surface.labels, surface.log, strict=True
    ):
        ax.set(**{f"{side}scale": "log" if log else "linear", f"{side}lim": own[[0, -1]]})
        getattr(ax, f"set_{side}label")(name, **PLAIN)
        if labels:
            set_names(getattr(ax, f"{side}axis"), distinct(labels, 14))


def _edges(x: Array, log: bool) -> Array:
    """Of the cells round these values."""
    x = np.log(x) if log else x
    gaps = np.diff(x) if len(x) > 1 else np.ones(1)
    edges = np.r_[x[0] - gaps[0] / 2, (x[1:] + x[:-1]) / 2, x[-1] + gaps[-1] / 2]
    return np.exp(edges) if log else edges
