"""What all the sentences share.

Names stand between Unicode's isolate marks, so that a page can set them apart and keep their
direction to themselves.
"""

from collections.abc import Iterable, Sequence
from math import ceil, floor

import numpy as np

from ..names import shortened

OPEN, CLOSE = "\u2068", "\u2069"
MINUS, _TO = "\N{MINUS SIGN}", "\N{EN DASH}"
NEGLIGIBLE = 0.01  # share of variance; the default of `screen`
NOTABLE = 0.05  # least share, or part of a correlation, that earns a remark
MOST_SENTENCES = 30


def plain(sentence: str) -> str:
    return sentence.replace(OPEN, "").replace(CLOSE, "").replace(MINUS, "-")


def share(low: float, high: float) -> str:
    """An interval in per cent, rounded outwards."""
    first, last = np.clip([floor(100 * low + 1e-6), ceil(100 * high - 1e-6)], 0, 100)
    return f"{first}%" if first == last else f"{first}{_TO}{last}%"


def signed(value: float, conf: float) -> str:
    """The interval of a correlation, rounded outwards."""
    ends = max(floor(100 * (value - conf)), -100), min(ceil(100 * (value + conf)), 100)
    return " to ".join(f"{end / 100:+.2f}" for end in ends).replace("-", MINUS)


def named(names: Iterable[str], most: int = 8) -> str:
    return joined([f"{OPEN}{shortened(name, 200)}{CLOSE}" for name in names], most)


def joined(words: Sequence[str], most: int = 8) -> str:
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
