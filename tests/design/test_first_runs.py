import copy

import numpy as np
import pytest
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from tests.models import cube


@pytest.mark.parametrize("runs", [1, 7, 100, 128])
def test_each_stratum_holds_one_run(runs):
    problem = {"names": ["a", "b"], "bounds": [[2, 4], [1, 3]], "dists": ["unif", "norm"]}
    X = sobolmatrix.sample(problem, runs, seed=0)
    for quantiles in ((X[:, 0] - 2) / 2, stats.norm(1, 3).cdf(X[:, 1])):
        assert sorted((quantiles * runs).astype(int)) == list(range(runs))


def test_groups_stay_independent_and_the_problem_unchanged():
    problem = cube(3, groups=["g", "g", "h"])
    before = copy.deepcopy(problem)
    X = sobolmatrix.sample(problem, 200, seed=0)
    assert abs(np.corrcoef(X.T)[0, 1]) < 0.05
    assert problem == before
    assert (sobolmatrix.sample(problem, 200, seed=0) == X).all()
    assert (sobolmatrix.sample(problem, 200, seed=1) != X).any()


@pytest.mark.parametrize("runs", [0, -3, 2.5, "10", 10**9])
def test_bad_sizes(runs):
    with pytest.raises(ValueError, match="runs"):
        sobolmatrix.sample(cube(2), runs)


def test_seeds():
    problem = {"names": ["a"], "bounds": [[0, 1]]}
    one, other = (sobolmatrix.sample(problem, 9, np.random.RandomState(1)) for _ in range(2))
    assert (one == other).all() and len(set(one.ravel())) == 9
    with pytest.raises(ValueError, match=r"seed must be a whole number.*1\.5"):
        sobolmatrix.sample(problem, 9, 1.5)


def test_a_seed_in_the_same_state_gives_the_same_design():
    def design(seed):
        return sobolmatrix.sample(cube(3), 9, seed)

    sequence = np.random.SeedSequence(7)
    assert (design(sequence) == design(sequence)).all() and (design(sequence) == design(7)).all()
    assert sequence.n_children_spawned == 0
    assert (design(sequence.spawn(1)[0]) != design(sequence.spawn(1)[0])).all()

    for kind in (np.random.PCG64, np.random.MT19937):
        rng, other = np.random.Generator(kind(1)), np.random.Generator(kind(2))
        states, designs = zip(
            *((rng.bit_generator.state, design(rng)) for _ in range(3)), strict=True
        )
        assert len(np.unique(designs)) == 3 * 27
        for own, call in ((rng, 0), (rng, 2), (rng, 1), (other, 1), (other, 2)):
            own.bit_generator.state = states[call]
            assert (design(own) == designs[call]).all()


def test_a_whole_number_gives_the_design_of_earlier_releases():
    problem = {"bounds": [[0, 1], None], "dists": ["unif", stats.poisson(30)]}
    expected = [[0.45125058, 30.0], [0.95198504, 23.0], [0.62883138, 36.0], [0.07145045, 26.0]]
    np.testing.assert_allclose(sobolmatrix.sample(problem, 4, seed=5), expected, atol=1e-8)
