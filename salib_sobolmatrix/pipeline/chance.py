"""How much of each output is chance, and which outputs share it.

With m and v a run's mean and variance given the inputs, and r the noise's correlation,

    chance[l, k] = r[l, k] E sqrt(v_l v_k) / (sd_l sd_k),    where sd^2 = Var m + E v.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..diagnostics.chance import shows_noise
from ..exceptions import option
from ..inputs.design import Design
from ..inputs.space import Space
from ..matrices.allowances import REACH
from ..matrices.averages import SCRAMBLES, affordable, stretches
from ..matrices.errors import Estimate
from ..resources import check_memory
from ..surrogates.derived import DerivedFit
from ..surrogates.fit import HeldOut
from ..surrogates.scatter_fit import residuals
from ..workers import one_thread
from .describing import with_noise
from .record import Record

_EFFORT, _NUMBERS = 1e8, 1e7  # of the fit's at all the points, and in all the draws
_FEWEST_CHANGES = 3
_ENOUGH = 30  # repeats, which then say better than any fit how large the noise is


class Chance(NamedTuple):
    matrix: Estimate  # (L, L)
    deviations: Array  # (L,) of a run


def is_random(record: Record) -> Array:
    """Which outputs (L,) the runs show any chance in."""
    quality = record.quality
    if record.options.deterministic or record.runs is None:
        return np.zeros(len(quality.q2), dtype=bool)
    return shows_noise(quality.noise, 1 - quality.q2, is_repeated(record))


def is_repeated(record: Record) -> Array:
    """Which outputs (L,) differ between runs with the same inputs."""
    if record.runs is None:
        return np.zeros(len(record.deviations), dtype=bool)
    sites, Y = Design.of(record.runs.X).site_of_run, record.runs.Y
    order = np.argsort(sites, kind="stable")
    repeats = np.flatnonzero(np.diff(sites[order]) == 0)
    changes = np.abs(Y[order[repeats + 1]] - Y[order[repeats]]) > 1e-7 * record.deviations
    return np.asarray(changes.sum(axis=0) >= _FEWEST_CHANGES)


def has_scatter(record: Record) -> bool:
    return bool(record.fit and record.fit.has_scatter and is_random(record).any())


def chance(record: Record) -> Chance:
    fit, space = with_noise(record, "say how much is chance")
    count, quality, random = len(record.deviations), record.quality, is_random(record)
    repeated = is_repeated(record)
    check_memory(12 * count**2, f"A matrix of {count:,} outputs", "Analyse fewer outputs")
    if fit.base.noise_shares is None and (random & ~repeated).any():
        raise ValueError(
            "This surrogate cannot tell chance from its own misfit. Use the default one, repeat "
            f"some runs, or give {option('deterministic')} if there is none."
        )
    (value, variance), deviations = np.zeros((2, count, count)), record.deviations.copy()
    if record.runs and (places := np.flatnonzero(random)).size:
        with one_thread():
            own = fit.of_outputs(places), space, record.runs.of_outputs(places)
            *found, deviations[places] = _of_random(*own, record.options.seed)
        value[np.ix_(places, places)], variance[np.ix_(places, places)] = found
    if record.runs and not record.options.deterministic:
        # Unless repeats vouch for the noise, some of what the fit misses may be chance, or not.
        unknown = np.nan_to_num(1 - quality.q2 - quality.noise * random).clip(0, 1)
        unknown *= ~repeated
        unknown[random] *= np.minimum(value.diagonal() / quality.noise.clip(1e-16), 1)[random]
        shares = value.diagonal() + unknown
        reach = np.sqrt(np.outer(shares, shares))
        reach -= np.sqrt(np.outer(value.diagonal(), value.diagonal()))
        variance += (reach / REACH) ** 2
    blanks = np.where((deviations > 0) & ~quality.has("rounding"), record.blanks, np.nan)
    blanks = blanks[:, None] + blanks
    return Chance(Estimate(value + blanks, np.sqrt(variance) + blanks), deviations)


def _of_random(
    fit: DerivedFit, space: Space, runs: HeldOut, seed: int
) -> tuple[Array, Array, Array]:
    """The matrix, its variance, and a run's standard deviations."""
    correlation, doubt, scales = _at_runs(fit, runs)

    def roots(mean: Array, noise: Array) -> Array:
        """R, (n, L), such that R'R is the matrix if r is one."""
        noise = noise * scales
        return np.sqrt(noise / np.maximum(noise.sum(axis=0) + len(mean) * mean.var(axis=0), 1e-300))

    def matrix(moments: Array) -> Array:
        return (own := roots(*moments)).T @ own

    most = min(_EFFORT / max(fit.effort, 1), _NUMBERS / len(scales)) / SCRAMBLES
    samples = list(stretches(space, affordable(most, 64, 2048), seed))
    moments = [np.array(fit.moments(X)) for X in samples]
    value = matrix(whole := np.concatenate(moments, axis=1))
    variance = sum((matrix(own) - value) ** 2 for own in moments) / (SCRAMBLES * (SCRAMBLES - 3))
    few = affordable(_NUMBERS / (2 * max(fit.perturbation_count, 1) * len(scales)), 32, 512)
    X = np.concatenate(samples)[:few]
    centre, draws = matrix(np.array(fit.moments(X))), fit.drawn_moments(X)
    variance += sum((matrix(own) - centre) ** 2 for own in draws) / max(len(draws), 1)
    deviations = np.sqrt(whole[0].var(axis=0) + scales * whole[1].mean(axis=0))
    return correlation * value, correlation**2 * variance + doubt * value**2, deviations


def _at_runs(fit: DerivedFit, runs: HeldOut) -> tuple[Array, Array, Array]:
    """r and its variance, and how far repeats scatter (L,) over what the fit says that they do."""
    found, counts = residuals(runs)
    known = ~np.isnan(found)
    found, noise, within = np.nan_to_num(found), fit.noise(runs.X) * known, known & (counts > 1)
    seen, said = (np.sum(within * own, axis=0) for own in (found**2, noise))
    scales = np.where(within.sum(axis=0) >= _ENOUGH, seen / np.maximum(said, 1e-300), 1)

    def unit(columns: Array) -> Array:
        return np.asarray(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300))

    found, deviations = unit(found), unit(np.sqrt(noise))
    overlap = np.maximum(deviations.T @ deviations, 1e-9)
    plain = found.T @ found
    # The variance of a correlation, from each run's influence: u v - r (u^2 + v^2) / 2.
    weighted = found * np.sqrt(np.maximum(counts, 2) / (np.maximum(counts, 2) - 1)) ** (within / 2)
    squares, cubes = weighted**2, weighted**3
    fourth, lopsided = (squares**2).sum(axis=0), cubes.T @ weighted
    variance = (1 + plain**2 / 2) * (squares.T @ squares) - plain * (lopsided + lopsided.T)
    variance += plain**2 * (fourth[:, None] + fourth) / 4
    correlation = np.clip(plain / overlap, -1, 1)
    np.fill_diagonal(correlation, 1)
    return correlation, np.maximum(variance, 0) / overlap**2, scales
