"""Results in `.npz` files, with no pickle. docs/saved-results.md describes the format.

The field names of the dataclasses in `_KINDS` are part of that format. Changing one needs a new
`VERSION`, and a migration in `load`.
"""

import dataclasses
import json
import os
import pickle
from typing import Any

import numpy as np
from scipy import sparse, stats

from .._typing import Array
from ..exceptions import warn
from ..inputs.bases import JointBasis, LevelBasis, PolynomialBasis
from ..inputs.distributions import Factor
from ..inputs.space import Space
from ..matrices.closed_form import ClosedForm
from ..matrices.effects import Effect
from ..matrices.pick_freeze import PickFreeze
from ..matrices.sobol_design import SobolDesign
from ..matrices.source import Estimate, Memory, PaperTotals, Selection
from ..surrogates.inducing import InducedFit
from ..surrogates.kernels import Kernel
from ..surrogates.model import Model
from ..surrogates.posterior import ExactFit, Mixture
from ..surrogates.trend import Trend
from ..writing import StrPath, whole_file
from .quality import Quality
from .record import Record

FORMAT, VERSION = "salib-sobolmatrix", 1

_KINDS: dict[str, type] = {
    "record": Record,
    "quality": Quality,
    "memory": Memory,
    "effect": Effect,
    "selection": Selection,
    "paper totals": PaperTotals,
    "closed form": ClosedForm,
    "sobol design": SobolDesign,
    "model": Model,
    "mixture": Mixture,
    "exact fit": ExactFit,
    "induced fit": InducedFit,
    "kernel": Kernel,
    "trend": Trend,
    "space": Space,
    "factor": Factor,
    "polynomial basis": PolynomialBasis,
    "level basis": LevelBasis,
    "joint basis": JointBasis,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}


def save(path: StrPath, record: Record, keys: dict[str, Any]) -> None:
    record, keys = _without_functions(record, keys, "saved")
    writer = _Writer()
    header = {"format": FORMAT, "version": VERSION, "record": writer.encode(record)}
    header["keys"] = {key: value is not None for key, value in keys.items()}
    arrays = writer.arrays | {key: value for key, value in keys.items() if value is not None}
    with whole_file(path) as file:
        np.savez_compressed(file, header=np.frombuffer(json.dumps(header).encode(), "u1"), **arrays)


def load(path: StrPath) -> tuple[Record, dict[str, Any]]:
    name = os.fspath(path)
    with open(path, "rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                header = json.loads(archive["header"].tobytes())
                version = int(header["version"]) if header["format"] == FORMAT else 0
                if version == VERSION:
                    record = _Reader(archive).decode(header["record"])
                    keys = {k: archive[k] if held else None for k, held in header["keys"].items()}
                    if isinstance(record, Record):
                        return record, keys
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
    return isinstance(source, PickFreeze)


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


class _Writer:
    """Objects as JSON, with each array set aside and each shared object written once."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self._seen: dict[int, tuple[int, Any]] = {}

    def encode(self, item: Any) -> Any:
        if isinstance(item, np.generic):
            item = item.item()
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if isinstance(item, np.ndarray) and item.dtype.kind not in "biuf":
            item = item.tolist()
        if isinstance(item, list | tuple):
            entries = [self.encode(entry) for entry in item]
            kind = "estimate" if isinstance(item, Estimate) else "tuple"
            return entries if isinstance(item, list) else {kind: entries}
        if isinstance(item, dict):
            return {"pairs": [self.encode([key, value]) for key, value in item.items()]}
        if isinstance(item, sparse.csr_array):
            return {"sparse": self.encode([(item.data, item.indices, item.indptr), item.shape])}
        if hasattr(item, "ppf"):
            return self._distribution(item)
        if not isinstance(item, np.ndarray) and type(item) not in _NAMES:
            return self.encode(item.tolist()) if hasattr(item, "tolist") else str(item)
        if id(item) in self._seen:
            return {"same": self._seen[id(item)][0]}
        number = len(self._seen)
        self._seen[id(item)] = number, item  # holding the item keeps its id from being reused
        if isinstance(item, np.ndarray):
            self.arrays[f"array_{number}"] = item
            return {"array": number}
        names = [f.name for f in dataclasses.fields(item) if f.init and f.name != "quantile"]
        fields = {name: self.encode(getattr(item, name)) for name in names}
        return {"kind": _NAMES[type(item)], "id": number, "fields": fields}

    def _distribution(self, frozen: Any) -> Any:
        """One of SciPy's own by name. Any other is described only: its basis is what counts."""
        family: Any = getattr(frozen, "dist", frozen)
        if hasattr(family, "xk"):
            shift = frozen.support()[0] - family.xk[0]
            return {"levels": self.encode([family.xk + shift, family.pk])}
        name = getattr(family, "name", "")
        if family is not frozen and type(getattr(stats, name, None)) is type(family):
            return {"distribution": self.encode([name, frozen.args, frozen.kwds])}
        return type(family).__name__


class _Reader:
    def __init__(self, archive: Any) -> None:
        self._archive, self._seen = archive, dict[int, Any]()

    def decode(self, item: Any) -> Any:
        if isinstance(item, list):
            return [self.decode(entry) for entry in item]
        if not isinstance(item, dict):
            return item
        if "kind" in item:
            fields = {name: self.decode(value) for name, value in item["fields"].items()}
            return self._seen.setdefault(item["id"], _KINDS[item["kind"]](**fields))
        ((tag, content),) = item.items()
        content = self.decode(content)
        match tag:
            case "array":
                array: Array = self._archive[f"array_{content}"]
                return self._seen.setdefault(content, array)
            case "same":
                return self._seen[content]
            case "tuple":
                return tuple(content)
            case "estimate":
                return Estimate(*content)
            case "pairs":
                return dict(content)
            case "sparse":
                return sparse.csr_array(*content)
            case "levels":
                return stats.rv_discrete(values=tuple(content))
            case "distribution":
                family = getattr(stats, content[0])
                if isinstance(family, stats.rv_continuous | stats.rv_discrete):
                    return family(*content[1], **content[2])
        raise KeyError(tag)
