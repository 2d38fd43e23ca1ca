"""What can be fixed, and what cannot be trusted."""

import numpy as np

from ...exceptions import counted
from ..gathering import Gathered
from .wording import MOST_SENTENCES, NEGLIGIBLE, named


def fixable(found: Gathered) -> list[str]:
    summary = found.summary
    if not found.trusted.any() or (found.answered & ~found.trusted).any():
        return ["No input is shown to be negligible while an output cannot be trusted."]
    bounds = summary.indices("ST") + summary.indices("ST_conf")
    names, erratic = summary.details.fixable(bounds, NEGLIGIBLE)
    if not erratic:
        return _negligible(found, names)
    kept = f"Keep {named(erratic)} for driving the scatter, though not the mean."
    return [*(_negligible(found, names) if names else ()), kept]


def _negligible(found: Gathered, names: list[str]) -> list[str]:
    summary, limit = found.summary, f"{NEGLIGIBLE:.0%}"
    which = "the output's" if len(summary.outputs) == 1 else "every output's"
    if not names:
        return [f"No input is shown to be negligible (under {limit} of {which} variance)."]
    if summary.dependent:
        return [
            f"{named(names, 40)} add{'s' * (len(names) == 1)} under {limit} of {which} variance "
            "to what the other inputs tell: the model ignores such an input, or the others "
            "determine it."
        ]
    verb = "it accounts" if len(names) == 1 else "together they account"
    return [f"{named(names, 40)} can be fixed: {verb} for under {limit} of {which} variance."]


def doubts(found: Gathered) -> list[str]:
    """What cannot be trusted, and what to do about it."""
    summary = found.summary
    names, advice = np.array(summary.outputs, dtype=object), summary.advice()
    sentences = [
        f"{'Do not rely on' if found.answered[own].any() else 'There is no answer for'} "
        f"{named(names[own], 12)}. {words}"
        for words, own in list(advice.items())[:MOST_SENTENCES]
    ]
    if len(advice) > MOST_SENTENCES:
        rest = sum(map(len, list(advice.values())[MOST_SENTENCES:]))
        sentences.append(f"Nor on {counted(rest, 'more output')}: see the result's quality table.")
    return sentences


def failing(found: Gathered) -> list[str]:
    """Where runs fail."""
    if (own := found.failures) is None:
        return []
    sentences = [f"{own.failed.sum():,} of {len(own.failed):,} runs failed."]
    if not own.places:
        return [f"{sentences[0]} They do not gather in any one input's range."]
    for name, where, runs in own.places:
        sentences.append(
            f"With {named([name])} {where}, {own.failed[runs].sum():,} of {runs.sum():,} failed."
        )
    if found.summary.chance_of != "failing":
        sentences.append(
            f"So the indices had to guess about {max(own.guessed, 0.01):.0%} of the inputs' range."
        )
    return [" ".join(sentences)]
