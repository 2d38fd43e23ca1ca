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
from ..diagnostics.checks import Study, fewest_runs
from ..exceptions import SobolMatrixWarning, listing
from ..files.places import Places
from ..inputs.design import Design
from ..inputs.runs import Runs
from ..inputs.scaling import is_constant
from ..matrices.effects import singles
from ..matrices.sobol_design import SobolDesign
from ..matrices.source import Selection, Source, chain
from ..surrogates.gaussian_process import GaussianProcess
from ..surrogates.model import Model
from ..surrogates.regressors import is_fitted
from ..surrogates.validation import SECONDS_PER_RUN
from ..tables.outputs import Outputs
from ..views.summary import indices
from ..workers import Workers
from .record import Heading, Record
from .routes import Options, choose_route, only_where
from .setup import Setup

KEYS = ("S1", "S1_conf", "ST", "ST_conf")
_SIZES, _RANGE = 6, 6  # by default, this many sizes span this factor in even ratios
_FEWEST_BLOCKS = 8
_RESAMPLES = 100  # where the source does not say how many it had


def convergence(
    heading: Heading, record: Record, result: Mapping[str, Any], sizes: Any, kept: dict[int, Array]
) -> pd.DataFrame:
    """`kept` holds the KEYS, (4, M, L), of each size so far, and gains the new ones."""
    classical = isinstance(chain(record.source)[-1], SobolDesign)
    subsets = _Blocks(heading, record) if classical else _Refits(heading, record)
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


def _keys(source: Source, heading: Heading) -> Array:
    count = len(heading.names)
    effects = singles("closed", count) + singles("total", count)
    value, error = source.estimate(effects, np.arange(len(heading.outputs)), diagonal=True)
    conf = heading.conf_factor * error
    return np.array([value[:count], conf[:count], value[count:], conf[count:]])


class _Blocks:
    """The leading blocks of SALib's Sobol' design."""

    def __init__(self, heading: Heading, record: Record) -> None:
        *self._wrappers, self._design = chain(record.source)
        self._heading, (self.step, _, blocks) = heading, self._design.values.shape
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
        source = only_where(varies, replace(self._design, values=values))
        for wrapper in reversed(self._wrappers):
            source = replace(wrapper, source=source) if isinstance(wrapper, Selection) else source
        return _keys(source, self._heading)


class _Refits:
    """A surrogate fitted to the leading runs, in the whole analysis's space."""

    step = 1

    def __init__(self, heading: Heading, record: Record) -> None:
        self._heading, self._setup = heading, Setup.of(heading, record, "be refitted")
        space, surrogate = self._setup.space, self._setup.surrogate
        if not isinstance(surrogate, Model) and is_fitted(surrogate.template):
            raise ValueError(
                "This result cannot be refitted, as its surrogate was fitted elsewhere. Pass "
                "analyze an unfitted one, and the runs that it should learn from."
            )
        self.fewest, self.total = fewest_runs(space), len(self._setup.X)
        least = min(2 * len(space.factors) + 10, self.total // 2)
        self.usual = _usual(max(least, self.fewest), self.total)

    def analysed(self, sizes: list[int]) -> list[Array]:
        if not sizes:
            return []
        setup, order = self._setup, self._order()
        own = setup.surrogate
        template = GaussianProcess(own.kernel) if isinstance(own, Model) else own.template
        options = Options(
            setup.calibrated,
            setup.deterministic,
            getattr(own, "named", False),
            len(getattr(setup.base, "replicas", ())) or _RESAMPLES,
            getattr(setup.base, "seed", 0),
            Workers.serial(),
        )
        light = replace(setup, surrogate=template, base=None)
        tasks = [partial(_refitted, self._heading, light, order[:size], options) for size in sizes]
        latents = len(own.latents) if isinstance(own, Model) else 1
        seconds = latents * SECONDS_PER_RUN * np.mean(sizes)
        return setup.workers.nest(tasks, latents, seconds, "Convergence")

    def _order(self) -> Array:
        """The runs as they were given, unless the first ones are no fair start, as when sorted."""
        space, X, Y = self._setup.space, self._setup.X, self._setup.Y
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
    heading: Heading, setup: Setup, rows: Array, options: Options, workers: Workers
) -> Array:
    """NaN for an output that has too few runs among these, or is constant in them."""
    X, Y, space = setup.X[rows], setup.Y[rows], setup.space
    options = replace(options, workers=workers)
    design = Design.of(X)
    sites = [len(np.unique(design.site_of_run[known])) for known in ~np.isnan(Y.T)]
    Y[:, np.less(sites, fewest_runs(space))] = np.nan
    if is_constant(Y).all():
        return np.full((len(KEYS), len(heading.names), Y.shape[1]), np.nan)
    outputs = Outputs(heading.outputs, heading.single)
    study = Study(space, Runs(X, Y, space.labels, outputs, Places.counting(len(X))), design, [])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SobolMatrixWarning)  # the whole analysis has had its say
        return _keys(choose_route(setup.surrogate, space, study, options).source, heading)
