"""A SALib result whose largest entries are computed when first read."""

from collections.abc import ItemsView, Iterator, ValuesView
from typing import Any

from SALib.util import ResultDict

from ..views.summary import is_matrix_key


class LazyDict(ResultDict):
    """A matrix's key that holds None is filled in by `_fill`. No reader sees the None."""

    def _fill(self, key: str) -> None:
        raise NotImplementedError

    def _computed(self) -> dict[str, Any]:
        """The entries as they stand, with None for those not yet read."""
        return dict(dict.items(self))

    def __getitem__(self, key: str) -> Any:
        if super().__getitem__(key) is None and isinstance(key, str) and is_matrix_key(key):
            self._fill(key)
        return super().__getitem__(key)

    def __iter__(self) -> Iterator[str]:
        return super().__iter__()  # defining this stops dict() and ** from copying raw entries

    def get(self, key: str, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def pop(self, key: str, *default: Any) -> Any:
        self.get(key)
        return super().pop(key, *default)

    def items(self) -> Any:
        return ItemsView(self)

    def values(self) -> Any:
        return ValuesView(self)
