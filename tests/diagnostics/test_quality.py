import numpy as np
import pytest
from numpy.testing import assert_allclose
from SALib.sample import sobol

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from salib_sobolmatrix.diagnostics.advice import Fault
from salib_sobolmatrix.diagnostics.quality import Quality, judge_indices
from tests.models import cube, linear_shares


@pytest.mark.parametrize(("runs", "inputs"), [(25, 3), (40, 5), (60, 20), (200, 4)])
def test_pure_noise_is_never_trusted(runs, inputs):
    X = sobolmatrix.sample(cube(inputs), runs, seed=0)
    Y = np.c_[X[:, 0] + X[:, 1], np.random.default_rng(0).normal(size=(runs, 6))]
    with pytest.warns(SobolMatrixWarning, match="Do not trust.*Add runs") as caught:
        Si = sobolmatrix.analyze(cube(inputs), X, Y)
    assert len(caught) == 1
    assert list(Si.quality["trusted"]) == [True] + [False] * 6
    assert "Not trusted" in repr(Si)
    assert list(sobolmatrix.compare(Si, Si).query("trusted").index.unique("output")) == ["Y1"]


def test_too_few_runs():
    X = sobolmatrix.sample(cube(5), 10, seed=0)
    with pytest.warns(SobolMatrixWarning, match="too few runs"):
        assert not sobolmatrix.analyze(cube(5), X, X.sum(axis=1)).quality["trusted"].any()


def test_a_few_extreme_runs():
    X = sobolmatrix.sample(cube(3), 150, seed=0)
    with pytest.warns(SobolMatrixWarning, match="extreme runs.*above all row 9 "):
        y = np.random.default_rng(0).normal(size=150)
        y[[9, 20, 30]] = 30, 12, 5
        sobolmatrix.analyze(cube(3), X, y)


@pytest.mark.filterwarnings("ignore:.*copy an earlier one")
def test_repeated_rows_do_not_make_noise_look_predictable():
    rng = np.random.default_rng(0)
    copies = np.repeat(rng.random((40, 3)), 4, axis=0), np.repeat(rng.normal(size=40), 4)
    X = sobol.sample(cube(4), 32, seed=1)
    hashed = X, np.sin(1e5 * X[:, 0] * X[:, 1])  # runs that differ in c or d are copies
    for inputs, outputs in (copies, hashed):
        with pytest.warns(SobolMatrixWarning, match="cannot predict"):
            Si = sobolmatrix.analyze(cube(inputs.shape[1]), inputs, outputs)
        assert Si.quality["q2"].iloc[0] < 0.3


def test_replicated_stochastic_runs():
    X = np.repeat(sobolmatrix.sample(cube(2), 40, seed=0), 30, axis=0)
    signal = X @ [1, 2]
    Si = sobolmatrix.analyze(cube(2), X, signal + np.random.default_rng(0).normal(size=1200))
    assert_allclose(Si["S1"], linear_shares([1, 2]), atol=0.06)
    assert_allclose(Si.quality[["noise", "q2"]].iloc[0], [12 / 17, 5 / 17], atol=0.05)
    assert Si.quality["trusted"].all() and Si.quality["runs"].iloc[0] == 1200


@pytest.mark.parametrize(
    ("value", "error"), [(1.002, 0.01), (-0.002, 0.01), (0.5, 1.1), (np.nan, 0)]
)
def test_the_papers_filter(value, error):
    sound = Quality.without_surrogate(np.array([9, 9]), np.array([False, False]))
    judged = judge_indices(sound, np.array([[1.0005, value]]), np.array([[0, error]]), paper=True)
    assert judged.faults == [[], [Fault("impossible")]]
