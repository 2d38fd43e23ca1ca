"""The report: one HTML file. Its words are set here, and its script draws the numbers."""

import os
from typing import Any

import numpy as np
from markupsafe import Markup

from .._typing import Array
from ..exceptions import counted
from ..writing import StrPath, whole_file
from . import findings
from .gathering import SHAPLEY, Gathered
from .notebook import result_html
from .pages import render
from .plots.effects import telling_values
from .sizes import sizes as sizes_of
from .sketches import Sketch, dots, sketch
from .summary import Summary, row_labels, spread

_MOST_RUNS, _MOST_ROWS = 1000, 40
_MOST_PAIRS, _LEAST_PAIR = 3, 0.01  # of inputs that interact, for each output
_MOST_CURVES, _MOST_SERIES, _MOST_SKETCHES = 60, 6, 12


def write_report(
    summary: Summary, path: StrPath, versions: dict[str, str], title: str | None
) -> None:
    """`versions` are those of the software now running."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"report needs a path to write, such as 'report.html', not {path!r}.")
    if not isinstance(title, str | None):
        raise ValueError(f"The title must be text, not {title!r}.")
    with whole_file(path) as file:  # which finds a bad path before the work
        file.write(_page(Gathered(summary), versions, title).encode(errors="replace"))


def _page(found: Gathered, versions: dict[str, str], title: str | None) -> str:
    summary, facts = found.summary, found.summary.details.facts()
    total = 0 if summary.Y is None or not found.outputs.size else len(summary.Y)
    rows = np.sort(np.random.default_rng(0).permutation(total)[:_MOST_RUNS])
    used = summary.quality["runs"].to_numpy()
    sizes = [counted(len(summary.inputs), "input"), counted(len(summary.outputs), "output")]
    sizes += [counted(used.max(), "run") + " used"] * bool(used.max())
    failed = None if summary.Y is None else np.isnan(summary.Y).sum(axis=0)
    shown = np.arange(len(summary.outputs))
    if len(shown) > _MOST_ROWS:  # the untrusted, and then the worst predicted
        shown = np.lexsort([summary.quality["q2"], summary.trusted])[: _MOST_ROWS // 2]
    described = spread(len(summary.outputs), _MOST_ROWS)
    table = sizes_of(summary, described)
    return render(
        "report.html",
        found=found,
        title=title and title.strip(),
        facts=facts,
        versions=versions,
        sizes=", ".join(sizes),
        held=len(rows),
        total=total,
        doubted=int((found.answered & ~found.trusted).sum()),
        drivers=findings.drivers(found),
        one_by_one=findings.one_by_one(found),
        magnitudes=findings.magnitudes(found),
        fixable=findings.fixable(found),
        links=findings.links(found),
        doubts=findings.doubts(found),
        chances=findings.chances(found),
        failing=findings.failing(found),
        dots=dots(found.failures, _MOST_RUNS) if found.failures and found.failures.places else None,
        quality=[
            (row, None if failed is None else failed[place])
            for place, row in zip(shown, summary.quality.iloc[shown].itertuples(), strict=True)
        ],
        outputs=list(zip(described, table.cells, strict=True)) if table else [],
        described=table,
        sketches=_sketches(found) if table else [],
        table=Markup(result_html(summary)),
        data=_data(found, rows),
    )


def _sketches(found: Gathered) -> list[Sketch]:
    summary = found.summary
    if summary.chance_of == "failing":
        return []
    shown = found.outputs[spread(len(found.outputs), _MOST_SKETCHES)]
    try:
        drawn = summary.details.quantiles(
            np.arange(len(summary.outputs)) if summary.of_limits else shown
        )
    except ValueError:  # the function behind its limits was not saved
        return []
    return [sketch(own) for own in drawn[:_MOST_SKETCHES]]


def _data(found: Gathered, rows: Array) -> dict[str, Any]:
    """What the script draws. An output is a place among those listed; see `Gathered`."""
    summary, listed = found.summary, found.listed
    indices = [
        {"label": measure.label}
        | _intervals(*(summary.indices(measure.key + twin)[:, listed].T for twin in ("", "_conf")))
        for measure in found.measures
    ]
    runs = {
        name: [_rounded(own) for own in table[np.ix_(rows, found.outputs)].T]
        for name, table in (("actual", summary.Y), ("predicted", summary.held_out))
        if table is not None
    }
    return {
        "interval": summary.interval,
        "inputs": summary.inputs,
        "outputs": [summary.outputs[place] for place in listed],
        "trusted": summary.trusted[listed].tolist(),
        "detailed": np.searchsorted(listed, found.outputs).tolist(),
        "detailedInputs": found.inputs.tolist(),
        "indices": indices,
        "pairs": _pairs(found),
        "q2": _rounded(summary.quality["q2"].to_numpy()[found.outputs], 3),
        "runs": runs,
        "curves": _curves(found, rows),
        "series": _series(found),
        **_matrices(found),
    }


def _matrices(found: Gathered) -> dict[str, Any]:
    """Upper triangles, row by row."""
    if found.correlation is None or len(findings.separate_sets(found)) == len(
        found.summary.outputs
    ):
        return {}
    upper = (..., *np.triu_indices(len(found.outputs)))
    kinds = {measure.kind: measure for measure in [SHAPLEY, *found.measures]}
    matrices = [
        {"label": measure.label, "adds": kind == "shapley"}
        | _intervals(*(part[upper] for part in parts))
        for kind, measure in kinds.items()
        if (parts := found.matrices(kind))
    ]
    return {
        "correlation": _intervals(*(p[upper] for p in found.correlation)),
        "matrices": matrices,
        "pair": findings.telling_pair(found),
    }


def _pairs(found: Gathered) -> list[list[Any]]:
    """For each output in detail, the largest second-order indices that are clear of nothing."""
    summary = found.summary
    if "S2" not in summary.keys:
        return []
    values, confs = (summary.indices(key)[:, found.outputs].T for key in ("S2", "S2_conf"))
    names = row_labels("S2", summary.inputs)
    return [
        [
            [*names[pair], *_rounded(np.array([value[pair], conf[pair]]), 3)]
            for pair in np.argsort(conf - value)[:_MOST_PAIRS]
            if value[pair] - conf[pair] > _LEAST_PAIR
        ]
        for value, conf in zip(values, confs, strict=True)
    ]


def _curves(found: Gathered, rows: Array) -> list[dict[str, Any]]:
    curves = [] if isinstance(found.curves, str) else found.curves
    curves = sorted(curves, key=lambda curve: -np.nanmax(found.summary.indices("S1")[curve.input]))
    if not curves:
        return []
    ends = np.concatenate([curve.mean + sign * curve.conf for curve in curves for sign in (-1, 1)])
    digits = [_digits(own) for own in ends.T]
    return [
        {
            **curve._asdict(),
            "name": curve.name + found.summary.unit(curve.name),
            "telling": telling_values(curve).tolist(),
            "x": _rounded(curve.x, log=curve.log),
            "mean": list(map(_rounded, curve.mean.T, digits)),
            "conf": list(map(_rounded, curve.conf.T, digits)),
            "runs": None if curve.runs is None else _rounded(curve.runs[rows], log=curve.log),
        }
        for curve in curves[:_MOST_CURVES]
    ]


def _series(found: Gathered) -> list[dict[str, Any]]:
    series = []
    for name, (places, steps) in list(found.series.items())[:_MOST_SERIES]:
        kept, dated = np.isin(places, found.listed), steps.dtype.kind == "M"
        outputs = np.searchsorted(found.listed, places[kept]).tolist()
        steps = steps[kept].astype(np.int64 if dated else float).tolist()  # dates in milliseconds
        if np.isin(places, found.outputs).sum() > 1:
            series.append({"name": name, "outputs": outputs, "steps": steps, "dated": dated})
    return series


def _intervals(value: Array, conf: Array) -> dict[str, Any]:
    return {"value": _rounded(value, 3), "conf": _rounded(conf, 3)}


def _digits(values: Array) -> int:
    """The decimals that tell apart ten thousand steps across the values."""
    known = values[np.isfinite(values)]
    size = (np.ptp(known) or np.abs(known).max()) if known.size else 0
    return 4 - int(np.floor(np.log10(size))) if size else 0


def _rounded(values: Array, digits: int | None = None, log: bool = False) -> list[Any]:
    """Nested lists of short numbers, with None for NaN."""
    if values.ndim > 1:
        return [_rounded(row, digits) for row in values]
    digits = _digits(values) if digits is None else digits
    short = (float(f"{v:.5g}") if log else round(v, digits) for v in values.astype(float).tolist())
    return [
        None if not np.isfinite(v) else int(v) if v % 1 == 0 and abs(v) < 1e6 else v for v in short
    ]
