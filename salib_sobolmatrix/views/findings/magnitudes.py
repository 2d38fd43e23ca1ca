"""How large each output is, and how widely it varies."""

import numpy as np

from ..gathering import Gathered
from ..names import shortened
from ..sizes import with_conf
from ..summary import spread
from .wording import MINUS, named

_MOST = 12


def magnitudes(found: Gathered) -> list[str]:
    """Of a series, only its first, middle and last steps. For a what-if, with the change."""
    summary, outputs = found.summary, np.flatnonzero(found.trusted | found.summary.of_limits)
    if found.series:
        steps = [np.intersect1d(places, outputs) for places, _ in found.series.values()]
        outputs = np.concatenate([own[spread(len(own), 3)] for own in steps])
    if not outputs.size or not (tables := summary.details.statistics()):
        return []
    sentences = []
    for place in outputs[spread(len(outputs), _MOST)]:
        now, *before = (table.iloc[place] for table in tables)
        name = summary.outputs[place]
        if summary.chance_of:
            chances = [_chance(own["mean"], own["mean_conf"]) for own in (now, *before)]
            words = f"The chance of {named([name])} is {', and was '.join(chances)}."
            sentences += [words] * bool(found.trusted[place] or not found.answered[place])
            continue
        unit = f" {shortened(summary.units[name], 20)}" if name in summary.units else ""
        unit = unit.replace(" %", "%")
        mean, low, high = (
            _figure(now[key], now["sd"], now[f"{key}_conf"]) for key in ("mean", "q05", "q95")
        )
        words = f"{named([name])} averages {mean}{unit}, and nine runs in ten give {low} to {high}."
        for own in before:
            mean, low, high = (
                _figure(own[key], own["sd"], own[f"{key}_conf"]) for key in ("mean", "q05", "q95")
            )
            words += f" Before, it was {mean}, and {low} to {high}."
        sentences.append(words)
    return sentences


def _chance(value: float, conf: float) -> str:
    figure, reach = with_conf(100 * value, 100 * conf, 100 * min(value, 1 - value)).split(" ±")
    return f"{figure}% ±{reach}"


def _figure(value: float, deviation: float, conf: float) -> str:
    """To about a hundredth of the output's spread, or less finely if it is not known so well."""
    return with_conf(value, max(conf * 3, deviation / 3)).partition(" ±")[0].replace("-", MINUS)
