"""Work is refused before it starts, and is not lost once it is done."""

import io
from contextlib import redirect_stdout

import numpy as np
import pytest

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import classical
from tests.models import cube

X = sobolmatrix.sample(cube(2), 30, seed=0)


@pytest.mark.parametrize(
    ("encoding", "shown"), [("cp1252", ["\\u03b2", "é"]), ("ascii", ["\\xe9"]), ("utf-8", ["β"])]
)
def test_printing_names_that_the_console_lacks(encoding, shown):
    console = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with redirect_stdout(console):
        Si = sobolmatrix.analyze(cube(2) | {"names": ["β", "é"]}, X, X[:, 0], print_to_console=True)
    assert Si.names == ["β", "é"]
    assert all(name in console.buffer.getvalue().decode(encoding) for name in shown)


def test_too_many_resamples():
    message = "1,000,000,000 resamples is past the limit of 100,000"
    with pytest.raises(ValueError, match=message):
        sobolmatrix.analyze(cube(2), X, X[:, 0], num_resamples=10**9)
    with pytest.raises(ValueError, match=message):
        classical.analyze(cube(2), np.arange(60.0), num_resamples=10**9)


def test_a_bootstrap_that_cannot_fit_in_memory():
    Y = np.random.default_rng(0).random(3_000_000)
    with pytest.raises(ValueError, match=r"The bootstrap.*fewer resamples"):
        classical.analyze(cube(1), Y, calc_second_order=False, num_resamples=100_000)
