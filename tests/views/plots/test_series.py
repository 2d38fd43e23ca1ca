import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.views.plots.series import is_series
from salib_sobolmatrix.views.steps import variables
from tests.models import cube

TIMES = np.array([0.5, 1, 2, 10])
DAYS = pd.to_datetime(["2020-01-01", "2020-01-03", "2020-02-01"])


@pytest.fixture(scope="module")
def result():
    X = sobolmatrix.sample(cube(2), 20, seed=0)
    Y = {f"mass[{t:g}]": X @ [1, t] for t in TIMES[::-1]}
    Y |= {f"flow[{day.date()}]": X @ [k, 1] for k, day in enumerate(DAYS, 1)} | {"cost": X[:, 0]}
    yield sobolmatrix.analyze(cube(2), X, Y, parallel=False)
    plt.close("all")


def test_each_variable_is_drawn_against_its_own_steps(result):
    mass, flow, _, _ = result.plot(kind="series")
    assert (mass.get_title(), flow.get_title()) == ("mass", "flow")
    assert_allclose(mass.lines[0].get_data(), [TIMES, 1 / (1 + TIMES**2)], atol=0.01)
    assert_allclose(flow.lines[1].get_data(), [date2num(DAYS), [0.5, 0.2, 0.1]], atol=0.01)
    assert "Not drawn: cost" in mass.figure.get_supxlabel()


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["a[2h]", "b[2h]", "a[12h]", "b[12h]"], {"a": [0, 2], "b": [1, 3]}),
        (["T[n,1]", "T[n,2]", "T[s,1]", "T[s,2]"], {"T[n]": [0, 1], "T[s]": [2, 3]}),
        (["length[m]", "mass[kg]", "x[1]"], {}),
    ],
)
def test_variables(names, expected):
    assert {name: list(places) for name, (places, _) in variables(names).items()} == expected


def test_a_map_is_not_a_series():
    assert is_series([f"Y[{t},{v}]" for t in range(9) for v in range(2)])
    assert not is_series([f"Y[{t},{v}]" for t in range(9) for v in range(9)])
