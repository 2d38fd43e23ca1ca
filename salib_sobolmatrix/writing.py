"""Writing a file whole or not at all, and printing whatever the console's encoding."""

import io
import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

StrPath = str | os.PathLike[str]
_MOST_LINKS = 40


def check_writable(path: StrPath) -> None:
    """Find out now, rather than after a long fit, that `path` cannot be written."""
    with _explained(path):
        if not _is_stream(path):
            draft = _draft(path)
            draft.touch()
            draft.unlink()


@contextmanager
def whole_file(path: StrPath) -> Iterator[BinaryIO]:
    """A file that replaces `path` only once it is complete."""
    with _explained(path):
        if _is_stream(path):
            whole = io.BytesIO()  # writers seek, which a pipe or an appended file cannot
            yield whole
            descriptor = _descriptor(path)
            with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
                stream.write(whole.getvalue())
            return
        target, draft = Path(path).resolve(), _draft(path)
        try:
            with open(draft, "xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def print_whole(text: str) -> None:
    """Print, with an escape for each letter that the console lacks, so that names stay distinct."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _is_stream(path: StrPath) -> bool:
    """A pipe, a device or a file that the shell opened, which must never be replaced."""
    special = Path(path).exists() and not Path(path).is_file() and not Path(path).is_dir()
    return special or _descriptor(path) is not None


def _descriptor(path: StrPath) -> int | None:
    """The open file behind a name such as /dev/stdout. Opening it again would empty it."""
    place = Path(path).absolute()
    for _ in range(_MOST_LINKS):
        if place.name.isdecimal() and place.parent.resolve() == Path("/dev/fd").resolve():
            return int(place.name)
        if not place.is_symlink():
            break
        place = place.parent / place.readlink()
    return None


def _draft(path: StrPath) -> Path:
    target = Path(path).resolve()
    if target.is_dir():
        raise OSError(0, "it is a folder")
    if not target.parent.is_dir():
        raise OSError(0, "its folder does not exist")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(0, "it is read-only")
    return target.with_name(f".{uuid.uuid4().hex}.part")


@contextmanager
def _explained(path: StrPath) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        pass
    except OSError as error:
        raise ValueError(
            f"Cannot write {os.fspath(path)}: {error.strerror or error}. Choose another path."
        ) from error
