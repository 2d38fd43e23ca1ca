"""Printing a result, and writing it to the files that a command asks for."""

import argparse
import json
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..exceptions import warn
from ..results.matrix import SobolMatrix, labelled
from ..results.result import SobolResult, summary_of
from ..views import tables, text
from ..views.briefing import findings_text, one_screen
from ..views.summary import is_matrix_key
from ..writing import whole_file
from .arguments import figure_format

_MOST_ELEMENTS = 5_000_000  # of the L by L keys, past which --json and --csv leave them out


class Request(NamedTuple):
    kind: str  # "closed", "total" or "linkage"
    names: list[str]


def report(result: SobolResult, args: argparse.Namespace, requests: Sequence[Request] = ()) -> None:
    answers = {
        request.kind: result.linkage(*request.names)
        if request.kind == "linkage"
        else getattr(result, request.kind)(request.names)
        for request in requests
    }
    matrices = len(result.names) * len(result.outputs) ** 2 <= _MOST_ELEMENTS
    if not matrices and (args.json or args.csv):
        warn("With so many outputs only the indices are written. Use --save, then show --linkage.")
    own = (frame for r in requests for frame in _tidy(r, answers[r.kind], result.outputs))
    frames = own if requests else tables.tidy_frames(summary_of(result), matrices)
    steps: list[tuple[Any, Callable[[], None]]] = [
        (args.save, lambda: result.save(args.save)),
        (args.csv, lambda: _write_csv(args.csv, frames)),
        (
            args.plot,
            lambda: _draw(
                result, requests[-1] if requests else None, answers, args.plot, args.kind
            ),
        ),
        (args.report, lambda: result.report(args.report, args.title)),
        (True, lambda: _print(result, args, matrices, requests, answers)),
    ]
    faults = []
    for step in (step for wanted, step in steps if wanted):
        try:
            step()
        except (ValueError, OSError) as error:  # one file's fault must not cost the others
            faults.append(str(error))
    if faults:
        raise ValueError(" ".join(faults + ([] if args.command == "show" else rescued(result))))


def _print(
    result: SobolResult,
    args: argparse.Namespace,
    matrices: bool,
    requests: Sequence[Request],
    answers: dict,
) -> None:
    summary = summary_of(result)
    if args.json:
        print_json(result, matrices, {kind: _plain(answer) for kind, answer in answers.items()})
    elif requests:
        print("\n\n".join(_text(request, answers[request.kind]) for request in requests))
        for words in text.cautions(summary):
            print(words)
    elif not sys.stdout.isatty():  # a script may be reading it
        print(text.result_text(summary))
    elif args.full:  # the findings say what links the outputs
        print(findings_text(summary), text.result_text(summary, links=False), sep="\n\n")
    else:
        print(one_screen(summary, shutil.get_terminal_size().lines - 2))


def rescued(result: SobolResult) -> list[str]:
    """Save the result wherever there is room, so that `show` can write what could not be."""
    name = f"sobolmatrix-{uuid.uuid4().hex[:8]}.npz"
    for folder in (tempfile.gettempdir(), "."):
        with suppress(ValueError):
            result.save(Path(folder, name))
            return [f"The result is kept in {Path(folder, name)}, for the `show` command."]
    return []


def print_json(result: SobolResult, matrices: bool, extras: dict[str, Any]) -> None:
    keys = {key: _plain(result[key]) for key in result if matrices or not is_matrix_key(key)}
    head = {"names": result.names, "outputs": result.outputs, "quality": _plain(result.quality)}
    for table in summary_of(result).details.statistics()[:1]:
        head["describe"] = _plain(table)
    print(json.dumps(head | keys | extras, allow_nan=False))


def save_figure(axes: Any, path: str) -> None:
    import matplotlib.pyplot as plt

    figure = np.ravel(axes)[0].figure
    with whole_file(path) as file:
        figure.savefig(file, format=figure_format(path), dpi=150)
    plt.close(figure)


def use_no_screen() -> None:
    import matplotlib

    matplotlib.use("agg")


def _draw(
    result: SobolResult, request: Request | None, answers: dict, path: str, kind: str | None
) -> None:
    use_no_screen()
    if request is None:
        save_figure(result.plot(kind=kind), path)
    elif request.kind == "linkage":
        save_figure(result.plot(kind="linkage", outputs=request.names), path)
    else:
        save_figure(answers[request.kind].plot(), path)


def _plain(item: Any) -> Any:
    """Lists and records, with None for NaN."""
    if isinstance(item, SobolMatrix):
        return {"value": _plain(item.value), "conf": _plain(item.conf)}
    if isinstance(item, pd.DataFrame):
        records = item.reset_index().to_dict("records")
        return [{k: None if pd.isna(v) else v for k, v in record.items()} for record in records]
    return np.where(np.isfinite(item), item.astype(object), np.array(None)).tolist()


def _text(request: Request, answer: Any) -> str:
    if request.kind != "linkage":
        return text.matrix_text(labelled(answer), text.MOST_OUTPUTS)
    heading = "Parts of the correlation of {} and {} (+ together, - apart)".format(*request.names)
    cells = text.intervals(answer.to_numpy()[:, ::2], answer.to_numpy()[:, 1::2])
    return text.table(heading, answer.index, ["first order", "total", "Shapley"], cells)


def _tidy(request: Request, answer: Any, outputs: list[str]) -> Iterator[pd.DataFrame]:
    if request.kind == "linkage":
        for key in answer.columns[::2]:
            value, conf = answer[key].to_numpy(), answer[f"{key}_conf"].to_numpy()
            output, other = request.names
            yield tables.tidy(key, (list(answer.index), ""), output, other, value, conf)
        return
    for output, value, conf in zip(outputs, answer.value, answer.conf, strict=True):
        yield tables.tidy(request.kind, (",".join(request.names), ""), output, outputs, value, conf)


def as_text_cells(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """With an apostrophe before any text that a spreadsheet would run as a formula."""
    words = (column for column in columns if frame[column].dtype.kind not in "biufM")
    start = r"^(?=\s*[=+\-@]|[\t\r])"
    return frame.assign(
        **{c: frame[c].astype(str).str.replace(start, "'", regex=True) for c in words}
    )


def _write_csv(path: str, frames: Iterator[pd.DataFrame]) -> None:
    first = next(frames)
    with whole_file(path) as file:
        for frame in chain([first], frames):
            cells = as_text_cells(frame, ["input", "other_input", "output", "other_output"])
            file.write(cells.to_csv(header=frame is first, index=False).encode())
