"""Splitting lines into cells, and finding the character that does it."""

import csv
import re

from .cells import is_number, is_text, shown, stated_decimal
from .options import ReadOptions, setting

# In order of preference: a semicolon or a tab is seldom inside a cell, a comma or a space often.
_CANDIDATES = "\t;|, "
_ENOUGH = 50_000  # characters of a line to judge it by
NONE = "\n"  # the delimiter of a single column
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')


def split(line: str, delimiter: str) -> list[str]:
    """The stripped cells of a line. A space stands for any run of spaces and tabs."""
    if delimiter == " ":
        cells = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    elif '"' not in line:
        cells = line.split(delimiter)
    else:
        try:
            mark = "\x1f" if delimiter == NONE else delimiter
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
        except csv.Error:  # a quote left open on a very long line
            cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def is_unbalanced(text: str) -> bool:
    return any(text.count(left) != text.count(right) for left, right in ("()", "[]", "{}"))


def split_outside_brackets(line: str, delimiter: str) -> list[str]:
    """The cells of a line, where a delimiter in brackets, as in max(u,v), separates nothing."""
    depth, characters = 0, []
    for character in line:
        depth = max(0, depth + (character in "([{") - (character in ")]}"))
        characters.append("\x1e" if depth and character == delimiter else character)
    return [cell.replace("\x1e", delimiter) for cell in split("".join(characters), delimiter)]


def is_glued(cell: str) -> bool:
    """Whether a cell looks like several, split at the wrong character."""
    if not is_text(cell):
        return False
    parts = [part.strip() for part in re.split(r"[,;|\t]", cell)]
    return any(map(is_number, parts)) or all(map(is_number, cell.split()))


def find_delimiter(path: str, lines: dict[int, str], options: ReadOptions, titles: bool) -> str:
    """The delimiter of a sample of lines, keyed by number. With `titles`, trust the later half."""
    lines = {n: line[:_ENOUGH] for n, line in lines.items()}
    body = list(lines.values())[len(lines) // 2 if titles else 0 :]
    given = options.delimiter
    if given is not None:
        cells = split(body[-1], given)
        if len(cells) == 1 and is_glued(cells[0]):
            raise ValueError(
                f"{path}, line {max(lines)}: {setting('delimiter', given)} does not split "
                f"{shown(body[-1])}. Leave it out to have the delimiter detected."
            )
        return given

    rows = {d: [split(line, d) for line in body] for d in _CANDIDATES if d != options.thousands}
    rows[","] = [split(line, ",") for line in body]
    scores = {d: sum(_score(row) for row in rows[d] if len(row) > 1) for d in rows}
    lone = sum(not is_text(split(line, NONE)[0]) for line in body)
    best = max(scores.values())
    if not best and not lone:  # nothing but labels
        even = [d for d in rows if all(len(row) == len(rows[d][0]) > 1 for row in rows[d])]
        return even[0] if even else NONE

    def fit(delimiter: str) -> tuple[bool, bool]:
        widths = {len(row) for row in rows[delimiter]}
        tops = (split(line, delimiter) for line in lines.values())
        named = any(
            len(row) in widths - {1} and any(map(is_text, row)) and not any(map(is_number, row))
            for row in tops
        )
        return named, len(widths) == 1

    delimiter = max((d for d in rows if scores[d] >= 0.7 * best), key=fit)
    if delimiter == "," and best and lone >= best:
        return NONE if _commas_are_in_numbers(path, lines, options) else ","
    return NONE if lone > best else delimiter


def _score(row: list[str]) -> float:
    if all(map(is_text, row)):
        return 0
    return 0.3 if any(map(is_glued, row)) else 1


def _commas_are_in_numbers(path: str, lines: dict[int, str], options: ReadOptions) -> bool:
    """Whether lines such as 12,5 are one column rather than two."""
    words = [n for n, line in lines.items() if is_text(line.strip())]
    pairs = {n: split(line, ",") for n, line in lines.items() if is_number(line.strip())}
    commas = {n: row for n, row in pairs.items() if len(row) > 1}
    if not commas:
        return False
    above = [split(lines[n], ",") for n in words if n < min(pairs)]
    others = (split(lines[n], ",") for n in words)
    if any(len(row) > 1 and not any(map(is_text, row)) for row in others):  # such as 1,NA
        return False
    if above and len(above[-1]) > 1:
        return False
    if stated_decimal(options) == "," or options.thousands == ",":
        return True
    wholes, parts = ({row[side] for row in commas.values()} for side in (0, 1))
    if "-0" in wholes or any(re.match(r"0\d|\d\d+[eEdD]", part) for part in parts):
        return True
    # Every pairing of a few values is a factorial design of integers.
    crossed = min(len(wholes), len(parts)) > 1 and len(wholes) * len(parts) <= len(commas)
    if above and not crossed:
        return True
    fractions = sum(len(part.rstrip("0")) > 2 for part in parts) > len(commas) / 2
    if above or (fractions and not crossed) or len(commas) < len(pairs):
        line = min(commas)
        raise ValueError(
            f"{path}, line {line}: {shown(lines[line])} may be one number or two. Pass "
            f"{setting('decimal', ',')} or {setting('thousands', ',')} for one column, or "
            f"{setting('delimiter', ',')} for two."
        )
    return False
