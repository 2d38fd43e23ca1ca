"""What a plot shows when it cannot show everything, and the notes that say so."""

import numpy as np

from .._typing import Array
from ..exceptions import listing
from ..results.quality import ADVICE
from ..results.record import Record
from ..results.text import _spread
from .labels import LONGEST, distinct, flagged


def largest(values: Array, most: int, noun: str) -> tuple[Array, list[str]]:
    """All rows in their own order if they fit, else those with the largest absolute values."""
    if len(values) <= most:
        return np.arange(len(values)), []
    sizes = np.abs(np.nan_to_num(values)).max(axis=1, initial=0)
    rows = np.argsort(-sizes, kind="stable")[:most]
    return rows, [f"The largest {most:,} of {len(sizes):,} {noun} are shown."]


def spaced(count: int, most: int, noun: str = "outputs") -> tuple[Array, list[str]]:
    note = f"{most:,} of {count:,} {noun} are shown, evenly spaced."
    return _spread(count, most), [note] * (most < count)


def trusted(record: Record, outputs: Array) -> Array:
    return np.array([not record.quality.faults[place] for place in outputs])


def output_labels(record: Record, outputs: Array, most: int = LONGEST) -> list[str]:
    """Labels that also differ from those of the outputs not shown."""
    labels = flagged(record.outputs, [not fault for fault in record.quality.faults], most)
    return [labels[place] for place in outputs]


def advice(record: Record, outputs: Array) -> list[str]:
    """One note for each kind of fault among these outputs."""
    names = np.array(distinct(record.outputs))[outputs]
    faults = np.array(record.quality.faults)[outputs]
    return [
        f"! Not trusted: {listing(names[faults == fault], 3, quote=False)}. {words}"
        for fault, words in ADVICE.items()
        if fault in faults
    ]


def interval(record: Record) -> str:
    return f"{100 * record.conf_level:g}% interval"
