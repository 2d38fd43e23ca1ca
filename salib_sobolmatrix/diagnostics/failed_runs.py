"""Where runs fail, and series that end early."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .._typing import Array
from ..exceptions import either, listing, warn
from ..files.labelled import split_name
from ..inputs.space import Space

_FALSE_ALARMS = 1e-3
_MOST_NAMED = 3
_FEWEST_ENDINGS = 2  # steps at which runs stop. With one, a later stage of the model has failed.


class Cluster(NamedTuple):
    column: int
    where: str  # such as "under 0.02"
    runs: Array  # (N,) whether each lies there


def failed_runs(Y: Array) -> Array:
    """Those (N,) that lack any output that they should have. One that no run has is masked."""
    lacking = np.isnan(Y)
    return np.asarray((lacking & ~lacking.all(axis=0)).any(axis=1))


def clusters(space: Space, X: Array, failed: Array, draws: int) -> list[Cluster]:
    """The parts of single inputs' ranges in which runs fail far more often, the plainest first.

    A part is the one in which the share of the failures most exceeds that of the runs (Kuiper's
    statistic). The runs amount to so many independent `draws`.
    """
    found, count = [], int(failed.sum())
    for column, (x, labels) in enumerate(zip(X.T, space.labels, strict=True)):
        values, codes = np.unique(x, return_inverse=True)
        excess = np.bincount(codes, failed / max(count, 1) - 1 / len(x))
        sums, places = np.r_[0, np.cumsum(excess)], np.arange(len(values))
        start, end = sums.argmin(), sums.argmax()
        inside = excess > 0 if labels else (places >= start) ^ (places >= end) ^ (start > end)
        runs = inside[codes]
        log = stats.hypergeom.logsf(failed[runs].sum() - 1, len(x), count, runs.sum())
        if log * min(draws / len(x), 1) < np.log(_FALSE_ALARMS / (2 * count**2 * X.shape[1] + 1)):
            where = (
                _stretch(values, inside, failed, codes)
                if not labels
                else "as " + listing(labels[int(v)] for v in values[inside])
            )
            found.append((log, Cluster(column, where, runs)))
    return [own for _, own in sorted(found, key=lambda pair: pair[0])[:_MOST_NAMED]]


def guessed_share(found: list[Cluster], failed: Array) -> float:
    """That of the runs which failed in the clusters, and so roughly that of the inputs' range."""
    return float(np.mean(failed & np.any([own.runs for own in found], axis=0)))


def ended_early(Y: Array, names: list[str]) -> Array:
    """Which outputs (L,) are late steps of a series that some runs start and do not finish."""
    stems = np.array([split_name(name)[0] if split_name(name)[1] else "" for name in names])
    found = np.zeros(len(names), dtype=bool)
    for places in (np.flatnonzero(stems == stem) for stem in np.unique(stems)):
        lacking = np.isnan(Y[:, places])
        lacking = lacking[~lacking[:, 0]]
        endings = np.unique(lacking[lacking[:, -1]].sum(axis=1))
        if len(endings) >= _FEWEST_ENDINGS and (lacking[:, 1:] >= lacking[:, :-1]).all():
            found[places] = lacking.any(axis=0)
    return found


def warn_of_clusters(space: Space, X: Array, Y: Array, names: list[str], draws: int) -> None:
    failed = failed_runs(Y)
    if not (found := clusters(space, X, failed, draws) if failed.any() else []):
        return
    places = ", ".join(f"{space.names[own.column]!r} ({own.where})" for own in found)
    cure = "Mend those runs, or narrow the bounds."
    if ended_early(Y, names).any():
        cure = "Their series end early: if that is no fault, fill in the steps after the end."
    share = max(guessed_share(found, failed), 0.01)
    warn(
        f"Failed runs cluster in part of the range of {places}. So the indices had to guess "
        f"{'up to ' * (len(names) > 1)}about {share:.0%} of the inputs' range. {cure} "
        f"{either('Si.failures()', '--failures')} says what makes a run fail."
    )


def _stretch(values: Array, inside: Array, failed: Array, codes: Array) -> str:
    """In words. The last few values before an end of the range do not count as a part."""
    counts, inside = np.bincount(codes), inside.copy()
    few = 3 * counts[inside].sum() / failed[inside[codes]].sum()  # runs that chance may spare
    for own, sizes in ((inside, counts), (inside[::-1], counts[::-1])):
        own[: own.argmax()] |= sizes[: own.argmax()].sum() < few
    cuts = [_between(*values[at : at + 2]) for at in np.flatnonzero(np.diff(inside))]
    if len(cuts) == 2:
        return f"under {cuts[0]} or over {cuts[1]}" if inside[0] else f"from {cuts[0]} to {cuts[1]}"
    return f"{'under' if inside[0] else 'over'} {cuts[0]}" if cuts else "anywhere"


def _between(low: float, high: float) -> str:
    """The shortest number between two others."""
    words = (f"{(low + high) / 2:.{digits}g}" for digits in range(1, 17))
    return f"{next(float(own) for own in words if low < float(own) < high):.12g}"
