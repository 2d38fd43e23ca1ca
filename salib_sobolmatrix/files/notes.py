"""What a reader tells its user about a file, beside the table."""

from collections.abc import Iterable

from ..exceptions import warn


class Caution(str):
    """A note on a guess or a loss. The commands print every note, and Python warns of these."""


def warn_of_cautions(path: str, notes: Iterable[str]) -> None:
    if cautions := [note for note in notes if isinstance(note, Caution)]:
        warn(f"{path}: {'; '.join(cautions)}.")
