"""Writes the files beside it. Run it with release 0.2.0, which saved a Series without labels."""

from pathlib import Path

import pandas as pd

import salib_sobolmatrix as sobolmatrix

problem = {
    "names": ["a", "b", "c"],
    "bounds": pd.Series({"c": [100, 103], "a": [0, 1], "b": [10, 12]}),
    "groups": pd.Series({"c": "gc", "a": "ga", "b": "gb"}),
}
X = sobolmatrix.sample(problem, 20, seed=0)
sobolmatrix.analyze(problem, X, X @ [1, 2, 3]).save(Path(__file__).with_name("shuffled.npz"))

# The runs hold two inputs at a value that the bounds of either allow.
problem = {"names": ["a", "b", "c"], "bounds": pd.Series({"c": [0, 3], "a": [5, 6], "b": [0, 2]})}
X = sobolmatrix.sample(problem, 20, seed=0)
X[:, 1:] = 1
sobolmatrix.analyze(problem, X, X[:, 0]).save(Path(__file__).with_name("constant.npz"))
