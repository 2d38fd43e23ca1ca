"""Results as DataFrames."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._typing import Array

if TYPE_CHECKING:
    from .result import SobolResult

MATRIX_KEYS = ("S1_matrix", "ST_matrix", "correlation")


def indices(result: Mapping[str, Any], key: str) -> Array:
    """An index key as (inputs or pairs, L), whatever the shape of Y."""
    array = np.asarray(result[key], dtype=float)
    if key.startswith("S2"):
        array = array[np.triu_indices(len(array), 1)]
    return array[:, None] if array.ndim == 1 else array


def row_labels(key: str, names: list[str]) -> list[Any]:
    return list(combinations(names, 2)) if key == "S2" else names


def salib_frames(result: "SobolResult") -> list[pd.DataFrame]:
    frames = []
    for key in filter(result.__contains__, ("ST", "S1", "S2")):
        index = pd.Index(row_labels(key, result.names), tupleize_cols=False)
        if not result._record.single:
            index = pd.MultiIndex.from_product([result.outputs, index], names=["output", "input"])
        columns = {name: indices(result, name).T.ravel() for name in (key, f"{key}_conf")}
        frames.append(pd.DataFrame(columns, index=index))
    return frames


def tidy_frames(result: "SobolResult", matrices: bool) -> Iterator[pd.DataFrame]:
    """One row per element of the indices and, with `matrices`, of the L by L keys."""
    outputs = np.array(result.outputs, dtype=object)
    for key in filter(result.__contains__, ("S1", "ST", "S2")):
        values, confs = indices(result, key), indices(result, f"{key}_conf")
        for label, value, conf in zip(row_labels(key, result.names), values, confs, strict=True):
            inputs = label if key == "S2" else (label, "")
            yield tidy(key, inputs, outputs, outputs, value, conf)
    rows, columns = np.indices((len(outputs),) * 2).reshape(2, -1) if matrices else ([], [])
    for key in filter(result.__contains__, MATRIX_KEYS if matrices else ()):
        names = [""] if key == "correlation" else result.names
        values, confs = (result[name].reshape(len(names), -1) for name in (key, f"{key}_conf"))
        for name, value, conf in zip(names, values, confs, strict=True):
            yield tidy(key, (name, ""), outputs[rows], outputs[columns], value, conf)


def tidy(key: str, inputs: Any, output: Any, other: Any, value: Any, conf: Any) -> pd.DataFrame:
    labels = {"key": key, "input": inputs[0], "other_input": inputs[1]}
    return pd.DataFrame(labels | dict(output=output, other_output=other, value=value, conf=conf))
