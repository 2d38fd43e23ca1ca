"""The package's one warning, and the wording that its messages share."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent)


class SobolMatrixWarning(UserWarning):
    """The analysis went ahead, but its result needs care."""


def warn(message: str) -> None:
    """Issue a `SobolMatrixWarning` that points at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SobolMatrixWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 8, quote: bool = True) -> str:
    """Join the first few items for a message, and count the rest."""
    words = [repr(str(item)) if quote else str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Write '1 run' or '1,200 runs'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
