"""The outputs' sizes and spreads as words and figures, which text, plots and the report share."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from .details import Quantiles
from .summary import Summary

_TITLES = {"mean": "mean", "sd": "sd", "q05": "5%", "q50": "median", "q95": "95%"}


class Sizes(NamedTuple):
    title: str
    columns: list[str]
    cells: list[list[str]]  # a row for each output


def sizes(summary: Summary, outputs: Array) -> Sizes | None:
    """A what-if's are set beside those before it."""
    tables = [table.iloc[outputs] for table in summary.details.statistics()]
    if not tables:
        return None
    titles = {"mean": "chance"} if summary.chance_of else _TITLES
    columns = {}
    for key, title in titles.items():
        if len(tables) == 1:
            columns[title] = _cells(tables[0], key, bool(summary.chance_of))
        elif key in ("mean", "sd"):
            columns[f"{title} before"] = _cells(tables[1], key, bool(summary.chance_of))
            columns[f"{title} now"] = _cells(tables[0], key, bool(summary.chance_of))
    title = f"Chance of {summary.chance_of}" if summary.chance_of else "Size and spread of a run"
    title += " the limit" * summary.of_limits
    return Sizes(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def with_conf(value: float, conf: float, scale: float = 0) -> str:
    """To the second digit of its interval, or to the fourth of its `scale` if that is coarser."""
    if not np.isfinite(value + conf):
        return "-"
    step = max(conf / 10, scale / 1000, abs(value) * 1e-9)
    if step == 0:
        return "0 ±0"
    place = int(np.floor(np.log10(step)))
    value, conf = round(value, -place) + 0.0, round(conf, -place)
    if -8 < place < 6:
        return f"{value:,.{max(-place, 0)}f} ±{conf:,.{max(-place, 0)}f}"
    digits = max(int(np.log10(abs(value) / 10.0**place + 0.5)), 0) + 1
    return f"{value:.{digits}g} ±{conf:.2g}"


def moments(found: Quantiles) -> str:
    """The mean and the standard deviation, and for a what-if their change."""
    least = max(found.moments[:, 1].min(), 1e-3 * found.moments[:, 1].max(), 1e-300)
    digits = int(np.clip(np.log10(np.abs(found.moments[:, 0]).max() / least + 1) + 3, 3, 12))
    place = 3 - int(np.floor(np.log10(least)))
    means = (
        f"{round(mean, min(place, 300)) + 0.0:.{digits}g}"
        for mean in found.moments[::-1, 0].tolist()
    )
    spreads = (f"{own:.3g}" for own in found.moments[::-1, 1])
    return f"mean {' → '.join(means)}, sd {' → '.join(spreads)}"


def band(found: Quantiles, turn: int) -> tuple[Array, Array]:
    """The ends of each quantile's interval."""
    return found.values[turn] - found.confs[turn], found.values[turn] + found.confs[turn]


def _cells(table: pd.DataFrame, key: str, chances: bool) -> list[str]:
    if chances:
        pairs = 100 * table[[key, f"{key}_conf"]].to_numpy()
        return [with_conf(p, conf, min(p, 100 - p)).replace(" ±", "% ±") for p, conf in pairs]
    return [with_conf(*row) for row in table[[key, f"{key}_conf", "sd"]].to_numpy().tolist()]
