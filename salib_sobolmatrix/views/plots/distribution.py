"""Each output's distribution over runs, with its band, any limits, and a what-if's original."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..._typing import Array
from ..details import Quantiles
from ..sizes import band, moments, sizes
from ..summary import Summary
from .choosing import advice, spaced
from .labels import PLAIN, flagged, set_title
from .sheet import ALARM, COLOURS, Sheet, grid_columns, is_single, say_empty

_MOST_PANELS, _MOST_CHANCES = 12, 8
_FAR = 1.0  # of the curve's width: a limit farther off is only pointed to


def plot_distribution(summary: Summary, ax: Any, outputs: Array) -> Any:
    most = _MOST_PANELS if ax is None else np.size(ax)
    places, notes = spaced(len(outputs), len(outputs) if summary.of_limits else most)
    found = summary.details.quantiles(outputs[places])
    notes += [f"{most} of {len(found)} outputs are shown."] * (len(found) > most)
    found = found[:most]
    panel = (4.6, 3.2) if len(found) == 1 else (3.3, 2.6)
    sheet = Sheet(ax, len(found), grid_columns(len(found)), panel, (0.5, 0), True, sharey=True)
    titles = flagged([own.name for own in found], [own.trusted for own in found], sheet.letters)
    for place, (one, own, title) in enumerate(zip(sheet.axes, found, titles, strict=True)):
        _draw(one, own)
        set_title(one, title + summary.unit(own.name))
        one.set_ylabel("Runs at or below" * (place % sheet.columns == 0))
    key = f"Band: the {summary.interval} of each quantile."
    key += " Grey: before the what-if." * (len(found[0].values) > 1)
    if summary.of_limits and (table := sizes(summary, outputs[:_MOST_CHANCES])):
        chances = (
            f"{summary.outputs[place]}: {' → '.join(cells)}"
            for place, cells in zip(outputs, table.cells, strict=False)
        )
        key += " Red: past a limit."
        notes.append(f"{table.title}. {'; '.join(chances)}.")
    sheet.note(
        [
            *summary.questions[: -1 if summary.of_limits else None],
            key,
            *notes,
            *advice(summary, outputs),
        ]
    )
    return sheet.axes[0] if is_single(ax) or len(found) == 1 else sheet.axes


def _draw(ax: Axes, found: Quantiles) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    ax.set_ylim(0, 1)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    if np.isnan(found.values).all():
        say_empty(ax, "No values")
        ax.set_xticks([])
        return
    for turn, colour in reversed(list(enumerate([COLOURS[0], "0.5"][: len(found.values)]))):
        ax.fill_betweenx(found.levels, *band(found, turn), color=colour, alpha=0.3, lw=0)
        ax.plot(found.values[turn], found.levels, color=colour, linestyle="--" if turn else "-")
    ax.set_xlabel(moments(found), fontsize="small", **PLAIN)
    ax.locator_params("x", nbins=5)
    ax.xaxis.get_offset_text().set_fontsize("small")
    low, high = ax.get_xlim()
    reach = _FAR * (high - low)
    marks = np.clip([limit.value for limit in found.limits], low - reach, high + reach)
    low, high = min([low, *(marks - reach / 8)]), max([high, *(marks + reach / 8)])
    for number, (limit, x) in enumerate(zip(found.limits, marks, strict=True)):
        words, right = limit.name, x > (low + high) / 2
        if x == limit.value:
            ax.axvline(x, color=ALARM, linewidth=1)
            ax.axvspan(x, high if limit.above else low, color=ALARM, alpha=0.1, lw=0)
        else:
            words = f"{words} →" if right else f"← {words}"
        under = np.interp(x, found.values[0], found.levels) > 0.5  # keep off the curve
        height = 0.1 + 0.12 * number if under else 0.9 - 0.12 * number
        style = {"ha": "right" if right else "left", "va": "center", "fontsize": "small", **PLAIN}
        ax.text(x, height, f" {words} ", color=ALARM, **style)
    ax.set_xlim(low, high)
