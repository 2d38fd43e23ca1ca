"""What a plot shows when it cannot show everything, and the notes that say so."""

import re
from itertools import islice

import numpy as np

from ..._typing import Array
from ...exceptions import listing
from ..summary import Summary, spread
from .labels import LONGEST, distinct, flagged

_MOST_NOTES = 5  # past which they would crowd out the picture
_CODE = re.compile(r"`|\s--[a-z]|\bSi\.|sobolmatrix\.|problem\[|[a-z]=")


def largest(values: Array, most: int, noun: str) -> tuple[Array, list[str]]:
    """All rows in their own order if they fit, else those with the largest absolute values."""
    if len(values) <= most:
        return np.arange(len(values)), []
    sizes = np.abs(np.nan_to_num(values)).max(axis=1, initial=0)
    rows = np.argsort(-sizes, kind="stable")[:most]
    return rows, [f"The largest {most:,} of {len(sizes):,} {noun} are shown."]


def spaced(count: int, most: int, noun: str = "outputs") -> tuple[Array, list[str]]:
    note = f"{most:,} of {count:,} {noun} are shown, evenly spaced."
    return spread(count, most), [note] * (most < count)


def paired_keys(summary: Summary, single: bool) -> list[str]:
    """The two indices that get a panel each, or the one that gets a single panel."""
    if single:
        return [summary.leading]
    return ["shapley", "ST"] if summary.dependent else ["S1", "ST"]


def output_labels(summary: Summary, outputs: Array, most: int = LONGEST) -> list[str]:
    """Labels that also differ from those of the outputs not shown."""
    labels = flagged(summary.outputs, summary.trusted, most)
    return [labels[place] for place in outputs]


def advice(summary: Summary, outputs: Array) -> list[str]:
    """One note for each piece of advice on these outputs."""
    names = np.array(distinct(summary.outputs))
    return [
        f"! Not trusted: {listing(names[places], 3, quote=False)}. {_without_code(words)}"
        for words, places in islice(summary.advice(outputs).items(), _MOST_NOTES)
    ]


def _without_code(advice: str) -> str:
    """A figure's reader has no use for calls and flags, so the sentences with any are left out."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", re.sub(r": \S*suggest.* chooses them", "", advice))
    plain = [own for own in sentences if not _CODE.search(re.sub(r"'[^']*'", "", own))]
    return " ".join(plain + ["The quality table has the cure."] * (len(plain) < len(sentences)))
