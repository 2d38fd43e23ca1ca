"""An unfitted pipeline that picks its columns by dtype gets those of the user's table."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder

import salib_sobolmatrix as sobolmatrix

# Every level of k with every value of x. In level + 2x, the variance of level is 1/4.
LEVEL, X = (own.ravel() for own in np.meshgrid([0, 1], (np.arange(20) + 0.5) / 20))
SHARES = np.array([0.25, 4 * X.var()]) / (0.25 + 4 * X.var())
START = pd.Timestamp("2024-03-01")


def days(table):
    return (table - START) / pd.Timedelta(days=1)


# A column, the dtype that picks it, and what makes numbers of it.
COLUMNS = {
    "category": (pd.Categorical.from_codes(LEVEL, ["wet", "dry"]), "category", OneHotEncoder()),
    "category of numbers": (pd.Categorical(10 * LEVEL + 5), "category", OneHotEncoder()),
    "int": (LEVEL + 3, "int64", "passthrough"),
    "small int": ((LEVEL + 3).astype("int8"), "int8", "passthrough"),
    "bool": (LEVEL > 0, "bool", "passthrough"),
    "datetime": (START + pd.to_timedelta(LEVEL, "D"), "datetime", FunctionTransformer(days)),
}


CASES = [(name, "pandas") for name in COLUMNS]
CASES += [(name, "polars") for name in ("category", "int", "bool", "datetime")]


@pytest.mark.parametrize(("name", "library"), CASES)
def test_a_column_that_is_picked_by_its_dtype_has_its_share(name, library):
    column, dtype, transformer = COLUMNS[name]
    table = pd.DataFrame({"k": column, "x": X})
    columns = make_column_transformer(
        (transformer, make_column_selector(dtype_include=dtype)),
        ("passthrough", make_column_selector("x", dtype_include="float64")),
    )
    Si = sobolmatrix.analyze(
        {"names": ["k", "x"]},
        pl.from_pandas(table) if library == "polars" else table,
        LEVEL + 2 * X,
        calc_second_order=False,
        surrogate=make_pipeline(columns, LinearRegression()),
        num_resamples=2,
        seed=0,
    )
    assert_allclose(Si["ST"], SHARES, atol=0.005)
    assert_allclose(Si.surrogate.predict(table), LEVEL + 2 * X, atol=1e-9)
    assert Si.screen() == []


def test_an_enum_of_polars_is_a_category_in_its_own_order():
    k = pl.Series(np.array(["wet", "dry"])[LEVEL], dtype=pl.Enum(["wet", "dry"]))
    Si = sobolmatrix.analyze(None, pl.DataFrame({"k": k, "x": X}), LEVEL + 2 * X)
    curve = Si.main_effect("k")
    assert list(curve["value"]) == ["wet", "dry"]
    assert_allclose(curve["mean"], [1, 2], atol=0.005)
