"""Users' names as labels that stay text, stay distinct and do not collide."""

from collections.abc import Sequence
from math import ceil
from typing import Any

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Formatter, Locator

from ..names import LONGEST, distinct

LETTER = 0.56  # the mean width of a letter, in font sizes
LINE = 1.3  # the room for a line of text, in font sizes

# Titles and notes are not parsed. Ticks are escaped instead, since matplotlib may remake them.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def em() -> float:
    """The labels' font size in inches, which follows the user's style."""
    return FontProperties(size="small").get_size_in_points() / 72


def inches(ax: Any) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def widest(labels: Sequence[str]) -> float:
    """The inches that the widest line of these labels takes."""
    lines = sorted((line for label in labels for line in label.split("\n")), key=len)[-20:]
    font, measure = FontProperties(size="small"), text_to_path.get_text_width_height_descent
    return max((measure(line, font, ismath=False)[0] for line in lines), default=0) / 72


def flagged(names: Sequence[str], trusted: Any, most: int = LONGEST) -> list[str]:
    """Outputs' labels, with the mark that printed tables give to those not trusted."""
    return [name + "!" * (not ok) for name, ok in zip(distinct(names, most), trusted, strict=True)]


def set_title(ax: Axes, words: str, pad: float = 9) -> None:
    ax.set_title(words, fontsize="medium", pad=pad, **PLAIN)


def set_legend(ax: Axes, handles: Sequence[Any], labels: Sequence[str], **options: Any) -> None:
    # The labels go in afterwards, because one with a leading underscore would be dropped.
    legend = ax.legend(handles, ["-"] * len(labels), fontsize="small", **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


def set_names(axis: Any, labels: Sequence[str]) -> None:
    """Name the positions 0, 1, ... of an axis, turning the names if they do not fit across."""
    horizontal = axis.axis_name == "x"
    across = widest(labels) + 0.7 * em()
    # A layout engine may yet narrow the axes.
    turned = horizontal and across * min(len(labels), 30) > 0.85 * inches(axis.axes)[0]
    lines = 1 + max((label.count("\n") for label in labels), default=0)
    room = across if horizontal and not turned else lines * LINE * em()
    axis.set_major_locator(_Spaced(len(labels), room))
    axis.set_major_formatter(_Names(labels))
    axis.set_tick_params(labelsize="small", labelrotation=90 * turned)
    axis.set_tick_params(which="minor", length=0)
    for text in axis.get_ticklabels():
        text.set(parse_math=True, usetex=False)


class _Spaced(Locator):
    """Every position, or every so many if the axis proves too short when it is drawn."""

    def __init__(self, count: int, room: float) -> None:
        self.count, self.room = count, room

    def __call__(self) -> list[int]:
        axis: Any = self.axis
        low, high = axis.get_view_interval()
        length = inches(axis.axes)[axis.axis_name == "y"]
        room = self.room * (1 if self.count <= 60 else 2.5)
        return list(range(0, self.count, max(1, ceil(room * abs(high - low) / max(length, 0.01)))))


class _Names(Formatter):
    def __init__(self, labels: Sequence[str]) -> None:
        self.labels = labels

    def __call__(self, x: float, pos: int | None = None) -> str:
        inside = 0 <= round(x) < len(self.labels)
        return self.labels[round(x)].replace("$", r"\$") if inside else ""
