"""Ties between inputs that are no dependence: too few runs, and defaults for idle inputs."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from SALib.sample import latin

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from salib_sobolmatrix.diagnostics.advice import advice
from salib_sobolmatrix.diagnostics.blind_spots import gaps
from salib_sobolmatrix.diagnostics.checks import checked_study
from salib_sobolmatrix.inputs.problem import read_problem
from salib_sobolmatrix.inputs.runs import read_runs
from salib_sobolmatrix.inputs.space import stated_space
from tests.models import cube

SWITCHED = cube(4, dists=["int", "unif", "unif", "unif"])


def faults(problem, X):
    return gaps(stated_space(read_problem(problem)), np.asarray(X, float))


def kinds(problem, X):
    return [fault.kind for fault in faults(problem, X)]


@pytest.mark.parametrize(("inputs", "runs"), [(8, 16), (25, 50), (32, 64), (40, 60)])
def test_a_small_design_has_too_few_runs(inputs, runs):
    problem = {"bounds": [[0, 1]] * inputs}
    found = faults(problem, sobolmatrix.sample(problem, runs, seed=1))
    assert found[0].kind == "crowded"
    words = advice(*found)
    assert "too few runs" in words and "depend" not in words and "population" not in words


def test_too_few_runs_are_untrusted_and_counted():
    problem = {"bounds": [[0, 1]] * 15}
    X = sobolmatrix.sample(problem, 30, seed=0)
    with pytest.warns(SobolMatrixWarning, match=r"too few runs .* Start with about 120"):
        Si = sobolmatrix.analyze(problem, X, X[:, 0], parallel=False)
    assert not Si.quality["trusted"].any()


def test_few_random_runs_with_a_real_tie_are_still_dependent():
    X = np.random.default_rng(0).random((50, 25))
    X[:, 1] = 1 - X[:, 0]
    assert kinds({"bounds": [[0, 1]] * 25}, X) == ["dependent"]


def test_a_small_design_does_not_tie_a_group():
    names = [f"p{place}" for place in range(25)]
    problem = {"num_vars": 25, "names": names, "bounds": [[0, 1]] * 25}
    problem["groups"] = [*names[:20], "g", "p21", "g", "p23", "p24"]

    def factors(X):
        return len(checked_study(*read_runs(problem, X, X[:, 0], None)).space.factors)

    assert factors(sobolmatrix.sample(problem, 50, seed=0)) == 25
    with pytest.warns(SobolMatrixWarning, match="'p20', 'p22' depend on each other"):
        assert factors(latin.sample(dict(problem), 50, seed=1)) == 24


@pytest.mark.parametrize(
    ("problem", "default"), [(SWITCHED, 0), (SWITCHED, 0.5), (SWITCHED, -1), (None, 0.5)]
)
def test_an_idle_input_is_to_be_varied(problem, default):
    X = sobolmatrix.sample(SWITCHED, 80, seed=0)
    Y, off = X[:, 0] * X[:, 1] + X[:, 2], X[:, 0] == 0
    X[off, 1] = default
    with pytest.warns(SobolMatrixWarning) as caught:
        quality = sobolmatrix.analyze(problem, X, Y, parallel=False).quality
    held, switch = ("'b'", "'a'") if problem else ("'x2'", "'x1'")
    assert f"{held} (held at {default}, as {switch} decides). Vary it" in quality["advice"].iloc[0]
    assert not quality["trusted"].any()
    assert not any("population" in str(warning.message) for warning in caught)


def test_the_cure_gives_the_true_indices_with_no_new_runs():
    X = sobolmatrix.sample(SWITCHED, 80, seed=0)
    Y, off = X[:, 0] * X[:, 1] + X[:, 2], X[:, 0] == 0
    X[off, 1] = np.random.default_rng(0).random(off.sum())
    Si = sobolmatrix.analyze(SWITCHED, X, Y, parallel=False)
    assert_allclose(Si["ST"], np.array([4, 2, 4, 0]) / 9, atol=0.005)


def test_a_threshold_may_switch_several_inputs():
    X = sobolmatrix.sample(cube(4), 100, seed=0)
    X[X[:, 3] > 0.55, :2] = 0, 1
    (fault,) = faults(cube(4), X)
    assert fault.subject == "'a' (held at 0, as 'd' decides), 'b' (held at 1, as 'd' decides)"


def test_an_idle_count_beside_a_real_dependence():
    problem = cube(4, dists=["int", "int", "unif", "unif"])
    problem["bounds"] = [[0, 2], [1, 5], [0, 1], [0, 1]]
    X = sobolmatrix.sample(problem, 120, seed=0)
    X[X[:, 0] == 1, 1] = 3
    X[:, 3] = 1 - X[:, 2]
    found = {fault.kind: fault.subject for fault in faults(problem, X)}
    assert found == {"inactive": "'b' (held at 3, as 'a' decides)", "dependent": "('c', 'd')"}


def test_constraints_and_clipped_inputs_are_not_idle():
    X = sobolmatrix.sample(cube(3), 100, seed=0)
    X[:, 1] = np.maximum(2 * X[:, 0] - 1, 0)
    assert "dependent" in kinds(cube(3), X) and "inactive" not in kinds(cube(3), X)
    problem = {"bounds": [[0, 3], [0, 3], [0, 9]], "dists": ["int"] * 3}
    budget = [row for row in product(range(4), range(4), range(10)) if row[0] + row[1] <= 3]
    assert "dependent" in kinds(problem, budget) and "inactive" not in kinds(problem, budget)
