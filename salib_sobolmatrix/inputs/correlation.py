"""A problem's "correlation", checked and put in the order of its inputs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, either, listing
from ..tables.frames import as_labelled, column_names
from ..tables.names import find_all, suggestion

_ROUNDING = 1e-6  # of one element


def read_correlation(given: Any, names: Sequence[str]) -> Array | None:
    """The whole matrix, with zeros for the inputs that a labelled table leaves out."""
    if given is None:
        return None
    what = either('problem["correlation"]', "The --correlation file")
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        raise ValueError(
            f"{what} must be a table, not a path. Use sobolmatrix.read({str(given)!r})."
        )
    try:
        frame = as_labelled(given)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be a square array, or a table labelled by input.") from None
    text = [heading for heading, dtype in frame.dtypes.items() if dtype.kind not in "biuf"]
    if frame.shape[1] == len(frame) + 1 and text:
        numbered = not column_names(frame)
        frame = frame.set_index(text[0])
        frame = frame.set_axis(frame.index, axis=1) if numbered else frame
    rows, columns = _places(frame, names, what)
    try:
        numbers = frame.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ValueError(f"{what} holds text. Give only numbers, from -1 to 1.") from None
    matrix = np.eye(len(names))
    matrix[np.ix_(rows, columns)] = numbers
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)  # one triangle may be left empty
    _check(matrix, names, what)
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    matrix[np.abs(matrix) < 1e-12] = 0
    np.fill_diagonal(matrix, 1)
    return matrix


def _places(frame: pd.DataFrame, names: Sequence[str], what: str) -> list[list[int]]:
    """The inputs of its rows, and of its columns."""
    across, down = column_names(frame), column_names(frame.T)
    if len(frame) != frame.shape[1] or not (across or down or len(frame) == len(names)):
        raise ValueError(
            f"{what} is {len(frame)} by {frame.shape[1]}, and the problem has "
            f"{counted(len(names), 'input')}. Give a row and a column for each, in their order, "
            "or a square table labelled with some of their names."
        )
    found = []
    for labels in (down or across or names, across or down or names):
        places = find_all(labels, names)
        if unknown := [label for label, at in zip(labels, places, strict=True) if at is None]:
            raise ValueError(
                f"{what} names {listing(unknown)}, which the problem lacks."
                f"{suggestion(unknown[0], names)} Choose from {listing(names, 12)}."
            )
        found.append([place for place in places if place is not None])
    if len(set(found[0])) < len(frame) or set(found[0]) != set(found[1]):
        raise ValueError(
            f"{what} has the rows {listing(down or across)} and the columns "
            f"{listing(across or down)}. Name the same inputs both ways, once each."
        )
    return found


def _check(matrix: Array, names: Sequence[str], what: str) -> None:
    finite = np.nan_to_num(matrix, posinf=0, neginf=0)
    for wrong, words in (
        (~np.isfinite(matrix), "has no number for {pair}. Write 0 if they are independent"),
        (
            np.diag(np.abs(finite.diagonal() - 1) > _ROUNDING),
            "has {value:g} on its diagonal, for {one!r}, where 1 belongs. If it is a covariance, "
            "divide each element by the two standard deviations",
        ),
        (
            np.abs(finite - finite.T) > _ROUNDING,
            "is not symmetric: {pair} have {value:g} one way and {mirror:g} the other. Make "
            "them equal",
        ),
        (np.abs(finite) > 1 + _ROUNDING, "has {value:g} for {pair}. Give a number from -1 to 1"),
    ):
        for row, column in np.argwhere(wrong)[:1]:
            pair = f"{names[row]!r} and {names[column]!r}"
            values = {"value": matrix[row, column], "mirror": matrix[column, row]}
            raise ValueError(f"{what} {words.format(pair=pair, one=names[row], **values)}.")
    variances, directions = np.linalg.eigh(matrix)
    if variances[0] < -_ROUNDING * len(names):
        weights = np.abs(directions[:, 0])
        raise ValueError(
            f"{what} is not positive semi-definite (an eigenvalue is {variances[0]:.3g}): no "
            f"inputs can have the correlations that it gives "
            f"{listing(np.array(names)[weights > weights.max() / 4])}. Weaken them, fill in those "
            "that they imply, or give more digits."
        )
