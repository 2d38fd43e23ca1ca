"""Nested objects as JSON, with their arrays set aside."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats

from .._typing import Array
from ..inputs.scipy_objects import RandomVariable, as_frozen, is_distribution
from ..matrices.errors import Estimate
from .schema import as_part

_ARRAY_KINDS = "biufcUSmM"  # those that NumPy stores without a pickle


def can_hold(item: Any) -> bool:
    """Whether a user's value comes back from a file as it was."""
    if isinstance(item, pd.DataFrame | pd.Series):
        return can_hold(_table_parts(item))
    if isinstance(item, dict):
        return can_hold(list(item.items()))
    if isinstance(item, np.ndarray):
        plain = item.dtype.kind in _ARRAY_KINDS or (
            item.dtype == object and can_hold(item.tolist())
        )
        return plain and not np.ma.isMaskedArray(item)
    if isinstance(item, list | tuple):
        return all(map(can_hold, item))
    return item is None or isinstance(
        item, bool | int | float | str | np.bool_ | np.integer | np.floating
    )


def _table_parts(table: Any) -> list[Any]:
    """Its columns' values, and the levels and names of each of its axes."""
    columns = [table] if table.ndim == 1 else [column for _, column in table.items()]
    axes = [
        [
            [axis.get_level_values(level).to_numpy() for level in range(axis.nlevels)],
            list(axis.names),
        ]
        for axis in table.axes
    ]
    return [
        [column.to_numpy() for column in columns],
        axes,
        table.name if table.ndim == 1 else None,
    ]


def _table(columns: list[Array], axes: list[Any], name: Any) -> Any:
    index, *across = (
        pd.MultiIndex.from_arrays(own, names=names) if own[1:] else pd.Index(own[0], name=names[0])
        for own, names in axes
    )
    if not across:
        return pd.Series(columns[0], index, name=name)
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(across[0], axis=1)


class Writer:
    """Objects as JSON, with each array set aside and each shared object written once."""

    def __init__(self) -> None:
        self.arrays: dict[str, Any] = {}
        self._seen: dict[int, tuple[int, Any]] = {}

    def encode(self, item: Any) -> Any:
        if isinstance(item, np.generic):
            item = item.item()
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if isinstance(item, np.ndarray) and item.dtype.kind not in _ARRAY_KINDS:
            return {"objects": self.encode([item.ravel().tolist(), item.shape])}
        if isinstance(item, list | tuple) and as_part(item) is None:
            entries = [self.encode(entry) for entry in item]
            return entries if isinstance(item, list) else {"tuple": entries}
        if isinstance(item, pd.DataFrame | pd.Series):
            return {"table": self.encode(_table_parts(item))}
        if isinstance(item, dict):
            return {"pairs": [self.encode([key, value]) for key, value in item.items()]}
        if isinstance(item, sparse.csr_array):
            return {"sparse": self.encode([(item.data, item.indices, item.indptr), item.shape])}
        if is_distribution(item):
            return self._distribution(as_frozen(item))
        part = as_part(item)
        if part is None and not isinstance(item, np.ndarray):
            return self.encode(item.tolist()) if hasattr(item, "tolist") else str(item)
        if id(item) in self._seen:
            return {"same": self._seen[id(item)][0]}
        number = len(self._seen)
        self._seen[id(item)] = number, item  # holding the item keeps its id from being reused
        if part is None:
            self.arrays[f"array_{number}"] = item
            return {"array": number}
        fields = {name: self.encode(value) for name, value in part[1].items()}
        return {"kind": part[0], "id": number, "fields": fields}

    def _distribution(self, frozen: Any) -> Any:
        """One of SciPy's own by name. Any other is described only: its basis is what counts."""
        family: Any = getattr(frozen, "dist", frozen)
        if hasattr(family, "xk"):
            shift = frozen.support()[0] - family.xk[0]
            return {"levels": self.encode([family.xk + shift, family.pk])}
        name = getattr(family, "name", "")
        if family is not frozen and type(getattr(stats, name, None)) is type(family):
            return {"distribution": self.encode([name, frozen.args, frozen.kwds])}
        return name if isinstance(family, RandomVariable) else type(family).__name__


class Reader:
    def __init__(self, archive: Any, build: Callable[[str, dict[str, Any]], Any]) -> None:
        self._archive, self._build, self._seen = archive, build, dict[int, Any]()

    def decode(self, item: Any) -> Any:
        if isinstance(item, list):
            return [self.decode(entry) for entry in item]
        if not isinstance(item, dict):
            return item
        if "kind" in item:
            fields = {name: self.decode(value) for name, value in item["fields"].items()}
            return self._seen.setdefault(item["id"], self._build(item["kind"], fields))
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
            case "objects":
                return np.fromiter(content[0], object, len(content[0])).reshape(content[1])
            case "table":
                return _table(*content)
            case "estimate":  # in versions 1 and 2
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
