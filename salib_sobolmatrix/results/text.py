"""Results as text that fits a terminal."""

import shutil
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._typing import Array
from ..exceptions import counted, listing
from .tables import indices, row_labels

if TYPE_CHECKING:
    from .matrix import SobolMatrix
    from .result import SobolResult

MOST_OUTPUTS = 40
_MOST_PAIRS = 10
_LONGEST_NAME = 28
_KINDS = {"closed": "Closed", "total": "Total", "interaction": "Interaction", "shapley": "Shapley"}


def title(kind: str, inputs: Sequence[int], names: list[str]) -> str:
    chosen = sorted(set(inputs))
    if kind == "closed" and len(chosen) == len(names) > 1:
        return "Correlation of the outputs"
    label = "First-order" if kind == "closed" and len(chosen) == 1 else _KINDS[kind]
    return f"{label} matrix of {listing((names[m] for m in chosen), 5, quote=False) or 'no input'}"


def shortened(name: str, most: int = _LONGEST_NAME) -> str:
    """A name on one line, cut in the middle, since names often differ only at their ends."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    return name if len(name) <= most else f"{name[: most // 2 - 1]}..{name[1 - (most + 1) // 2 :]}"


def number(value: float) -> str:
    return "-" if np.isnan(value) else f"{round(value, 3) + 0.0:.3f}"


def intervals(values: Array, confs: Array) -> list[list[str]]:
    return [
        ["-" if np.isnan(v) else f"{number(v)} ±{number(c)}" for v, c in zip(*row, strict=True)]
        for row in zip(values, confs, strict=True)
    ]


def table(heading: str, rows: Sequence[str], columns: Sequence[str], cells: list[list[str]]) -> str:
    """Aligned cells, with the columns in as many bands as the terminal's width calls for."""
    labels = ["", *(shortened(row) for row in rows)]
    margin = max(map(len, labels))
    bands: list[list[str]] = []
    for place, column in enumerate(columns):
        entries = [shortened(column), *(row[place] for row in cells)]
        width = max(map(len, entries)) + 2
        if not bands or len(bands[-1][0]) + width > _width():
            bands.append([label.ljust(margin) for label in labels])
        bands[-1] = [a + b.rjust(width) for a, b in zip(bands[-1], entries, strict=True)]
    return paragraph(heading) + "\n" + "\n\n".join("\n".join(band) for band in bands)


def paragraph(words: str) -> str:
    return textwrap.fill(words, _width(), subsequent_indent="  ")


def matrix_text(matrix: "SobolMatrix", most: int = 12) -> str:
    shown = _spread(len(matrix.outputs), most)
    names = [matrix.outputs[place] + "!" * (not matrix._trusted[place]) for place in shown]
    cells = intervals(*(part[np.ix_(shown, shown)] for part in (matrix.value, matrix.conf)))
    notes = _omitted(len(shown), len(matrix.outputs))
    notes += [] if matrix._trusted[shown].all() else ["! marks an output that is not trusted."]
    return "\n".join([table(matrix._title, names, names, cells), *notes])


def result_text(result: "SobolResult", brief: bool = False) -> str:
    record = result._record
    shown = _spread(len(record.outputs), 9 if brief else MOST_OUTPUTS)
    quality = record.quality
    names = [record.outputs[place] + "!" * bool(quality.faults[place]) for place in shown]
    parts = [
        paragraph(
            f"Sobol' indices of {counted(len(record.outputs), 'output')} for "
            f"{counted(len(record.names), 'input')}, with {100 * record.conf_level:g}% intervals"
        )
    ]
    headings = {"S1": "First order (S1)", "ST": "Total (ST)", "S2": "Second order (S2)"}
    for key in filter(result.__contains__, ("S1", "ST") if brief else headings):
        values, confs = (indices(result, name)[:, shown] for name in (key, f"{key}_conf"))
        rows, heading = row_labels(key, record.names), headings[key]
        if key == "S2":
            largest = np.sort(np.argsort(-np.nan_to_num(values).max(axis=1))[:_MOST_PAIRS])
            heading += f", the largest {len(largest)} pairs" * (len(largest) < len(rows))
            rows = [" & ".join(shortened(name, 12) for name in rows[row]) for row in largest]
            values, confs = values[largest], confs[largest]
        if rows:
            parts.append(table(heading, rows, names, intervals(values, confs)))
    if not brief and 1 < len(record.outputs) <= MOST_OUTPUTS:
        parts += _links(result, names)
    if not np.isnan(quality.q2).all():
        cells = [
            [
                str(quality.runs[p]),
                number(quality.q2[p]),
                number(quality.noise[p]),
                "no" if quality.faults[p] else "yes",
            ]
            for p in shown
        ]
        parts.append(table("Quality", names, ["runs", "q2", "noise", "trusted"], cells))
    notes = [paragraph(f"! Not trusted: {words}") for words in quality.complaints(record.outputs)]
    notes += _omitted(len(shown), len(record.outputs))
    return "\n\n".join(parts + ["\n".join(notes)] * bool(notes))


def _links(result: "SobolResult", names: list[str]) -> list[str]:
    """Off-diagonal elements, for the pairs of outputs in which the inputs have the most say."""
    first, second = np.triu_indices(len(names), 1)
    values, confs = (result[key][:, first, second] for key in ("S1_matrix", "S1_matrix_conf"))
    strengths = np.abs(values).sum(axis=0)
    chosen = np.sort(np.argsort(-strengths)[: min(6, np.isfinite(strengths).sum())])
    values = np.vstack([values, result["correlation"][first, second]])[:, chosen]
    confs = np.vstack([confs, result["correlation_conf"][first, second]])[:, chosen]
    columns = [
        f"{shortened(names[first[p]], 12)} & {shortened(names[second[p]], 12)}" for p in chosen
    ]
    heading = "First-order parts of the correlation (+ together, - apart)"
    heading += f", the strongest {len(chosen)} pairs" * (len(chosen) < len(first))
    rows = [*result.names, "correlation"]
    return [table(heading, rows, columns, intervals(values, confs))] if columns else []


def _spread(count: int, most: int) -> Array:
    return np.unique(np.linspace(0, count - 1, most if count > most else count).round().astype(int))


def _omitted(shown: int, count: int) -> list[str]:
    return [f"{shown} of {count:,} outputs are shown."] if shown < count else []


def _width() -> int:
    return max(shutil.get_terminal_size().columns, 60)
