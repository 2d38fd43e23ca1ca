"""A result is a dict, and its user may add keys to it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import salib_sobolmatrix as sobolmatrix

TABLE = pd.DataFrame(
    {"n": [1, 2], "word": ["x", "β"], "when": pd.to_datetime(["2024-01-01", "2024-06-01"])},
    index=pd.Index(["p", "q"], name="case"),
)
PLAIN = {
    "settings": {"solver": "rk4", "steps": [1, 2.5], 3: (None, True), "kind": {"array": 0}},
    "nothing": None,
    "header": "mine",
    "file": "runs.csv",
    "allow_pickle": True,
    "array_0": [1, 2],
    7: "seven",
    ("a", 1): 0.5,
    None: "no key",
}
ARRAYS = {"header": np.arange(3.0), "file": np.array(["a", "bc"]), 7: np.eye(2, dtype=int)}


def with_keys(Si, keys):
    copy = Si.copy()
    copy.update(keys)
    return copy


def reloaded(Si, folder):
    Si.save(folder / "result.npz")
    return sobolmatrix.load(folder / "result.npz")


@pytest.fixture
def annotated(noisy):
    return with_keys(noisy[2], PLAIN | {"table": TABLE, "column": TABLE["n"]})


def test_they_are_saved_in_their_order(annotated, tmp_path):
    loaded = reloaded(annotated, tmp_path)
    assert list(loaded) == list(annotated)
    assert {key: loaded[key] for key in PLAIN} == PLAIN
    pd.testing.assert_frame_equal(loaded["table"], TABLE)
    pd.testing.assert_series_equal(loaded["column"], TABLE["n"])
    assert_array_equal(loaded["S1"], annotated["S1"])


def test_arrays_may_have_the_names_that_the_file_uses(noisy, tmp_path):
    loaded = reloaded(with_keys(noisy[2], ARRAYS), tmp_path)
    for key, array in ARRAYS.items():
        assert_array_equal(loaded[key], array, strict=True)


@pytest.mark.parametrize("value", [object(), {"inner": [len]}, np.array([object()])])
def test_what_a_file_cannot_hold_is_named_and_the_rest_is_saved(noisy, value, tmp_path):
    Si = with_keys(noisy[2], {"odd": value, "note": "kept"})
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="cannot hold the value of 'odd'"):
        loaded = reloaded(Si, tmp_path)
    assert list(loaded) == [*noisy[2], "note"] and loaded["note"] == "kept"
    assert Si["odd"] is value


def test_they_do_not_disturb_an_output_the_printing_or_the_report(noisy, annotated, tmp_path):
    plain = noisy[2]
    assert_array_equal(annotated.output("down")["S1"], plain["S1"][:, 1])
    assert list(annotated.output("down")) == list(plain.output("down"))
    assert (str(annotated), annotated._repr_html_()) == (str(plain), plain._repr_html_())
    assert all(map(pd.DataFrame.equals, annotated.to_df(), plain.to_df()))
    annotated.report(tmp_path / "annotated.html")
    plain.report(tmp_path / "plain.html")
    assert (tmp_path / "annotated.html").read_bytes() == (tmp_path / "plain.html").read_bytes()
    assert {key: annotated[key] for key in PLAIN} == PLAIN
