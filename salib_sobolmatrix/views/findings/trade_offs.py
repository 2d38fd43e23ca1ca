"""The inputs that move two outputs apart, or together."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._typing import Array
from ..gathering import Gathered
from .wording import NEGLIGIBLE, NOTABLE, named, signed

_NEIGHBOURS = 0.7  # in their correlation
_MOST_SEPARATE = 200  # outputs


def links(found: Gathered, most: int = 3, brief: bool = False) -> list[str]:
    """The strongest trade-offs, and then the pair that is most strongly moved together."""
    sets = separate_sets(found)
    sentences = [_share_nothing(found, sets)] if sets else []
    alone = len(sets) == len(found.summary.outputs)
    return sentences if alone else sentences + _trade_offs(found, most, brief)


def separate_sets(found: Gathered) -> list[tuple[Array, Array]]:
    """Outputs and their inputs, such that no input has more than a negligible part in two sets."""
    summary = found.summary
    if not found.trusted.all() or summary.dependent or len(summary.outputs) > _MOST_SEPARATE:
        return []
    acts = summary.indices("ST") + summary.indices("ST_conf") >= NEGLIGIBLE
    count, labels = connected_components(acts.T @ acts)
    members = (labels == label for label in range(count))
    return [(np.flatnonzero(own), np.flatnonzero(acts @ own)) for own in members if count > 1]


def _share_nothing(found: Gathered, sets: list[tuple[Array, Array]]) -> str:
    outputs, inputs = np.array(found.summary.outputs), np.array(found.summary.inputs)
    parts = [
        f"only {named(inputs[own])} act{'s' * (len(own) == 1)} on {named(outputs[places], 4)}"
        for places, own in sets
    ]
    opening = "The outputs share no input, so each can be set by itself"
    if len(sets) < len(outputs):
        opening = f"The outputs fall into {len(sets)} sets that share no input"
    return f"{opening}: {'; '.join(parts[:6])}."


def _trade_offs(found: Gathered, most: int, brief: bool) -> list[str]:
    sure = _sure_parts(found)
    if sure is None or found.correlation is None:
        return []
    # The neighbouring steps of a series would only repeat each other.
    apart = _strongest(np.maximum(-sure, 0).sum(axis=0), min(most, len(found.series) or most))
    together = [] if brief else _strongest(np.maximum(sure, 0).sum(axis=0), 1)
    sentences = [] if apart else ["No input is shown to move two outputs clearly apart."]
    for pair in apart + [own for own in together if own not in apart and not found.series]:
        own, names = sure[:, pair[0], pair[1]], found.summary.outputs
        both = named(names[found.outputs[place]] for place in pair)
        opposing, joining = (_movers(found, sign * own) for sign in (-1, 1))
        words = f"{both}: " + "; ".join(
            [f"{opposing} them apart"] * bool(opposing)
            + [f"{joining} them together"] * bool(joining and not brief)
        )
        span = signed(*(part[pair] for part in found.correlation))
        sentences.append(f"{words}." if brief else f"{words}. Their correlation is {span}.")
    if len(found.outputs) < found.answered.sum():
        sentences.append(f"Only {len(found.outputs)} evenly spaced outputs were compared.")
    return sentences


def telling_pair(found: Gathered) -> tuple[int, int]:
    """The places among the outputs in detail of the pair that `links` names first, if any."""
    sure = _sure_parts(found)
    signs = () if sure is None else (-sure, sure)
    pairs = (pair for own in signs for pair in _strongest(np.maximum(own, 0).sum(axis=0), 1))
    return next(pairs, (0, 1))


def _sure_parts(found: Gathered) -> Array | None:
    """What the intervals leave of each input's part in the correlation of trusted outputs."""
    sound = found.trusted[found.outputs]
    if found.summary.of_limits:  # that any limit goes with each of them is no finding
        sound &= np.array(found.summary.outputs)[found.outputs] != "any"
    parts = sound.sum() > 1 and (found.matrices("shapley") or found.matrices("closed"))
    if not parts:
        return None
    sure = np.nan_to_num(np.sign(parts[0]) * np.maximum(np.abs(parts[0]) - parts[1], 0))
    if found.series and found.correlation:  # that neighbouring steps go together is no finding
        sure *= found.correlation[0] < _NEIGHBOURS
    return sure * (np.abs(sure) >= NOTABLE) * np.triu(np.outer(sound, sound), 1)


def _strongest(strengths: Array, most: int) -> list[tuple[int, int]]:
    """The strongest pairs. An output is named again only where no other pair is half as strong."""
    pairs, weights = list[tuple[int, int]](), strengths.copy()
    while len(pairs) < most and weights.max() > 0:
        first, second = map(int, np.unravel_index(weights.argmax(), weights.shape))
        pairs.append((first, second))
        weights[first, second] = 0
        named = np.isin(np.arange(len(weights)), pairs[-1])
        weights[named[:, None] | named] /= 2
    return pairs


def _movers(found: Gathered, parts: Array) -> str:
    places = [found.inputs[m] for m in np.argsort(-parts) if parts[m] > 0]
    names = [found.summary.inputs[place] for place in places]
    return f"{named(names, 3)} move{'s' * (len(names) == 1)}" if names else ""
