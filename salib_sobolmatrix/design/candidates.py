"""Points that stand for the inputs' distribution, and which of them may be run."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import logsumexp, ndtr, ndtri, softmax
from scipy.stats import qmc

from .._typing import Array
from ..diagnostics.visibility import quantile_modes
from ..inputs.distributions import Factor
from ..inputs.joint import Copula, Population
from ..inputs.space import Space

# Each quarter of the points has its normal scores stretched by one of these. A range's ends tell
# most about a slope, but far out in a tail a model may not behave as it does where it matters.
_TO_EDGES, _TO_TAILS = (1, 1, 1.7, 3.5), (1, 1, 1.25, 1.5)
_LONG_TAILS = 1.5  # the central 99.8% of a distribution over its central 80%; uniform has 1.25
_EDGE = 1e-3  # about this share at either end of a distribution is never suggested
_SAME = 1e-5  # of each input's deviation: rows this close differ only by a file's rounding
_BERTH = 1.75  # times the share of runs that failed, is the share of the space to keep out of
_MOST_AVOIDED = 0.8
_MOST_LEARNT = 2000  # runs from which the place of failures is learnt


def from_runs(space: Space) -> list[Factor]:
    """The factors whose distribution is that of the runs, so that more runs would change it."""
    if isinstance(space.joint, Population):
        return []
    return [factor for factor in space.factors if factor.doubt is not None]


def draw(
    space: Space, count: int, rng: np.random.Generator, leaning: bool = True
) -> tuple[Array, Array]:
    """Up to `count` distinct rows, and the masses that make them a sample of the distribution."""
    if isinstance(space.joint, Population):
        X = rng.permutation(space.joint.rows)[:count]
        return _merged(X, np.full(len(X), 1 / len(X)))
    stretches = _stretches(space) if leaning else np.ones((1, len(space.factors)))
    unit = qmc.Sobol(len(space.factors), seed=rng).random_base2((count - 1).bit_length())[:count]
    scores = ndtri(unit + 2.0**-31) * stretches[np.arange(count) * len(stretches) // count]
    densities = scores**2 @ (1 - stretches.T**-2) / 2 - np.log(stretches).sum(axis=1)
    edge = _EDGE * rng.uniform(0.5, 1.5, scores.shape)  # no two rows then share a value
    X = space.draw(np.clip(ndtr(scores), edge, 1 - edge))
    return _merged(X, softmax(-logsumexp(densities, axis=1)))


def like_runs(X: Array, space: Space, runs: Array) -> Array:
    """X inside the runs' range, and whole where they are, for inputs known only by the runs."""
    X = X.copy()
    for column in (column for factor in from_runs(space) for column in factor.columns):
        seen = runs[:, column]
        x = np.clip(X[:, column], seen.min(), seen.max())
        X[:, column] = x if (seen % 1).any() else x.round()
    return X


def are_new(X: Array, runs: Array) -> Array:
    """Which rows of X repeat neither a run nor an earlier row."""
    centre, scale = runs.mean(axis=0), np.maximum(np.r_[X, runs].std(axis=0), 1e-300)
    scale = np.maximum(scale, 1e-9 * np.abs(centre))  # a constant column's round-off is no change
    X, runs = (X - centre) / scale, (runs - centre) / scale
    new = np.isinf(KDTree(runs).query(X, p=np.inf, distance_upper_bound=_SAME)[0])
    return new & np.isin(np.arange(len(X)), np.unique(X, axis=0, return_index=True)[1])


class Hazard:
    """Where runs fail, by trees, which find boxes, and a regression, which finds slanted edges."""

    def __init__(self, space: Space, X: Array, Y: Array) -> None:
        lost = np.isnan(Y).sum(axis=1)
        failed = lost >= max(np.median(lost), lost.min() + 1)
        self._sample, self._judges, self._limit = space.reference[:1024], [], np.inf
        if not failed.any():
            return
        from sklearn.ensemble import ExtraTreesClassifier
        from sklearn.linear_model import LogisticRegression

        rng = np.random.default_rng(0)
        rows = np.concatenate(
            [rng.permutation(np.flatnonzero(own))[: _MOST_LEARNT // 2] for own in (failed, ~failed)]
        )
        trees = ExtraTreesClassifier(60, max_features=0.7, random_state=0)
        for judge in (trees, LogisticRegression(max_iter=1000)):
            self._judges.append(judge.fit(self._features(X[rows]), failed[rows]))
        avoided = min(_BERTH * failed.mean(), (1 + failed.mean()) / 2, _MOST_AVOIDED)
        self._limit = np.quantile(self._risk(self._sample), 1 - avoided)

    def are_safe(self, X: Array) -> Array:
        return self._risk(X) <= self._limit if self._judges else np.ones(len(X), dtype=bool)

    def _risk(self, X: Array) -> Array:
        features = self._features(X)
        return np.mean([judge.predict_proba(features)[:, 1] for judge in self._judges], axis=0)

    def _features(self, X: Array) -> Array:
        modes = [quantile_modes(own, x)[1:3] for own, x in zip(self._sample.T, X.T, strict=True)]
        return (np.array(modes) * [[1], [0.5]]).reshape(-1, len(X)).T


def _stretches(space: Space) -> Array:
    """For each quarter of the points and each factor."""
    columns = []
    for place, (factor, quantile) in enumerate(zip(space.factors, space.quantiles, strict=True)):
        tied = (
            isinstance(space.joint, Copula)
            and space.joint.correlation[place].astype(bool).sum() > 1
        )
        if factor.doubt is not None or len(factor.columns) > 1 or space.labels[factor.columns[0]]:
            columns.append(np.ones(len(_TO_EDGES)))
            continue
        x = quantile(np.array([0.001, 0.1, 0.9, 0.999]))
        scales = [x, np.log(x)] if x[0] > 0 else [x]
        tailed = all(own[3] - own[0] > _LONG_TAILS * (own[2] - own[1]) for own in scales)
        columns.append(np.array(_TO_TAILS if tied or tailed else _TO_EDGES))
    return np.column_stack(columns)


def _merged(X: Array, masses: Array) -> tuple[Array, Array]:
    _, first, places = np.unique(X, axis=0, return_index=True, return_inverse=True)
    return X[np.sort(first)], np.bincount(places.ravel(), masses)[np.argsort(first)]
