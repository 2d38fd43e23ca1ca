"""Indices along the outputs, as lines with bands."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator

from ..._typing import Array
from ...exceptions import listing
from ..names import shortened
from ..steps import numbered, variables
from ..summary import TITLES, Summary
from .choosing import advice, largest, output_labels, paired_keys
from .labels import PLAIN, distinct, set_legend, set_names, set_title, widest
from .sheet import COLOURS, Sheet, is_single, mark_untrusted

MOST_LINES = len(COLOURS)
_MOST_DOTS = 30
_DASHES = ("solid", "dashed", "dotted", "dashdot")  # as many as there may be variables
_TIMED = re.compile(r"\d([dhs])[,\]]")
_UNITS = {"d": "Days", "h": "Hours", "s": "Seconds"}


def is_series(names: Sequence[str]) -> bool:
    """Whether a plot along the outputs would show every one of them, and in a meaningful order."""
    if series := variables(names):
        drawn = sum(len(places) for places, _ in series.values())
        return len(series) <= len(_DASHES) and drawn == len(names)
    return numbered(names) is not None


def plot_series(summary: Summary, ax: Any, outputs: Array) -> Any:
    keys = paired_keys(summary, is_single(ax))
    names = [summary.outputs[place] for place in outputs]
    series, label, notes = dict(islice(variables(names).items(), len(_DASHES))), "Step", []
    if not series:
        x, label = numbered(names) or (np.arange(len(names)), "")
        series = {"": (np.arange(len(names)), x)}
    drawn = np.concatenate([places for places, _ in series.values()])
    if len(drawn) < len(names):
        rest = (names[place] for place in np.setdiff1d(np.arange(len(names)), drawn))
        notes.append(f"Not drawn: {listing(map(shortened, rest), 3, quote=False)}.")
    # Each variable has a column of panels, unless the caller gives only one column.
    columns = 1 if ax is not None and np.size(ax) <= 2 else len(series)
    below = 0.4 if label else widest(output_labels(summary, outputs))
    margin = widest(distinct(summary.inputs)) + 0.7, below
    panel = 6 if columns == 1 else 3.4, 2.3
    sheet = Sheet(ax, len(keys) * columns, columns, panel, margin, sharex="col", sharey=True)
    grid = sheet.axes.reshape(len(keys), columns)
    inputs, omitted = largest(
        summary.indices(summary.leading)[:, outputs[drawn]], MOST_LINES, "inputs"
    )
    titles = distinct(list(series), sheet.letters)
    for row, key in zip(grid, keys, strict=True):
        for number, (places, x) in enumerate(series.values()):
            one, dashes = (row[number], "solid") if columns > 1 else (row[0], _DASHES[number])
            lines = _draw(one, x, summary, key, inputs, outputs[places], dashes)
            if not label:
                set_names(one.xaxis, output_labels(summary, outputs, sheet.letters))
        row[0].set_ylabel(TITLES[key])
    if len(series) > columns:
        styles = (f"{title}: {dashes}" for title, dashes in zip(titles, _DASHES, strict=False))
        notes.append(f"{', '.join(styles)}.")
    for top, bottom, title, (places, x) in zip(
        grid[0], grid[-1], titles, series.values(), strict=False
    ):
        if title and len(series) == columns:
            set_title(top, title)
        if label and x.dtype.kind != "M":
            unit = _TIMED.search(names[places[0]]) if title else None
            bottom.set_xlabel(_UNITS[unit[1]] if unit else label, **PLAIN)
    legend = distinct(summary.inputs, sheet.letters)
    # Nothing makes room beside the caller's axes unless the figure has a layout engine.
    beside = sheet.figure.get_layout_engine() is not None
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    set_legend(grid[0, -1], lines, [legend[m] for m in inputs], **place)
    bands = " ".join([f"Bands: {summary.interval}s.", *omitted, *notes])
    sheet.note([bands, *advice(summary, outputs[drawn])])
    return sheet.axes[0] if is_single(ax) else sheet.axes


def _draw(
    ax: Any, x: Array, summary: Summary, key: str, inputs: Array, outputs: Array, dashes: str
) -> list[Any]:
    """One variable's lines, one an input."""
    block, dot = np.ix_(inputs, outputs), "o" if len(x) <= _MOST_DOTS else ""
    values, confs, lines = summary.indices(key), summary.indices(f"{key}_conf"), []
    if dated := x.dtype.kind == "M":
        x, ticks = date2num(x), AutoDateLocator(minticks=3, maxticks=7)
        ax.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
    for value, conf, colour in zip(values[block], confs[block], COLOURS, strict=False):
        lines += ax.plot(x, value, color=colour, ls=dashes, lw=1.4, marker=dot, markersize=3)
        ax.fill_between(x, value - conf, value + conf, color=colour, alpha=0.2, linewidth=0)
        if dot:  # an output with no neighbour has no band
            ax.vlines(x, value - conf, value + conf, color=colour, linewidth=0.6)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.margins(x=0.02, y=0.05)
    ax.update_datalim([(x[0], 0), (x[-1], 0)])
    ax.tick_params(labelsize="small")
    ax.spines[["top", "right"]].set_visible(False)
    mark_untrusted(ax, x[~summary.trusted[outputs]])
    if not dated and (x % 1 == 0).all() and isinstance(ax.xaxis.get_major_locator(), MaxNLocator):
        ax.locator_params("x", integer=True)
    return lines
