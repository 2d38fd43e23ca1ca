"""Curves under dependence: the fit at rows of the joint distribution, regressed on some columns.

The rows, the terms and the perturbations are those of the first-order matrices.
"""

import numpy as np

from ..curves import Given
from ..errors import Estimate
from .perturbations import Moments
from .regression import Regression
from .sample import Sample

_VALUES = 128  # at a time
_ROUND_OFF = 5e-6  # share of variance in a term too small to be looked for


def regressed_curve(
    sample: Sample, regression: Regression, moments: Moments, given: Given
) -> Estimate:
    """The expectations (n, L) of the regression's standardised outputs."""
    terms, space = sample.terms, sample.space
    own = np.flatnonzero(terms.within(given.columns))
    inverse = np.linalg.inv(terms.gram[np.ix_(own, own)])
    slopes = inverse @ regression.moment[own]
    # The rows are a sample, of the integral or of the population: leave each block out.
    grams, blocks = terms.grams[:, own].take(own, axis=2), len(terms.grams)
    scores = (regression.moments[:, own] - grams @ slopes).mT
    free = max(1 - len(own) / terms.draws, 1 / terms.draws)
    scores *= np.sqrt(blocks / max(blocks - 3, 1)) / free  # as for Student's t
    groups = {space.group_names.index(space.groups[column]) for column in given.columns}
    missing = next(regression.losses([tuple(sorted(groups))])).missing + _ROUND_OFF

    values, variances = [], []
    for part in given.parts(_VALUES):
        X = np.tile(sample.X[0], (len(part.x), 1))
        X[:, part.columns] = part.x
        at = terms.at(X, own)
        weights = inverse @ at
        changes = moments.with_terms[..., own] @ weights + moments.means[..., None]
        values.append(at.T @ slopes)
        variances.append((((scores @ weights) ** 2).sum(axis=0) + (changes**2).sum(axis=0)).T)
    return Estimate(np.concatenate(values), np.sqrt(np.concatenate(variances) + missing))
