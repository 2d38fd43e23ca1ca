"""`SobolResult.convergence`: the same analysis on nested subsets of the runs."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..diagnostics.blind_spots import gaps
from ..diagnostics.checks import fewest_runs
from ..exceptions import SobolMatrixWarning, listing
from ..inputs.design import Design
from ..inputs.scaling import is_constant
from ..inputs.space import Space
from ..matrices.answers import Answers
from ..matrices.effects import singles
from ..matrices.sobol_design import SobolDesign
from ..pipeline.analysing import analysed
from ..pipeline.heading import Heading
from ..pipeline.record import Options, Record
from ..surrogates.fit import Fit
from ..tables.outputs import Outputs
from ..views.summary import indices
from ..workers import Workers

KEYS = ("S1", "S1_conf", "ST", "ST_conf")
_SIZES, _RANGE = 6, 6  # by default, this many sizes span this factor in even ratios
_FEWEST_BLOCKS = 8


def convergence(
    heading: Heading, record: Record, result: Mapping[str, Any], sizes: Any, kept: dict[int, Array]
) -> pd.DataFrame:
    """`kept` holds the KEYS, (4, M, L), of each size so far, and gains the new ones."""
    subsets: _Blocks | _Refits
    if isinstance(design := record.answers.source, SobolDesign):
        subsets = _Blocks(heading, replace(design, values=design.values[:, record.answers.places]))
    else:
        subsets = _Refits(heading, record)
    chosen = subsets.usual if sizes is None else _checked(sizes, subsets.fewest, subsets.total)
    chosen = sorted({size - size % subsets.step for size in chosen})
    kept[subsets.total] = np.array([indices(result, key) for key in KEYS])
    missing = [size for size in reversed(chosen) if size not in kept]
    kept.update(zip(missing, subsets.analysed(missing), strict=True))
    labels = chosen, heading.outputs, heading.names
    index = pd.MultiIndex.from_product(labels, names=["runs", "output", "input"])
    numbers = np.array([kept[size].T for size in chosen]).reshape(-1, len(KEYS))
    return pd.DataFrame(numbers, index, KEYS).reset_index()


def _checked(sizes: Any, fewest: int, total: int) -> list[int]:
    sizes = sizes.tolist() if isinstance(sizes, np.ndarray) else sizes
    sizes = list(sizes) if isinstance(sizes, Iterable) and not isinstance(sizes, str) else [sizes]
    wrong = [n for n in sizes if not isinstance(n, Real) or n not in range(fewest, total + 1)]
    if wrong or not sizes:
        raise ValueError(
            f"sizes must list whole numbers of runs from {fewest:,} to {total:,}, not "
            f"{listing(wrong, 3, quote=False) or 'none'}. Correct it, or leave it out."
        )
    return [int(size) for size in sizes]


def _usual(least: int, total: int) -> list[int]:
    first = min(max(least, total / _RANGE), total)
    return np.unique(np.geomspace(first, total, _SIZES).round()).astype(int).tolist()


def _keys(answers: Answers, heading: Heading) -> Array:
    count = len(heading.names)
    effects = singles("closed", count) + singles("total", count)
    value, error = answers.estimate(effects, np.arange(len(heading.outputs)), diagonal=True)
    conf = heading.conf_factor * error
    return np.array([value[:count], conf[:count], value[count:], conf[count:]])


class _Blocks:
    """The leading blocks of SALib's Sobol' design."""

    def __init__(self, heading: Heading, design: SobolDesign) -> None:
        self._heading, self._design, (self.step, _, blocks) = heading, design, design.values.shape
        self.fewest, self.total = 2 * self.step, blocks * self.step
        self.usual = _usual(_FEWEST_BLOCKS * self.step, self.total)

    def analysed(self, sizes: list[int]) -> list[Array]:
        return [self._one(size) for size in Workers().track(sizes, len(sizes), "Convergence")]

    def _one(self, size: int) -> Array:
        values = self._design.values[..., : size // self.step]
        varies = ~is_constant(np.hstack([values[0], values[-1]]).T)
        # The estimators depend on the mean that is taken off, which is that of the runs in hand.
        counts = np.maximum((~np.isnan(values)).sum(axis=(0, 2)), 1)
        values = values - (np.nansum(values, axis=(0, 2)) / counts)[:, None]
        answers = Answers.of(replace(self._design, values=values), self._design.inputs, varies)
        return _keys(answers, self._heading)


class _Refits:
    """The same kind of fit to the leading runs, in the whole analysis's space."""

    step = 1

    def __init__(self, heading: Heading, record: Record) -> None:
        self._heading, self._record = heading, record
        self._fit, self._space, _ = record.parts("be refitted")
        if self._fit.runs is None:
            raise ValueError(
                "This result cannot be refitted, as its surrogate was fitted elsewhere. Pass "
                "analyze an unfitted one, and the runs that it should learn from."
            )
        self._X, self._Y, _ = self._fit.runs
        self.fewest, self.total = fewest_runs(self._space), len(self._X)
        least = min(2 * len(self._space.factors) + 10, self.total // 2)
        self.usual = _usual(max(least, self.fewest), self.total)

    def analysed(self, sizes: list[int]) -> list[Array]:
        if not sizes:
            return []
        refit = partial(_refitted, self._heading, self._fit, self._space, self._record.options)
        order = self._order()
        tasks = [partial(refit, self._X[order[:size]], self._Y[order[:size]]) for size in sizes]
        return self._fit.share_out(
            tasks, float(np.mean(sizes)), self._record.workers, "Convergence"
        )

    def _order(self) -> Array:
        """The runs as they were given, unless the first ones are no fair start, as when sorted."""
        space, X, Y = self._space, self._X, self._Y
        changes = np.diff(Y, axis=0)
        rises, falls = (changes > 0).sum(axis=0), (changes < 0).sum(axis=0)
        ranked = ((rises == 0) != (falls == 0)).any()
        *starts, whole = ({fault.kind for fault in gaps(space, X[:size])} for size in self.usual)
        if not ranked and all(own <= whole for own in starts):
            return np.arange(len(X))
        families = Design.of(X).family_of_run
        turns = np.random.default_rng(0).permutation(families.max() + 1)
        return np.argsort(turns[families], kind="stable")


def _refitted(
    heading: Heading, fit: Fit, space: Space, options: Options, X: Array, Y: Array, workers: Workers
) -> Array:
    """NaN for an output that has too few runs among these, or is constant in them."""
    site_of_run = Design.of(X).site_of_run
    sites = [len(np.unique(site_of_run[known])) for known in ~np.isnan(Y.T)]
    Y = np.where(np.less(sites, fewest_runs(space)), np.nan, Y)
    if is_constant(Y).all():
        return np.full((len(KEYS), len(heading.names), Y.shape[1]), np.nan)
    outputs = Outputs(heading.outputs, heading.single)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SobolMatrixWarning)  # the whole analysis has had its say
        record = analysed(fit.refit(X, Y, workers), space, outputs, None, options, workers)
        return _keys(record.answers, heading)
