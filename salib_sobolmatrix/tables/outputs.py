"""Which of Y's columns are the outputs, and what they are called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import counted, listing, warn
from ..files.labelled import cell_name, flattened, split_name
from ..files.places import Places
from ..limits import check_size
from ..resources import check_memory
from .arranging import picked_cells
from .columns import Columns, with_failures, without_bookkeeping
from .frames import to_numbers
from .names import distinct_names, suggestion
from .pairing import check_in_order


@dataclass(frozen=True)
class Outputs:
    names: list[str]
    single: bool  # Y was one-dimensional, so results take SALib's shapes


def read_outputs(
    problem: Mapping[str, Any] | None, Y: Any, outputs: Sequence[str] | None, rows: int | None
) -> tuple[Array, Outputs]:
    """Y alone, as (N, L) floats with NaN for failures, and its names."""
    found = Columns.of(Y, "Y", runs=rows)
    if rows is not None and len(found) != rows:
        raise ValueError(f"Y has {counted(len(found), 'row')} for {counted(rows, 'run')}.")
    check_size(runs=len(found))
    notes: list[str] = []
    found = without_bookkeeping(with_outputs(problem, Y, found, outputs, notes)[0], True, notes)
    found = with_failures(found, notes)
    check_in_order(found)
    if notes:
        warn(" ".join(notes))
    return output_numbers(found.taken(), is_single(problem, Y), found.places)


def name_outputs(
    problem: Mapping[str, Any] | None, outputs: Sequence[str] | None, count: int, single: bool
) -> Outputs:
    if outputs is None:
        stated = _as_list((problem or {}).get("outputs"))
        outputs = stated if len(stated) == count else [f"Y{place + 1}" for place in range(count)]
    names = distinct_names(_as_list(outputs), "output")
    if len(names) != count:
        raise ValueError(
            f"`outputs` has {counted(len(names), 'name')} for {counted(count, 'output')}. "
            "Give one name per output."
        )
    return Outputs(names, single)


def _as_list(names: Any) -> list[Any]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


def _name_in_spec(problem: Any, held: Any, Y: Any) -> list[str] | None:
    """A ProblemSpec passes its outputs one at a time, without their names."""
    if (
        isinstance(held, np.ndarray)
        and held.ndim == 2
        and isinstance(Y, np.ndarray)
        and Y.ndim == 1
    ):
        for name, column in zip(problem.get("outputs") or [], held.T, strict=False):
            if column.shape == Y.shape and ((column == Y) | (column != column)).all():
                return [name]
    return None


def with_outputs(
    problem: Any, Y: Any, found: Columns, outputs: Any, notes: list[str]
) -> tuple[Columns, list[str]]:
    """Y with its outputs chosen and named, and the steps of them that are wanted, if not all."""
    if not found.chosen:
        raise ValueError("Y has no columns of outputs. Give it one per output.")
    wanted = [_flat_name(Y, name) for name in _as_list(outputs)]
    if outputs is not None and not wanted:
        raise ValueError("`outputs` is empty. Name at least one, or leave it out for them all.")
    block = not hasattr(Y, "dims") and isinstance(Y, np.ndarray | list | tuple) and np.ndim(Y) > 2
    if found.labelled and not block and outputs is None:
        return found, []
    if found.labelled and wanted:
        pool = [*found.chosen, *range(found.width, len(found.names))]
        own = [found.names[place] for place in pool]
        stems = list(dict.fromkeys(split_name(name)[0] for name in wanted))
        for names, cells in [(wanted, [])] + [(stems, wanted)] * (found.steps is not None):
            if all(places := picked_cells(own, names)):
                return found.choosing([pool[p] for some in places for p in some]), cells

    if len(wanted) != len(found.chosen):
        found = without_bookkeeping(found, True, notes)
    own = [found.names[place] for place in found.chosen]
    if block:
        wanted = wanted or _as_list((problem or {}).get("outputs"))
        if len(wanted) == np.shape(Y)[-1] != len(own):  # they name the last dimension
            cells_of = (split_name(name)[1] for name in own)
            wanted = [cell_name(wanted[int(cell[-1])], cell[:-1]) for cell in cells_of]
        wanted = own if outputs is None and len(wanted) != len(own) else wanted
    elif found.labelled and outputs is not None:
        _check_renaming(wanted, own)
    elif outputs is None:
        wanted = _name_in_spec(problem, getattr(problem, "results", None), Y) or []
    named = name_outputs(
        problem, wanted if wanted or outputs is not None else None, len(own), False
    )
    names = list(found.names)
    for place, name in zip(found.chosen, named.names, strict=True):
        names[place] = name
    return replace(found, names=names, picked=True), []


def _check_renaming(wanted: list[str], own: list[str]) -> None:
    """Names that are not all columns rename the columns, which a slip of the finger may do too."""
    found = picked_cells(own, wanted)
    unknown = [name for name, places in zip(wanted, found, strict=True) if not places]
    fault = f"`outputs` lists {listing(unknown)}, but Y's columns are {listing(own)}."
    fault += suggestion(unknown[0], own) if unknown else ""
    if len(wanted) != len(own):
        raise ValueError(
            f"{fault} List columns to pick them, or give one name per output to rename them: it "
            f"has {counted(len(wanted), 'name')} for {counted(len(own), 'output')}."
        )
    changes = (f"{old!r} to {new!r}" for old, new in zip(own, wanted, strict=True) if old != new)
    warn(
        f"{fault} They are renamed by position: {listing(changes, 4, quote=False)}. If that is "
        "meant, rename Y's columns instead."
    )


def _flat_name(Y: Any, name: Any) -> str:
    """A column of several levels goes by its tuple too."""
    if isinstance(name, tuple) and isinstance(getattr(Y, "columns", None), pd.MultiIndex):
        columns = pd.MultiIndex.from_tuples([name], names=Y.columns.names)
        return str(flattened(pd.DataFrame(columns=columns)).columns[0])
    return str(name)


def is_single(problem: Any, Y: Any) -> bool:
    # SALib's plots need one output's keys even where a ProblemSpec holds a column, (N, 1).
    if isinstance(Y, Mapping) or hasattr(Y, "schema"):
        return False
    return Y is getattr(problem, "results", None) or np.ndim(Y) == 1


def output_numbers(frame: pd.DataFrame, single: bool, ids: Places) -> tuple[Array, Outputs]:
    check_size(outputs=frame.shape[1])
    check_memory(5 * frame.size, "The outputs", "Use fewer runs or outputs")
    named = Outputs(distinct_names(frame.columns, "output"), single and frame.shape[1] == 1)
    numbers = to_numbers(frame, named.names, "Output", [], ids)
    numbers[~np.isfinite(numbers)] = np.nan
    return numbers, named
