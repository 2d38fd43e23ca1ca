"""Heavy tails: variance that lies beyond the largest run, where no run says how a warp goes on.

A warp levels off, or goes straight, not far past the runs. A product of lognormal inputs does
neither. So a process whose answer depends on it shares its place with a twin that steepens on, and
the difference between them is doubt, as that between any two processes is.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...inputs.distributions import Factor, has_tails
from ..expansion.quadrature import Quadrature
from ..gp.mixture import Mixture

_POINTS = 1024
_LEANING = 0.3  # see `Quadrature.tail_sample`: normal inputs get 1.8 times the spread
_MATTERS = 0.003  # the share by which the twin's variance must differ


def with_tails(factors: Sequence[Factor], mixture: Mixture) -> Mixture:
    if not any(own.warp for own in mixture.processes) or not any(map(has_tails, factors)):
        return mixture
    grid, members = Quadrature.of(factors), []
    points, masses = grid.tail_sample(_POINTS, _LEANING)
    values = grid.values_at(points)
    for process, share, anchors in mixture.members(factors):
        members.append((process, share))
        if process.warp and (twin := process.warp.unchecked(process.latent(anchors, anchors))):
            latent = process.latent(values, anchors)
            own, other = (
                np.cov(warp.back(latent)[0], aweights=masses) for warp in (process.warp, twin)
            )
            if share * abs(other - own) > _MATTERS * own:
                members[-1:] = (process, share / 2), (replace(process, warp=twin), share / 2)
    processes, shares = zip(*members, strict=True)
    return replace(mixture, processes=list(processes), shares=np.array(shares))
