"""The distribution of a record's outputs. Each one is found once, and kept."""

import numpy as np

from ..inputs.space import Space
from ..matrices.distribution import Distribution, distribution, of_limits
from ..matrices.source import FitSource
from ..surrogates.derived import DerivedFit
from ..surrogates.fit import Fit
from ..workers import one_thread
from .analysing import source_of
from .record import Record

USUAL_ROWS = 512


def with_noise(record: Record, purpose: str) -> tuple[DerivedFit, Space]:
    """The record's fit as one that can give whole runs, and its space."""
    fit, space = record.model(purpose)
    usual = (record.before or space).reference[:USUAL_ROWS]
    return DerivedFit.of(fit, record.runs, usual), space


def described(record: Record, before: bool = False) -> Distribution:
    """Under its distribution of the inputs, or for a what-if under the one `before`."""
    key = "before" if before else "now"
    if key not in record.kept:
        fit, space = with_noise(record, "describe its outputs")
        source = record.answers.source
        if fit.yes_or_no and not before and isinstance(source, FitSource):  # it has the pool
            record.kept[key] = _under(source).of_outputs(record.answers.places)
        else:
            found = under(record, fit, record.before if before else space)
            found.values[2:] = np.maximum(found.values[2:], record.floors)
            record.kept[key] = found
    return record.kept[key]


def under(record: Record, fit: Fit, space: Space | None) -> Distribution:
    assert space
    return _under(source_of(fit, space, record.options.seed, record.workers))


def of_limited(record: Record, before: bool = False) -> Distribution:
    """That of the outputs which a record's limits are on."""
    fit, space = with_noise(record, "describe its outputs")
    return under(record, fit.before_limits()[0], record.before if before else space)


def _under(source: FitSource) -> Distribution:
    fit, space, margins = source.fit, source.space, source.estimated_margins
    assert isinstance(fit, DerivedFit)
    with one_thread():
        if fit.yes_or_no:
            return of_limits(fit, space, source.pool, source.seed, margins)
        return distribution(fit, space, source.seed, margins, source.workers)
