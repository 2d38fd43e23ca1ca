"""A problem and its tables mean the same in every container that they may come in."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.inputs.problem import read_problem

NAMES, BOUNDS = ["a", "b", "c"], [[0, 1], [10, 12], [100, 103]]
PROBLEM = {"names": NAMES, "bounds": BOUNDS}
X = sobolmatrix.sample(PROBLEM, 40, seed=0)
SHUFFLED = {"c": [100, 103], "a": [0, 1], "b": [10, 12]}
ENDS = {"upper": [103, 1, 12], "name": ["c", "a", "b"], "lower": [100, 0, 10]}
TABLES = {
    "pandas": pd.DataFrame,
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "arrow": pa.table,
    "dict": dict,
    "records": lambda columns: pd.DataFrame(columns).to_records(index=False),
    "dataset": lambda columns: xr.Dataset({k: ("row", list(v)) for k, v in columns.items()}),
}
tables = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)


@pytest.fixture(scope="module")
def grouped():
    return sobolmatrix.analyze(PROBLEM | {"groups": ["g", "g", "h"]}, X, X @ [1, 2, 3])


@tables
@pytest.mark.parametrize("columns", [SHUFFLED, ENDS, {"min": [0, 10, 100], "max": [1, 12, 103]}])
def test_bounds_in_any_table(table, columns):
    assert read_problem({"names": NAMES, "bounds": table(columns)}).plain["bounds"] == BOUNDS


@pytest.mark.parametrize(
    "bounds",
    [
        pd.Series(SHUFFLED),
        np.array(BOUNDS),
        dict(zip(NAMES, map(tuple, BOUNDS), strict=True)).values(),
        xr.DataArray(
            list(SHUFFLED.values()), {"input": list(SHUFFLED), "end": ["lo", "hi"]}, name="bounds"
        ),
        xr.DataArray(BOUNDS),
        pl.DataFrame(np.array(BOUNDS)),
        pl.DataFrame(BOUNDS),
        pl.DataFrame({"name": list(SHUFFLED), "range": list(SHUFFLED.values())}),
        pl.Series(BOUNDS),
        pa.array(BOUNDS),
    ],
)
def test_bounds_become_plain_lists(bounds):
    plain = read_problem({"names": NAMES, "bounds": bounds}).plain["bounds"]
    assert plain == BOUNDS
    assert {type(end) for own in plain for end in own} <= {int, float}


@pytest.mark.parametrize("bounds", [SHUFFLED, pl.DataFrame(SHUFFLED), pl.DataFrame(ENDS), ENDS])
def test_bounds_can_name_the_inputs(bounds):
    plain = read_problem({"bounds": bounds}).plain
    assert (plain["names"], plain["bounds"]) == (list(SHUFFLED), list(SHUFFLED.values()))


@tables
def test_a_misspelt_label_in_bounds_is_refused(table):
    with pytest.raises(ValueError, match=r"'b', 'A1'.* but its inputs are 'a', 'b'"):
        read_problem({"names": ["a", "b"], "bounds": table({"b": [0, 1], "A1": [2, 3]})})


def test_labels_that_cannot_be_followed():
    with pytest.raises(ValueError, match="rows or its columns"):
        read_problem({"names": ["a", "b"], "bounds": pl.DataFrame([[0, 1], [2, 3]])})
    with pytest.raises(ValueError, match="'groups' has the labels 'c', 'a', 'bb'"):
        read_problem(PROBLEM | {"groups": pd.Series({"c": "h", "a": "g", "bb": "g"})})
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="taken in its own order"):
        foreign = read_problem(PROBLEM | {"groups": pd.Series({"p": "h", "q": "g", "r": "g"})})
    assert foreign.groups == ["h", "g", "g"]


def test_a_gap_in_a_series_is_no_group():
    groups = pd.Series({"c": "g", "b": np.nan, "a": np.nan})
    assert read_problem(PROBLEM | {"groups": groups}).groups == ["a", "b", "g"]


def test_labelled_entries_keep_their_inputs_when_saved(tmp_path):
    problem = {
        "names": dict.fromkeys(NAMES).keys(),
        "bounds": pd.Series(SHUFFLED),
        "dists": {"b": "unif", "c": "unif", "a": "unif"}.values(),
        "groups": pd.Series({"c": "h", "a": "g", "b": "k"}),
        "outputs": {"y": None}.keys(),
    }
    Si = sobolmatrix.analyze(problem, X, X @ [1, 2, 3])
    Si.save(tmp_path / "saved")
    plain = {"num_vars": 3, "dists": ["unif"] * 3, "groups": ["g", "k", "h"], "outputs": ["y"]}
    for result in (Si, sobolmatrix.load(tmp_path / "saved")):
        assert result.problem == PROBLEM | plain
        assert_allclose(result.main_effect("g", [0, 1])["mean"], [326.5, 327.5], atol=0.01)


def test_iterators_are_read_once():
    problem = {"names": iter(NAMES), "bounds": iter(BOUNDS), "dists": ("unif" for _ in NAMES)}
    Si = sobolmatrix.analyze(problem, X, X @ [1, 2, 3])
    assert Si.problem == PROBLEM | {"num_vars": 3, "dists": ["unif"] * 3}
    with pytest.raises(ValueError, match=r"'bounds' is an iterator.* used up"):
        sobolmatrix.analyze(problem | {"names": NAMES}, X, X @ [1, 2, 3])


CORRELATION = np.array([[1, 0, 0.5], [0, 1, -0.2], [0.5, -0.2, 1]])
REORDERED = {"c": [1.0, 0.5, -0.2], "a": [0.5, 1.0, 0.0], "b": [-0.2, 0.0, 1.0]}


@tables
@pytest.mark.parametrize("labels", [{}, {"input": list(REORDERED)}])
def test_a_correlation_in_any_table(table, labels):
    for columns in (labels | REORDERED, REORDERED | labels):
        found = read_problem(PROBLEM | {"correlation": table(columns)}).correlation
        assert_allclose(found, CORRELATION)


def test_a_correlation_as_an_array():
    labels = {"row": list(REORDERED), "column": list(REORDERED)}
    labelled = xr.DataArray(list(REORDERED.values()), labels, name="r")
    for given in (labelled, xr.DataArray(CORRELATION), pl.DataFrame(CORRELATION)):
        assert_allclose(read_problem(PROBLEM | {"correlation": given}).correlation, CORRELATION)


@tables
def test_a_population_in_any_table(table):
    rows = sobolmatrix.sample(PROBLEM, 512, seed=1)
    population = table({"c": rows[:, 2], "a": rows[:, 0], "b": rows[:, 1]})
    Si = sobolmatrix.from_moments(PROBLEM, lambda x: x.sum(axis=1), population=population, seed=0)
    assert_allclose(Si["S1"], np.array([1, 4, 9]) / 14, atol=0.02)


@tables
def test_the_surrogate_takes_any_table_by_name(table, grouped):
    new = table({"c": [101.0, 102.0], "b": [11.0, 10.5], "a": [0.2, 0.7]})
    fitted = sobolmatrix.GaussianProcess().fit(
        table(dict(zip(NAMES, X.T, strict=True))), X @ [1, 2, 3]
    )
    for surrogate in (grouped.surrogate, fitted):
        assert_allclose(surrogate.predict(new), [325.2, 327.7], atol=0.01)
        with pytest.raises(ValueError, match="no column of its own for 'a'"):
            surrogate.predict(table({"c": [101.0], "b": [11.0], "d": [0.2]}))


def test_the_surrogate_takes_unnamed_tables_and_one_row(grouped):
    for rows in (pl.DataFrame(X[:3]), xr.DataArray(X[:3])):
        assert_allclose(grouped.surrogate.predict(rows), X[:3] @ [1, 2, 3], atol=0.01)
    assert_allclose(grouped.surrogate.predict({"c": 101, "b": 11, "a": 0.2}), [325.2], atol=0.01)


@tables
def test_a_curve_at_any_table(table, grouped):
    at = table({"b": [11.0, 10.5], "a": [0.2, 0.7]})
    assert_allclose(grouped.main_effect("g", at)["mean"], [326.7, 326.2], atol=0.01)
    assert_allclose(grouped.main_effect("a", at)["mean"], [326.7, 327.2], atol=0.01)
    with pytest.raises(ValueError, match="`at` has no column of its own for 'a'"):
        grouped.main_effect("g", table({"b": [11.0], "aa": [0.2]}))


def test_a_curve_at_one_labelled_row(grouped):
    for at in ({"b": 11, "a": 0.2}, pd.Series({"b": 11, "a": 0.2}), pd.Series([0.2, 11])):
        assert_allclose(grouped.main_effect("g", at)["mean"], [326.7], atol=0.01)
