import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from tests.models import cube, pair

NEW = sobolmatrix.sample(cube(3), 40, seed=9)


def test_outputs_are_matched_by_name(noisy):
    X, Y, Si = noisy
    swapped = pd.DataFrame(Y[:, ::-1], columns=["down", "up"])
    again = sobolmatrix.analyze(cube(3), X, swapped, surrogate=Si.surrogate)
    assert_allclose(again["S1"], Si["S1"][:, ::-1])
    assert_allclose(again.quality["q2"], Si.quality["q2"][::-1])  # held out, as they were
    assert_allclose(again.surrogate.predict(X), Si.surrogate.predict(X)[:, ::-1])
    with pytest.warns(SobolMatrixWarning, match="outputs are 'up', 'down'.*'p', 'q'"):
        sobolmatrix.analyze(cube(3), X, Y, outputs=["p", "q"], surrogate=Si.surrogate)


def test_new_runs_judge_it(noisy):
    surrogate = noisy[2].surrogate
    Y = pair(NEW) * [1, -1]
    with pytest.warns(SobolMatrixWarning, match="'Y2': The surrogate cannot predict"):
        quality = sobolmatrix.analyze(cube(3), NEW, Y, surrogate=surrogate).quality
    misses = ((surrogate.predict(NEW) - Y) ** 2).mean(axis=0)
    assert_allclose(quality["q2"], 1 - misses / Y.var(axis=0))
    assert list(quality["runs"]) == [40, 40]


def test_inputs_are_matched_by_name():
    Si = sobolmatrix.analyze(cube(2), NEW[:, :2], NEW[:, :2] @ [1, 2])
    turned = sobolmatrix.analyze(cube(2) | {"names": ["b", "a"]}, surrogate=Si.surrogate, seed=0)
    assert_allclose(turned["S1"], [0.8, 0.2], atol=0.002)
    with pytest.warns(SobolMatrixWarning, match="inputs are 'a', 'b'.*'b', 'z'"):
        sobolmatrix.analyze(cube(2) | {"names": ["b", "z"]}, surrogate=Si.surrogate)
    with pytest.warns(SobolMatrixWarning, match="range has no runs, for 'b'"):
        wider = cube(2) | {"bounds": np.array([[0, 1], [0, 2]])}
        sobolmatrix.analyze(wider, surrogate=Si.surrogate)
