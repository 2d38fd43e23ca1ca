"""How much is chance, what drives it, and which outputs share it."""

import numpy as np

from ..._typing import Array
from ..details import Chance
from ..gathering import Gathered
from .wording import NEGLIGIBLE, NOTABLE, joined, named, share, signed

_MOST_OUTPUTS, _MOST_PAIRS = 8, 3


def chances(found: Gathered) -> list[str]:
    """Nothing is said where all of it is negligible."""
    noisy = found.trusted & (found.summary.quality["noise"].to_numpy() > NEGLIGIBLE)
    outputs = found.outputs[noisy[found.outputs]]
    if not (outputs.size and (own := found.summary.details.chance(outputs))):
        return []
    shares, names = own.value.diagonal(), np.array(found.summary.outputs)[outputs]
    if not (places := np.flatnonzero(shares > NEGLIGIBLE)).size:
        return []
    largest = np.sort(places[np.argsort(-shares[places])[:_MOST_OUTPUTS]])
    values, confs = found.summary.details.scatter(outputs[largest])
    sentences = [
        f"{_share(names, own, place)} {_drivers(found, value, conf)}"
        for place, value, conf in zip(largest.tolist(), values.T, confs.T, strict=True)
    ]
    if len(largest) < len(places):
        sentences.append("The other outputs have less.")
    sentences += _shared(names, own, places)
    if not own.vouched[places].all():
        sentences.append(
            "No repeats confirm this. If the same inputs always give the same outputs, it is "
            "detail that the fit cannot follow."
        )
    return sentences


def _share(names: Array, own: Chance, place: int) -> str:
    value, conf = own.value[place, place], own.conf[place, place]
    name = named(names[[place]])
    return f"Chance is {share(value - conf, value + conf)} of the variance of a run of {name}."


def _drivers(found: Gathered, value: Array, conf: Array) -> str:
    if np.isnan(value).all():
        return "Its scatter seems the same everywhere."
    drivers = [
        f"{named([found.summary.inputs[m]])} ({share(value[m] - conf[m], value[m] + conf[m])})"
        for m in np.argsort(-value)
        if value[m] - conf[m] > NOTABLE
    ]
    if not drivers:
        return "Its scatter varies, but the runs cannot say with what."
    return f"Its scatter depends on {joined(drivers, 3)}."


def _shared(names: Array, own: Chance, places: Array) -> list[str]:
    first, second = (places[side] for side in np.triu_indices(len(places), 1))
    value, conf = own.value[first, second], own.conf[first, second]
    sure = np.abs(value) - conf
    return [
        f"{named(names[[first[pair], second[pair]]])} share their chance, which moves them "
        f"{'together' if value[pair] > 0 else 'apart'}: {signed(value[pair], conf[pair])} of their "
        "correlation."
        for pair in np.argsort(-sure)[:_MOST_PAIRS]
        if sure[pair] > NEGLIGIBLE
    ]
