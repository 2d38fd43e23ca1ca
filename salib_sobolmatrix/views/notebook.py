"""Compact tables for a notebook, with their styles inline and no script."""

from typing import Any

import numpy as np

from ..exceptions import counted
from .gathering import measures
from .names import distinct
from .pages import render
from .sizes import sizes
from .summary import Matrix, Summary, spread
from .text import cautions

_MOST_INPUTS, _MOST_OUTPUTS, _MOST_ROWS = 15, 6, 12
_ITALIC = "Italic: the interval holds zero."


def result_html(summary: Summary) -> str:
    keys = [measure.key for measure in measures(summary)]
    largest = np.nan_to_num(summary.indices(keys[0])).max(axis=1)
    inputs = np.sort(np.argsort(-largest, kind="stable")[:_MOST_INPUTS])
    outputs = spread(len(summary.outputs), _MOST_OUTPUTS)
    value, conf = (
        np.stack([summary.indices(key + twin)[np.ix_(inputs, outputs)] for key in keys], axis=2)
        for twin in ("", "_conf")
    )
    notes = list(summary.questions)
    if summary.chance_of and (found := sizes(summary, outputs)):
        chances = (
            f"{summary.outputs[p]}: {own[-1]}" for p, own in zip(outputs, found.cells, strict=True)
        )
        notes.append(f"{found.title}. {'; '.join(chances)}.")
    notes += [" ".join(words.split()) for words in cautions(summary)]
    notes += [_ITALIC] * bool((np.abs(value) <= conf).any())
    if len(inputs) < len(largest):
        notes.append(f"The largest {len(inputs)} of {len(largest):,} inputs are shown.")
    return render(
        "table.html",
        title=f"Sobol' indices of {counted(len(summary.outputs), 'output')} for "
        f"{counted(len(largest), 'input')}, with {summary.interval}s",
        columns=_labels(summary.outputs, outputs, summary.trusted),
        keys=keys,
        rows=_rows(_labels(summary.inputs, inputs), value, conf),
        notes=notes + _omitted(len(outputs), len(summary.outputs)),
    )


def matrix_html(matrix: Matrix) -> str:
    shown = spread(len(matrix.outputs), _MOST_ROWS)
    labels = _labels(matrix.outputs, shown, matrix.trusted)
    value, conf = (part[np.ix_(shown, shown)] for part in (matrix.value, matrix.conf))
    notes = [f"Red, positive: together. Blue, negative: apart. {_ITALIC}"]
    notes += ["! marks an output that is not trusted."] * (not matrix.trusted[shown].all())
    return render(
        "table.html",
        title=matrix.title,
        columns=labels,
        keys=[],
        rows=_rows(labels, value, conf),
        notes=notes + _omitted(len(shown), len(matrix.outputs)),
    )


def _labels(names: list[str], shown: Any, trusted: Any = None) -> list[dict[str, Any]]:
    return [
        {
            "name": names[place],
            "short": short,
            "doubted": trusted is not None and not trusted[place],
        }
        for place, short in zip(shown, distinct([names[place] for place in shown]), strict=True)
    ]


def _rows(labels: list[Any], values: Any, confs: Any) -> list[tuple[Any, list[Any]]]:
    return [
        (label, list(zip(value.ravel().tolist(), conf.ravel().tolist(), strict=True)))
        for label, value, conf in zip(labels, values, confs, strict=True)
    ]


def _omitted(shown: int, count: int) -> list[str]:
    return [f"{shown} of {count:,} outputs are shown, evenly spaced."] * (shown < count)
