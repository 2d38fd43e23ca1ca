"""Reading the steps of a series from its outputs' names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .._typing import Array
from .names import shortened

_FEW_CELLS, _FEW_STEPS = 6, 12  # that can be taken one by one
_CELL = re.compile(r"(.+)\[([^\[\]]+)\]")
# After a letter or digit, as in "day-3", a hyphen is not a sign and a point is not a decimal's.
_NUMBER = re.compile(r"(?:(?<![^\W_])-)?(?:\d+(?:\.\d+)?|(?<!\w)\.\d+)(?:[eE][-+]?\d+)?")


def numbered(names: Sequence[str]) -> tuple[Array, str] | None:
    """The numbers in names such as "day 10" and the words round them, if the numbers increase."""
    found = [_NUMBER.findall(name) for name in names]
    if len({len(numbers) for numbers in found}) != 1 or not found[0]:
        return None
    table = np.array(found, dtype=float).T
    changing = table[(table != table[:, :1]).any(axis=1)]  # not the 2 of "CO2 in 1990"
    if len(changing) != 1 or not np.isfinite(changing).all() or (np.diff(changing) <= 0).any():
        return None
    stems = {" ".join(_NUMBER.sub(" ", name).split()).strip("_=- ") for name in names}
    stem = stems.pop() if len(stems) == len(table) == 1 else ""
    return changing[0], "Output" if stem in ("", "Y") else shortened(stem)


def variables(names: Sequence[str]) -> dict[str, tuple[Array, Array]]:
    """For each variable in names such as `biomass[12]`, its places and steps, in rising order."""
    cells = defaultdict(list)
    for place, name in enumerate(names):
        if found := _CELL.fullmatch(name):
            labels = found[2].split(",")
            cells[found[1], len(labels)].append((place, labels))
    series: dict[str, tuple[Array, Array]] = {}
    for (stem, _), own in cells.items():
        axes = list(zip(*(labels for _, labels in own), strict=True))
        for along, axis in enumerate(axes):
            if len(set(axis)) > 1 and (steps := _steps(axis)) is not None:
                # Further labels, such as a site, make variables of their own.
                rows = defaultdict(list)
                for row in np.argsort(steps, kind="stable"):
                    rest = ",".join(own[row][1][:along] + own[row][1][along + 1 :])
                    rows[f"{stem}[{rest}]" if rest else stem].append(row)
                places = np.array([place for place, _ in own])
                series |= {name: (places[some], steps[some]) for name, some in rows.items()}
                break
    return series


def along_steps(names: list[str]) -> dict[str, tuple[Array, Array]]:
    """Each variable's places and steps, if there are too many to take one by one."""
    series = variables(names)
    if sum(len(places) for places, _ in series.values()) > max(_FEW_CELLS, len(names) / 2):
        return series
    found = numbered(names) if len(names) > _FEW_STEPS else None
    # Y1, Y2, ... is what outputs are called when nothing is known of them.
    if found is None or (len(names) <= 30 and names == [f"Y{n + 1}" for n in range(len(names))]):
        return {}
    return {"": (np.arange(len(names)), found[0])}


def _steps(labels: Sequence[str]) -> Array | None:
    """Labels as numbers, which may have a unit of time, or as dates."""
    with suppress(ValueError):
        numbers = np.array([re.sub(r"(?<=\d)[dhs]$", "", label) for label in labels], dtype=float)
        return numbers if np.isfinite(numbers).all() else None
    with suppress(ValueError):
        if all(re.match(r"\d{4}-\d\d", label) for label in labels):
            return np.array(
                [re.sub(r"([+-]\d\d:\d\d|Z)$", "", label) for label in labels], "M8[ms]"
            )
    return None
