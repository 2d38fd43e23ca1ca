"""A result in plain sentences. Each claims only what the intervals support.

Nothing is said of an output that is not trusted, except that it is not.
"""

from .cautions import doubts, failing, fixable
from .chance import chances
from .leaders import drivers, one_by_one
from .trade_offs import links, telling_pair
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
    "one_by_one",
    "plain",
    "telling_pair",
]
