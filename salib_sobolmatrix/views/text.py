"""Results as text that fits a terminal."""

import shutil
import textwrap
from collections.abc import Sequence

import numpy as np

from .._typing import Array
from ..exceptions import counted, listing
from .names import distinct
from .sizes import sizes
from .summary import TITLES, Matrix, Summary, row_labels, spread

MOST_OUTPUTS = 40
CHANCE = "Chance: the part of a run's variance, and of the correlation, that no input explains"
_MOST_PAIRS = 10
_MOST_CAUTIONS = 12
_KINDS = {"closed": "Closed", "total": "Total", "interaction": "Interaction", "shapley": "Shapley"}
_DEPENDENT = {
    "shapley": "Shapley: each input's fair share, and these add up to one",
    "S1": "First order (S1): with what an input carries for those it is tied to",
    "ST": "Total (ST): what an input alone carries",
}


def title(kind: str, inputs: Sequence[int], names: list[str]) -> str:
    chosen = sorted(set(inputs))
    if kind == "closed" and len(chosen) == len(names) > 1:
        return "Correlation of the outputs"
    label = "First-order" if kind == "closed" and len(chosen) == 1 else _KINDS[kind]
    return f"{label} matrix of {listing((names[m] for m in chosen), 5, quote=False) or 'no input'}"


def number(value: float) -> str:
    return "-" if np.isnan(value) else f"{round(value, 3) + 0.0:.3f}"


def intervals(values: Array, confs: Array) -> list[list[str]]:
    return [
        ["-" if np.isnan(v) else f"{number(v)} ±{number(c)}" for v, c in zip(*row, strict=True)]
        for row in zip(values, confs, strict=True)
    ]


def table(heading: str, rows: Sequence[str], columns: Sequence[str], cells: list[list[str]]) -> str:
    """Aligned cells, with the columns in as many bands as the terminal's width calls for."""
    labels = ["", *distinct(rows)]
    margin = max(map(len, labels))
    bands: list[list[str]] = []
    for place, column in enumerate(distinct(columns)):
        entries = [column, *(row[place] for row in cells)]
        width = max(map(len, entries)) + 2
        if not bands or len(bands[-1][0]) + width > _width():
            bands.append([label.ljust(margin) for label in labels])
        bands[-1] = [a + b.rjust(width) for a, b in zip(bands[-1], entries, strict=True)]
    return paragraph(heading) + "\n" + "\n\n".join("\n".join(band) for band in bands)


def paragraph(words: str, indent: int = 2) -> str:
    return textwrap.fill(words, _width(), subsequent_indent=" " * indent, break_on_hyphens=False)


def matrix_text(matrix: Matrix, most: int = 12) -> str:
    shown = spread(len(matrix.outputs), most)
    names = [matrix.outputs[place] + "!" * (not matrix.trusted[place]) for place in shown]
    cells = intervals(*(part[np.ix_(shown, shown)] for part in (matrix.value, matrix.conf)))
    notes = _omitted(len(shown), len(matrix.outputs))
    notes += [] if matrix.trusted[shown].all() else ["! marks an output that is not trusted."]
    return "\n".join([table(matrix.title, names, names, cells), *notes])


def result_text(summary: Summary, brief: bool = False, links: bool = True) -> str:
    shown = spread(len(summary.outputs), 9 if brief else MOST_OUTPUTS)
    quality, trusted = summary.quality, summary.trusted
    names = [summary.outputs[place] + "!" * (not trusted[place]) for place in shown]
    noun = "dependent input" if summary.dependent else "input"
    parts = [
        paragraph(
            f"Sobol' indices of {counted(len(summary.outputs), 'output')} for "
            f"{counted(len(summary.inputs), noun)}, with {summary.interval}s"
        )
    ]
    parts += map(paragraph, summary.questions)
    if summary.questions and (found := sizes(summary, shown)):
        parts.append(table(found.title, names, found.columns, found.cells))
    headings = TITLES | (_DEPENDENT if summary.dependent else {})
    for key in (key for key in summary.index_keys if key != "S2" or not brief):
        values, confs = (summary.indices(name)[:, shown] for name in (key, f"{key}_conf"))
        rows, heading = row_labels(key, summary.inputs), headings[key]
        if key == "S2":
            largest = np.sort(np.argsort(-np.nan_to_num(values).max(axis=1))[:_MOST_PAIRS])
            heading += f", the largest {len(largest)} pairs" * (len(largest) < len(rows))
            short = dict(zip(summary.inputs, distinct(summary.inputs, 12), strict=True))
            rows = [" & ".join(short[name] for name in rows[row]) for row in largest]
            values, confs = values[largest], confs[largest]
        if rows:
            parts.append(table(heading, rows, names, intervals(values, confs)))
    if links and not brief and 1 < len(summary.outputs) <= MOST_OUTPUTS:
        parts += _links(summary, names)
    if quality["q2"].notna().any():
        cells = [
            [str(row.runs), number(row.q2), number(row.noise), "yes" if row.trusted else "no"]
            for row in quality.iloc[shown].itertuples()
        ]
        parts.append(table("Quality", names, ["runs", "q2", "noise", "trusted"], cells))
    notes = cautions(summary)
    notes += _omitted(len(shown), len(summary.outputs))
    return "\n\n".join(parts + ["\n".join(notes)] * bool(notes))


def cautions(summary: Summary) -> list[str]:
    names = np.array(summary.outputs)
    faults = [f"! Not trusted: {listing(names[own])}: {w}" for w, own in summary.advice().items()]
    rest = [f"{len(faults) - _MOST_CAUTIONS:,} more pieces of advice are in the quality table."]
    faults = faults[:_MOST_CAUTIONS] + rest * (len(faults) > _MOST_CAUTIONS)
    return [paragraph(words) for words in faults + summary.notes]


def _links(summary: Summary, names: list[str]) -> list[str]:
    """Off-diagonal elements, for the pairs of outputs in which the inputs have the most say."""
    first, second = np.triu_indices(len(names), 1)
    key, kind = ("shapley", "Shapley") if summary.dependent else ("S1", "First-order")
    values, confs = (summary.keys[f"{key}_matrix{t}"][:, first, second] for t in ("", "_conf"))
    strengths = np.abs(values).sum(axis=0)
    chosen = np.sort(np.argsort(-strengths)[: min(6, np.isfinite(strengths).sum())])
    values = np.vstack([values, summary.keys["correlation"][first, second]])[:, chosen]
    confs = np.vstack([confs, summary.keys["correlation_conf"][first, second]])[:, chosen]
    short = distinct(names, 12)
    columns = [f"{short[first[p]]} & {short[second[p]]}" for p in chosen]
    heading = f"{kind} parts of the correlation (+ together, - apart)"
    heading += f", the strongest {len(chosen)} pairs" * (len(chosen) < len(first))
    rows = [*summary.inputs, "correlation"]
    return [table(heading, rows, columns, intervals(values, confs))] if columns else []


def _omitted(shown: int, count: int) -> list[str]:
    return [f"{shown} of {count:,} outputs are shown."] if shown < count else []


def _width() -> int:
    return max(shutil.get_terminal_size().columns, 60)
