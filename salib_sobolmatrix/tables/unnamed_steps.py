"""Telling a run's steps from its replicates, where the user has named no column of steps."""

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import warn
from ..files.naming import names_runs, names_steps
from ..files.options import setting
from .columns import Columns, is_moments
from .pairing import Ids
from .steps import may_be_ids, numbered, same_inputs

# How often replicates that differ only by chance may be taken for steps.
_FALSE_ALARMS = 1e-6


def check_not_long(X: Columns, Y: Columns) -> None:
    """Refuse to take a run's steps for replicates of it."""
    sides = [Y] if X.frame is Y.frame or len(X) != len(Y) else [Y, X]
    used = [(side, set(side.chosen)) for side in (X, Y) if side.picked]
    spare = [
        ids
        for side in sides
        for place in side.notable
        if place not in (side.run_id, side.replicates)
        and not side.is_bare_index(place)
        and (side.labelled or place >= side.width)
        if not any(other.frame is side.frame and place in chosen for other, chosen in used)
        if (ids := Ids.at(side, place)).values[:10_000].nunique() > 1
    ]
    run = next((Ids.at(side, side.run_id) for side in sides if side.run_id is not None), None)
    run = run or next((ids for ids in spare if names_runs(ids.name) and may_be_ids(ids)), None)
    if run is not None and run.values.is_unique:
        return
    if run is None and len(X) != len(Y):
        spare = [ids for ids in spare if names_steps(ids.name) and len(Y) > len(X)]
        for ids in (ids for ids in spare if ids.values.nunique() <= len(Y) / 2):
            raise ValueError(_about_long(ids))
        return
    if run is None:  # then a column of X that is an input tells runs apart, not steps
        spare = [i for i in spare if i.owner.frame is not X.frame or i.place not in X.chosen]
    spare = [i for i in spare if names_steps(i.name) or not i.values[:10_000].is_unique]
    if not spare:
        return
    runs = pd.factorize(run.values)[0] if run else same_inputs(X)
    if run and len(X) == len(Y):  # joined batches may repeat an id for different inputs
        drift = {i.place for i in spare if i.owner.frame is X.frame and names_steps(i.name)}
        runs = numbered(runs, same_inputs(X.without(drift) if X.picked else _steady(X, runs)))
    sizes = np.bincount(runs + 1)[1:]
    if np.count_nonzero(sizes > 1) < max(3, len(sizes) / 2):
        return
    for ids in sorted(spare, key=lambda ids: not names_steps(ids.name)):
        codes, levels = pd.factorize(ids.values, use_na_sentinel=False)
        counts = np.bincount(numbered(runs, codes))
        shared = len(levels) <= sizes.max() and counts.min() == counts.max() < np.median(sizes)
        if names_steps(ids.name):
            if shared or _rises(ids.values, runs):
                raise ValueError(_about_long(ids))
        elif shared and _moves_outputs(Y.without([ids.place] * (ids.owner is Y)), runs, codes):
            if run:
                raise ValueError(_about_long(ids))
            warn(
                f"Rows with the same inputs differ by {ids.called}, and the outputs change with "
                f"it, but they are taken for noisy replicates. Make it an input, or pass "
                f"{setting('steps', ids.name)} for an output at each of its values, or "
                f"{setting('replicates', ids.name)} if it is a seed."
            )
            return


def _about_long(steps: Ids) -> str:
    return (
        f"{steps.owner.what} has several rows for each run, told apart by {steps.called}, and they "
        f"would pass for noisy replicates. Pass {setting('steps', steps.name)} for an output at "
        f"each step. If they are replicates, pass {setting('replicates', steps.name)}."
    )


def _steady(X: Columns, runs: Array) -> Columns:
    """X without the columns that have the same few values in each run, or are named as steps."""
    most = np.bincount(runs + 1).max()
    return X.without(
        [p for p in X.chosen if names_steps(X.names[p]) or X.column(p).nunique() <= most]
    )


def _rises(values: pd.Series, runs: Array) -> bool:
    """Whether the values rise from row to row of every run, too often for chance."""
    if is_moments(values) or values.dtype.kind not in "iuf":
        return False
    changes = values.groupby(runs).diff().dropna()
    return len(changes) >= -np.log2(_FALSE_ALARMS) and bool((changes > 0).all())


def _moves_outputs(Y: Columns, runs: Array, levels: Array) -> bool:
    """An F test of whether an output differs between levels by more than within them."""
    from scipy.special import betainc  # here, so that a file is refused without waiting for SciPy

    numeric = [place for place in Y.chosen[:20] if Y.column(place).dtype.kind in "iuf"]
    for y in (Y.column(place).astype(float) for place in numeric):
        y = y - y.groupby(runs).transform("first")  # so that equal values leave no round-off
        y = y - y.groupby(runs).transform("mean")
        means = y.groupby(levels).transform("mean")
        between, within = levels.max(), y.count() - runs.max() - 1 - levels.max()
        left, total = ((y - means) ** 2).sum(), (y**2).sum()
        if within > 0 and total > 0:
            chance = betainc(within / 2, between / 2, min(1, left / total))
            if chance < _FALSE_ALARMS / len(numeric):
                return True
    return False
