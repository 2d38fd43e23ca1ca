"""Finding a name among others, as a user might type it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from ..exceptions import either, listing
from ..files.naming import name_key


def find(name: object, names: Sequence[str]) -> int | None:
    """Where a name is, regardless of case and surrounding spaces unless that is ambiguous."""
    return find_all([name], names)[0]


def find_all(wanted: Sequence[object], names: Sequence[str]) -> list[int | None]:
    exact: dict[str, list[int]] = {}
    folded: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        exact.setdefault(name, []).append(place)
    if any(str(name) not in exact for name in wanted):
        for place, name in enumerate(names):
            folded.setdefault(name_key(name), []).append(place)
    found = [exact.get(str(name)) or folded.get(name_key(name), []) for name in wanted]
    for name_wanted, places in zip(wanted, found, strict=True):
        if len(places) > 1:
            cure = either("Rename them", "Rename them, or pick the columns by position")
            raise ValueError(f"More than one column is named {str(name_wanted)!r}. {cure}.")
    return [places[0] if places else None for places in found]


def suggestion(name: object, names: Sequence[str]) -> str:
    close = get_close_matches(str(name), names[:5000], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def distinct_names(names: Iterable[object], noun: str) -> list[str]:
    words = [str(name) for name in names]
    if repeated := [word for word, count in Counter(words).items() if count > 1]:
        raise ValueError(f"More than one {noun} is named {listing(repeated)}. Rename them.")
    return words
