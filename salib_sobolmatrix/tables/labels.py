"""Inputs that are categories, whose labels people type in more than one way."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import warn
from ..files.places import Places

Labels = list[list[Any] | None]  # per column: its categories, or None if it is numeric

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u2060\ufeff"))
_MOST_COMPARED = 200


def label_key(label: object) -> str:
    """What two labels share if they differ only in Unicode form or surrounding spaces."""
    text = str(label).removesuffix(".0") if isinstance(label, float) else str(label)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_INVISIBLE)
    return text.strip()


def find_labels(frame: pd.DataFrame) -> Labels:
    """The categories of each column that is categorical, or wholly text."""
    labels: Labels = []
    for _, column in frame.items():
        known = column[:0] if pd.api.types.is_numeric_dtype(column) else column.dropna()
        if isinstance(column.dtype, pd.CategoricalDtype):
            counts = known.cat.remove_unused_categories().value_counts(sort=False)
            labels.append(_merged(counts))
        elif len(known) and pd.to_numeric(known, errors="coerce").isna().all():
            labels.append(sorted(_merged(known.astype(str).str.strip().value_counts())))
        else:
            labels.append(None)
    return labels


def label_codes(column: pd.Series, labels: Sequence[Any]) -> pd.Series:
    """Each cell's position among the labels, or NaN."""
    codes = {label_key(label): code for code, label in enumerate(labels)}
    # A surrogate saved before forms were merged may know two of them apart.
    exact = {str(label).strip(): code for code, label in enumerate(labels)}
    rows, cells = pd.factorize(column)
    found = [exact.get(str(cell).strip(), codes.get(label_key(cell))) for cell in cells]
    return pd.Series(np.array([*found, None], dtype=float)[rows])


def check_spelling(frame: pd.DataFrame, names: Sequence[str], labels: Labels, ids: Places) -> None:
    """Warn of a label that appears once and nearly matches a commoner one."""
    for place, known in enumerate(labels):
        if not known or len(known) > _MOST_COMPARED:
            continue
        codes = label_codes(frame.iloc[:, place], known)
        counts = codes.value_counts()
        common = [known[int(code)] for code in counts.index[counts > 1]]
        for code in counts.index[counts == 1]:
            lone = known[int(code)]
            if twins := [label for label in common if _are_twins(lone, label)]:
                warn(
                    f"Input {names[place]!r} has the label {lone!r} only once, in "
                    f"{ids[int((codes == code).argmax())]}, and it counts as a category of its "
                    f"own. Respell it if it means {twins[0]!r}."
                )


def _merged(counts: pd.Series) -> list[Any]:
    """One label for each key, in the form that is commonest."""
    best: dict[str, tuple[int, Any]] = {}
    for label, count in counts.items():
        if count > best.get(key := label_key(label), (0, None))[0]:
            best[key] = count, label
    return [label for _, label in best.values()]


def _are_twins(one: object, other: object) -> bool:
    a, b = (label_key(label).casefold() for label in (one, other))
    # Case alone has a warning of its own, and a number is never taken for a slip.
    if a == b or re.findall(r"-?\d+", a) != re.findall(r"-?\d+", b):
        return False
    a, b = ("".join(filter(str.isalnum, unicodedata.normalize("NFD", text))) for text in (a, b))
    if a == b or min(len(a), len(b)) < 3:
        return a == b != ""
    shared = sum(block.size for block in SequenceMatcher(None, a, b).get_matching_blocks())
    return max(len(a), len(b)) > 3 and shared >= max(len(a), len(b)) - 1
