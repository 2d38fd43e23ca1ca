"""Which of an output's candidates are worth their cost, and their shares in its mixture.

A share goes as exp(-score / temperature). The score is mostly the candidate's cost, the negative
log evidence. But evidence prizes a warp's small outputs as much as its large ones, and variance
does not. So part of the score is N/2 log(mean squared leave-one-out residual).
"""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..._typing import Array
from ..gp.mixture import Mixture
from ..gp.observations import Observations
from ..gp.process import Process
from ..gp.tuning import Candidate

_TEMPERATURE = 5.0  # softens the evidence, which overstates how sure a misspecified GP can be
_NEAR = 5 * _TEMPERATURE  # further behind than this, a share would be under 1%
_OF_RESIDUALS = 0.2  # their least part in the score
_LEAST_SHARE = 0.05  # a process with less costs as much to expand as any, and moves no index
_AMPLE = 25  # runs an input
_cost = attrgetter("cost")


def contenders(candidates: Sequence[Candidate]) -> list[tuple[Candidate, bool]]:
    """The best two kinds unless one is far ahead, and a plain one; and whether each may yet win."""
    best, *rest = ranked = _ranked(candidates)
    others = [own for own in rest if _kind(own) != _kind(best) and own.cost < best.cost + _NEAR]
    return [(own, own.cost < best.cost + _NEAR) for own in _with_plain([best, *others[:1]], ranked)]


def shortlist(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those to solve on all the runs, best first."""
    ranked = _ranked(candidates)
    shares = _shares(np.array([own.cost for own in ranked]))
    return _with_plain([own for own, share in zip(ranked, shares, strict=True) if share], ranked)


def mix(
    data: Observations,
    candidates: Sequence[Candidate],
    solved: Sequence[tuple[Process, Array]],
    tuned: int,
    blocks: int,
) -> tuple[Mixture, Array]:
    """The mixture of the candidates' processes, and its leave-one-out residuals.

    The evidence is that of the first `tuned` runs. The more others there are, the less it counts.
    """
    runs, of_each = len(data.y), np.array([residuals for _, residuals in solved])
    misfits = runs / 2 * np.log((of_each**2).mean(axis=1) + 1e-300)
    scores = np.array([own.cost for own in candidates])
    shares = _shares(scores + max(_OF_RESIDUALS, 1 - tuned / runs) * (misfits - scores))
    residuals = shares @ of_each
    freedom = min(float(shares @ np.array([own.freedom for own in candidates])), runs / 2)
    mixture = Mixture(
        [process for (process, _), share in zip(solved, shares, strict=True) if share],
        shares[shares > 0],
        np.bincount(data.blocks, residuals, blocks),
        optimism=(runs + freedom) / (runs - freedom),  # as in Akaike's final prediction error
        resolution=float(residuals @ residuals) / runs**2,
    )
    return replace(mixture, order=_order(mixture, data)), residuals


def _order(mixture: Mixture, data: Observations) -> float:
    """k, where the squared residuals are N^-k. What is noise falls only as 1 / N.

    With few runs that is a poor guide to the rate, so k is drawn towards one.
    """
    (runs, inputs), misfit = data.X.shape, len(data.y) * mixture.resolution + 1e-300
    exact = max(1 - 2 * mixture.noise_variance * data.noise.mean() / misfit, 0)
    order = 1 + max(-np.log(misfit) / np.log(runs) - 1, 0) * exact
    return float(order ** min(runs / (_AMPLE * inputs), 1))


def _ranked(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The warped ones that lead, and then every plain one."""
    plain = sorted((own for own in candidates if not own.warp), key=_cost)
    ahead = (own for own in candidates if own.warp and own.cost < plain[0].cost)
    return sorted(ahead, key=_cost) + plain


def _kind(candidate: Candidate) -> tuple:
    """A ridge's variants are all of one kind."""
    return "direction" in candidate.parameters or candidate.family, bool(candidate.warp)


def _with_plain(chosen: list[Candidate], ranked: list[Candidate]) -> list[Candidate]:
    """Residuals may yet speak for the best candidate with no warp."""
    if all(own.warp for own in chosen):
        return [*chosen, next(own for own in ranked if not own.warp)]
    return chosen


def _shares(scores: Array) -> Array:
    shares = np.exp((scores.min() - scores) / _TEMPERATURE)
    shares = np.maximum(shares / shares.sum() - _LEAST_SHARE, 0)
    return shares / shares.sum()
