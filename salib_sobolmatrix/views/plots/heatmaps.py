"""Heat maps of Sobol' matrices, and of indices by input and output."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..._typing import Array
from ..summary import TITLES, Matrix, Summary
from .cells import Panel, draw_panels
from .choosing import advice, largest, output_labels, paired_keys, spaced
from .labels import LETTER, distinct, em, flagged, inches, set_names, widest
from .sheet import Sheet, grid_columns, is_single, mark_untrusted

MOST_MATRICES = 12
_MOST_IN_SMALL_MATRIX = 40
_MOST_CELLS_ACROSS = 2000
_MOST_INPUTS = 25
_ALWAYS_NAMED = 12  # past this many outputs, some may lose their tick and its flag


def heatmap(matrix: Matrix, ax: Any = None) -> Axes:
    shown, notes = spaced(len(matrix.outputs), _MOST_CELLS_ACROSS)
    block = np.ix_(shown, shown)
    if not matrix.trusted.all():
        notes.append("! Not trusted. The result's quality table says why, and what to do.")
    panel = Panel(matrix.title, matrix.value[block], matrix.conf[block])
    outputs = [matrix.outputs[place] for place in shown]
    return heatmap_grid([panel], outputs, ax=ax, trusted=matrix.trusted[shown], notes=notes)[0]


def heatmap_grid(
    panels: Sequence[Panel],
    outputs: Sequence[str],
    columns: int | None = None,
    ax: Any = None,
    *,
    trusted: Array | None = None,
    notes: Sequence[str] = (),
    label: str = "Part of the correlation",
    interval: str = "interval",
) -> Array:
    """Draw (L, L) panels row by row on one colour scale, and return their axes as a flat array."""
    count, several = len(panels), len(panels) > 1
    columns = columns or grid_columns(count)
    trusted = np.ones(len(outputs), bool) if trusted is None else trusted
    side = np.clip(0.48 * len(outputs), *((1.7, 2.3) if several else (2.6, 5)))
    names = widest(flagged(outputs, trusted))
    margin = names + 1.1, names + 0.4
    sheet = Sheet(ax, count, columns, (side + 0.1, side + 0.35), margin, spare=several)
    width = side if sheet.own else 0.85 * min(inches(sheet.axes[0]))
    letters = max(int(width / (1.2 * LETTER * em())), 10)
    titles = distinct([panel.title for panel in panels], 2 * letters - 6 if several else 999)
    letters += 0 if several else letters // 3
    panels = [
        panel._replace(title=textwrap.fill(title, letters, max_lines=3, placeholder=" .."))
        for panel, title in zip(panels, titles, strict=True)
    ]
    keys = draw_panels(sheet, panels, label, interval)
    labels = flagged(outputs, trusted, sheet.letters)
    for place, one in enumerate(sheet.axes):
        set_names(one.xaxis, labels)
        set_names(one.yaxis, labels)
        left, bottom = _on_edge(sheet, place)
        one.tick_params(labelleft=left, labelbottom=bottom)
        if sheet.own and len(outputs) * (widest(labels) + 0.7 * em()) > side:
            one.tick_params("x", labelrotation=90)
        if len(outputs) > _ALWAYS_NAMED:
            mark_untrusted(one, np.flatnonzero(~trusted))
    sheet.note([*keys, *notes])
    sheet.square(side)
    return sheet.axes


def plot_matrices(summary: Summary, ax: Any, outputs: Array) -> Array:
    places, cut = spaced(len(outputs), _MOST_IN_SMALL_MATRIX)
    shown = outputs[places]
    most = MOST_MATRICES if ax is None else max(MOST_MATRICES, np.size(ax))
    inputs, fewer = largest(summary.indices(summary.index_keys[0])[:, shown], most, "inputs")
    of_input = summary.shapley if summary.dependent else summary.closed
    matrices = [of_input([m], shown) for m in inputs]
    return heatmap_grid(
        [
            Panel(summary.inputs[m], one.value, one.conf)
            for m, one in zip(inputs, matrices, strict=True)
        ],
        [summary.outputs[place] for place in shown],
        ax=ax,
        trusted=summary.trusted[shown],
        notes=[*fewer, *cut, *advice(summary, outputs)],
        label="Shapley matrix" if summary.dependent else "First-order matrix",
        interval=summary.interval,
    )


def plot_indices(summary: Summary, ax: Any, outputs: Array) -> Any:
    keys = paired_keys(summary, is_single(ax))
    places, cut = spaced(len(outputs), _MOST_CELLS_ACROSS)
    shown = outputs[places]
    columns = 2 if len(shown) <= _ALWAYS_NAMED else 1
    panel = (
        np.clip(0.44 * len(shown), 1.8, 4 if columns == 2 else 7),
        np.clip(0.24 * len(summary.inputs), 1.3, 5.5 if columns == 2 else 4.4) + 0.4,
    )
    margin = widest(distinct(summary.inputs)) + 1.2, widest(output_labels(summary, shown)) + 0.2
    sheet = Sheet(ax, len(keys), columns, panel, margin)
    most = sheet.capacity("y", _MOST_INPUTS)
    inputs, fewer = largest(summary.indices(summary.leading)[:, outputs], most, "inputs")
    block = np.ix_(inputs, shown)
    panels = [
        Panel(TITLES[key], summary.indices(key)[block], summary.indices(f"{key}_conf")[block])
        for key in keys
    ]
    notes = draw_panels(sheet, panels, "Sobol' index", summary.interval, signed=False)
    names = distinct(summary.inputs, sheet.letters)
    for place, one in enumerate(sheet.axes):
        set_names(one.xaxis, output_labels(summary, shown, sheet.letters))
        set_names(one.yaxis, [names[m] for m in inputs])
        left, bottom = _on_edge(sheet, place)
        one.tick_params(labelleft=left, labelbottom=bottom)
        if len(shown) > _ALWAYS_NAMED:
            mark_untrusted(one, np.flatnonzero(~summary.trusted[shown]))
    sheet.note([*notes, *fewer, *cut, *advice(summary, outputs)])
    return sheet.axes[0] if is_single(ax) else sheet.axes


def _on_edge(sheet: Sheet, place: int) -> tuple[bool, bool]:
    """Whether a panel is leftmost, and whether lowest: the others need not repeat the names."""
    boxes = np.array([one.get_position(original=True).p0 for one in sheet.axes])
    across, up = (boxes - boxes[place]).round(2).T
    # In a ragged grid, names under a panel of the row above would push the rows apart.
    return not ((across < 0) & (up == 0)).any(), not (up < 0).any()
