"""A result in plain sentences. Each claims only what the intervals support.

Nothing is said of an output that is not trusted, except that it is not.
"""

from .cautions import doubts, failing, fixable
from .chance import chances
from .leaders import drivers, one_by_one, overlap
from .magnitudes import magnitudes
from .trade_offs import links, separate_sets, telling_pair
from .wording import CLOSE, OPEN, plain

__all__ = [
    "CLOSE",
    "OPEN",
    "chances",
    "doubts",
    "drivers",
    "failing",
    "fixable",
    "links",
    "magnitudes",
    "one_by_one",
    "overlap",
    "plain",
    "separate_sets",
    "telling_pair",
]
