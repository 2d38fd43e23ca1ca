"""Every layout of the same replicates gives the same runs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from salib_sobolmatrix.inputs.runs import read_runs
from tests.models import cube

X = np.random.default_rng(0).random((12, 2))
Y = np.arange(72.0).reshape(12, 3, 2) + 0.5  # point, seed, output
POINTS = pd.DataFrame(X, columns=["a", "b"]).assign(point=np.arange(100, 112))
LONG = POINTS.loc[POINTS.index.repeat(3)].reset_index(drop=True)
LONG[["draw", "u", "v"]] = np.c_[np.tile([7, 8, 9], 12), Y.reshape(-1, 2)]
MIXED = LONG.sample(frac=1, random_state=0).reset_index(drop=True)
DATA = xr.Dataset(
    {name: (("run", "draw"), Y[..., k]) for k, name in enumerate("uv")}
    | {name: ("run", X[:, k]) for k, name in enumerate("ab")},
    {"run": np.arange(100, 112)},
)
STEPS = MIXED.melt(["a", "b", "point", "draw"], var_name="time", value_name="y")
RESULTS = MIXED[["point", "draw", "u", "v"]]
LAYOUTS = {
    "axis": (X, Y, {"replicates": 1}),
    "first axis": (X, Y.swapaxes(0, 1), {"replicates": 0}),
    "last axis": (X, Y.swapaxes(1, 2), {"replicates": -1}),
    "dimension": (X, DATA[["u", "v"]], {}),
    "runs in another order": (
        DATA[["a", "b"]],
        DATA[["u", "v"]].isel(run=slice(None, None, -1)),
        {},
    ),
    "one dataset": (DATA, DATA, {"outputs": ["u", "v"]}),
    "column": (MIXED[["a", "b", "draw"]], MIXED[["u", "v"]], {}),
    "column of Y": (MIXED[["a", "b"]], MIXED[["draw", "u", "v"]], {}),
    "position": (
        MIXED[["a", "b", "draw"]].to_numpy(),
        MIXED[["u", "v"]].to_numpy(),
        {"replicates": 2},
    ),
    "one table": (MIXED, MIXED, {"outputs": ["u", "v"], "run_id": "point"}),
    "a row a point": (POINTS, RESULTS, {}),
    "no ids": (X, LONG[["draw", "u", "v"]], {}),
    "ids and seeds on both sides": (LONG.drop(columns=["u", "v"]), RESULTS, {"run_id": "point"}),
    "steps": (STEPS, STEPS, {"outputs": ["y"], "steps": "time", "run_id": "point"}),
    "steps apart": (POINTS, STEPS.iloc[:, 2:], {"steps": "time", "run_id": "point"}),
    "not named": (MIXED.rename(columns={"draw": "Seed"}), MIXED[["u", "v"]], {"replicates": None}),
}


def read(X, Y, outputs=None, replicates="draw", **options):
    return read_runs(cube(2), X, Y, outputs, replicates=replicates, **options)[1]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout, quiet):
    given, results, options = LAYOUTS[layout]
    runs = read(given, results, **options)
    order = np.argsort(runs.Y[:, 0])
    assert_array_equal(runs.X[order], X.repeat(3, axis=0))
    assert_array_equal(runs.Y[order], Y.reshape(-1, 2))
    assert_array_equal(pd.factorize(runs.seeds[order])[0], np.tile([0, 1, 2], 12))


def test_a_point_with_no_results_has_failed():
    with pytest.warns(UserWarning, match="lacks 1 run"):
        runs = read(POINTS, RESULTS[RESULTS["point"] != 103])
    assert_array_equal(runs.X[np.isnan(runs.Y[:, 0])], X[[3]])


@pytest.mark.parametrize(
    ("given", "results", "options", "message"),
    [
        (LONG, LONG["u"], {"replicates": "drwa"}, "no column 'drwa'.*'draw'"),
        (LONG, LONG["u"], {"replicates": "a"}, "cannot be an input too"),
        (X, Y, {"replicates": 5}, "no column 5"),
        (X, LONG[["draw", "u"]][1:], {}, "12 rows, but a replicate in Y has 11"),
        (POINTS[1:], RESULTS, {}, "ids in 'point' that X does not: 100"),
    ],
)
def test_refusals(given, results, options, message):
    with pytest.raises(ValueError, match=message):
        read(given, results, **options)
