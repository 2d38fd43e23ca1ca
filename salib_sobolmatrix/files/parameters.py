"""Reading SALib's parameter files: one `name lower upper [group] [dist]` a line."""

import math
import os
from dataclasses import replace
from typing import Any

from ..exceptions import counted, warn
from ..limits import check_size
from .cells import ABSENT, is_integer, is_missing, is_number, is_text, number, shown, stated_decimal
from .grid import SEP, read_grid
from .headings import COUNTS, FORM, SYNONYMS, check_distribution, input_rows
from .notes import warn_of_cautions
from .options import ReadOptions
from .source import open_source

_SPELLED_OUT = {"uniform", "loguniform", "normal", "gaussian", "lognormal", "triangular"}
_NO_GROUP = ("", "NA", "N/A", "n/a", "nan", "-")


def read_parameters(
    path: str | os.PathLike[str], options: ReadOptions | None = None
) -> dict[str, Any]:
    """Read a SALib problem. An input given without bounds has None for them.

    `options` describe the data files, so they count here only where this file is in doubt.
    """
    path, options = os.fspath(path), options or ReadOptions()
    source = open_source(path, None)
    if source.form not in ("text", "xlsx"):
        raise ValueError(f"{path} is a {source.form} file, not text or a workbook. {FORM}.")
    own = ReadOptions(encoding=options.encoding)
    grid = read_grid(replace(source, sheet=options.sheet), own, parameters=True)
    warn_of_cautions(path, grid.notes)
    rows, labelled = input_rows(grid)
    check_size(inputs=len(rows))

    # In SALib's five columns the fourth is the group, but here it may be a third value.
    doubtful = [] if labelled else [n for n, row in rows.items() if _may_be_three_values(row)]
    later = [n for n, row in rows.items() if _last(row) == "choice" or _int_for_group(row)]
    plain = (n for n in rows if n not in doubtful and n not in later)
    fields = {n: _fields(grid.place(n), rows[n]) for n in plain}
    others = [group for _, group, _ in fields.values()]
    for line in later:
        peers = [rows[n][-2] for n in later if n != line]
        fields[line] = _discrete(grid.place(line), rows[line], others, peers, labelled)
    for line in doubtful:
        fields[line] = _settle(grid.place(line), rows[line], others)

    # Only the bounds show the decimal mark: names and groups may look like numbers too.
    grid.rows = {line: SEP.join(filter(is_number, fields[line][0])) for line in rows}
    try:
        decimal, grouped = grid.decimal(rows)
    except ValueError:
        if not (stated := stated_decimal(options)):
            raise
        decimal, grouped = stated, True

    names: list[str] = []
    bounds: list = []
    groups, dists = [], []
    for line, (name, *_) in rows.items():
        cells, group, dist = fields[line]
        if not name.strip("`-=") or name in names:
            fault = f"{name!r} is listed twice" if name in names else "the input has no name"
            raise ValueError(f"{grid.place(line)}: {fault}. Give each input its own name.")
        values: list = [number(cell, decimal, grouped) for cell in cells]
        if dist == "choice" and not all(map(is_number, cells)):
            values = cells
        elif None in values:
            raise ValueError(
                f"{grid.place(line)}: {shown(cells[values.index(None)])} has another decimal mark "
                "than the rest of the file. Use one throughout."
            )
        elif dist in ("int", "choice") and all(value % 1 == 0 for value in values):
            values = list(map(int, values))
        elif name.casefold() in ("total", "sum") and _adds_up(bounds, values):
            raise ValueError(
                f"{grid.place(line)}: {name!r} adds up the bounds above. Remove the row, or "
                "rename it if it is an input."
            )
        names.append(name)
        bounds.append(values or None)
        groups.append(name if group in _NO_GROUP else group)
        dists.append(dist)
    return {
        "names": names,
        "num_vars": len(names),
        "bounds": bounds,
        "groups": None if groups == names else groups,
        "dists": None if set(dists) == {"unif"} else dists,
    }


def _adds_up(bounds: list, values: list) -> bool:
    upper = sum(row[1] for row in bounds if row and not isinstance(row[1], str))
    return len(bounds) > 1 and bool(values) and math.isclose(upper, values[1])


def _may_be_three_values(row: list[str]) -> bool:
    return len(row) == 5 and 3 in COUNTS.get(row[4].lower(), ()) and all(map(is_number, row[1:4]))


def _settle(place: str, row: list[str], other_groups: list[str]) -> tuple[list[str], str, str]:
    """Read `name a b c triang` by the way that the other lines name their groups."""
    name, first, second, third, dist = row
    numbered = any(map(is_number, other_groups))
    if third in other_groups or (is_integer(third) and (numbered or not other_groups)):
        return [first, second], third, dist.lower()
    if not is_integer(third) and not numbered:
        return [first, second, third], "", dist.lower()
    raise ValueError(
        f"{place}: {third!r} may be the third value of {name!r} or its group. Put a group or NA "
        f"after it if it is a value, or write the group as g{third}."
    )


def _last(row: list[str]) -> str:
    return row[-1].lower() if len(row) > 2 else ""


def _int_for_group(row: list[str]) -> bool:
    return len(row) == 4 and _last(row) == "int"


def _discrete(
    place: str, row: list[str], groups: list[str], peers: list[str], labelled: bool
) -> tuple[list[str], str, str]:
    """Read a line that ends in `choice` or `int`, where a forgotten group is easy to misread.

    `groups` are the plain lines', and `peers` stand in the group's place on lines like this.
    """
    name, *cells, group, dist = row
    grouped = bool(groups) and not any(other in _NO_GROUP for other in groups)
    if len(row) == 4 and is_number(cells[0]) and is_number(group):
        if not (is_integer(cells[0]) and is_integer(group)) and dist.lower() == "int":
            return [*cells, group], dist, "unif"
        if any(other not in _NO_GROUP for other in groups):
            warn(
                f"{place}: {dist!r} is read as the group of {name!r}, as in SALib. If it is the "
                "distribution, put a group or NA before it."
            )
            return [*cells, group], dist, "unif"
    values = [cell for cell in cells if cell]
    shared = group in groups or (group in peers and not is_number(group) and grouped)
    if not (labelled or group in _NO_GROUP or shared or (grouped and len(values) > 1)):
        raise ValueError(
            f"{place}: {group!r} stands where SALib expects the group of {name!r}. Put NA before "
            f"{dist!r} if it is a value, or give the file a header if it is the group."
        )
    if len(values) < 2 or len(set(values)) < len(values) or ABSENT.intersection(values):
        raise ValueError(
            f"{place}: {name!r} needs two or more different values, none of them NA, before its "
            "group. Write a line such as: soil clay sand loam NA choice"
        )
    if any(map(is_missing, values)) and not any(map(is_text, values)):
        raise ValueError(
            f"{place}: among numbers, {next(filter(is_missing, values))!r} would be read from the "
            f"runs as a missing value. Give that value of {name!r} another label, such as 'off'."
        )
    return values, group, "choice"


def _fields(place: str, row: list[str]) -> tuple[list[str], str, str]:
    """The values, group and distribution in a row."""
    name, *cells = row
    while cells and not cells[0] and sum(map(is_number, cells)) > 1:  # columns aligned with tabs
        cells = [cell for cell in cells if cell]
    while len(cells) > 3 and is_missing(cells[-1]):
        cells.pop()
    last = cells[-1].lower() if cells else ""
    dist, group = "unif", ""
    if len(cells) <= 3 and (last in COUNTS or last in _SPELLED_OUT):
        raise ValueError(
            f"{place}: {cells[-1]!r} stands where SALib expects the group of {name!r}. {FORM}, "
            "so put NA before the distribution."
        )
    if last in COUNTS:
        dist, cells = last, cells[:-1]
    elif (
        len(cells) > 3
        and is_text(last)
        and cells[-2]
        and (last in SYNONYMS or not is_text(cells[0]))
    ):
        check_distribution(place, cells[-1])
    if len(cells) > 2 and not (dist == "truncnorm" and len(cells) == 4):
        group = cells.pop()
    while cells and is_missing(cells[-1]):
        cells.pop()
    for cell in cells:
        if not is_number(cell):
            raise ValueError(
                f"{place}: the bound {shown(cell)} of {shown(name)} is not a number. {FORM}. "
                "Quote a name that holds the delimiter, and put # before a title."
            )
    if (cells or dist != "unif") and len(cells) not in COUNTS[dist]:
        raise ValueError(
            f"{place}: {shown(name)} has {counted(len(cells), 'value')}, but {dist} takes "
            f"{' or '.join(map(str, COUNTS[dist]))}. {FORM}."
        )
    return cells, group, dist
