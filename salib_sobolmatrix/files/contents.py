"""The variables of a file that may nest them in groups or structs: picking and naming them.

A variable's address is the names of the groups that hold it, followed by its own.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..exceptions import listing
from .archives import pick
from .delimiters import split
from .labelled import split_name
from .naming import same_name
from .notes import Caution

Address = tuple[str, ...]


class Unreadable(ValueError):
    """One variable cannot be read. The message says why, as in "is a MATLAB object"."""


@dataclass(frozen=True)
class Request:
    """What the user wants from a file, and the notes that go back to them."""

    path: str
    sheet: str | None
    hints: Sequence[str]  # names that the user gave for inputs, outputs or ids
    notes: list[str]
    units: dict[str, str] = field(default_factory=dict)

    def mentions(self, name: str) -> bool:
        return any(same_name(split_name(hint)[0], name) for hint in self.hints)

    def chosen(self, addresses: Sequence[Address], mark: str) -> dict[Address, str]:
        """The variables that `sheet` picks, or all, with their names. `mark` joins an address."""
        if self.sheet is not None:
            addresses = self._picked(addresses, mark, self.sheet)
        return dict(zip(addresses, self.names(addresses, mark), strict=True))

    def names(self, addresses: Sequence[Address], mark: str) -> list[str]:
        """Each variable's own name, or its whole address if that name is taken further out."""
        names, owners = [mark.join(address) for address in addresses], {}
        for place in sorted(range(len(names)), key=lambda place: len(addresses[place])):
            whole, own = names[place], addresses[place][-1]
            if whole == own or (own not in owners and not self.mentions(whole)):
                names[place], owners[own] = own, whole
            elif own in owners:
                self.notes.append(f"{own!r} is {owners[own]!r}, and {whole!r} goes by that name")
        return names

    def leave_out(self, reasons: Mapping[str, str], read: Sequence[str]) -> None:
        """Name what cannot be read. That is an error if it was asked for, or nothing is `read`."""
        picked = split(self.sheet or "", ",")
        for name, reason in reasons.items():
            asked = self.mentions(name) and not any(same_name(name, other) for other in read)
            if asked or name in picked:
                raise ValueError(f"{self.path}: {name!r} {reason}.")
        names: dict[str, list[str]] = {}
        for name, reason in reasons.items():
            names.setdefault(reason, []).append(name)
        told = [
            f"{listing(own)} left out, as {'it' if len(own) == 1 else 'each'} {reason}"
            for reason, own in names.items()
        ]
        if not read:
            why = f": {'; '.join(told)}" if told else ""
            raise ValueError(f"{self.path} holds no array with an entry for each run{why}.")
        self.notes.extend(map(Caution, told))

    def note_constants(self, names: Sequence[str]) -> None:
        if names:
            self.notes.append(f"{listing(names)} left out, being the same for every run")

    def _picked(self, addresses: Sequence[Address], mark: str, sheet: str) -> list[Address]:
        """A group stands for all that it holds. Positions count the outermost names first."""
        members: dict[str, list[Address]] = {}
        for depth in range(1, max(map(len, addresses), default=0) + 1):
            for address in (address for address in addresses if len(address) >= depth):
                members.setdefault(mark.join(address[:depth]), []).append(address)
        for address in sorted(addresses, key=len):
            members.setdefault(address[-1], [address])
        tokens = [sheet] if sheet in members else split(sheet, ",")
        found = (pick(self.path, list(members), token.lstrip("/"), "variable") for token in tokens)
        return list(dict.fromkeys(address for name in found for address in members[name]))
