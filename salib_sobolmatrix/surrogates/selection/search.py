"""The kinds of GP that are tried for one output, in three rounds.

1. Each product family, and then those that are not far behind with their lowest modes freed.
2. The best of those through a warp.
3. A ridge through a warp, along the direction in which the best so far varies most.

In the last two a short trial comes first, and its variants are tried only if it shows promise.
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..._typing import Array
from ..gp import triangular
from ..gp.kernel import Point
from ..gp.loops.plain import other_factors
from ..gp.product import RADIAL, ROUGH, SMOOTH, ProductFamily
from ..gp.ridge import Features, RidgeFamily
from ..gp.tuning import Candidate, TuningRuns, tune
from ..gp.warp import Warp

_RUNS_PER_WEIGHT = 2  # with fewer, a ridge could be turned to pass through every run
_MOST_FOR_WARP = 100  # factors; a tensor train costs as their square, and minutes at 500
_MOST_FOR_ROUGH = 12  # slopes; with more, a rough ridge's tensor train takes longer than all else
_EXACT = 1e-7  # share of the variance in leave-one-out residuals, below which no digit changes
_STEPS = 12  # at one set of a warp's tangents
_PROMISE = 2.0  # in the log posterior: what a warp must gain; two idle parameters gain half of it
_CLOSE, _FAR = 3.0, 15.0  # how far behind a candidate may be for a variant, or a ridge, to catch up
_MILD = np.array([1.0, 1.0, 0.0])  # a warp from which it can go either way
_NUGGET = -9.0  # the least log nugget to start from: with less, the first steps are too timid
_BENT = 0.2  # share of a direction that must be bends, for a ridge to start with them
_ALIKE = 0.97  # the cosine between two directions that lead to the same ridge
_PROBES = 48  # runs at which a mean's slopes are taken
_cost = attrgetter("cost")


def first(runs: TuningRuns, family: ProductFamily) -> Candidate:
    return tune(runs, Candidate.of(family, family.first_guess(runs.bases)))


def plain_candidates(runs: TuningRuns, rough: bool) -> list[Candidate]:
    """The first round. The `rough` family starts from the smooth one's weights and noise."""
    found = [smooth := first(runs, SMOOTH)]
    if rough:
        start = smooth.parameters | {"scale": ROUGH.first_guess(runs.bases)["scale"]}
        start["nugget"] = np.maximum(start["nugget"], _NUGGET)
        found.append(tune(runs, Candidate(ROUGH, start)))
    found.append(first(runs, RADIAL))
    bar = min(map(_cost, found)) + _FAR
    return found + [freed(runs, own) for own in found if own.cost < bar]


def freed(runs: TuningRuns, start: Candidate) -> Candidate:
    return tune(runs, start.freed(runs.bases))


def lone_candidate(runs: TuningRuns, family: ProductFamily) -> Candidate:
    """With no other to fall back on, it starts from short scales too: those see a wiggly input."""
    starts = (Candidate.of(family, family.first_guess(runs.bases, scale)) for scale in (0.5, 0.2))
    return min((tune(runs, start) for start in starts), key=attrgetter("objective"))


def warped_candidates(
    runs: TuningRuns, plain: Sequence[Candidate], variants: bool = True
) -> list[Candidate]:
    """The other two rounds, given all that the first one found."""
    best = min(plain, key=attrgetter("objective"))
    point = _point(runs, best)
    fitted = runs.y - point.noise * point.weights
    residuals = point.weights / triangular.inverse(point.cholesky).diagonal()
    exact = min(np.mean(residuals**2), fitted.var()) <= _EXACT * runs.y.var()
    if exact or len(runs.values) > _MOST_FOR_WARP:
        return []
    warp, latent, _ = Warp.about(fitted, _MILD)
    unfreed = sorted((own for own in plain if "modes" not in own.parameters), key=_cost)
    found = _products(runs, [_warped(own, warp, latent) for own in unfreed], variants)
    plain_cost, warped = min(map(_cost, plain)), min(found, key=_cost)
    starts = [(_warped(best, warp, latent), _direction(runs, point))]
    if warped.cost < plain_cost:  # the warp may have straightened a ridge, or have stood in for it
        direction = _direction(runs, _point(runs, warped))
        starts = [*starts * int(abs(direction @ starts[0][1]) < _ALIKE), (warped, direction)]
    found += _ridges(runs, starts, plain_cost, min(plain_cost, warped.cost), variants)
    return [own for own in found if np.isfinite(own.cost)]


def converge(runs: TuningRuns, candidate: Candidate, turns: int = 2) -> Candidate:
    """Take a warp's tangents afresh and tune again, for as long as that pays."""
    for _ in range(turns):
        if candidate.converged:
            break
        found = tune(runs, candidate, _STEPS if candidate.warp else 40)
        if not found.objective < candidate.objective:
            break
        candidate, gain = found, candidate.objective - found.objective
        if gain < _PROMISE:
            break
    return candidate


def _products(runs: TuningRuns, starts: list[Candidate], variants: bool) -> list[Candidate]:
    """`starts` has each family's plain candidate, the best trial, and a mild warp."""
    trial = tune(runs, starts[0], _STEPS, bar := starts[0].objective - _PROMISE)
    if not trial.objective < bar:
        return [trial]
    found = [trial := converge(runs, trial)]
    if not variants:
        return found
    for start in starts[1:2]:
        bar = trial.cost + _CLOSE
        other = tune(runs, trial.untuned(start.family, start.parameters), _STEPS, bar)
        found += [converge(runs, other)] if other.objective < bar else []
    return [*found, converge(runs, min(found, key=_cost).freed(runs.bases))]


def _ridges(
    runs: TuningRuns,
    starts: list[tuple[Candidate, Array]],
    plain: float,
    best: float,
    variants: bool,
) -> list[Candidate]:
    """From some warps and directions, given the least cost of a `plain` candidate and of any."""
    straight, bent = (RidgeFamily(Features.of(runs.bases.degrees, own)) for own in (False, True))
    slopes, most = straight.features.slopes, len(runs.y) / _RUNS_PER_WEIGHT
    if len(runs.values) < 2 or not 2 <= slopes <= most:
        return []
    can_bend, bar = slopes < len(bent.features.modes) <= most, min(plain + _CLOSE, best + _FAR)
    trials = []
    for start, direction in starts:
        family = bent if can_bend and np.sum(direction[slopes:] ** 2) > _BENT else straight
        guess = Candidate.of(family, family.first_guess(direction))
        trials.append(tune(runs, start.untuned(family, guess.parameters), _STEPS, bar))
    trial = min(trials, key=_cost)
    if not trial.cost < bar + _CLOSE * (not trial.converged):
        return []
    found = [settled := converge(runs, trial)]
    if variants and settled.family is straight and can_bend:
        weights = np.zeros(len(bent.features.modes))
        weights[:slopes] = settled.parameters["direction"]
        found.append(
            converge(runs, settled.untuned(bent, settled.parameters | {"direction": weights}))
        )
    leader = min(found, key=_cost)
    if variants and leader.cost < best + _CLOSE and slopes <= _MOST_FOR_ROUGH:
        rough = replace(straight if leader.family is straight else bent, rough=True)
        found.append(converge(runs, leader.untuned(rough, leader.parameters)))
    return found


def _warped(plain: Candidate, warp: Warp, latent: Array) -> Candidate:
    parameters = plain.parameters | {"nugget": np.maximum(plain.parameters["nugget"], _NUGGET)}
    return replace(plain, parameters=parameters, warp=warp, latent=latent)


def _point(runs: TuningRuns, candidate: Candidate) -> Point:
    likelihood, parameters = runs.likelihood(candidate)
    return likelihood.nearest(parameters)


def _direction(runs: TuningRuns, point: Point) -> Array:
    """The combination of slopes and bends along which a product kernel's mean varies most.

    It is the first principal component of their coefficients given the other factors, as an active
    subspace is of the gradients (Constantine, 2015).
    """
    values = point.kernel.live(runs.values)
    weighted = values @ point.kernel.covariances
    others = other_factors(values[:, :_PROBES] @ weighted.mT)
    along = (others * point.weights) @ weighted
    along = np.pad(along, ((0, 0), (0, 0), (0, runs.values.shape[2] - along.shape[2])))
    features = Features.of(runs.bases.degrees, bent=True)
    return np.linalg.svd(features.at(along), full_matrices=False)[2][0]
