"""Averages of any fit over independent inputs, on scrambled Sobol' points."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.stats import qmc

from .._typing import Array
from ..inputs.estimation import redrawn
from ..inputs.joint import Population
from ..inputs.space import Space
from ..surrogates.fit import Fit
from ..workers import Workers
from .curves import Given
from .errors import Estimate

SCRAMBLES = 8
REDRAWS = 30  # of a distribution taken from runs, which give its error to an eighth
# In a scramble: for a curve, for the overall mean, and for a change in a curve.
_POINTS, _CENTRE_POINTS, _ERROR_POINTS = 64, 2048, 32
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
    """The expectations (n, L) for each of `givens`. `margins` adds the distributions' own error."""

    more = _FOR_A_STEP if fit.yes_or_no or np.any(fit.jumps) else 1
    points = _POINTS * more

    def scrambles(given: Given, size: int) -> Array:
        units = (scrambled(len(space.factors), size, seed, turn) for turn in range(SCRAMBLES))
        return np.array([_average(fit.mean, space.draw(unit), given) for unit in units])

    # What the few points miss of the overall mean, they miss at every value: so add it back.
    missed = scrambles(Given.nothing(), _CENTRE_POINTS) - scrambles(Given.nothing(), points)
    unit, found = scrambled(len(space.factors), _ERROR_POINTS * more, seed, 0), []
    redraws = [own.draw(unit) for own in redrawn_spaces(space, seed)] if margins else []
    for given in workers.track(givens, len(givens), "Curves"):
        curves = scrambles(given, points)
        mended = curves + missed
        # Where the given input rules the output, the plain average is the better one.
        curves = np.where(mended.var(axis=0).mean(0) < curves.var(axis=0).mean(0), mended, curves)
        variance = curves.var(axis=0) / (SCRAMBLES - 3)  # that of Student's t
        variance += (fit.yes_or_no * UNSEEN / (SCRAMBLES * points)) ** 2
        if fit.perturbation_count:
            variance += np.mean(_average(fit.perturbations, space.draw(unit), given) ** 2, axis=0)
        if redraws:
            variance += np.var([_average(fit.mean, X, given) for X in redraws], axis=0, ddof=1)
        found.append(Estimate(curves.mean(axis=0), np.sqrt(variance)))
    return found


def _average(function: Callable[[Array], Array], rows: Array, given: Given) -> Array:
    """A function's mean (..., n, L) over some `rows`, with each given value put in them in turn."""
    found = []
    for part in given.parts(max(_ROWS // len(rows), 1)):
        X = np.tile(rows, (len(part.x), 1, 1))
        X[:, :, given.columns] = part.x[:, None]
        Y = function(X.reshape(-1, X.shape[2]))
        found.append(Y.reshape(*Y.shape[:-2], *X.shape[:2], -1).mean(axis=-2))
    return np.concatenate(found, axis=-2)
