"""Save a result of every kind, with its answers, for later releases to be tested against.

Run it with the release that introduces a format version: `python write.py FOLDER`.
"""

import json
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from SALib.sample import sobol
from scipy import stats
from sklearn.linear_model import LinearRegression

import salib_sobolmatrix as sobolmatrix

CUBE = {"num_vars": 3, "names": ["a", "b", "c"], "bounds": [[0, 1]] * 3}
POINTS = [[0.2, 0.7, 0.4], [0.9, 0.1, 0.6]]


def pair(X):
    a, b, c = np.asarray(X, float).T
    return np.column_stack([np.sin(3 * a) + b * c, a * b - c])


def results():
    rng = np.random.default_rng(0)
    X = sobolmatrix.sample(CUBE, 40, seed=0)
    Y = pair(X) + 0.02 * rng.standard_normal((40, 2))
    exact = sobolmatrix.analyze(CUBE, X, Y, conf_level=0.9, outputs=["up", "down"])
    exact.total([0, 2])
    yield "exact", exact, POINTS
    yield "one-output", exact.output("down"), POINTS
    rbf = sobolmatrix.GaussianProcess("rbf")
    yield "paper", sobolmatrix.analyze(CUBE, X, Y, False, surrogate=rbf, errors="paper"), POINTS
    yield "trend", sobolmatrix.analyze(CUBE, X, Y[:, 0]), POINTS

    many = sobolmatrix.sample(CUBE, 1600, seed=0).round(3)
    noisy = (many @ [1, 2, 0] + 0.3 * rng.standard_normal(1600)).round(2)
    yield "inducing", sobolmatrix.analyze(CUBE, many, noisy), POINTS
    series = pair(X) @ [np.cos(np.arange(45) / 9), np.sin(np.arange(45) / 9)]
    yield "components", sobolmatrix.analyze(CUBE, X, series), POINTS

    tied = np.c_[X[:, 0], X[:, 0] ** 2, X[:, 2]]
    grouped = {"names": CUBE["names"], "groups": ["g", "g", "c"]}
    yield "groups", sobolmatrix.analyze(grouped, tied, pair(tied)), tied[:2].tolist()
    frame = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "c": np.where(X[:, 2] > 0.5, "hot", "cold")})
    labelled = CUBE | {"bounds": [[0, 1], [0, 1], None]}
    outputs = pair(np.c_[X[:, :2], X[:, 2] > 0.5])
    yield "categories", sobolmatrix.analyze(labelled, frame, outputs), [[0.2, 0.7, "hot"]]
    levels = stats.rv_discrete(values=([0, 0.5, 1], [0.2, 0.3, 0.5]))
    shapes = {
        "names": CUBE["names"],
        "bounds": [[0, 0.4], None, None],
        "dists": ["lognorm", stats.beta(2, b=3), levels],
    }
    drawn = sobolmatrix.sample(shapes, 40, seed=0)
    yield "distributions", sobolmatrix.analyze(shapes, drawn, pair(drawn)), drawn[:2].tolist()
    failed = np.c_[Y, np.ones(40), np.full(40, np.nan), rng.standard_normal(40)]
    failed[[3, 17], 0] = np.nan
    yield "failed", sobolmatrix.analyze(CUBE, X, failed), POINTS

    design = pair(sobol.sample(CUBE, 32, seed=0))
    yield (
        "classical",
        sobolmatrix.classical.analyze(CUBE, design, keep_resamples=True, seed=1),
        None,
    )
    linear = sobolmatrix.analyze(CUBE, X, Y, surrogate=LinearRegression(), num_resamples=5, seed=1)
    linear.total([0, 1])
    yield "regressor", linear, None
    yield "regressor-output", linear.output(1), None
    yield "moments", sobolmatrix.from_moments(CUBE, pair, seed=1), None

    warped = np.c_[np.exp(X @ [3, 2, -2]), np.tanh(X @ [4, -5, 3]), np.abs(X @ [1, 1, -2])]
    yield "warped", sobolmatrix.analyze(CUBE, X, warped), POINTS
    yield "deterministic", sobolmatrix.analyze(CUBE, X, Y, deterministic=True), POINTS
    yield "no-bounds", sobolmatrix.analyze(None, X, Y), POINTS
    correlated = CUBE | {"correlation": [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]]}
    yield "copula", sobolmatrix.analyze(correlated, X, Y), POINTS
    rows = np.sort(rng.random((400, 3)), axis=1).round(3)
    yield "population", sobolmatrix.analyze(CUBE, X, Y, population=rows), POINTS
    counts = CUBE | {"bounds": [[0, 1], [1, 4], ["hot", "cold"]]}
    counts["dists"] = ["unif", "int", "choice"]
    frame = sobolmatrix.sample(counts, 40, seed=0)
    outputs = pair(frame.assign(c=frame.c == "hot"))
    discrete = sobolmatrix.analyze(counts, frame, outputs)
    yield "discrete", discrete, [[0.2, 3, "hot"]]

    narrowed = discrete.what_if({"a": [0.2, 0.8], "c": "hot"})
    yield "what-if", narrowed, [[0.2, 3, "hot"]]
    yield "limits", narrowed.limits("Y1 > 4", "Y2 < 0"), None
    yield "derived", exact.derive(lambda Y: Y["up"] * Y["down"], "product"), None

    a, b, c = X.T
    steps = np.c_[(a + b > 1) * (2 + c), a > c, np.where(a > 0.8, np.nan, b), b / (b + 0.01)]
    regimes = sobolmatrix.analyze(CUBE, X, steps)
    yield "regimes", regimes, POINTS
    yield "failures", regimes.failures(), POINTS
    repeated = X.repeat(5, axis=0)
    wild = repeated[:, 0] + (0.05 + repeated[:, 1]) * rng.exponential(size=200)
    seeded = repeated[:, 0] + np.tile(rng.normal(0, 0.3, 5), 40) * repeated[:, 2]
    random = sobolmatrix.analyze(CUBE, repeated, np.c_[wild, seeded])
    yield "random", random, POINTS
    yield "scatter", random.scatter(), None


def answers(Si, points):
    """What a user can ask of a loaded result. Matrices are cut to their first few outputs."""
    found = {key: np.asarray(Si[key])[..., :5] for key in Si if key.startswith(("S1", "ST", "S2"))}
    found = {key: value for key, value in found.items() if "matrix" not in key}
    found["quality"] = Si.quality[["runs", "q2", "noise", "trusted"]].to_numpy(float)[:5]
    for kind in ("closed", "total", "interaction", "shapley"):
        for inputs in ([1],) if kind == "shapley" else ([0], [0, 1]):
            try:
                matrix = getattr(Si, kind)(inputs)
            except ValueError:
                continue
            found[f"{kind} {inputs}"] = np.array([matrix.value, matrix.conf])[:, :5, :5]
    with suppress(ValueError), warnings.catch_warnings():
        warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
        found["describe"] = Si.describe().to_numpy()[:5]
    if points is not None:
        found["predict"] = np.array(Si.surrogate.predict(points, return_std=True))[..., :5]
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
    folder, expected = Path(sys.argv[1]), {}
    for name, result, points in results():
        result.save(folder / f"{name}.npz")
        loaded = sobolmatrix.load(folder / f"{name}.npz")
        expected[name] = {
            "labels": [list(loaded), loaded.names, loaded.outputs],
            "points": points,
            "answers": {key: value.tolist() for key, value in answers(loaded, points).items()},
        }
    (folder / "expected.json").write_text(json.dumps(expected))
