"""One Sobol' matrix with its errors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import listing
from ..views.summary import Matrix
from ..views.text import matrix_text
from .positions import positions

# From a submatrix and its outputs' relative variances.
_SUMMARIES: dict[str, Callable[[Array, Array], Any]] = {
    "determinant": lambda matrix, _: np.linalg.det(matrix),
    "trace": lambda matrix, _: np.trace(matrix),
    "frobenius": lambda matrix, _: np.linalg.norm(matrix),
    "spectral": lambda matrix, _: np.linalg.norm(matrix, 2),
    "generalized": lambda matrix, variances: np.average(matrix.diagonal(), weights=variances),
}


@dataclass(frozen=True, eq=False, repr=False)
class SobolMatrix:
    """The part of the outputs' correlation that some inputs account for.

    Attributes
    ----------
    value : ndarray of shape (L, L)
        Sobol' indices on the diagonal. Off it, positive where the inputs move two outputs
        together and negative where they move them apart.
    error : ndarray of shape (L, L)
        One standard error.
    conf : ndarray of shape (L, L)
        The half-width of the confidence interval.
    outputs : list of str
    """

    value: Array
    error: Array
    conf: Array
    outputs: list[str]
    _title: str
    _deviations: Array
    _trusted: Array

    def to_df(self) -> pd.DataFrame:
        """The values, labelled by output both ways."""
        return pd.DataFrame(self.value, index=self.outputs, columns=self.outputs, copy=True)

    def summary(self, kind: str, outputs: Any = None) -> float:
        """One number for the submatrix of `outputs`: by default, all that have an answer.

        `kind` is "determinant", "trace", "frobenius", "spectral", or "generalized", the mean of
        the diagonal weighted by the outputs' variances.
        """
        if kind not in _SUMMARIES:
            raise ValueError(f"There is no summary {kind!r}. Choose from {listing(_SUMMARIES)}.")
        answered = ~np.isnan(self.value.diagonal())
        if outputs is None:
            chosen = np.flatnonzero(answered)
        else:
            chosen = np.unique(np.array(positions(outputs, self.outputs, "output"), dtype=int))
        if not chosen.size or not answered[chosen].all():
            raise ValueError("A summary needs at least one output, and none that is constant.")
        variances = (self._deviations[chosen] / self._deviations[chosen].max()) ** 2
        return float(_SUMMARIES[kind](self.value[np.ix_(chosen, chosen)], variances))

    def plot(self, ax: Any = None) -> Any:
        """Draw a heat map, marking elements whose interval holds zero, and return its axes."""
        from ..views.plots.heatmaps import heatmap

        return heatmap(labelled(self), ax)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return matrix_text(labelled(self))

    def _repr_html_(self) -> str:
        from ..views.notebook import matrix_html

        return matrix_html(labelled(self))


def labelled(matrix: SobolMatrix) -> Matrix:
    """What a view needs of a matrix."""
    return Matrix(matrix._title, matrix.outputs, matrix._trusted, matrix.value, matrix.conf)
