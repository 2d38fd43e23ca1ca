"""Picking columns by a list of names, positions and ranges."""

import re
from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

from ..exceptions import listing
from .delimiters import is_unbalanced, split, split_outside_brackets
from .labelled import split_name
from .naming import name_key

_SPAN = re.compile(r"(?:position:)?([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?")


def tokens(spec: str) -> list[str]:
    """The items of a list. A comma in brackets, as in T[3,4], separates nothing."""
    items = split(spec, ",") if is_unbalanced(spec) else split_outside_brackets(spec, ",")
    return [token for token in items if token]


def least_columns(spec: str) -> int:
    """How many columns a list picks, as far as can be told without the file."""
    spans = [_SPAN.fullmatch(token) for token in tokens(spec)]
    return sum(int(span[2] or span[1]) - int(span[1]) + 1 if span else 1 for span in spans)


@dataclass(frozen=True)
class Selector:
    path: str
    names: list[Any]
    has_header: bool = True

    def find(self, spec: str, flag: str) -> list[int]:
        """The positions that `spec` lists. Messages name the `flag` that it came from."""
        # A shell strips the quotes from a lone name that holds a comma.
        items = [spec.strip()] if self._named(spec.strip()) else tokens(spec)
        positions = [i for token in items for i in self._find(token, flag)]
        if not positions:
            raise ValueError(f"{flag} names no columns. {self._choices()}")
        if twice := [self.names[i] for i, count in Counter(positions).items() if count > 1]:
            raise ValueError(f"{flag} lists {listing(twice)} more than once.")
        return positions

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for i, name in enumerate(self.names if self.has_header else ()):
            positions.setdefault(name_key(name), []).append(i)
        return positions

    def _named(self, name: str) -> list[int]:
        found = self._positions.get(name_key(name), [])
        return [i for i in found if self.names[i] == name] or found

    def _find(self, token: str, flag: str) -> list[int]:
        named, numbered = self._named(token), []
        kind, _, rest = token.partition(":")
        if not named and kind == "name":
            named = self._named(rest)
        elif span := _SPAN.fullmatch(token):
            first, last = int(span[1]), int(span[2] or span[1])
            if first <= last < len(self.names):
                numbered = list(range(first, last + 1))
            elif not named:
                fault = "runs backwards" if first > last else "is past the last column"
                raise ValueError(f"{flag}: {token} {fault}. {self._choices()}")
        if named and numbered and named != numbered:
            raise ValueError(
                f"{flag}: {token!r} is both a position and the name of column {named[0]} in "
                f"{self.path}. Write name:{token} or position:{token}."
            )
        if len(named) > 1:
            raise ValueError(
                f"{flag}: {token!r} names the columns {listing(named, quote=False)} of "
                f"{self.path}. Give the position of one."
            )
        return named or numbered or self._variable(token, flag)

    def _variable(self, token: str, flag: str) -> list[int]:
        """Every step or cell of a variable, where `biomass` stands for `biomass[12]`."""
        key = name_key(token)
        cells = [
            i for k, found in self._positions.items() if split_name(k)[0] == key for i in found
        ]
        if cells:
            return [i for i in cells if split_name(self.names[i])[0] == token] or cells
        close = get_close_matches(key, list(self._positions)[:5000])
        close += [known for known in self._positions if key in known.split(",")]
        names = [self.names[self._positions[known][0]] for known in dict.fromkeys(close)]
        hint = f" Did you mean {listing(names, most=3)}?" if names else ""
        if any("," in name for name in names):
            hint += """ Quote a name that holds a comma, as in '"a,b",c'."""
        raise ValueError(f"{flag}: there is no column {token!r}.{hint} {self._choices()}")

    def _choices(self) -> str:
        positions = f"positions 0 to {len(self.names) - 1}"
        if self.has_header:
            return f"{self.path} has {listing(self.names)}, at {positions}."
        return f"{self.path} has no header, so its columns go by {positions}."
