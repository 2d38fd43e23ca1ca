"""From the bases that a fit is written in to those of the distribution that it is asked about."""

from dataclasses import dataclass

import numpy as np

from .._typing import Array
from ..inputs.bases import level_basis
from ..inputs.distributions import Factor, layer_of, layered
from ..inputs.space import Space
from .expansion.quadrature import Quadrature, modes_on_nodes
from .translation import Translation


@dataclass(frozen=True)
class Rebasing:
    factors: list[Factor]  # the fit's own
    columns: Array  # of the problem that is asked about, for each of the fit's
    translation: Translation | None

    def asked(self, space: Space) -> list[Factor | None]:
        """For each of the fit's factors, that of `space`, or None if its columns are not one."""
        by_columns = {tuple(factor.columns): factor for factor in space.factors}
        found: list[Factor | None] = []
        for own in self.factors:
            columns = self.columns[own.columns]
            other, fixed = by_columns.get(tuple(columns)), space.fixed[columns]
            if len(columns) > 1:  # a joint basis has no exact rule to change it by
                other = other if other and self._is_same(own, other) else None
            elif not np.isnan(fixed[0]):
                other = Factor(columns, level_basis(fixed, np.ones(1)))
            elif other and (layer := layer_of(own)):
                other = layered(other, *layer)
            found.append(other)
        return found

    def quadrature(self, asked: list[Factor]) -> Quadrature:
        """Their rules, with the fit's modes on the nodes."""
        pairs = list(zip(self.factors, asked, strict=True))
        if all(same := [self._is_same(*pair) for pair in pairs]):
            return Quadrature.of(asked)
        rules = [
            (other.basis.projector, modes_on_nodes(own.basis.projector))
            if alike
            else self._rule(own, other)
            for alike, (own, other) in zip(same, pairs, strict=True)
        ]
        return Quadrature.of_rules(*zip(*rules, strict=True))

    def _is_same(self, own: Factor, other: Factor) -> bool:
        translation = self.translation
        recoded = translation and any(translation.values[c] is not None for c in own.columns)
        return not recoded and own.basis.equals(other.basis)

    def _rule(self, own: Factor, other: Factor) -> tuple[Array, Array]:
        """The other's projector, and the fit's modes on its nodes.

        They are in the order of the fit's one column, so that the order of labels changes nothing.
        """
        x = other.basis.nodes[:, 0]
        x = self.translation.column_to_fit(own.columns[0], x) if self.translation else x
        order = np.argsort(x, kind="stable")
        return other.basis.projector[order], own.basis.values(x[order, None])
