"""Fitting many columns of standardised outputs, on as many cores as pay."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..._typing import Array
from ...inputs.design import Design
from ...inputs.distributions import Factor
from ...workers import Workers
from ..latent import Latent
from .noise import with_chance
from .output import OutputFitter
from .regimes import with_regimes

KERNELS = ("auto", "rbf")
_SPLITS = 2  # gates in a row: a floor and a cap take two
_BY_OUTPUT = 3  # from this many outputs, each is one task; fewer share out their steps


class Trainer:
    """Fits columns of outputs that share one design."""

    def __init__(
        self, factors: Sequence[Factor], design: Design, kernel: str, workers: Workers
    ) -> None:
        self.factors = [factor.light() for factor in factors]
        self.design, self.workers = design, workers
        self._fitter = OutputFitter(self.factors, design, kernel == "auto")

    def fit(self, Y: Array) -> tuple[list[Latent], Array]:
        """A latent per column of Y, (N, L), and its held-out predictions of each run."""
        if Y.shape[1] < _BY_OUTPUT:
            found = [_fit_output(self._fitter, y, self.workers) for y in Y.T]
        else:
            tasks = [partial(_fit_output, self._fitter, y, Workers.serial()) for y in Y.T]
            plan = self._fitter.plan(len(self.design.sites))
            found = self.workers.run(tasks, plan.seconds, "Fitting", plan.tuned)
        held_out = np.reshape([own for _, own in found], Y.T.shape).T
        return [latent for latent, _ in found], held_out


def _fit_output(fitter: OutputFitter, y: Array, workers: Workers) -> tuple[Latent, Array]:
    if not fitter.averaged:
        return fitter.fit(y, workers)[:2]
    return with_chance(fitter, y, with_regimes(fitter, y, workers, _SPLITS), workers)
