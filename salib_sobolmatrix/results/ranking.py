"""`SobolResult.ranking`: how settled the order of the inputs is."""

from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import listing, warn
from ..matrices.effects import singles
from ..pipeline.heading import Heading
from ..pipeline.record import Record
from ..views.summary import KINDS, spread
from ..workers import one_thread
from .positions import position

_DRAWS = 10_000  # which fix a chance to 0.005
_MOST_OUTPUTS = 8  # of an average, whose joint errors are looked at
# Indices that differ by this share of their size, or by round-off, are tied however sure the fit.
_TIE, _ROUND_OFF = 1e-3, 1e-9


def ranking(heading: Heading, record: Record, output: Any, key: Any) -> pd.DataFrame:
    if key not in list(KINDS):
        raise ValueError(f"Inputs cannot be ranked by {key!r}. Choose from {listing(KINDS)}.")
    names = np.array(heading.outputs)
    asked = np.arange(len(names))
    asked = asked if output is None else asked[[position(output, heading.outputs, "output")]]
    effects = singles(KINDS[key], len(heading.names))
    values, errors = record.answers.estimate(effects, asked, diagonal=True)
    answered = ~np.isnan(values + errors).any(axis=0)
    if not answered.any():
        raise ValueError(
            f"There are no indices to rank for {listing(names[asked])}: the runs are constant "
            "there, or failed. Choose another output."
        )
    outputs, values, errors = asked[answered], values[:, answered], errors[:, answered]
    if (doubtful := outputs[record.quality.misleading[outputs]]).size:
        warn(
            f"Do not trust this ranking: the intervals of {listing(names[doubtful])} may not hold "
            "the truth. Follow the advice in `quality`."
        )
    with one_thread():
        covariance = np.sum(
            [
                record.answers.error_covariance(effects, outputs[place], errors[:, place])
                for place in spread(len(outputs), _MOST_OUTPUTS)
            ],
            axis=0,
        )
        # Outputs are taken to err together, so that an average is no surer than its parts.
        value, error, own = values.mean(axis=1), errors.mean(axis=1), np.sqrt(covariance.diagonal())
        sizes, directions = np.linalg.eigh(covariance / np.maximum(np.outer(own, own), 1e-300))
        shared, alone = np.random.default_rng(0).standard_normal((2, _DRAWS // 2, len(value)))
        changes = shared @ (directions * np.sqrt(np.maximum(sizes, 0))).T * error
    changes += alone * (_TIE * np.abs(value) + _ROUND_OFF)
    ranks = 1 + (-value - np.r_[changes, -changes]).argsort(axis=1).argsort(axis=1)
    tail = (1 - heading.conf_level) / 2
    best, worst = np.quantile(ranks, [tail, 1 - tail], axis=0, method="inverted_cdf")
    columns = {"chance_first": (ranks == 1).mean(axis=0), "best_rank": best, "worst_rank": worst}
    return pd.DataFrame(columns, index=pd.Index(heading.names, name="input"))
