"""Two results side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import counted, listing
from ..views.summary import indices, row_labels
from .result import SobolResult

_KEYS = ("shapley", "S1", "ST", "S2")


def compare(a: Mapping[str, Any], b: Mapping[str, Any]) -> pd.DataFrame:
    """Set the indices of two results side by side. Either may be a plain SALib result.

    Of SALib's Shapley effects it takes `shapley_normalized`, which are shares as ours are.

    Returns
    -------
    DataFrame
        One row per index, output and input (or pair of inputs) that both results hold. The
        columns are `a`, `a_conf`, `b`, `b_conf`, `difference` (a - b), `agree` (whether the
        two intervals overlap) and `trusted` (whether both results trust that output).
    """
    for result in (a, b):
        if not isinstance(result, Mapping) or not {"S1", "ST", "shapley_normalized"} & set(result):
            raise ValueError(
                "compare takes two results with Sobol' indices, S1 or ST, or with Shapley effects."
            )
    outputs, *places = _shared_outputs(a, b)
    shares = _shares(a, b), _shares(b, a)
    sizes = [len(next(own[key] for key in _KEYS if key in own)) for own in shares]
    names = [_names(a) or _names(b), _names(b) or _names(a)]
    names = [own or [f"x{m + 1}" for m in range(sizes[0])] for own in names]
    if set(names[0]) != set(names[1]) or sizes[0] != sizes[1]:
        raise ValueError(
            f"The results are for different inputs: {sizes[0]} ({listing(names[0])}) against "
            f"{sizes[1]} ({listing(names[1])}). Compare results of one problem."
        )
    keys = [key for key in _KEYS if all(key in own for own in shares)]
    if not keys:
        held = (listing(key for key in _KEYS if key in own) for own in shares)
        raise ValueError(f"The results have no index in common: {' against '.join(held)}.")
    frames = {}
    for key in keys:
        labels, columns = row_labels(key, names[0]), {}
        for side, result, own, chosen in zip("ab", shares, names, places, strict=True):
            rows = {_unordered(label): row for row, label in enumerate(row_labels(key, own))}
            where = np.ix_(
                np.array([rows[_unordered(label)] for label in labels], int), np.array(chosen)
            )
            columns[side] = indices(result, key)[where].T.ravel()
            conf = f"{key}_conf"
            columns[f"{side}_conf"] = (
                indices(result, conf)[where].T.ravel() if conf in result else 0.0
            )
        shown = [" & ".join(label) if key == "S2" else label for label in labels]
        frames[key] = pd.DataFrame(columns, index=pd.MultiIndex.from_product([outputs, shown]))
    table = pd.concat(frames, names=["index", "output", "input"])
    table["difference"] = table["a"] - table["b"]
    table["agree"] = table["difference"].abs() <= table["a_conf"] + table["b_conf"] + 1e-12
    trusted = pd.Series(True, index=outputs)
    for result, chosen in zip((a, b), places, strict=True):
        if isinstance(result, SobolResult):
            trusted &= result.quality["trusted"].to_numpy()[chosen]
    table["trusted"] = trusted[table.index.get_level_values("output")].to_numpy()
    table.attrs["labels"] = {"a": _label(a), "b": _label(b)}
    return table


def _label(result: Mapping[str, Any]) -> str:
    """What a legend calls a result."""
    if not isinstance(result, SobolResult):
        return "SALib"
    record, runs = result._record, result.quality["runs"].max()
    kind = "classical" if record.lacks == "surrogate" else "fit" if runs else "given model"
    return ", ".join(["what-if" if record.before else kind] + [counted(runs, "run")] * bool(runs))


def _shares(result: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    """A result's indices as shares of variance, with Shapley effects if `other` is SALib's."""
    keys = [key + twin for key in _KEYS for twin in ("", "_conf")]
    found = {key: result[key] for key in keys if key in result}
    if "shapley_normalized" in result:  # SALib's own `shapley` is in the units of the variance
        found["shapley"] = result["shapley_normalized"]
        found["shapley_conf"] = result.get("shapley_normalized_conf", 0 * found["shapley"])
    elif (
        "shapley_normalized" in other and "shapley" not in found and isinstance(result, SobolResult)
    ):
        matrices = [result.shapley(place) for place in range(len(result.names))]
        found["shapley"] = np.array([matrix.value.diagonal() for matrix in matrices])
        found["shapley_conf"] = np.array([matrix.conf.diagonal() for matrix in matrices])
    return found


def _unordered(label: Any) -> Any:
    return frozenset(label) if isinstance(label, tuple) else label


def _names(result: Any) -> list[str]:
    if isinstance(result, SobolResult):
        return result.names
    problem = getattr(result, "problem", {})
    stated = (result.get("names"), problem.get("groups"), problem.get("names"))
    names: Any = next((names for names in stated if names is not None and len(names)), [])
    return list(dict.fromkeys(map(str, names)))


def _shared_outputs(a: Any, b: Any) -> tuple[list[str], list[int], list[int]]:
    first, second = (r.outputs if isinstance(r, SobolResult) else [] for r in (a, b))
    if len(first) <= 1 and len(second) <= 1:
        return first or second or ["Y1"], [0], [0]
    places = {name: place for place, name in enumerate(second)}
    shared = [(name, place, places[name]) for place, name in enumerate(first) if name in places]
    if not shared:
        raise ValueError(
            "The results share no output by name. Give both the same `outputs`, or pick one with "
            "result.output(name) to set beside a single-output result."
        )
    names, in_first, in_second = map(list, zip(*shared, strict=True))
    return names, in_first, in_second
