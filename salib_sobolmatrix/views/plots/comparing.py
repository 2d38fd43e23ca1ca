"""Two results side by side."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .choosing import largest
from .labels import distinct, set_legend, set_names, set_title, widest
from .sheet import ALARM, COLOURS, Sheet

_COLUMNS = ["a", "a_conf", "b", "b_conf", "agree", "trusted"]
_MOST_ROWS = 36
_MOST_POINTS = 5000
_ABOVE: dict[str, Any] = {
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
    "ncols": 3,
    "frameon": False,
    "columnspacing": 1,
    "borderaxespad": 0.1,
}


def comparison(table: pd.DataFrame, ax: Any = None) -> Axes:
    """Draw the table from `compare(a, b)`, or some of its rows, and return the axes.

    A short table gets a line for each row, with both values and their intervals. A long one is
    drawn as a against b. Rows whose intervals do not overlap are marked.
    """
    if not isinstance(table, pd.DataFrame) or not set(_COLUMNS) <= set(table.columns):
        raise ValueError("comparison draws the table that compare(a, b) returns.")
    known = table.dropna(subset=["a", "b"])
    if known.empty:
        raise ValueError("The table has no row with a value from both results.")
    short = len(known) <= _MOST_ROWS
    panel = (4.8 + widest(_row_names(known, 20)), 0.26 * len(known) + 1.3) if short else (4.8, 4.8)
    sheet = Sheet(ax, 1, 1, panel)
    (ax,) = sheet.axes
    notes = ["Whiskers: intervals."]
    if len(known) <= sheet.capacity("y", _MOST_ROWS):
        _draw_rows(ax, known, _row_names(known, min(sheet.letters, 20)))
    else:
        notes += _draw_points(ax, known)
    if len(known) < len(table):
        notes.append(f"Rows with no value are left out ({len(table) - len(known):,}).")
    if doubted := (~known["trusted"]).sum():
        notes.append(f"! Not trusted: {doubted:,} of these. Each result's quality table says why.")
    set_title(
        ax, f"Intervals overlap for {known['agree'].sum():,} of {len(known):,} indices", pad=24
    )
    ax.tick_params(labelsize="small")
    ax.spines[["top", "right"]].set_visible(False)
    sheet.note([" ".join(notes)])
    return ax


def _row_names(table: pd.DataFrame, letters: int) -> list[str]:
    parts = []
    for level, title in enumerate(table.index.names):
        codes, names = pd.factorize(table.index.get_level_values(level))
        if title == "output" and len(names) == 1 and table.index.nlevels > 1:
            continue
        # Each input of a pair is shortened by itself, so that both can be recognised.
        members = [str(name).split(" & ") for name in names]
        every = list(dict.fromkeys(member for pair in members for member in pair))
        short = dict(zip(every, distinct(every, letters), strict=True))
        parts.append([" & ".join(short[member] for member in members[code]) for code in codes])
    rows = zip(*parts, table["trusted"], strict=True)
    return [", ".join(row) + "!" * (not trusted) for *row, trusted in rows]


def _draw_rows(ax: Axes, table: pd.DataFrame, labels: list[str]) -> None:
    rows = np.arange(len(table))
    handles: list[Any] = [
        ax.errorbar(
            table[side], rows + shift, xerr=table[f"{side}_conf"], fmt=dot, ms=4, lw=1, c=colour
        )
        for side, shift, dot, colour in zip("ab", (-0.17, 0.17), "os", COLOURS, strict=False)
    ]
    apart = [
        ax.axhspan(row - 0.46, row + 0.46, color=ALARM, alpha=0.13, linewidth=0)
        for row in rows[~table["agree"].to_numpy()]
    ]
    ax.axvline(0, color="black", linewidth=0.6)
    ax.set(ylim=(len(rows) - 0.4, -0.6), xlabel="Sobol' index", axisbelow=True)
    ax.grid(axis="y", color="0.92")
    set_names(ax.yaxis, labels)
    set_legend(ax, handles + apart[:1], _labels(table) + ["No overlap"] * bool(apart), **_ABOVE)


def _draw_points(ax: Axes, table: pd.DataFrame) -> list[str]:
    apart = ~table["agree"].to_numpy()
    sizes = table[["a", "b"]].abs().to_numpy()
    rows, notes = largest(sizes + apart[:, None] * sizes.max(), _MOST_POINTS, "indices")
    notes += ["Those that disagree come first."] * bool(notes and apart.any())
    table, apart = table.iloc[rows], apart[rows]
    ends = [table[["a", "b"]].min(axis=None), table[["a", "b"]].max(axis=None)]
    ax.plot(ends, ends, color="0.5", linewidth=0.8)
    handles, labels = [], []
    styles = ((~apart, "Overlap", COLOURS[0], "o"), (apart, "No overlap", ALARM, "^"))
    for chosen, label, colour, dot in styles:
        if chosen.any():
            a, a_conf, b, b_conf = table.loc[chosen, _COLUMNS[:4]].to_numpy().T
            style: dict[str, Any] = {"ms": 3, "lw": 0.6, "color": colour, "ecolor": (colour, 0.3)}
            handles.append(ax.errorbar(b, a, a_conf, b_conf, dot, **style))
            labels.append(label)
    ax.set(ylabel=f"Sobol' index from {_labels(table)[0]}")
    ax.set(xlabel=f"Sobol' index from {_labels(table)[1]}")
    set_legend(ax, handles, labels, **_ABOVE)
    return notes


def _labels(table: pd.DataFrame) -> list[str]:
    said = table.attrs.get("labels", {})
    return [f"{side} ({said[side]})" if side in said else side for side in "ab"]
