"""What drives each output, and which way."""

import numpy as np

from ..._typing import Array
from ...exceptions import counted
from ..details import Curve
from ..gathering import Gathered
from .wording import MOST_SENTENCES, NEGLIGIBLE, NOTABLE, joined, named, share

_LARGE = 0.2  # share of variance
_MOST_LEADERS, _BULK = 3, 0.75  # inputs named for an output, which may stop at this part of all
_FEW_OUTPUTS = 12


def drivers(found: Gathered, brief: bool = False) -> list[str]:
    """What each output depends on and, unless `brief`, which way."""
    outputs = np.flatnonzero(found.trusted)
    if not outputs.size:
        return ["No output can be trusted, so nothing is claimed of any."]
    if len(found.summary.outputs) > _FEW_OUTPUTS or found.series:
        return _by_input(found, outputs)
    return [_of_output(found, output, brief) for output in outputs.tolist()]


def overlap(found: Gathered) -> list[str]:
    """Why shares add up to more than all, if they plainly do."""
    low = _bounds(found, found.lead, np.flatnonzero(found.trusted))[1]
    if not (low.clip(0).sum(axis=0) > 1 + NEGLIGIBLE).any():
        return []
    return ["Shares can add up to over 100%: what inputs do together counts for each."]


def one_by_one(found: Gathered) -> list[str]:
    """A sentence for each output in detail, where `drivers` has only summed them up."""
    if len(found.summary.outputs) <= _FEW_OUTPUTS and not found.series:
        return []
    return [_of_output(found, own, False) for own in found.outputs.tolist() if found.trusted[own]]


def _bounds(found: Gathered, key: str, outputs: Array | int) -> tuple[Array, Array, Array]:
    value, conf = (found.summary.indices(name)[:, outputs] for name in (key, f"{key}_conf"))
    return value, value - conf, value + conf


def _of_output(found: Gathered, output: int, brief: bool) -> str:
    value, low, high = _bounds(found, found.lead, output)
    order, name = np.argsort(-value, kind="stable"), named([found.summary.outputs[output]])
    # The leading few are named as such only if all of them are clear of all the rest.
    cuts = [
        count
        for count in range(1, min(_MOST_LEADERS, len(order)) + 1)
        if low[order[:count]].min() > high[order[count:]].max(initial=NEGLIGIBLE)
    ]
    bulky = [count for count in cuts if value[order[:count]].sum() >= _BULK * value.sum()]
    leaders = order[: bulky[0] if bulky else cuts[-1]] if cuts else order[low[order] > NEGLIGIBLE]
    if not leaders.size:
        return f"The intervals are too wide to say what {name} depends on."
    inputs = found.summary.inputs
    shares = [f"{named([inputs[m]])} ({share(low[m], high[m])})" for m in leaders]
    if not cuts:
        words = f"{name} depends on {joined(shares, 4)}, with no clear leader."
    else:
        words = f"{name} depends most on {joined(shares)}."
    return words if brief else " ".join([words, *_manner(found, output, leaders[:4])])


def _manner(found: Gathered, output: int, leaders: Array) -> list[str]:
    """Which way the leading inputs move an output, and which of them need others to do so."""
    inputs, ways = found.summary.inputs, dict[str, list[str]]()
    (_, least_alone, most_alone), (_, least, most) = (
        _bounds(found, k, output) for k in ("S1", "ST")
    )
    column = int(np.searchsorted(found.outputs, output))
    for curve in [] if isinstance(found.curves, str) else found.curves:
        own = curve.input in leaders and curve.name == inputs[curve.input]  # and so not a group
        if own and least_alone[curve.input] > NEGLIGIBLE and (way := _way(curve, column)):
            ways.setdefault(way, []).append(curve.name)
    sentences = []
    if ways:
        moves = (way.format(named(names)) for way, names in ways.items())
        sentences.append(f"On average it {'; it '.join(moves)}.")
    if social := [inputs[m] for m in leaders if least[m] > max(2 * most_alone[m], NOTABLE)]:
        sentences.append(f"Most of the effect of {named(social)} depends on other inputs.")
    # Only under dependence can an input tell more than is left to it once the others are known.
    echoes = [inputs[m] for m in leaders if least_alone[m] > max(4 * most[m], NOTABLE)]
    if echoes and found.summary.dependent:
        verb = "does" if len(echoes) == 1 else "do"
        sentences.append(f"Other inputs tell most of what {named(echoes)} {verb}.")
    return sentences


def _way(curve: Curve, column: int) -> str:
    """A curve's shape, with a place for the input's name, or nothing if its band leaves it open."""
    mean, conf = curve.mean[:, column], curve.conf[:, column]
    low, high = mean - conf, mean + conf
    if curve.labels:
        best = int(mean.argmax())
        label = named([curve.labels[best]]).replace("{", "{{").replace("}", "}}")
        return f"is highest where {{}} is {label}" * bool(low[best] > np.delete(high, best).max())
    # The largest rise and fall that the band insists on, and those of the curve itself.
    rise, fall = (
        (low - np.minimum.accumulate(high)).max(),
        (np.maximum.accumulate(low) - high).max(),
    )
    up, down = (np.maximum(sign * np.diff(mean), 0).sum() for sign in (1, -1))
    if low[-1] > high[0] and fall <= 0 and down < 0.1 * up:
        return "rises with {}"
    if high[-1] < low[0] and rise <= 0 and up < 0.1 * down:
        return "falls with rising {}"
    if low.max() > max(high[0], high[-1]):
        return "peaks inside the range of {}"
    if high.min() < min(low[0], low[-1]):
        return "is lowest inside the range of {}"
    if low[-1] > high[0] or high[-1] < low[0]:
        return f"is {'higher' if mean[-1] > mean[0] else 'lower'} at the top of the range of {{}}"
    return ""


def _by_input(found: Gathered, outputs: Array) -> list[str]:
    """For many outputs: where each input is clear of all the others."""
    value, low, high = _bounds(found, found.lead, outputs)
    top, every = value.argmax(axis=0), np.arange(len(outputs))
    rivals = np.where(np.arange(len(value))[:, None] == top, NEGLIGIBLE, high).max(axis=0)
    clear, sentences = low[top, every] > rivals, []
    leaders = list(dict.fromkeys(top[clear]))
    if not found.series or len(leaders) > MOST_SENTENCES:
        leaders.sort(key=lambda m: -np.sum(clear & (top == m)))
    for m in leaders[:MOST_SENTENCES]:
        own = clear & (top == m)
        sentences.append(
            f"{named([found.summary.inputs[m]])} matters most "
            f"({share(low[m, own].min(), high[m, own].max())}) for {_spans(found, outputs[own])}."
        )
    if (rest := clear & ~np.isin(top, leaders[:MOST_SENTENCES])).any():
        sentences.append(f"Other inputs matter most for {_spans(found, outputs[rest])}.")
    if not clear.all():
        sentences.append(f"No one input clearly leads for {_spans(found, outputs[~clear])}.")
    return _widest(found, low) + sentences


def _widest(found: Gathered, low: Array) -> list[str]:
    """The inputs that have a large share of many outputs, whether or not they lead."""
    counts = (low > _LARGE).sum(axis=1)
    inputs = [m for m in np.argsort(-counts, kind="stable")[:4] if counts[m] > low.shape[1] / 5]
    if not inputs:
        return []
    first, *rest = (named([found.summary.inputs[m]]) for m in inputs)
    among = counted(low.shape[1], "output" if found.trusted.all() else "trusted output")
    parts = [f"{first} has a share over {_LARGE:.0%} in {counts[inputs[0]]:,} of the {among}"]
    parts += [f"{name} in {counts[m]:,}" for name, m in zip(rest, inputs[1:], strict=True)]
    return [f"{joined(parts)}."]


def _spans(found: Gathered, outputs: Array) -> str:
    """Some outputs, with the consecutive steps of a series as one span."""
    names, spans = found.summary.outputs, []
    for places, _ in found.series.values():
        steps = np.flatnonzero(np.isin(places, outputs))
        for run in np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1) if steps.size else []:
            ends = dict.fromkeys(named([names[place]]) for place in places[run[[0, -1]]])
            spans.append(" to ".join(ends))
    drawn = np.concatenate([outputs[:0], *(places for places, _ in found.series.values())])
    spans += [named([names[place]]) for place in np.setdiff1d(outputs, drawn)[:6]]
    if len(spans) <= 5:
        return joined(spans, 5)
    return f"{counted(len(outputs), 'output')}, such as {joined(spans[:3])}"
