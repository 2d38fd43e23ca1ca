"""Each output's blind spots, named in the user's terms."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.interpolate import CubicSpline

from .._typing import Array
from ..exceptions import counted, listing, warn
from ..inputs.bases import LevelBasis, PolynomialBasis
from ..inputs.design import Design
from ..inputs.joint import Population
from ..inputs.space import Space
from .advice import Fault, advice
from .coverage import Layout, Spot, blind_spots, is_crowded
from .inactive import inactive_fault, switch_of
from .reach import unreached
from .visibility import out_of_reach

_NOTES = ("leaning", "correlated", "thin", "whole")
# What the ties in a design are called when it had too few runs to avoid them.
_IF_CROWDED = {
    "dependent": "crowded",
    "region": "crowded",
    "aliased": "crowded",
    "correlated": "thin",
}
_FEW_VALUES = 8  # of an input, which then looks like a switch or a count
_MOST_PATTERNS = 6  # of failed runs that are examined
_FEW_FAILURES = 0.03  # a smaller share of the runs leaves no gap that counts
_PREDICTED_ROWS = 512
_SPLINE_ROWS = 128
_APART = 1e-3  # share of variance between two curves, which can move an index by several points


def design_faults(space: Space, design: Design, known: Array) -> list[list[Fault]]:
    """Per output, where its runs miss the space. `known` (N, L) marks the runs that it has."""
    found = list(_faults(space, design, slice(None)))
    for note in (fault for fault in found if fault.kind in _NOTES):
        warn(advice(note))
    common = [fault for fault in found if fault.kind not in _NOTES]
    faults = [common] * known.shape[1]
    for rows, outputs in [] if common else _patterns(known):
        own = [f for f in _faults(space, design, rows) if f.kind not in _NOTES]
        for output in outputs if own else ():
            faults[output] = [*own, Fault("failures")]
    return faults


def gaps(space: Space, X: Array) -> list[Fault]:
    """The blind spots and notes that runs at X would have, found without a warning."""
    return list(_faults(space, Design.of(X), slice(None)))


def filter_faults(
    space: Space,
    design: Design,
    Y: Array,
    held_out: Array,
    mean: Callable[[Array], Array],
    names: list[str],
) -> list[list[Fault]]:
    """Per output, whether its runs were kept by the value of any output.

    The surrogate then predicts values past all the runs over a large part of the space.
    """
    faults: list[list[Fault]] = [[] for _ in names]
    judged = np.flatnonzero(np.isfinite(held_out).any(axis=0))
    if not judged.size:
        return faults
    predicted = mean(space.reference[:_PREDICTED_ROWS])[:, judged]
    runs, known = Y[:, judged], ~np.isnan(Y)
    # A plateau, such as max(y, 0), is predicted with ripples about as large as the usual miss.
    spans = np.nanmax(runs, axis=0) - np.nanmin(runs, axis=0)
    slack = 2 * np.nanmean(np.abs(runs - held_out[:, judged]), axis=0) + 0.01 * spans
    draws = design.draws * known[:, judged].mean(axis=0)
    shares = out_of_reach(runs, predicted, draws, len(judged), slack)
    for place in np.argsort(shares)[np.sort(shares) > 0][-_MOST_PATTERNS:]:
        output = judged[place]
        words = (
            f"{shares[place]:.0%} of the inputs' range would give {names[output]!r} outside "
            f"{np.nanmin(Y[:, output]):.4g} to {np.nanmax(Y[:, output]):.4g}, and no run does"
        )
        for other in np.flatnonzero(~known[~known[:, output]].any(axis=0)):
            faults[other] = [Fault("filtered", words)]
    return faults


def level_faults(space: Space, X: Array, mean: Callable[[Array], Array]) -> list[list[Fault]]:
    """Per output, the continuous inputs seen at too few values for the shape of their effect.

    A spline through the surrogate's own predictions at those values then parts from it.
    """
    rows = space.reference[:_SPLINE_ROWS]
    subjects: dict[int, list[str]] = {}
    predicted = mean(rows)
    for factor in (f for f in space.factors if isinstance(f.basis, PolynomialBasis)):
        column, seen = factor.columns[0], np.unique(X[:, factor.columns])
        if not 2 < len(seen) <= min(_FEW_VALUES, len(X) / 4):
            continue
        moved = np.repeat(rows[None], len(seen), axis=0)
        moved[:, :, column] = seen[:, None]
        at_levels = mean(moved.reshape(-1, X.shape[1])).reshape(len(seen), len(rows), -1)
        weights = CubicSpline(seen, np.eye(len(seen)))(np.clip(rows[:, column], *seen[[0, -1]]))
        apart = np.einsum("nk,knl->nl", weights, at_levels) - predicted
        apart = apart[(rows[:, column] >= seen[0]) & (rows[:, column] <= seen[-1])]
        for output in np.flatnonzero(
            (apart**2).sum(axis=0) > _APART * len(rows) * predicted.var(0)
        ):
            subjects.setdefault(int(output), []).append(_with_values(space.names[column], seen))
    return [
        [Fault("levels", listing(subjects[output], 6, quote=False))] if output in subjects else []
        for output in range(predicted.shape[1])
    ]


def _with_values(name: str, seen: Array) -> str:
    return f"{name!r} ({', '.join(f'{value:.4g}' for value in seen)})"


def _patterns(known: Array) -> Iterator[tuple[Array, Array]]:
    """Sets of runs, with the outputs that have just those or, past a few sets, nearly so."""
    shares = known.mean(axis=0)
    outputs = np.flatnonzero((shares > 0) & (shares < 1 - _FEW_FAILURES))
    if not outputs.size:
        return
    _, first = np.unique(np.packbits(known[:, outputs].T, axis=1), axis=0, return_index=True)
    leaders = outputs[first][np.argsort(shares[outputs[first]])]
    leaders = leaders[np.unique(np.linspace(0, len(leaders) - 1, _MOST_PATTERNS).astype(int))]
    nearest = np.array([(known[:, outputs] != known[:, [one]]).sum(axis=0) for one in leaders])
    for place, leader in enumerate(leaders):
        yield known[:, leader], outputs[nearest.argmin(axis=0) == place]


def _faults(space: Space, design: Design, rows: Array | slice) -> Iterator[Fault]:
    X, reference = design.X[rows], space.reference
    varying = np.flatnonzero(np.isnan(space.fixed) & (np.ptp(reference, axis=0) > 0))
    subjects: dict[str, list[str]] = {}
    for kind, subject in _of_values(space, X, reference):
        subjects.setdefault(kind, []).append(subject)
    spots = _spots(space, Layout.of(design, varying, rows), reference[:, varying])
    if switches := _switches(space, X, varying, spots):
        yield inactive_fault(X, switches, space.names, space.labels)
        varying = np.setdiff1d(varying, list(switches))  # the other inputs may have faults too
        spots = _spots(space, Layout.of(design, varying, rows), reference[:, varying])
    crowded = any(spot.kind in _IF_CROWDED for spot in spots) and is_crowded(design)
    tied = {place for kind, places in spots if kind in ("dependent", "region") for place in places}
    for kind, places in spots:
        spot = Spot(kind, tuple(int(varying[p]) if p >= 0 else p for p in places))
        # A fractional factorial's aliases are by design, and more runs like it would keep them.
        factorial = kind == "aliased" and len(np.unique(X[:, spot.columns[0]])) <= _FEW_VALUES
        if crowded and kind in _IF_CROWDED and not factorial:
            named = (space.names[column] for column in spot.columns if column >= 0)
            kind, subject = _IF_CROWDED[kind], f"({listing(named, 12)})"
        else:
            kind, subject = _described(space, X, spot)
        if kind != "margin" or places[0] not in tied:  # a constraint also thins its margins
            subjects.setdefault(kind, []).append(subject)
    if "levels" in subjects:
        subjects.pop("whole", None)
    for kind, own in subjects.items():
        yield Fault(kind, ", or ".join(own) if kind == "aliased" else listing(own, 6, quote=False))


def _switches(space: Space, X: Array, varying: Array, spots: list[Spot]) -> dict[int, int]:
    """The columns in these spots that hold a default in some runs, each with its switch."""
    if isinstance(space.joint, Population) or any(spot.kind == "star" for spot in spots):
        return {}
    suspects = sorted({int(varying[p]) for spot in spots for p in spot.columns if p >= 0})
    found = {column: switch_of(X, column) for column in suspects}
    switches = {column: switch for column, switch in found.items() if switch is not None}
    return switches if len(switches) < len(varying) else {}


def _spots(space: Space, layout: Layout, reference: Array) -> list[Spot]:
    spots = blind_spots(layout, reference, independent=space.joint is None)
    if space.joint is None:
        return spots
    if isinstance(space.joint, Population):  # it may lie in any corner of the runs
        spots = [spot for spot in spots if spot.kind not in ("margin", "leaning")]
    if all(spot.kind == "leaning" for spot in spots) and (columns := unreached(layout, reference)):
        return [Spot("unreached", tuple(columns))]
    return spots


def _of_values(space: Space, X: Array, reference: Array) -> Iterator[tuple[str, str]]:
    """What a glance at a column's values shows."""
    for factor in (factor for factor in space.factors if len(factor.columns) == 1):
        column = factor.columns[0]
        name, labels, seen = space.names[column], space.labels[column], np.unique(X[:, column])
        if labels:
            for code in np.setdiff1d(reference[:, column], seen):
                yield "label", f"{name!r} as {labels[int(code)]!r}"
        elif isinstance(factor.basis, LevelBasis):
            places = np.interp(seen, factor.basis.levels, np.arange(len(factor.basis.levels)))
            if (np.abs(places - places.round()) > 0.02).any():  # of a step, for rounded files
                yield "between", repr(name)
        elif _are_counts(seen, len(X)) and (reference[:, column] % 1).any():
            yield "whole", f"{name!r} ({seen[0]:g} to {seen[-1]:g})"


def _are_counts(seen: Array, runs: int) -> bool:
    return (
        len(seen) <= min(_FEW_VALUES, runs / 4)
        and seen[0] % 1 == 0
        and bool((np.diff(seen) == 1).all())
    )


def _described(space: Space, X: Array, spot: Spot) -> tuple[str, str]:
    names = [repr(space.names[column]) if column >= 0 else "" for column in spot.columns]
    if spot.kind == "aliased":
        one, other = (" with ".join(filter(None, own)) for own in (names[:2], names[2:]))
        return spot.kind, f"{one} from {other}"
    if spot.kind in ("margin", "leaning"):
        seen = np.unique(X[:, spot.columns[0]])
        basis = next(f.basis for f in space.factors if spot.columns[0] in f.columns)
        if space.labels[spot.columns[0]]:
            return spot.kind, names[0]
        if (
            spot.kind == "margin"
            and len(seen) <= _FEW_VALUES
            and isinstance(basis, PolynomialBasis)
        ):
            return "levels", _with_values(space.names[spot.columns[0]], seen)
        span = f"{counted(len(seen), 'value')} from {seen[0]:.4g} to {seen[-1]:.4g}"
        return spot.kind, f"{names[0]} ({span})"
    listed = listing(names, 12, quote=False)
    return spot.kind, f"({listed})" if spot.kind in ("dependent", "correlated") else listed
