"""How inputs go together: by a Gaussian copula, or as in the rows of a population."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from .._typing import Array

_SINGULAR = 1e-10  # an eigenvalue of a correlation matrix that is round-off
_SWEEPS = 12  # of Gibbs' sampler


def normal_scores(chances: Array) -> Array:
    return ndtri(np.clip(chances, 1e-14, 1 - 1e-14))


@dataclass(frozen=True)
class Copula:
    """Factors whose normal scores have this correlation, which may be singular."""

    correlation: Array  # (factors, factors)

    @cached_property
    def _root(self) -> Array:
        """The symmetric root, which leaves an independent factor's own points as they are."""
        variances, directions = np.linalg.eigh(self.correlation)
        return directions * np.sqrt(variances * (variances > _SINGULAR)) @ directions.T

    @property
    def singular(self) -> bool:
        return bool(np.linalg.eigvalsh(self.correlation)[0] < 1e-6)

    def scores(self, unit: Array) -> Array:
        """Normal scores (n, factors) from points in the unit cube."""
        return normal_scores(unit) @ self._root

    def given(self, scores: Array, held: Array, values: Array) -> Array:
        """Free draws of the scores, turned into draws in which the `held` ones have `values`."""
        inverse = np.linalg.pinv(self.correlation[np.ix_(held, held)], _SINGULAR, hermitian=True)
        return scores + (values - scores[:, held]) @ (inverse @ self.correlation[held])

    def loosened(self, held: Array, values: Array, spans: Array, rng: np.random.Generator) -> Array:
        """The `held` scores (n, held), drawn afresh between their least and greatest `spans`.

        A discrete input's value tells only a range of its score.
        """
        low, high = spans
        tied = (np.count_nonzero(self.correlation, axis=1) > 1)[held]
        loose, values = np.flatnonzero(tied & (high > low).any(axis=0)), values.copy()
        precision = np.linalg.inv(self.correlation[np.ix_(held, held)] + 1e-9 * np.eye(len(held)))
        for place in np.tile(loose, _SWEEPS if len(loose) > 1 else 1):
            deviation = precision[place, place] ** -0.5
            centre = values[:, place] - values @ precision[place] * deviation**2
            start, end = ndtr((spans[:, :, place] - centre) / deviation)
            drawn = centre + deviation * normal_scores(rng.uniform(start, end))
            values[:, place] = np.clip(drawn, low[:, place], high[:, place])
        return values


@dataclass(frozen=True)
class Population:
    """A sample of the inputs, in random order. Its blocks are independent of each other."""

    rows: Array  # (n, columns)
    blocks: Array  # (n,)
    draws: int  # how many independent rows these amount to


def picked(rows: Array, chances: Array) -> Array:
    return rows[np.minimum((chances * len(rows)).astype(int), len(rows) - 1)]
