"""Where a table starts: telling titles, names and units from the first run."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..exceptions import counted, either
from .cells import is_integer, is_number, is_text, number, shown, signed
from .delimiters import NONE, is_unbalanced, split, split_outside_brackets
from .grid import Grid, sample
from .levels import two_levels
from .naming import name_key, names_runs, says_failed
from .notes import Caution
from .options import setting

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°^²³].*|[-1]?|(?i:units?|deg\w*|days?|years?|hours?|min|sec|ppm|eur|usd)|"
    r"[nµμumckMG]?(m[23]?|g|s|Pa|Wh?|J|N|V|A|Hz|mol|[lL]|bar|K)|[CFht$€£]|mmHg|rad|rpm|psi"
)
# Fewer words than `says_failed` knows, since "error" or "failure" may well name a column.
_FAILURE = re.compile(r"(?i)crash(ed)?|fail(ed)?|diverged|aborted|timed? ?out")
_PROSE = re.compile(r"(?i)\s(by|of|the|for|from|with|and|on|in|at)\s|:(\s|$)|\w\w\.$")
_RULE = re.compile(r"[-=+|:\s]*(-{4}|={3})[-=+|:\s]*")
_MOST_SETTINGS = 10  # rows of values above a header that may be a preamble, rather than runs


def filled(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


class Top:
    """The first rows of a file, and what the later of them show a run to look like."""

    def __init__(self, grid: Grid, expected: Sequence[str], hints: Sequence[str] = ()) -> None:
        self.grid = grid
        self.expected = set(map(name_key, expected))
        self.hints = self.expected | set(map(name_key, hints))
        self.rows = _with_signs({line: grid.cells(line) for line in sample(grid.rows)})
        self.lines_of_names = 1
        votes: Counter[int] = Counter()
        for row in self.rows.values():
            votes[len(row)] += 1 + 2 * sum(map(is_number, row))
        self.width = max(votes, key=lambda width: (votes[width], width))
        runs = [row for row in self.rows.values() if len(row) == self.width]
        runs = runs[len(runs) // 2 :]
        self.used = max(map(filled, runs))
        self.units: list[str] = []  # the row below the names that `find` has skipped
        self.numeric = {i for i in range(self.width) if any(is_number(row[i]) for row in runs)}

    def find(self, header: bool | None) -> tuple[list[str] | None, int]:
        """The column names, if any, and the last line above the runs."""
        lines = list(self.rows)
        first = next((n for n in lines if self._is_run(n)), lines[-1] + 1)
        above = [n for n in lines if n < first]
        if header is not False:
            if levels := two_levels(self.rows, self.width):
                self.lines_of_names = sum(n <= levels[1] for n in lines)
                self.grid.notes.append("a header of two levels")
                return levels
            if line := self._below_preamble(first):
                return self.rows[line], self._skip_units(line)
            headings = {n: names for n in above if (names := self._names(n))}
            if headings and (line := self._choose(headings, header)):
                # A header that opens with % may have its units below it, outside the comment.
                under = line == lines[0] and self.grid.comments.get(line - 1, "").startswith("%")
                if under and self._is_units(line) and (commented := self._commented(line)):
                    return commented[0], self._skip_units(commented[1])
                self._note_row_names(line, headings[line])
                return headings[line], self._skip_units(line)
            for line in above[:-3:-1]:
                if not self._is_units(line):
                    if longer := self._longer_header(line):
                        return longer, self._skip_units(line)
                    break

        start = next((n for n in above if not self._is_title(n, header)), first)
        if start not in self.rows:
            raise ValueError(f"{self.grid.path} has no rows of data that can be read as a table.")
        if header is not False:
            if commented := self._commented(start):
                return commented
            if header or self._is_numbered_heading(start):
                return self.rows[start], start
        return None, max((n for n in (*lines, *self.grid.comments) if n < start), default=0)

    def _below_preamble(self, first: int) -> int | None:
        """The header, where a small table of settings stands above it, as NetLogo writes one."""
        lines = [n for n in self.rows if n >= first]
        earlier = {name_key(c) for n in self.rows if n < first for c in self.rows[n] if is_text(c)}
        for count, line in enumerate(lines[: min(_MOST_SETTINGS + 1, len(lines) // 2)]):
            row = self.rows[line][: self.used]
            keys = set(map(name_key, row))
            if len(self.numeric) < 2 or len(keys) < self.used or not all(map(is_text, row)):
                continue
            # Names that come again open a batch, and the words of a failed run open nothing.
            if not self._fits(self.rows[line]) or keys & earlier or self.hints & earlier:
                return None
            if any(says_failed(word) for cell in row for word in cell.split()):
                return None
            if not (keys & self.hints or any(map(names_runs, row))):
                raise ValueError(
                    f"{self.grid.place(line)}: {shown(self.grid.text(line))} looks like names, but "
                    f"follows {counted(count, 'row')} of values. Pass "
                    f"{setting('skip_rows', line - 1)} if the table starts here, or else put # "
                    "before this line."
                )
            return line
        return None

    def _note_row_names(self, line: int, names: list[str]) -> None:
        if names[1:] == self.rows[line]:
            note = (
                "the header is one name short, so the first column is taken for row names, as R "
                "writes them"
            )
            self.grid.notes.append(note if self._is_quoted(line) else Caution(note))

    def _is_quoted(self, line: int) -> bool:
        return all(self.grid.text(n).startswith('"') for n in self.rows if n >= line)

    def _fits(self, row: list[str]) -> bool:
        return len(row) == self.width or self.used <= filled(row) <= self.width

    def _below(self, line: int, column: int) -> list[str]:
        rows = (row for n, row in self.rows.items() if n > line and len(row) > column)
        return [row[column] for row in rows]

    def _matches(self, row: list[str]) -> int:
        return len(self.expected.intersection(map(name_key, row))) if self.expected else 0

    def _is_run(self, line: int) -> bool:
        row = self.rows[line]
        if not self._fits(row) or self._matches(row) == len(self.expected) > 0:
            return False
        if not self.numeric:
            labels = [(i, cell) for i, cell in enumerate(row) if is_text(cell)]
            named = any(self._names(n) for n in self.rows if n < line)
            return named or not labels or any(c in self._below(line, i) for i, c in labels)
        cells = [row[i] for i in self.numeric if i < len(row) and row[i]]
        return len(cells) > len(self.numeric) / 2 and not any(map(is_text, cells))

    def _names(self, line: int) -> list[str] | None:
        """The row as names, if it could be a header."""
        text = self.grid.text(line)
        row = self._rejoined(self.rows[line], text)
        spaced = self.grid.delimiter == " " and row == text.split()
        if spaced and _PROSE.search(text) and not self._matches(row):
            return None
        if filled(row) == self.used - 1 > 0 and len(row) < self.width and self._has_row_names(line):
            row = ["", *row]
        cells = [row[i] for i in self.numeric or range(self.used) if i < len(row)]
        named = [cell for cell in cells if cell]
        if not self._fits(row) or _RULE.fullmatch(text):
            return None
        if self.used > 1 and filled(row) == 1:  # a title, padded by a spreadsheet
            return None
        return row if any(map(is_text, named)) or self._matches(row) else None

    def _rejoined(self, row: list[str], text: str) -> list[str]:
        """Names that were split in error: "Heat load" in aligned columns, "x (m)", "f(x,y)"."""
        delimiter = self.grid.delimiter
        if delimiter in " ,;|" and any(map(is_unbalanced, row)):
            whole = split_outside_brackets(text, delimiter)
            row = whole if len(whole) >= self.used else row
        gaps = {" ": (r"\s{2,}|\t", r"\s+(?![(\[])"), ",": (r",(?! )",)}
        for gap in gaps.get(delimiter, ()) if len(row) > self.width else ():
            if len(names := re.split(gap, text)) == self.width:
                return [name.strip() for name in names]
        return row

    def _longer_header(self, line: int) -> list[str] | None:
        """Names that go on past the last column, as for fields that no run filled."""
        text = self.grid.text(line)
        row = self._rejoined(self.rows[line], text)
        row = row[: filled(row)]
        if len(row) <= self.width or not all(map(is_text, row[1:])) or len(set(row)) < len(row):
            return None
        known = self.hints.intersection(map(name_key, row[: self.width]))
        # A title may hold commas too, but then it has spaces between words as well.
        prose = _PROSE.search(text) or (", " in text and any(" " in cell for cell in row))
        if not known and (self.grid.delimiter in (" ", NONE) or prose):
            return None
        return None if _is_split(row) else row

    def _has_row_names(self, line: int) -> bool:
        """R's write.table leaves the column of row names out of its header."""
        cells = self._below(line, 0)
        if not cells or len(set(cells)) < len(cells) or any(map(is_number, self.rows[line])):
            return False
        if names_runs(self.rows[line][0]) and not self._is_quoted(line):
            return False  # the ids have their name, so it is another that is lacking
        counting = cells == [str(i + 1) for i in range(len(cells))]
        return self._is_quoted(line) or counting or (all(map(is_text, cells)) and self.used > 2)

    def _choose(self, headings: dict[int, list[str]], header: bool | None) -> int | None:
        """The line of the header, among lines that could be."""
        best = max(reversed(headings), key=lambda n: self._matches(headings[n]))
        if self._matches(headings[best]):
            return best
        lines = list(headings)
        while lines:
            line = lines.pop()
            row = headings[line]
            words = [(i, c) for i, c in enumerate(row) if is_text(c) and i in self.numeric]
            numbers = any(map(is_number, row))
            if lines and self._is_units(line) and all(headings[lines[-1]][1 : self.used]):
                continue
            if words and not (header and not lines):
                repeated = len(words) > 1 and len({cell for _, cell in words}) == 1
                if repeated or all(
                    _FAILURE.fullmatch(c) or c in self._below(line, i)[:1] for i, c in words
                ):
                    continue
            if numbers and not self._counts_up(line, least=2):
                if any(not any(map(is_number, headings[n])) for n in lines):
                    continue  # a run with stray text, under the real header
                if not header:
                    raise self._doubt(line)
            if lines and lines[-1] == line - 1 and self._is_rival(line - 1, headings[line - 1]):
                raise ValueError(
                    f"{self.grid.place(line)}: {shown(self.grid.text(line))} and the line above "
                    f"both look like names. Pass {setting('skip_rows', line - 1)} if these are the "
                    "names, or else put # before this line."
                )
            return line
        return None

    def _is_rival(self, line: int, row: list[str]) -> bool:
        """Whether a line just above the header has as good a claim."""
        names, text = row[: self.used], self.grid.text(line)
        if self.grid.delimiter in (" ", NONE) or self.used == 1:
            return " " not in text and not self._is_units(line)
        prose = _PROSE.search(text) or ", " in text
        return all(map(is_text, names)) and len(set(names)) == len(names) and not prose

    def _is_units(self, line: int) -> bool:
        row = self.rows[line]
        if set(row) - {""} == {"-"}:  # no units, unless dashes mark missing values lower down
            return len(row) > 1 and not any("-" in r for n, r in self.rows.items() if n > line)
        units = [cell for cell in row if _UNIT.fullmatch(cell)]
        return any(map(is_text, units)) and len(units) > 0.6 * len(row) and not self._is_run(line)

    def _skip_units(self, line: int) -> int:
        for below in [n for n in self.rows if n > line][:2]:
            if self._is_units(below) or _RULE.fullmatch(self.grid.text(below)):
                self.grid.notes.append(f"line {below} skipped: {shown(self.grid.text(below))}")
                self.units = self.rows[below] if self._is_units(below) else self.units
                line = below
            else:
                break
        return line

    def _is_title(self, line: int, header: bool | None) -> bool:
        row, text = self.rows[line], self.grid.text(line)
        if not is_text(row[0]) or _FAILURE.fullmatch(text) or row[0] in self._below(line, 0):
            return False
        if self._fits(row):
            if filled(row) == 1 < self.used and 0 not in self.numeric and " " not in row[0]:
                return False  # the label of a failed run
            return filled(row) == 1 < self.used or bool(_PROSE.search(text))
        if sum(map(is_number, row)) >= max(2, len(row) - 1):
            return False
        listed = self.grid.delimiter != " " and filled(row) > 1 and ", " not in text
        if header is not False and (self._matches(row) or listed) and all(map(is_text, row)):
            raise ValueError(
                f"{self.grid.place(line)}: {shown(text)} has {counted(filled(row), 'name')}, but "
                f"the rows below have {counted(self.used, 'value')}. Mend the header (quote a "
                f"name that holds the delimiter), or pass {setting('skip_rows', line)} if it is a "
                "title."
            )
        return True

    def _commented(self, start: int) -> tuple[list[str], int] | None:
        """The header that numpy.savetxt writes: a comment just above the first run."""
        comments = [n for n in self.grid.comments if n < start]
        marked = [self.grid.comments[n].strip() for n in comments]
        texts = [re.sub(r'^("?)[#%]+\s*', r"\1", text) for text in marked]
        units = len(texts) > 1 and all(map(_UNIT.fullmatch, re.split(r"[,;\s]+", texts[-1])))
        # Names such as m, s and V look like units, which they are only if names stand above them.
        # Lines of one shape, such as "Model,plate" and "Version,6.1", are settings, not names.
        shapes = {len(split(text, self.grid.delimiter)) for text in texts[-3:-1]}
        settings = len(texts) > 2 and shapes == {2} and self.grid.delimiter != " "
        found = self._among_comments(texts, marked[-1]) if texts else None
        if units and not settings and not (found and self._matches(found)):
            names = found and len(set(found)) == len(found) and all(map(str.isidentifier, found))
            found = self._among_comments(texts[:-1], marked[-1]) or (found if names else None)
        return (found, comments[-1]) if found else None

    def _among_comments(self, texts: list[str], last: str) -> list[str] | None:
        """The last of these if it can be names, or an earlier one that has the names expected."""
        for text in reversed(texts):
            for delimiter in (self.grid.delimiter.replace(NONE, " "), ",", " "):
                row = self._rejoined(split(text, delimiter), text)
                # Prose may stand inside names, if something other than a space sets them apart.
                apart = len(row) > 2 and row != text.split() and last.startswith("%")
                plain = text == texts[-1] and is_text(text) and (apart or not _PROSE.search(text))
                named = plain and is_text(row[0] or "index") and self._counts(row)
                longer = filled(row) > self.used and delimiter == self.grid.delimiter != " "
                fits = filled(row) == self.used or (longer and apart and ", " not in text)
                if longer and fits and plain and _is_split(row):
                    raise ValueError(
                        f"{self.grid.path}: {shown(text)} has {counted(filled(row), 'name')}, but "
                        f"the rows below have {counted(self.used, 'value')}. Quote any name that "
                        "holds the delimiter."
                    )
                if fits and (named or self._matches(row)):
                    return row[: max(self.width, filled(row))]
        return None

    def _counts(self, row: list[str]) -> bool:
        """Whether the numbers in a row of names, if any, could be labels such as years."""
        numbers = [cell for cell in row if is_number(cell)]
        return len(numbers) != 1 and all(map(is_integer, numbers))

    def _counts_up(self, line: int, least: int) -> bool:
        """Whether the row ends in rising numbers, such as years, unlike the values under them."""
        row = self.rows[line]
        columns = [i for i, cell in enumerate(row) if is_number(cell)]
        if not columns or any(map(is_text, row[columns[0] :])):
            return False
        values = np.array([_value(row[i]) for i in columns])
        if not np.all(np.abs(values) < 1e9):
            return False
        steps = np.diff(values)
        whole = all(is_integer(row[i]) for i in columns)
        years = whole and values.min() >= 1800 and values.max() <= 2200
        positions = whole and list(values) == list(range(len(values)))
        even = len(values) >= least and np.allclose(steps, steps[:1])
        if np.any(steps <= 0) or not (years or positions or even or (whole and least == 2)):
            return False
        unlike = []
        for i, value in list(zip(columns, values, strict=True))[:50]:
            cells = [cell for cell in self._below(line, i) if is_number(cell)]
            below = [_value(cell) for cell in cells]
            if len(cells) < (1 if years or positions or least == 2 else 4):
                continue
            low, high = min(below), max(below)
            far = max(low - value, value - high) > (500 if years else 3 * (high - low))
            fractions = sum(map(is_integer, cells)) <= 0.1 * len(cells)
            calendar = years and len(values) > 2 and even and row[i] not in cells
            unlike.append((whole and fractions) or (far and (years or len(cells) > 3)) or calendar)
        return sum(unlike) > len(unlike) / 2

    def _is_numbered_heading(self, line: int) -> bool:
        row = self.rows[line]
        # pandas' default names beside its index leave no doubt.
        positions = ["", *map(str, range(len(row) - 1))]
        if len(row) > 1 and row == positions and self._below(line, 0)[:1] == ["0"]:
            return True
        if self._is_run(line) and self._counts_up(line, least=3):
            raise self._doubt(line)
        return False

    def _doubt(self, line: int) -> ValueError:
        return ValueError(
            f"{self.grid.place(line)}: {shown(self.grid.text(line))} may be column names or a "
            f"run. Pass {either('header=True or header=False', '--header or --no-header')}."
        )


def _with_signs(rows: dict[int, list[str]]) -> dict[int, list[str]]:
    """The rows with (5) as -5, except for a row such as (1), (2), (3) that labels the columns."""
    changed = {line: new for line, row in rows.items() if (new := list(map(signed, row))) != row}
    for line, row in changed.items():
        numbers = list(filter(is_number, row))
        labels = all(map(is_integer, numbers)) and not any(map(is_number, rows[line]))
        counting = len(numbers) > 1 and numbers == [str(-1 - i) for i in range(len(numbers))]
        if not (labels and (counting or len(changed) == 1)):
            rows[line] = row
    return rows


def _is_split(names: list[str]) -> bool:
    """Whether a header is too long since a delimiter stands inside a name, shifting the rest."""
    return any(is_unbalanced(name) or name.startswith(("(", "[")) for name in names[1:])


def _value(cell: str) -> float:
    value = number(cell, ".")
    return (number(cell, ",") or 0.0) if value is None else value
