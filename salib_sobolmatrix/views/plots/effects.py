"""Effect curves: each output's expectation against each input, over the runs."""

from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import PercentFormatter

from ..._typing import Array
from ..details import Curve
from ..steps import along_steps
from ..summary import Summary, spread
from .choosing import advice, output_labels, spaced
from .labels import PLAIN, distinct, set_legend, set_names, set_title
from .sheet import COLOURS, Sheet, grid_columns, is_single, mark_untrusted, say_empty

_MOST_ROWS, _MOST_COLUMNS, _MOST_PANELS = 6, 6, 12
_MOST_VARIABLES, _MOST_STEPS, _MOST_TRACES = 4, 200, 40
_MOST_RUNS = 2000
_LINES = (COLOURS[0], "dashed"), ("0.15", "solid"), (COLOURS[5], "dotted")


def plot_effects(summary: Summary, ax: Any, outputs: Array) -> Any:
    """A row for each output, or for each variable of a series, and a column for each input."""
    series = along_steps([summary.outputs[place] for place in outputs])
    most = _MOST_VARIABLES if series else _MOST_ROWS
    if ax is not None:
        most = (
            len(ax) if np.ndim(ax) == 2 else min(most, max(np.size(ax) // len(summary.inputs), 1))
        )
    if series:
        notes = [f"{most} of {len(series)} variables are shown."] * (len(series) > most)
        kept = {
            name: spread(len(own[0]), _MOST_STEPS) for name, own in islice(series.items(), most)
        }
        rows = [outputs[series[name][0][steps]] for name, steps in kept.items()]
    else:
        places, notes = spaced(len(outputs), most)
        rows = list(outputs[places, None])
    shown = np.concatenate(rows)
    room = _MOST_PANELS if len(rows) == 1 else _MOST_COLUMNS
    room = room if ax is None else max(np.size(ax) // len(rows), 1)
    sizes = np.nan_to_num(summary.indices("S1")[:, shown]).max(axis=1)
    inputs = np.argsort(-sizes, kind="stable")[:room] if len(sizes) > room else range(len(sizes))
    curves = summary.details.curves(inputs, shown)
    if len(sizes) > room or len(curves) > room:
        curves = sorted(curves, key=lambda curve: -sizes[curve.input])[:room]
        notes.append(f"Only the {len(curves)} inputs with the largest effects are shown.")

    columns = grid_columns(len(curves)) if len(rows) == 1 else len(curves)
    panel = (2.9, 2.4) if series or len(rows) * len(curves) <= 3 else (2.1, 1.9)
    share = True if len(rows) == 1 else "row"
    sheet = Sheet(ax, len(rows) * len(curves), columns, panel, (0.8, 0.4), True, sharey=share)
    with_runs = any(curve.runs is not None for curve in curves)
    names = distinct([curve.name for curve in curves], sheet.letters)
    titles = distinct(list(kept), 22) if series else output_labels(summary, shown, 22)
    names = [name + summary.unit(curve.name) for name, curve in zip(names, curves, strict=True)]
    for row, (axes, own) in enumerate(zip(sheet.axes.reshape(len(rows), -1), rows, strict=True)):
        places = sum(map(len, rows[:row])) + np.arange(len(own))
        label = (titles[row] or "Output") + summary.unit(summary.outputs[own[0]])
        Y = None if summary.Y is None or not with_runs else summary.Y[:, own]
        for column, (one, curve, name) in enumerate(zip(axes, curves, names, strict=True)):
            curve = curve._replace(mean=curve.mean[:, places], conf=curve.conf[:, places])
            one.tick_params(labelsize="small")
            one.spines[["top", "right"]].set_visible(False)
            one.yaxis.get_offset_text().set_fontsize("small")
            if series:
                variable = list(kept)[row]
                _along_steps(
                    one, series[variable][1][kept[variable]], curve, Y, summary.trusted[own]
                )
                set_title(one, name)
            else:
                _against_input(one, curve, Y)
                if summary.chance_of:
                    one.yaxis.set_major_formatter(PercentFormatter(1))
                last = row == len(rows) - 1
                one.set_xlabel(name * last, **PLAIN)
                one.tick_params(labelbottom=last)
            one.set_ylabel(label * (column % columns == 0), **PLAIN)
    where = "along its steps, at a low, middle and high value" if series else "at each value"
    what = summary.average
    key = f"{what} {where} of one input, with its {summary.interval}."
    for one in sheet.axes if summary.chance_of else ():
        one.set_ylim(np.clip(one.get_ylim(), -0.002, 1.002))
    sheet.note([" ".join([key + " Grey: runs." * with_runs, *notes]), *advice(summary, shown)])
    if is_single(ax) or len(sheet.axes) == 1:
        return sheet.axes[0]
    return sheet.axes if len(rows) == 1 else sheet.axes.reshape(len(rows), -1)


def _against_input(ax: Axes, curve: Curve, Y: Array | None) -> None:
    x, mean, conf = curve.x, curve.mean[:, 0], curve.conf[:, 0]
    if Y is not None and curve.runs is not None:
        rng = np.random.default_rng(0)
        rows = rng.permutation(len(Y))[:_MOST_RUNS]
        gap = 0 if curve.joined or len(x) < 2 else np.diff(x).min()
        across = curve.runs[rows] + gap * rng.uniform(-0.15, 0.15, len(rows))  # runs at one level
        dense = len(rows) > 300
        style: dict[str, Any] = {"ms": 2 if dense else 3, "mew": 0, "rasterized": dense}
        ax.plot(across, Y[rows, 0], "o", color="0.6", alpha=0.5, **style)
    if curve.joined:
        ax.fill_between(x, mean - conf, mean + conf, color=COLOURS[0], alpha=0.3, lw=0, zorder=3)
        ax.plot(x, mean, color=COLOURS[0], zorder=4)
    else:
        ax.errorbar(x, mean, conf, fmt="o", color=COLOURS[0], ms=4, capsize=2, zorder=4)
    if np.isnan(mean).all():
        say_empty(ax, "No values")
        ax.set_yticks([])
    ax.update_datalim(np.c_[x, x], updatey=False)
    if curve.labels:
        ax.set_xlim(-0.5, len(x) - 0.5)
        set_names(ax.xaxis, distinct(curve.labels, 14))
    elif curve.log:
        ax.set_xscale("log")
    else:
        ax.locator_params("x", nbins=4, integer=not curve.joined and not (x % 1).any())
        ax.ticklabel_format(axis="x", scilimits=(-2, 4))
        ax.xaxis.get_offset_text().set_fontsize("small")


def _along_steps(ax: Axes, steps: Array, curve: Curve, Y: Array | None, trusted: Array) -> None:
    if steps.dtype.kind == "M":
        steps, ticks = date2num(steps), AutoDateLocator(minticks=2, maxticks=5)
        ax.xaxis.set(major_locator=ticks, major_formatter=ConciseDateFormatter(ticks))
    else:
        ax.set_xlabel("Step", fontsize="small")
    if Y is not None:
        traces = Y[np.random.default_rng(0).permutation(len(Y))[:_MOST_TRACES]]
        ax.plot(steps, traces.T, color="0.85", linewidth=0.5)
    places, lines = telling_values(curve), []
    for place, (colour, dashes) in zip(places, _LINES, strict=False):
        mean, conf = curve.mean[place], curve.conf[place]
        ax.fill_between(steps, mean - conf, mean + conf, color=colour, alpha=0.2, lw=0, zorder=3)
        lines += ax.plot(steps, mean, color=colour, linestyle=dashes, zorder=4)
    labels = distinct(curve.labels, 14) if curve.labels else [f"{x:.4g}" for x in curve.x]
    set_legend(ax, lines, [labels[place] for place in places], framealpha=0.7, edgecolor="none")
    mark_untrusted(ax, steps[~trusted])


def telling_values(curve: Curve) -> Array:
    """The places of a low, a middle and a high value. Labels are ranked by their effect."""
    order = np.arange(len(curve.x))
    if curve.labels:
        order = np.argsort(np.nan_to_num(curve.mean).sum(axis=1))
    elif curve.joined:  # short of the very ends, where the band is widest
        order = order[len(order) // 20 : len(order) - len(order) // 20]
    return order[spread(len(order), len(_LINES))]
