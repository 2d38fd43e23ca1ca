"""Refusing a text file that is past the limits, before it is held in memory or parsed."""

import re
from typing import IO

import numpy as np

from ..exceptions import counted
from ..limits import MAX_COLUMNS, MAX_OUTPUTS, MAX_RUNS, check_size
from .forms import form_of
from .naming import may_name_runs

CHUNK = 4_000_000
_LONGEST = 32 * MAX_COLUMNS  # bytes of a line that are enough to show that it is too wide
_NUMBER = re.compile(rb'(?:^|[,;|\t "])[-+.]*\d[\d.eE+-]*(?:[,;|\t "\r]|$)')
_STARTS_NO_RUN = np.isin(np.arange(256), list(b"\n\r#%\0"))


class LineCount:
    """The lines of a file that may be runs, counted as its bytes go by."""

    def __init__(self, path: str) -> None:
        self.path, self.count, self.end, self.last = path, 0, b"", b""

    def add(self, chunk: bytes) -> None:
        if not self.last:
            self.end = self.last = b"\n" if b"\n" in chunk else b"\r"
            titles = chunk[:100_000].split(self.end)[:50]
            titles = [line for line in titles if line and not _STARTS_NO_RUN[line[0]]]
            self.count -= sum(not _NUMBER.search(line) for line in titles)
            if form_of(chunk) != "text":
                self.end = b""
        if self.end:
            codes = np.frombuffer(self.last + chunk, np.uint8)
            self.count += int(np.sum(~_STARTS_NO_RUN[codes[1:][codes[:-1] == self.end[0]]]))
            self.last = chunk[-1:]
        if self.count > MAX_RUNS:
            raise ValueError(
                f"{self.path} has more rows than the limit of {MAX_RUNS:,}. Use fewer runs: a "
                "random subset gives the same answer."
            )


def check_width(path: str, file: IO[bytes], inputs: int | None) -> None:
    """Count the columns. If all but so many `inputs` are to be outputs, hold them to that limit."""
    # Two more lines, since a line that is cut short has too few columns.
    data = file.read(CHUNK) + file.readline(_LONGEST) + file.readline(_LONGEST)
    lines = [line.strip(b" \r") for line in data.split(b"\n" if b"\n" in data else b"\r", 20)[:20]]
    lines = [line for line in lines if len(line) > MAX_OUTPUTS]
    if not lines:
        return
    row = lines[min(1, len(lines) - 1)].rstrip(b",;|\t")
    mark = next((mark for mark in (b"\t", b";", b"|", b",") if mark in row), None)
    width = row.count(mark) + 1 if mark else len(row.split())
    check_size(columns=width)
    if inputs is not None:
        ends = [*lines[0].split(mark, 3)[:3], *lines[0].rsplit(mark, 3)[1:]]
        width -= inputs + sum(may_name_runs(name.decode("latin-1")) for name in ends)
        if width > MAX_OUTPUTS:
            raise ValueError(
                f"{path}: {counted(width, 'output')} is past the limit of {MAX_OUTPUTS:,}. Thin "
                "them, or analyse them in parts."
            )
