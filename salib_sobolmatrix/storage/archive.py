"""Saving and loading a result, less any part that a file cannot hold."""

import json
import math
import os
import pickle
import zipfile
from typing import Any, BinaryIO

import numpy as np

from ..exceptions import listing, warn
from ..limits import MAX_UNPACKED
from ..pipeline.describing import described
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..resources import check_memory
from ..writing import StrPath, whole_file
from . import older
from .schema import FORMAT, VERSION, from_part
from .shapes import OWN_KEYS, check_shapes
from .tree import Reader, Writer, can_hold

_PARTS = {1: older.version_1, 2: older.version_2, VERSION: from_part}
_MOST_PACKED = 100  # times: a result's numbers shrink far less, and a file of zeros far more


def save(path: StrPath, heading: Heading, record: Record, keys: dict[Any, Any]) -> None:
    record, keys = _without_functions(record, keys, "saved")
    # The keys that an analysis makes are arrays of their own names. A user may have added others.
    own = {k: v for k, v in keys.items() if k in OWN_KEYS and _is_numbers(v)}
    if lost := [key for key in keys if not can_hold(key) or not can_hold(keys[key])]:
        warn(
            f"A saved result cannot hold the value of {listing(lost)}, which is left out. It holds "
            "numbers, text, arrays, pandas tables, and lists and dicts of those."
        )
    writer = Writer()
    header = {"format": FORMAT, "version": VERSION, "record": writer.encode((heading, record))}
    entries = ([key] if key in own else [key, keys[key]] for key in keys if key not in lost)
    header["keys"] = writer.encode(list(entries))
    text = np.frombuffer(json.dumps(header).encode(), "u1")
    with whole_file(path) as file:
        np.savez_compressed(file, header=text, **writer.arrays, **own)


def load(path: StrPath) -> tuple[Heading, Record, dict[Any, Any]]:
    name = os.fspath(path)
    with open(path, "rb") as file:
        _check_unpacked(name, file)
        try:
            with np.load(file, allow_pickle=False) as archive:
                _check_lengths(archive.zip)
                header = json.loads(archive["header"].tobytes())
                version = int(header["version"]) if header["format"] == FORMAT else 0
                if version <= VERSION:
                    return _contents(archive, header, version)
        except MemoryError:
            raise
        except Exception as error:  # zip, zlib, JSON and NumPy each fail in ways of their own
            cause = f" {error}" if type(error) is ValueError and "pickle" not in str(error) else ""
            raise ValueError(
                f"{name} is not a result saved by salib-sobolmatrix, or it is cut off or damaged."
                f"{cause} Give a file that Si.save or --save wrote, or copy it again."
            ) from error
    raise ValueError(
        f"{name} has format version {version}, from a newer release; this one reads up to "
        f"version {VERSION}. Upgrade salib-sobolmatrix."
    )


def picklable(record: Record, keys: dict[Any, Any]) -> tuple[Record, dict[Any, Any]]:
    """The result's parts, less a user's function if that cannot be pickled."""
    if not record.answers.source.can_be_saved:
        try:
            pickle.dumps(record)
        except (pickle.PicklingError, AttributeError, TypeError):
            return _without_functions(record, keys, "pickled")
    return record, keys


def _contents(archive: Any, header: dict, version: int) -> tuple[Heading, Record, dict[Any, Any]]:
    reader = Reader(archive, _PARTS[version])
    heading, record = reader.decode(header["record"])
    if version < VERSION:
        heading, record = older.assembled(heading, record)
        keys = {key: archive[key] if held else None for key, held in header["keys"].items()}
    else:
        keys = {key: own[0] if own else archive[key] for key, *own in reader.decode(header["keys"])}
    check_shapes(heading, record, keys)
    return heading, record, keys


def _check_unpacked(name: str, file: BinaryIO) -> None:
    """By the sizes that the archive lists, past which nothing is ever read."""
    try:
        with zipfile.ZipFile(file) as archive:
            size = sum(member.file_size for member in archive.infolist())
            packed = sum(member.compress_size for member in archive.infolist())
    except (zipfile.BadZipFile, OSError):  # `load` goes on to say so
        return
    finally:
        file.seek(0)
    if size > max(MAX_UNPACKED, _MOST_PACKED * packed):
        raise ValueError(
            f"{name} unpacks to {size / 1e6:,.0f} MB from {packed / 1e6:,.1f} MB, which no saved "
            "result does. Give a file that Si.save or --save wrote."
        )
    check_memory(size / 8, f"The result in {name}", "Open it on a larger machine")


def _check_lengths(archive: zipfile.ZipFile) -> None:
    """NumPy makes room for the shape that an array claims before it reads any of it."""
    for member in archive.infolist():
        with archive.open(member) as stream:
            first = np.lib.format.read_magic(stream) == (1, 0)
            read = (
                np.lib.format.read_array_header_1_0
                if first
                else np.lib.format.read_array_header_2_0
            )
            shape, _, dtype = read(stream)
        if math.prod(shape) * dtype.itemsize > member.file_size and not dtype.hasobject:
            raise ValueError(f"Its {member.filename} is too short for the shape {shape}.")


def _is_numbers(value: Any) -> bool:
    return type(value) is np.ndarray and value.dtype.kind in "biuf"


def _without_functions(record: Record, keys: dict[Any, Any], verb: str) -> tuple[Record, dict]:
    if record.answers.source.can_be_saved:
        return record, keys
    warn(
        f"A function or regressor cannot be {verb} with its result. The indices, the description "
        "and the matrices computed so far are kept; after loading, no others can be."
    )
    for before in {False, record.before is not None} if record.fit else ():
        described(record, before)
    computed = {key: own for key, own in keys.items() if own is not None or key not in OWN_KEYS}
    return record.without_fit(), computed
