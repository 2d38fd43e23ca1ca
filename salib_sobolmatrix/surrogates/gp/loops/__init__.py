"""The three loops over pairs of points, where most of a fit's time outside BLAS goes.

`plain` defines them in NumPy. `compiled` gives the same answers several times as fast, and is used
if installing found a C compiler.
"""

from . import plain

try:
    from . import compiled as _chosen
except ImportError:
    _chosen = plain  # type: ignore[misc]

IS_COMPILED = _chosen is not plain
product, sweep, profile = _chosen.product, _chosen.sweep, _chosen.profile
