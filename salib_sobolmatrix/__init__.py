"""Sobol' matrices with error bars, from few runs of a multi-output model."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from .exceptions import SobolMatrixWarning

if _TYPE_CHECKING:
    from . import classical, plotting, test_functions
    from .analysis import analyze, from_moments
    from .design.first_runs import sample
    from .files import read, read_problem
    from .results.comparison import compare
    from .results.matrix import SobolMatrix
    from .results.result import SobolResult, load
    from .surrogates.estimator import GaussianProcess

__version__ = "0.3.0"

__all__ = [
    "GaussianProcess",
    "SobolMatrix",
    "SobolMatrixWarning",
    "SobolResult",
    "analyze",
    "classical",
    "compare",
    "from_moments",
    "load",
    "plotting",
    "read",
    "read_problem",
    "sample",
    "test_functions",
]

# Imported on first use, so that `--help` and worker processes do not wait for pandas and SALib.
_HOMES = {
    "GaussianProcess": ".surrogates.estimator",
    "SobolMatrix": ".results.matrix",
    "SobolResult": ".results.result",
    "analyze": ".analysis",
    "compare": ".results.comparison",
    "from_moments": ".analysis",
    "load": ".results.result",
    "read": ".files",
    "read_problem": ".files",
    "sample": ".design.first_runs",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(_import_module(_HOMES[name], __name__), name)
    if name in __all__:
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
