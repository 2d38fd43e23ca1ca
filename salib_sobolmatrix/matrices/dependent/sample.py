"""A model's outputs at rows of the joint distribution, and the terms that follow them."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from ..._typing import Array
from ...inputs.joint import Population
from ...inputs.scaling import standardised
from ...inputs.space import Space
from ..averages import scrambled
from ..pairs import Pairs
from .growth import grow
from .modes import Modes
from .regression import Regression, Terms

_SCRAMBLES = 16
_BUDGET = 2e7  # numbers in the outputs at all the rows
_GROWTH_ROWS = 8192
_ROWS = 8192  # in one call of the mean
_JUDGED = 100  # outputs by which the terms are judged


class Sample:
    def __init__(self, space: Space, mean: Callable[[Array], Array], seed: int, size: int) -> None:
        """Under a copula there are `size` rows, or fewer for very many outputs."""
        self.space, self.mean, self.seed = space, mean, seed
        self.most_rows = max(int(_BUDGET / mean(space.reference[:2]).shape[1]), 1024)
        if isinstance(joint := space.joint, Population):
            self.X, self.blocks = joint.rows[: self.most_rows], joint.blocks[: self.most_rows]
            self.draws = min(joint.draws, len(self.X))
        else:
            unit = self.scrambles(min(size, self.most_rows), len(space.factors))
            self.X, self.leading = space.draw(np.concatenate(unit)), unit[0]
            self.blocks, self.draws = np.repeat(np.arange(len(unit)), len(unit[0])), len(self.X)
        self.Y, self.centres, self.deviations = standardised(self._evaluate(self.X))
        # A model that is constant on these rows may still show the round-off of its larger self.
        self.deviations[self.deviations < 1e-13 * np.abs(self.centres)] = 0
        self.varying = np.flatnonzero(self.deviations > 0)

    @cached_property
    def terms(self) -> Terms:
        rows, targets = self.X[:_GROWTH_ROWS], self.Y[:_GROWTH_ROWS, self.varying]
        if not isinstance(self.space.joint, Population):
            # In Sobol' points some products of inputs mimic others, and would be chosen for it.
            design = qmc.LatinHypercube(len(self.space.factors), seed=self.seed)
            rows = self.space.draw(design.random(len(rows)))
            targets = self.outputs_at(self.varying, rows)
        dictionary = grow(Modes(self.space, rows), rows, targets, min(self.draws, len(rows)))
        return Terms(dictionary, self.X, self.blocks, self.draws)

    @cached_property
    def totals(self) -> Array:
        """Roughly each input's largest total index, or NaN if it is constant."""
        inputs, terms = tuple(range(len(self.space.group_names))), self.terms
        sets = [inputs, *(inputs[:m] + inputs[m + 1 :] for m in inputs)]
        every, *others = ((self._judge.whitened(terms.nested([s])[0]) ** 2).sum(0) for s in sets)
        return np.where(terms.supports.any(axis=0), (every - others).max(axis=1), np.nan)

    @cached_property
    def left_over(self) -> float:
        """The largest share of an output's variance that no term follows."""
        return float(next(self._judge.losses([tuple(range(len(self.totals)))])).value.max())

    def regression(self, outputs: Array, pairs: Pairs) -> Regression:
        return Regression(self.terms, self.Y[:, outputs], pairs)

    def outputs_at(self, outputs: Array, X: Array) -> Array:
        """Some outputs at other rows, standardised alike."""
        return (self._evaluate(X)[:, outputs] - self.centres[outputs]) / self.deviations[outputs]

    def scrambles(self, most: int, columns: int) -> Array:
        """Scrambled Sobol' points, (scrambles, n, columns): up to `most` in all."""
        size = 2 ** int(np.log2(most / _SCRAMBLES))
        return np.array([scrambled(columns, size, self.seed, turn) for turn in range(_SCRAMBLES)])

    @cached_property
    def _judge(self) -> Regression:
        return self.regression(self.varying[:: 1 + len(self.varying) // _JUDGED], Pairs(True))

    def _evaluate(self, X: Array) -> Array:
        return np.concatenate([self.mean(X[at : at + _ROWS]) for at in range(0, len(X), _ROWS)])
