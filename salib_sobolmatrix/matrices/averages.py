"""Averages of any fit over independent inputs, on scrambled Sobol' points."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.stats import qmc

from .._typing import Array
from ..inputs.estimation import redrawn, tilts
from ..inputs.joint import Population
from ..inputs.space import Space
from ..surrogates.fit import Fit
from ..workers import Workers
from .curves import Given
from .errors import Estimate

SCRAMBLES = 8
REDRAWS = 30  # of a distribution taken from runs, which give its error to an eighth
_FEWEST_POINTS, _POINTS = 4, 64  # in a scramble, for each value of a curve
_CENTRE = 32  # times as many, for the overall mean
_EFFORT = 5e9  # of the fit's, at all the points of all the curves: about five seconds
_FOR_A_STEP = 2  # times as many, since a step is harder to integrate
UNSEEN = 1.53  # over n, the error of a chance that none of n points shows: 95% reach 3 / n
_ROWS = 8192  # in one call of the mean


def scrambled(columns: int, size: int, seed: int, scramble: int) -> Array:
    """Sobol' points (size, columns) inside the unit cube."""
    return qmc.Sobol(columns, seed=np.random.default_rng([seed, scramble])).random(size) + 2.0**-31


def affordable(points: float, least: int, most: int) -> int:
    """The power of two that is not over so many `points`, kept between two others."""
    return int(np.clip(2 ** np.floor(np.log2(max(points, 1))), least, most))


def stretches(space: Space, size: int, seed: int) -> Iterator[Array]:
    """SCRAMBLES independent samples of about `size` rows. A population's are sets of its blocks."""
    for turn in range(SCRAMBLES):
        if isinstance(joint := space.joint, Population):
            own = joint.rows[joint.blocks % SCRAMBLES == turn % (joint.blocks.max() + 1)]
            yield own[:size]
        else:
            yield space.draw(scrambled(len(space.factors), size, seed, turn))


def redrawn_spaces(space: Space, seed: int) -> list[Space]:
    """Other distributions that could have given the runs which this one was taken from."""
    rng = np.random.default_rng(seed)
    return [
        replace(space, factors=[redrawn(f, rng) for f in space.factors]) for _ in range(REDRAWS)
    ]


def curves_by_averaging(
    fit: Fit, space: Space, givens: Sequence[Given], seed: int, margins: bool, workers: Workers
) -> list[Estimate]:
    """The expectations (n, L) for each of `givens`. `margins` adds the distributions' own error.

    Where the fit is dear and the values are many, each gets fewer points, and so a wider interval.
    """
    most = _POINTS * (_FOR_A_STEP if fit.yes_or_no or np.any(fit.jumps) else 1)
    values = sum(len(given.x) for given in givens)
    points = affordable(_EFFORT / max(SCRAMBLES * values * fit.effort, 1), _FEWEST_POINTS, most)
    units = (scrambled(len(space.factors), _CENTRE * points, seed, n) for n in range(SCRAMBLES))
    longer = list(map(space.draw, units))
    samples = [X[:points] for X in longer]
    tilted = [tilts(space.factors, X, REDRAWS * margins, seed) for X in samples]
    # What the few points miss of the overall mean, they miss at every value: so add it back.
    centres = list(map(fit.mean, longer))
    missed = np.array([[Y.mean(axis=0) - Y[:points].mean(axis=0)] for Y in centres])
    step = 1.0 if fit.yes_or_no else np.ptp(centres[0], axis=0) * fit.jumps  # that may go unseen

    def curve(given: Given) -> Estimate:
        plain, drift = [], np.zeros(1)
        for X, tilt in zip(samples, tilted, strict=True):
            changes = np.delete(tilt, given.columns, axis=2).sum(axis=2)
            weights = np.r_[np.ones((1, points)), changes - changes.mean(axis=1, keepdims=True)]
            found = _averages(fit.mean, X, given, weights)
            plain.append(found[0])
            drift = drift + found[1:] / SCRAMBLES
        curves, mended = np.array(plain), plain + missed
        # Where the given input rules the output, the plain average is the better one.
        curves = np.where(mended.var(axis=0).mean(0) < curves.var(axis=0).mean(0), mended, curves)
        variance = curves.var(axis=0) / (SCRAMBLES - 3)  # that of Student's t
        variance += (drift**2).sum(axis=0) / REDRAWS
        variance += (step * UNSEEN / (SCRAMBLES * points)) ** 2
        if fit.perturbation_count:
            few = samples[0][: points // 2]
            errors = _averages(fit.perturbations, few, given, np.ones(len(few)))
            variance += np.mean(errors**2, axis=0)
        return Estimate(curves.mean(axis=0), np.sqrt(variance))

    return workers.here([partial(curve, given) for given in givens], "Curves", fit.suits_threads)


def _averages(
    function: Callable[[Array], Array], rows: Array, given: Given, weights: Array
) -> Array:
    """A function's mean over some `rows`, with each given value put in them in turn.

    Its values are (..., rows, L), and are multiplied by `weights`, (..., rows). The means are
    (weights' ..., function's ..., n, L).
    """
    found = []
    for part in given.parts(max(_ROWS // len(rows), 1)):
        X = np.tile(rows, (len(part.x), 1, 1))
        X[:, :, given.columns] = part.x[:, None]
        Y = function(X.reshape(-1, X.shape[2]))
        found.append(np.tensordot(weights, Y.reshape(*Y.shape[:-2], *X.shape[:2], -1), (-1, -2)))
    return np.concatenate(found, axis=-2) / len(rows)
