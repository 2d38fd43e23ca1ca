"""What the text of one cell means: a number, a missing value or a label."""

import math
import re
from collections import Counter
from collections.abc import Iterable

from .options import ReadOptions, setting

# Missing in any column. The rest of `_MISSING` may be real labels, such as "none" or "-".
ABSENT = frozenset({"", "NA", "N/A", "n/a", "NaN", "nan", "#N/A", "<NA>"})
_MISSING = re.compile(
    r"(?-i:na|NA)|n/a|n\.a\.?|<na>|null|none|nil|missing|\\n|[.?\u2013\u2014]|-{1,3}|\*+|"
    r"[-+]?(nan[qs]?(\(\w*\))?|1[.,]#(qnan|snan|ind)0*)|"
    r"#(n/a|na|nv|div/0!|num!|value!|ref!|null!|name\?|zahl!|wert!)|",
    re.IGNORECASE,
)
_INFINITY = re.compile(r"[-+]?(inf(inity)?|∞|1[.,]#inf0*)", re.IGNORECASE)
# Most cells are plainly a number or plainly not, and these two spare them the rest.
_WORD = re.compile(r"(?![iI][nN][fF]|[A-Z]{1,2}\$)[a-zA-Z]")
_PLAIN = re.compile(r"-?\d+(\.\d+)?([eE][-+]?\d+)?")
_CURRENCY = re.compile(r"\s*(?:(?:US|AU?|CA?|NZ|HK|R)?\$|[¢£¥₠-₿])\s*")
_BRACKETED = re.compile(r"\(\s*([\d.][^()]*?)\s*\)")
# 4:20:13, with any days as Python, pandas or Slurm write them.
_DURATION = re.compile(
    r"(?:(?P<days>-?\d+)(?: days?,? \+?|-)|(?P<minus>-))?"
    r"(?P<hours>\d+):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d(?:[.,]\d+)?)"
)
_TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y", ".true.", "wahr"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", ".false.", "falsch"), 0.0),
}
# Stands in a workbook's cell for a formula whose result the file does not hold.
UNCALCULATED = "=(never calculated)"
_SPACERS = " '\u2019\u00a0\u202f\u2009"
OTHER_MARK = {".": ",", ",": "."}
_NUMBER = {
    mark: re.compile(
        rf"(?P<sign>[-+]?)(?=[{mark}]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?:(?:[{other}{_SPACERS}]\d\d)*[{other}{_SPACERS}]\d{{3}})+)"
        # Fortran drops the letter of a three-digit exponent: 1.0-100.
        rf"(?:{'[.]' if mark == '.' else ',(?=[0-9])'}(?P<part>\d*)(?P<bare>[-+][1-3]\d\d$)?)?"
        r"(?:[eEdD](?P<power>[-+]?\d+))?(?P<percent>\s?%)?"
    )
    for mark, other in OTHER_MARK.items()
}


def number(cell: str, decimal: str, grouped: bool = True) -> float | None:
    """The value of a stripped cell: NaN if missing, None if text.

    `grouped` lets the mark that is not `decimal` stand between thousands.
    """
    if _WORD.match(cell):
        return math.nan if is_missing(cell) else None
    if decimal == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    cell = _bare(cell)
    if match := _NUMBER[decimal].fullmatch(cell):
        if not grouped and OTHER_MARK[decimal] in cell:
            return None
        whole = "".join(filter(str.isdigit, match["whole"]))
        power = match["power"] or match["bare"] or 0
        value = float(f"{match['sign']}{whole}.{match['part'] or 0}e{power}")
        return value / 100 if match["percent"] else value
    if _INFINITY.fullmatch(cell):
        return -math.inf if cell[0] == "-" else math.inf
    return math.nan if is_missing(cell) else None


def signed(cell: str) -> str:
    """An accountant's (5) as -5. Only its column can show that a cell is meant so."""
    found = _BRACKETED.fullmatch(cell)
    return f"-{found[1]}" if found and is_number(found[1]) else cell


def seconds(cell: str) -> float | None:
    """The length of a duration such as 4:20:13: NaN if missing, None if anything else."""
    if not (found := _DURATION.fullmatch(cell)):
        return math.nan if is_missing(cell) else None
    minutes = (int(found["days"] or 0) * 24 + int(found["hours"])) * 60 + int(found["minutes"])
    length = 60 * minutes + float(found["seconds"].replace(",", "."))
    return -length if found["minus"] else length


def truth(cell: str) -> float | None:
    """1 for true or yes, and 0 for false or no: NaN if missing, None if anything else."""
    return _TRUTHS.get(cell.lower(), math.nan if is_missing(cell) else None)


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    if _PLAIN.fullmatch(cell):
        return True
    if _WORD.match(cell):
        return False
    cell = _bare(cell)
    return any(form.fullmatch(cell) for form in (*_NUMBER.values(), _INFINITY))


def currency(cell: str) -> str:
    """The currency sign in a cell, if any."""
    found = _CURRENCY.search(cell)
    return found[0].strip() if found else ""


def _bare(cell: str) -> str:
    """A number without its currency sign. An accountant's ($5) is negative."""
    cell = cell.replace("\u2212", "-")
    if (found := _CURRENCY.search(cell)) and (
        not cell[: found.start()].strip("-+(") or not cell[found.end() :].strip(")")
    ):
        bare = (cell[: found.start()] + cell[found.end() :]).strip()
        if any(map(str.isdigit, bare)):
            return f"-{bare[1:-1].strip()}" if bare[0] + bare[-1] == "()" else bare
    return cell


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_integer(cell: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]+", cell))


def shown(text: str) -> str:
    """Quote a cell or a line for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def stated_decimal(options: ReadOptions) -> str | None:
    return options.decimal or OTHER_MARK.get(options.thousands or "")


def find_decimal(cells: Iterable[tuple[str, str]], semicolons: bool) -> tuple[str, bool]:
    """The decimal mark, and whether the other marks thousands, from (place, cell) pairs."""
    votes: Counter[str] = Counter()
    grouped = set()
    doubtful: dict[str, tuple[str, str]] = {}
    for place, cell in cells:
        cell = signed(cell) if "." in cell else cell  # (64,128) is more likely a label
        marks = [mark for mark in ".," if mark in cell]
        if not marks or is_missing(cell):
            continue
        readings = [mark for mark in ".," if number(cell, mark) is not None]
        if len(readings) == 2:
            doubtful.setdefault(marks[0], (place, cell))
        elif readings:
            votes[readings[0]] += 1
            grouped |= set(marks) - set(readings)
    decimal = "," if votes[","] > votes["."] else "."
    # Semicolons come from places where 1.234 may well be a thousand.
    if votes or not semicolons:
        doubtful.pop(decimal, None)
    for mark, (place, cell) in doubtful.items():
        if mark not in grouped:
            raise ValueError(
                f"{place}: {shown(cell)} may be {number(cell, OTHER_MARK[mark]):g} or "
                f"{number(cell, mark):g}. Pass {setting('thousands', mark)} for the first, or "
                f"{setting('decimal', mark)} for the second."
            )
    return decimal, OTHER_MARK[decimal] in grouped
