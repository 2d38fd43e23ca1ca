"""The package's one warning, and the wording that its messages share."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from types import FrameType

_PACKAGE = str(Path(__file__).parent)
_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
_KEPT: ContextVar[list[str] | None] = ContextVar("kept_warnings", default=None)


class SobolMatrixWarning(UserWarning):
    """The analysis went ahead, but its result needs care."""


def warn(message: str) -> None:
    """Issue a `SobolMatrixWarning` that points at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    if (messages := _KEPT.get()) is not None:
        messages.append(message)
    warnings.warn(message, SobolMatrixWarning, stacklevel=level)


def keep_warnings() -> None:
    """Keep warnings from now on, for a result's report. A command has kept them from its start."""
    if not _ON_COMMAND_LINE.get():
        _KEPT.set([])


def kept_warnings() -> list[str]:
    """The warnings kept so far, after which no more are."""
    messages = _KEPT.get() or []
    _KEPT.set([] if _ON_COMMAND_LINE.get() else None)  # a command may ask a further question
    return list(dict.fromkeys(messages))


@contextmanager
def on_command_line() -> Iterator[None]:
    """Inside this, messages name flags rather than arguments."""
    keep_warnings()
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def either(python: str, command_line: str) -> str:
    """The wording for whoever is calling: a program, or a command."""
    return command_line if _ON_COMMAND_LINE.get() else python


def option(name: str) -> str:
    """An argument as its user writes it: `skip_rows`, or --skip-rows."""
    return either(f"`{name}`", "--" + name.replace("_", "-"))


def listing(items: Iterable[object], most: int = 8, quote: bool = True) -> str:
    """Join the first few items for a message, and count the rest."""
    words = [repr(str(item)) if quote else str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Write '1 run' or '1,200 runs'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
