"""From a path to bytes, and from bytes to lines of text."""

import codecs
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..exceptions import option
from ..limits import check_unpacked
from ..resources import check_memory
from .archives import decompress, pick, read_member, zip_members
from .forms import CURE, check_not_foreign, form_of, zipped_form
from .notes import Caution
from .survey import CHUNK, LineCount, check_width

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 32))]


@dataclass
class Source:
    """A file's content, with any compression and archive taken off."""

    path: str  # for messages
    data: bytes
    form: str
    sheet: str | None  # unless it was spent on choosing an archive's member


def open_source(path: str, sheet: str | None, not_outputs: int | None = None) -> Source:
    """If all but `not_outputs` columns are outputs, too many are refused at once."""
    data = _read_bytes(path, not_outputs)
    for _ in range(4):  # enough for a compressed table in a compressed tar
        form = form_of(data)
        if form == "zip":
            members = zip_members(path, data)
            form = zipped_form(path, list(members))
            if form == "xlsx":
                check_unpacked(path, sum(members.values()), len(data))
        if form in ("gzip", "bz2", "xz"):
            data = decompress(path, data, form)
        elif form in ("zip", "tar"):
            member, data, chosen = read_member(path, data, form, sheet)
            if not chosen and sheet is not None and form_of(data) == "text":
                pick(path, [member], sheet, "member")
            path, sheet = f"{path}/{member}", None if chosen else sheet
        else:
            if form == "text":
                check_not_foreign(path, data)
                check_width(path, io.BytesIO(data), not_outputs)
            return Source(path, data, form, sheet)
    raise ValueError(f"{path} is an archive within archives. Unpack it first.")


def _read_bytes(path: str, not_outputs: int | None) -> bytes:
    try:
        if Path(path).is_dir():
            raise ValueError(f"{path} is a folder. Name a file inside it.")
        size, copies = Path(path).stat().st_size, 2
        with open(path, "rb") as file:
            if size > CHUNK and form_of(file.peek()) == "text":
                check_not_foreign(path, file.peek())
                check_width(path, file, not_outputs)
                file.seek(0)
                lines, copies = LineCount(path), 6  # text is held so often while it is parsed
                while chunk := file.read(CHUNK):
                    lines.add(chunk)
                file.seek(0)
            check_memory(size * copies / 8, f"Reading {path}", "Use fewer runs")
            return file.read()
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None


def read_lines(
    path: str, data: bytes, encoding: str | None, names: Sequence[str], notes: list[str]
) -> list[str]:
    """Decode a text file. Unicode identifies itself, so `encoding` serves for the rest."""
    codec = _unicode(data) or encoding
    binary = ValueError(f"{path} is a binary file of an unknown kind, not text. {CURE}.")
    guessed = codec is None
    if guessed:
        if re.search(rb"[\x00-\x08\x0e-\x19]", data):
            raise binary
        _check_not_damaged(path, data)
    codec = codec or _code_page(data, names)
    try:
        text = data.decode(codec).rstrip("\x1a").replace("\ufeff", "")
    except ValueError:
        if codec.startswith("utf-16-") and codec != encoding:
            raise binary from None
        raise ValueError(
            f"{path} is not text in {codec}. Name its code page with {option('encoding')}."
        ) from None
    if any(control in text for control in _CONTROLS):
        at = min(text.index(control) for control in _CONTROLS if control in text)
        if not (line := text.count("\n", 0, at)) or at < 20:
            raise binary
        raise ValueError(
            f"{path}, line {line + 1}: the text gives way to binary bytes, as when a job dies "
            "while writing. Remove that line."
        )
    if guessed:
        notes.append(Caution(f"encoding guessed as {codec} ({option('encoding')} sets it)"))
    if "\r" in text:
        # Python's csv module leaves \r\r\n on Windows when a file is opened without newline="".
        if text.count("\r\r\n") == text.count("\n"):
            text = text.replace("\r\r\n", "\n")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    lines = text.split("\n")
    return lines if lines[-1] else lines[:-1]


def _unicode(data: bytes) -> str | None:
    for mark, codec in _MARKS.items():
        if data.startswith(mark):
            return codec
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > len(data[:4000]) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _check_not_damaged(path: str, data: bytes) -> None:
    """Refuse UTF-8 with a stray byte: any code page would garble all its other accents."""
    text = data.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", text)) >= 2 * text.count("\ufffd"):
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise ValueError(
            f"{path}, line {line}: a character is not UTF-8, though others are. Retype it, or "
            f"name the file's code page with {option('encoding')}."
        )


def _code_page(data: bytes, names: Sequence[str]) -> str:
    from charset_normalizer import from_bytes

    # Digits would drown the few words that tell code pages apart.
    lines = [line for line in data.splitlines() if not line.isascii()][:200]
    words = re.sub(rb'[,;\t" ][-0-9.,;\t" ]*', b" ", b" ".join(lines))
    expected = [name.casefold() for name in names if not name.isascii()]
    for page in _CODE_PAGES:
        if any(name in b" ".join(lines).decode(page, "replace").casefold() for name in expected):
            return page
    # A lone µ or é is too little for statistics, and is nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        return "cp1252"
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
