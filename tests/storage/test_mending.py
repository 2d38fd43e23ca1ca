"""Files in which release 0.2.0 saved a labelled Series in its own order."""

from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.storage import archive, older
from salib_sobolmatrix.storage.mending import mended

SAVED = Path(__file__).parent / "saved"
MIXED = {
    "names": list("abcd"),
    "dists": ["norm", "choice", "int", "unif"],
    "bounds": [[1, 2], ["x", "y"], [1, 4], None],
}


def test_bounds_and_groups_go_back_to_their_inputs():
    Si = sobolmatrix.load(SAVED / "series" / "shuffled.npz")
    assert Si.problem["bounds"] == [[0, 1], [10, 12], [100, 103]]
    assert Si.problem["groups"] == ["ga", "gb", "gc"]
    more = Si.suggest(5, seed=0)
    assert ((more >= [0, 10, 100]) & (more <= [1, 12, 103])).all()
    assert_allclose(Si.main_effect("gb")["mean"].iloc[[0, -1]], [325, 329], atol=0.02)


def test_bounds_that_cannot_be_told_apart_are_not_guessed(tmp_path):
    sobolmatrix.load(SAVED / "series" / "constant.npz").save(tmp_path / "again")
    for Si in map(sobolmatrix.load, (SAVED / "series" / "constant.npz", tmp_path / "again")):
        assert Si.problem["bounds"] == [[5, 6], None, None]
        assert_allclose(Si.main_effect("a", [5.2, 5.8])["mean"], [5.2, 5.8], atol=0.01)
        with pytest.raises(ValueError, match=r"bounds of 'b' cannot be told.* analysis again"):
            Si.suggest(3)


@pytest.fixture(scope="module")
def mixed():
    X = sobolmatrix.sample(MIXED | {"bounds": [*MIXED["bounds"][:3], [0, 1]]}, 40, seed=0)
    return sobolmatrix.analyze(MIXED, X, X["a"] + X["c"] + X["d"], parallel=False)


def shuffled(Si, **orders):
    lists = {key: [Si.problem[key][place] for place in order] for key, order in orders.items()}
    return mended(replace(Si._heading, problem=Si.problem | lists), Si._record.space).problem


@pytest.mark.parametrize("keys", [["bounds"], ["dists"], ["bounds", "dists"]])
def test_every_order_is_undone(mixed, keys):
    for order in permutations(range(4)):
        assert shuffled(mixed, **dict.fromkeys(keys, order)) == mixed.problem


def test_two_different_orders_leave_no_wrong_entry(mixed):
    found = shuffled(mixed, bounds=[2, 0, 1, 3], dists=[1, 0, 2, 3])
    assert found["dists"] == ["mislaid"] * 3 + ["unif"] and found["bounds"] == [None] * 4


def test_distributions_with_the_same_levels_are_told_apart():
    problem = {"names": ["a", "b", "c"], "dists": [*map(stats.bernoulli, (0.4, 0.5)), stats.norm()]}
    X = sobolmatrix.sample(problem, 40, seed=0)
    Si = sobolmatrix.analyze(problem, X, X.sum(axis=1), parallel=False)
    assert [own.mean() for own in shuffled(Si, dists=[1, 0, 2])["dists"]] == [0.4, 0.5, 0]


def test_a_surrogate_from_another_study_does_not_lend_its_groups(tmp_path):
    problem = {"names": list("abc"), "bounds": [[0, 1]] * 3, "groups": ["g", "g", "h"]}
    X = sobolmatrix.sample(problem, 30, seed=0)
    surrogate = sobolmatrix.analyze(problem, X, X @ np.arange(3), parallel=False).surrogate
    other = problem | {"groups": ["g", "h", "g"]}
    sobolmatrix.analyze(other, surrogate=surrogate).save(tmp_path / "other")
    assert sobolmatrix.load(tmp_path / "other").problem["groups"] == ["g", "h", "g"]


@pytest.mark.parametrize("path", sorted(SAVED.glob("version-*/*.npz")), ids=lambda path: path.stem)
def test_files_in_order_are_left_alone(path, monkeypatch):
    monkeypatch.setattr(older, "mended", lambda heading, _: heading)
    heading, record, _ = archive.load(path)
    problem = mended(heading, record.space).problem if record.space else heading.problem
    assert all(problem[key] is heading.problem[key] for key in problem)
