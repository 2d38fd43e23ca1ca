"""What a result remembers of how it came to be."""

from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from platform import python_version
from typing import Any

from ..exceptions import kept_warnings


def origin() -> dict[str, Any]:
    """The warnings of the analysis now ending, and the versions that ran it."""
    return {"warnings": kept_warnings(), "versions": dict(versions())}


@cache
def versions() -> dict[str, str]:
    own = {"salib-sobolmatrix": import_module(__name__.partition(".")[0]).__version__}
    for name in ("SALib", "numpy", "scipy", "scikit-learn", "pandas"):
        with suppress(metadata.PackageNotFoundError):  # as in a frozen program
            own[name] = metadata.version(name)
    return own | {"Python": python_version()}
