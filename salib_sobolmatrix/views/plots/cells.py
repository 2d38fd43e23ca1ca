"""Arrays as coloured cells on one diverging scale."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from ..._typing import Array
from .labels import em, inches, set_title
from .sheet import Sheet

_MOST_NUMBERS = 400
_NOTHING = 0.01  # a cell whose whole interval lies nearer to zero is drawn faintly


class Panel(NamedTuple):
    title: str
    value: Array
    conf: Array | None = None


def draw_panels(
    sheet: Sheet, panels: Sequence[Panel], label: str, interval: str, signed: bool = True
) -> list[str]:
    """Draw one panel on each axes, with one colour bar, and return the notes that explain them.

    Indices are not `signed`, so they take only the scale's upper half.
    """
    peak = max(np.abs(p.value[np.isfinite(p.value)]).max(initial=0) for p in panels)
    limit = float(np.clip(np.ceil(20 * peak) / 20, 0.05, 1))
    scale, shades = Normalize(-limit * signed, limit), np.linspace(0.5 * (not signed), 1, 255)
    colours = ListedColormap(colormaps["RdBu_r"](shades)).with_extremes(bad="0.6")
    hatched = False
    for ax, (title, value, conf) in zip(sheet.axes, panels, strict=True):
        image = ax.imshow(
            value, cmap=colours, norm=scale, aspect="auto", interpolation="nearest", origin="upper"
        )
        ax.grid(False)
        set_title(ax, title)
        nothing = np.abs(value) + (0 if conf is None else conf) < _NOTHING
        if conf is not None and (unclear := (np.abs(value) <= conf) & ~nothing).any():
            _hatch(ax, unclear)
            hatched = True
        if value.size <= _MOST_NUMBERS:
            _write_numbers(ax, image, value, nothing)
    # Given a list, a colour bar leaves the grid and so stops tight_layout from working.
    owners = list(sheet.axes) if len(panels) > 1 else sheet.axes[0]
    extend = "neither" if peak <= 1.05 else "both" if signed else "max"
    slimness = 20 * (len(panels) / sheet.columns) ** 0.7
    bar = sheet.figure.colorbar(image, ax=owners, extend=extend, pad=0.03, aspect=slimness)
    bar.set_label(label, fontsize="small")
    bar.ax.tick_params(labelsize="small")
    blank = any(np.isnan(panel.value).any() for panel in panels)
    keys = [f"Hatched: the {interval} holds zero."] * hatched + ["Grey: no value."] * blank
    return [" ".join(keys)]


def _hatch(ax: Axes, marked: Array) -> None:
    """One rectangle for each run of marked cells in a row, which keeps large maps light."""
    rows, edges = np.nonzero(np.diff(marked, axis=1, prepend=False, append=False))
    top, left, right = rows[::2] - 0.5, edges[::2] - 0.5, edges[1::2] - 0.5
    corners = np.array([[left, top], [right, top], [right, top + 1], [left, top + 1]])
    outline = Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))
    # add_patch would walk the whole path to update the limits.
    ax.add_artist(PathPatch(outline, hatch="////", fill=False, ec="0.82", lw=0, in_layout=False))


def _write_numbers(ax: Axes, image: AxesImage, value: Array, nothing: Array) -> None:
    colours = image.to_rgba(value)
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": 0.9 * 72 * em()}
    for row, column in np.argwhere(np.isfinite(value)):
        behind = colours[row, column]
        words = f"{round(value[row, column], 2) + 0.0:.2f}".replace("-", "\N{MINUS SIGN}")
        ink = "white" if behind[:3] @ [0.3, 0.59, 0.11] < 0.5 else "black"
        ink = "0.65" if nothing[row, column] else ink
        box = {"fc": behind, "lw": 0, "pad": 0.6}
        ax.add_artist(_Number(column, row, words, color=ink, bbox=box, in_layout=False, **style))


class _Number(Text):
    """Shown only if its cell has room, which is not known until the figure is laid out."""

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        width, height = 72 * np.array(inches(ax)) / np.abs(ax.viewLim.size) / self.get_fontsize()
        self.set_visible(bool(width >= 3.3 and height >= 1.3))
        super().draw(renderer)
