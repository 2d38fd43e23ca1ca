"""What the fuller views ask of a result. `views.details` says what each part is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..diagnostics.failed_runs import clusters, failed_runs, guessed_share
from ..inputs.design import Design
from ..matrices.effects import Effect, singles, whole
from ..matrices.source import UnavailableError
from ..pipeline import asking
from ..pipeline.chance import chance, has_scatter, is_random, is_repeated
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..views.details import Chance, Curve, Facts, Failures, Quantiles, Surface
from ..views.summary import indices
from .curves import drawn_curves, drawn_surface
from .description import quantiles, statistics
from .facts import facts
from .screening import screened


@dataclass(frozen=True)
class ResultDetails:
    heading: Heading
    record: Record
    keys: Mapping[str, Any]

    def curves(self, inputs: Sequence[int] | Array, outputs: Array) -> list[Curve]:
        return drawn_curves(self.heading, self.record, inputs, outputs)

    def matrices(self, kind: str, inputs: Array, outputs: Array) -> tuple[Array, Array] | None:
        effects = [Effect.of(kind, [int(place)], len(self.heading.names)) for place in inputs]
        try:
            return self._intervals(effects, outputs)
        except UnavailableError:
            return None

    def correlation(self, outputs: Array) -> tuple[Array, Array]:
        (value,), (conf,) = self._intervals([whole(len(self.heading.names))], outputs)
        return value, conf

    def fixable(self, bounds: Any, threshold: float) -> tuple[list[str], list[str]]:
        return screened(self.heading, self.record, np.asarray(bounds), threshold)

    def chance(self, outputs: Array) -> Chance | None:
        record = self.record
        if not has_scatter(record) or not is_random(record)[outputs].any():
            return None
        if len(outputs) < len(record.deviations):
            record = record.of_outputs(outputs)
        value, error = chance(record).matrix
        return Chance(value, self.heading.conf_factor * error, is_repeated(record))

    def scatter(self, outputs: Array) -> tuple[Array, Array]:
        kind = "shapley" if self.heading.dependent else "total"
        effects = singles(kind, len(self.heading.names))
        _, (value, error) = asking.scatter_indices(self.record, effects, outputs)
        return value, self.heading.conf_factor * error

    def facts(self) -> Facts:
        return facts(self.heading, self.record)

    def failures(self) -> Failures | None:
        space, runs = self.record.space, self.record.runs
        if space is None or runs is None:
            return None
        failed = runs.Y[:, 0] > 0 if self.heading.chance_of == "failing" else failed_runs(runs.Y)
        if not failed.any():
            return None
        found = clusters(space, runs.X, failed, Design.of(runs.X).draws)
        varying = np.flatnonzero(np.ptp(runs.X, axis=0)).tolist()
        columns = list(dict.fromkeys([own.column for own in found] + varying))[:2]
        labels = [own and list(map(str, own)) for own in space.labels]
        return Failures(
            failed,
            [(space.names[own.column], own.where, own.runs) for own in found],
            guessed_share(found, failed),
            [(space.names[c], runs.X[:, c], labels[c]) for c in columns],
        )

    def surface(self, output: int) -> Surface:
        sizes = indices(self.keys, "shapley" if self.heading.dependent else "ST")[:, output]
        return drawn_surface(self.heading, self.record, np.argsort(-sizes, kind="stable"), output)

    def statistics(self) -> list[pd.DataFrame]:
        if self.record.fit is None and not self.record.kept:
            return []
        turns = [False, True][: 1 + (self.record.before is not None)]
        return [statistics(self.heading, self.record, before) for before in turns]

    def quantiles(self, outputs: Array) -> list[Quantiles]:
        return quantiles(self.heading, self.record, outputs)

    def _intervals(self, effects: list[Effect], outputs: Array) -> tuple[Array, Array]:
        value, error = self.record.answers.estimate(effects, outputs, diagonal=False)
        return value, self.heading.conf_factor * error
