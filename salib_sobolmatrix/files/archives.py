"""Compressed files and archives, unpacked in memory and only as far as the limits allow."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

from ..exceptions import listing, option
from ..limits import MAX_UNPACKED, check_unpacked
from .survey import CHUNK, LineCount

_STREAMS: dict[str, Callable[[Any], Any]] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}
# What archivers and workflow tools put beside the tables.
_CLUTTER = re.compile(r"(?i)(.*/)?(__MACOSX/.*|\..*|readme[^/]*|licen[sc]e[^/]*|.*\.(json|md|pdf))")
_FAILURES = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class _Sipped(io.BytesIO):
    """Bytes handed out in small pieces, so that `tell` shows how many have been used."""

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size if size is None or size < 0 else min(size, 64 + self.tell() // 64))


def decompress(path: str, data: bytes, form: str) -> bytes:
    with _explained(path, form):
        packed, chunks, size, lines = _Sipped(data), [], 0, LineCount(path)
        with _STREAMS[form](packed) as stream:
            while chunk := stream.read(CHUNK):
                size += len(chunk)
                # The part so far shows the size of the whole, long before the limit is reached.
                if size > 4 * CHUNK:
                    check_unpacked(path, size * len(data) / packed.tell(), len(data))
                lines.add(chunk)
                if size <= MAX_UNPACKED / 2:
                    chunks.append(chunk)
        if size <= MAX_UNPACKED / 2:
            return b"".join(chunks)
        chunks.clear()
        with _STREAMS[form](io.BytesIO(data)) as stream:
            return stream.read(size)


def zip_members(path: str, data: bytes) -> dict[str, int]:
    """Each file in a zip, and its unpacked size, past which `zipfile` never reads."""
    with _explained(path, "zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {info.filename: info.file_size for info in archive.infolist() if not info.is_dir()}


def read_member(path: str, data: bytes, form: str, wanted: str | None) -> tuple[str, bytes, bool]:
    """The name and bytes of the member of a zip or tar, and whether `wanted` chose it."""
    with _explained(path, form):
        if form == "zip":
            sizes = zip_members(path, data)
            name, chosen = _choose(path, list(sizes), wanted)
            check_unpacked(path, sizes[name], len(data))
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return name, _counted(path, lambda: archive.open(name), sizes[name]), chosen
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
            members = {member.name: member for member in tar if member.isfile()}
            name, chosen = _choose(path, list(members), wanted)
            size = members[name].size
            check_unpacked(path, size, len(data))
            return name, _counted(path, lambda: tar.extractfile(members[name]), size), chosen


def pick(path: str, names: Sequence[str], wanted: str, noun: str) -> str:
    """The sheet, member or variable with this name, or at this position."""
    key = wanted.strip().casefold()
    for spell in (str, lambda n: PurePosixPath(n).name, lambda n: PurePosixPath(n).stem):
        found = [name for name in names if spell(name) == wanted]
        found = found or [name for name in names if spell(name).strip().casefold() == key]
        if len(found) == 1:
            return found[0]
    if key in map(str, range(len(names))):
        return names[int(key)]
    raise ValueError(f"{path} has no {noun} {wanted!r}. {option('sheet')} takes {listing(names)}.")


def _choose(path: str, names: list[str], wanted: str | None) -> tuple[str, bool]:
    tables = [name for name in names if not _CLUTTER.fullmatch(name.removeprefix("./"))]
    if not tables:
        raise ValueError(f"{path} is an archive that holds no table.")
    if wanted is None and len(tables) > 1:
        raise ValueError(f"{path} holds {listing(tables)}. Choose one with {option('sheet')}.")
    try:
        return (
            (tables[0], False) if wanted is None else (pick(path, tables, wanted, "member"), True)
        )
    except ValueError:
        if len(tables) > 1:
            raise
        return tables[0], False  # it may be a sheet inside the member, or of another file


def _counted(path: str, opened: Callable[[], IO[bytes] | Any], size: int) -> bytes:
    """A member's bytes, once its lines are known to be within the limit."""
    lines = LineCount(path)
    with opened() as stream:
        while size > CHUNK and (chunk := stream.read(CHUNK)):
            lines.add(chunk)
    with opened() as stream:
        return stream.read(size + 1)


@contextmanager
def _explained(path: str, form: str) -> Iterator[None]:
    try:
        yield
    except RuntimeError:
        raise ValueError(
            f"{path} is a zip with a password, or a rare method of compression. Unpack it first."
        ) from None
    except (*_FAILURES, UnicodeError):
        raise ValueError(
            f"{path} is a {form} file that is cut off or damaged. Copy or write it again."
        ) from None
