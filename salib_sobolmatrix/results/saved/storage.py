"""Saving and loading a result, less any part that a file cannot hold."""

import dataclasses
import json
import os
import pickle
from typing import Any

import numpy as np

from ...exceptions import warn
from ...matrices.dependent.source import Function
from ...matrices.pick_freeze import PickFreeze
from ...matrices.source import Memory
from ...writing import StrPath, whole_file
from ..record import Heading, Record
from .mending import mended
from .schema import FORMAT, READERS, VERSION
from .tree import Reader, Writer


def save(path: StrPath, heading: Heading, record: Record, keys: dict[str, Any]) -> None:
    record, keys = _without_functions(record, keys, "saved")
    writer = Writer()
    header = {"format": FORMAT, "version": VERSION, "record": writer.encode((heading, record))}
    header["keys"] = {key: value is not None for key, value in keys.items()}
    arrays = writer.arrays | {key: value for key, value in keys.items() if value is not None}
    with whole_file(path) as file:
        np.savez_compressed(file, header=np.frombuffer(json.dumps(header).encode(), "u1"), **arrays)


def load(path: StrPath) -> tuple[Heading, Record, dict[str, Any]]:
    name = os.fspath(path)
    with open(path, "rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                version = int(header["version"]) if header["format"] == FORMAT else 0
                if version in READERS:
                    reader = Reader(archive, READERS[version])
                    heading, record = reader.decode(header["record"])
                    keys = {k: archive[k] if held else None for k, held in header["keys"].items()}
                    if isinstance(heading, Heading) and isinstance(record, Record):
                        return mended(heading, record), record, keys
        except MemoryError:
            raise
        except Exception as error:  # zip, zlib, JSON and NumPy each fail in ways of their own
            raise ValueError(_unreadable(name)) from error
    if version > VERSION:
        raise ValueError(
            f"{name} has format version {version}, from a newer release; this one reads up to "
            f"version {VERSION}. Upgrade salib-sobolmatrix."
        )
    raise ValueError(_unreadable(name))


def picklable(record: Record, keys: dict[str, Any]) -> tuple[Record, dict[str, Any]]:
    """The result's parts, less a user's function if that cannot be pickled."""
    if _function_source(record.source):
        try:
            pickle.dumps(record)
        except (pickle.PicklingError, AttributeError, TypeError):
            return _without_functions(record, keys, "pickled")
    return record, keys


def _unreadable(name: str) -> str:
    return (
        f"{name} is not a result saved by salib-sobolmatrix, or it is cut off or damaged. "
        "Give a file that Si.save or --save wrote, or copy it again."
    )


def _function_source(source: Any) -> bool:
    while hasattr(source, "source"):
        source = source.source
    return isinstance(source, PickFreeze) or isinstance(getattr(source, "model", None), Function)


def _without_functions(record: Record, keys: dict[str, Any], verb: str) -> tuple[Record, dict]:
    if not _function_source(record.source):
        return record, keys
    warn(
        f"A function or regressor cannot be {verb} with its result. The indices and the matrices "
        "computed so far are kept; after loading, no others can be."
    )

    def cut(source: Any) -> Any:
        """Drop all that lies below the innermost memory."""
        inner = cut(source.source) if hasattr(source.source, "source") else None
        keep = inner is not None or isinstance(source, Memory)
        return dataclasses.replace(source, source=inner) if keep else None

    computed = {key: value for key, value in keys.items() if value is not None}
    return dataclasses.replace(record, source=cut(record.source), surrogate=None), computed
