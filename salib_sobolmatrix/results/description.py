"""How large each output is and how widely it varies: as `describe` gives it, and for views."""

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import listing, warn
from ..matrices.distribution import LEVELS
from ..pipeline.describing import described, of_limited, with_noise
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..views.details import Limit, Quantiles

_ROWS = {"mean": 0, "sd": 1} | {
    f"q{percent:02}": 2 + int(np.abs(LEVELS - percent / 100).argmin()) for percent in (5, 50, 95)
}


def describe(heading: Heading, record: Record) -> pd.DataFrame:
    table = statistics(heading, record)
    warn_of_trust(heading, record, "description")
    return table


def statistics(heading: Heading, record: Record, before: bool = False) -> pd.DataFrame:
    values, errors = (part + record.blanks for part in described(record, before))
    columns: dict[str, Array] = {}
    for name, row in _ROWS.items():
        columns |= {name: values[row], f"{name}_conf": heading.conf_factor * errors[row]}
    return pd.DataFrame(columns, index=pd.Index(heading.outputs, name="output"))


def quantiles(heading: Heading, record: Record, outputs: Array) -> list[Quantiles]:
    turns = [False, True][: 1 + (record.before is not None)]
    if heading.of_limits:
        fit = with_noise(record.of_outputs(outputs), "draw its distributions")[0]
        limits = fit.before_limits()[1]
        shown = [k for k in range(len(limits.values)) if {k, len(limits.values)} & {*fit.chosen}]
        marks = {
            int(place): [
                Limit(limits.words(k), float(limits.values[k]), bool(limits.signs[k] > 0))
                for k in shown
                if limits.outputs[k] == place
            ]
            for place in limits.outputs[shown]
        }
        found, names = [of_limited(record, before) for before in turns], limits.names
        blanks = np.zeros(len(names))
        doubted = limits.uses[:, fit.chosen] @ record.quality.misleading[outputs]
    else:
        found, names = [described(record, before) for before in turns], heading.outputs
        marks = {place: [] for place in outputs.tolist()}
        blanks, doubted = record.blanks, record.quality.misleading
    values, errors = np.moveaxis(np.array(found) + blanks, (1, 3), (0, 1))
    errors *= heading.conf_factor
    return [
        Quantiles(
            names[p],
            not doubted[p],
            LEVELS,
            values[p, :, 2:],
            errors[p, :, 2:],
            values[p, :, :2],
            own,
        )
        for p, own in marks.items()
    ]


def warn_of_trust(heading: Heading, record: Record, what: str) -> None:
    if (doubted := record.quality.misleading).any():
        names = listing(np.array(heading.outputs)[doubted])
        warn(f"Do not trust the {what} of {names}. The quality table says why.")
