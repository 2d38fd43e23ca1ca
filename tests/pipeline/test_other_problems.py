"""A result's surrogate, asked about a problem other than the one that it was fitted under."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.surrogates.gp.ridge import RidgeKernel
from tests.models import EFFECTS, Quadrature, cube, gauss_rule, level_rule, pair

UNIT = gauss_rule()
MOVED = cube(3) | {"bounds": [[0, 0.9999], [0, 1], [0, 1]]}
SOILS = {"clay": 0.0, "loam": 3.0, "sand": 1.0}


def with_first(bounds, dist="unif"):
    return cube(3) | {"bounds": [bounds, [0, 1], [0, 1]], "dists": [dist, "unif", "unif"]}


# A problem, and for each of its inputs a rule of quadrature.
PROBLEMS = {
    "moved": (MOVED, [gauss_rule(0, 0.9999), UNIT, UNIT]),
    "narrower": (
        cube(3) | {"bounds": [[0.2, 0.7], [0, 1], [0.5, 1]]},
        [gauss_rule(0.2, 0.7), UNIT, gauss_rule(0.5, 1)],
    ),
    "fixed": (with_first([0.3, 0.3]), [level_rule(0.3), UNIT, UNIT]),
    "beta": (
        with_first([0, 1], stats.beta(2, 4)),
        [gauss_rule(density=stats.beta(2, 4).pdf), UNIT, UNIT],
    ),
    "choice": (with_first([0.1, 0.5, 0.8], "choice"), [level_rule(0.1, 0.5, 0.8), UNIT, UNIT]),
    "reordered": (
        {"names": ["c", "a", "b"], "bounds": [[0.5, 1], [0.2, 0.7], [0, 1]]},
        [gauss_rule(0.5, 1), gauss_rule(0.2, 0.7), UNIT],
    ),
}


def brute_force(surrogate, problem, rules):
    return Quadrature.under(
        lambda rows: surrogate.predict(pd.DataFrame(rows, columns=problem["names"])), rules
    )


def assert_matrices(Si, exact, within):
    for kind, chosen in EFFECTS:
        assert_allclose(getattr(Si, kind)(chosen), getattr(exact, kind)(chosen), atol=within)


@pytest.fixture(scope="module")
def warped_and_ridged():
    X = sobolmatrix.sample(cube(3), 40, seed=1)
    a, b, c = X.T
    Y = np.c_[np.exp(3 * a + 2 * b * (1 + c)), np.sin(4 * a - 3 * b + 2 * c)]
    Y += 0.03 * Y.std(axis=0) * np.random.default_rng(0).normal(size=Y.shape)
    Si = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    warped, ridged = (latent.smooth.processes[0] for latent in Si._record.fit.latents)
    assert warped.warp and isinstance(ridged.kernel, RidgeKernel)
    return X, Y, Si


@pytest.fixture(scope="module")
def components():
    X = sobolmatrix.sample(cube(3), 50, seed=0)
    rng = np.random.default_rng(0)
    Y = pair(X) @ rng.normal(size=(2, 60))
    Y += 0.02 * Y.std(axis=0) * rng.normal(size=Y.shape)
    Si = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    assert len(Si._record.fit.latents) < 10
    return X, Y, Si


@pytest.fixture(params=["noisy", "warped_and_ridged", "components"])
def first(request):
    return request.getfixturevalue(request.param)[2]


@pytest.mark.usefixtures("quiet")  # the runs were drawn for another distribution, and it says so
@pytest.mark.parametrize("name", PROBLEMS)
def test_matrices_are_those_of_its_predictions(first, name):
    problem, rules = PROBLEMS[name]
    Si = sobolmatrix.analyze(problem, surrogate=first.surrogate, parallel=False)
    assert_matrices(Si, brute_force(first.surrogate, problem, rules), 5e-4)


def test_a_bound_that_barely_moves_leaves_the_intervals_as_they_were(first):
    Si = sobolmatrix.analyze(MOVED, surrogate=first.surrogate, parallel=False)
    for key in ("S1_conf", "ST_conf", "S2_conf", "S1_matrix_conf", "correlation_conf"):
        assert_allclose(Si[key], first[key], rtol=0.03, atol=1e-7, err_msg=key)
    at = [0.1, 0.5, 0.9]
    assert_allclose(Si.main_effect("b", at)["conf"], first.main_effect("b", at)["conf"], rtol=0.03)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("name", ["narrower", "fixed", "beta", "choice"])
def test_intervals_hold_the_models_own_matrices(noisy, name):
    problem, rules = PROBLEMS[name]
    Si = sobolmatrix.analyze(problem, surrogate=noisy[2].surrogate)
    exact = Quadrature.under(lambda rows: pair(np.array(rows)), rules)
    misses = np.abs(Si["S1_matrix"] - [exact.closed([m]) for m in range(3)])
    assert (misses <= 1.5 * Si["S1_matrix_conf"] + 1e-9).all()
    assert Si["S1_matrix_conf"].max() < 0.1


def test_its_runs_may_be_given_again(noisy):
    X, Y, first = noisy
    Y = pd.DataFrame(Y, columns=first.outputs)
    Si = sobolmatrix.analyze(MOVED, X, Y, surrogate=first.surrogate)
    assert_allclose(Si["ST_conf"], first["ST_conf"], rtol=0.03)
    assert_allclose(Si.quality["q2"], first.quality["q2"])


def test_the_new_result_does_all_that_the_first_did(noisy, tmp_path):
    X, _, first = noisy
    Si = sobolmatrix.analyze(MOVED, surrogate=first.surrogate, parallel=False)
    Si.save(tmp_path / "moved.npz")
    loaded = sobolmatrix.load(tmp_path / "moved.npz")
    assert Si.outputs == loaded.outputs == ["up", "down"]
    assert_allclose(Si.quality["q2"], first.quality["q2"])
    assert_allclose(loaded.surrogate.predict(X), first.surrogate.predict(X))
    assert_allclose(loaded.total(["a", "c"]).error, first.total(["a", "c"]).error, rtol=0.03)
    assert_allclose(loaded.suggest(3, seed=0), first.suggest(3, seed=0), atol=0.01)
    found, expected = (own.convergence([30]).select_dtypes(float) for own in (loaded, first))
    assert_allclose(found, expected, rtol=0.03)


def test_deterministic_counts_as_it_does_under_the_first_problem(noisy):
    X, Y, first = noisy
    expected = sobolmatrix.analyze(cube(3), X, Y, deterministic=True, parallel=False)
    Si = sobolmatrix.analyze(MOVED, surrogate=first.surrogate, deterministic=True)
    assert_allclose(Si["ST"], expected["ST"], atol=2e-4)
    assert_allclose(Si["ST_conf"], expected["ST_conf"], rtol=0.03)
    assert np.abs(Si["ST"] - first["ST"]).max() > 2e-3


def test_reordered_and_narrower_inputs_reach_every_answer(noisy, tmp_path):
    first, (problem, rules) = noisy[2], PROBLEMS["reordered"]
    sobolmatrix.analyze(problem, surrogate=first.surrogate).save(tmp_path / "reordered.npz")
    Si, exact = (
        sobolmatrix.load(tmp_path / "reordered.npz"),
        brute_force(first.surrogate, problem, rules),
    )
    assert_matrices(Si, exact, 5e-4)
    (low, high), more = np.transpose(problem["bounds"]), Si.suggest(4, seed=0)
    assert more.shape == (4, 3) and (more >= low).all() and (more <= high).all()
    curve = np.einsum("cabl,c,b->la", exact.values, rules[0][1], rules[2][1])
    assert_allclose(Si.main_effect("a", rules[1][0])["mean"], curve.ravel(), atol=1e-3)
    half = Si.convergence([35]).query("runs == 35 and output == 'up'")
    assert list(half["input"]) == ["c", "a", "b"]
    assert_allclose(half["S1"], Si["S1"][:, 0], atol=0.1)


def choosing(values):
    return {"names": ["a", "b"], "bounds": [[0, 1], values], "dists": ["unif", "choice"]}


def test_a_choice_of_other_values():
    """In 3a + b, the variance of 3a is 3/4, and that of b falls from 9/4 to 1/4."""
    X = np.asarray(sobolmatrix.sample(choosing([-1, 2]), 30, seed=0), dtype=float)
    first = sobolmatrix.analyze(choosing([-1, 2]), X, X @ [3, 1])
    assert_allclose(first["S1"], [0.25, 0.75], atol=1e-3)
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="Do not trust.*No run has 'b' as 1"):
        Si = sobolmatrix.analyze(choosing([1, 2]), surrogate=first.surrogate)
    assert_allclose(Si["S1"], [0.75, 0.25], atol=1e-3)
    assert not Si.quality["trusted"].any()


def on_soils(labels, names=("soil", "a", "b")):
    entries = {"soil": (labels, "choice"), "a": ([0, 1], "unif"), "b": ([0, 2, 5], "choice")}
    bounds, dists = zip(*(entries[name] for name in names), strict=True)
    return {"names": list(names), "bounds": list(bounds), "dists": list(dists)}


def growth(X):
    return X["soil"].map(SOILS).to_numpy(float) * (1 + X["a"].to_numpy()) + X["b"].to_numpy() / 2


@pytest.fixture(scope="module")
def soils():
    X = sobolmatrix.sample(on_soils(list(SOILS)), 45, seed=0)
    y = growth(X) + 0.03 * np.random.default_rng(0).normal(size=45)
    return sobolmatrix.analyze(on_soils(list(SOILS)), X, y)


@pytest.mark.parametrize(
    "problem",
    [
        on_soils(["sand", "clay", "loam"]),
        on_soils(["sand", "loam"]),
        on_soils(["sand", "clay"], names=("b", "soil", "a")),
        on_soils(list(SOILS)) | {"bounds": [list(SOILS), [0, 1], [5, 2]]},
    ],
    ids=["another order", "fewer", "fewer, in another column", "fewer numbers"],
)
def test_labels_and_levels_are_matched_by_what_they_say(soils, problem, tmp_path):
    entries = zip(problem["bounds"], problem["dists"], strict=True)
    rules = [UNIT if dist == "unif" else level_rule(*values) for values, dist in entries]
    exact = brute_force(soils.surrogate, problem, rules)
    truth = Quadrature.under(
        lambda rows: growth(pd.DataFrame(rows, columns=problem["names"])), rules
    )
    Si = sobolmatrix.analyze(problem, surrogate=soils.surrogate)
    Si.save(tmp_path / "soils.npz")
    labels = problem["bounds"][problem["names"].index("soil")]
    for own in (Si, sobolmatrix.load(tmp_path / "soils.npz")):
        assert_matrices(own, exact, 5e-4)
        assert_matrices(own, truth, 0.02)
        curve = own.main_effect("soil")
        assert list(curve["value"]) == labels
        assert_allclose(np.diff(curve["mean"]), 1.5 * np.diff([*map(SOILS.get, labels)]), atol=0.05)


def test_next_runs_keep_to_the_labels_that_are_left(soils):
    problem = on_soils(["sand", "loam"], names=("b", "soil", "a"))
    more = sobolmatrix.analyze(problem, surrogate=soils.surrogate).suggest(6, seed=0)
    assert list(more) == problem["names"] and set(more["soil"]) == {"sand", "loam"}
    assert set(more["b"]) <= {0, 2, 5} and more["a"].between(0, 1).all()


def test_labels_in_another_order_leave_the_intervals_as_they_were(soils):
    Si = sobolmatrix.analyze(on_soils(["sand", "clay", "loam"]), surrogate=soils.surrogate)
    assert_allclose([Si["S1_conf"], Si["ST_conf"]], [soils["S1_conf"], soils["ST_conf"]], rtol=0.03)


def test_a_label_that_it_never_saw_is_refused(soils):
    with pytest.raises(ValueError, match="knows nothing of 'soil' as 'peat'"):
        sobolmatrix.analyze(on_soils(["clay", "peat"]), surrogate=soils.surrogate)
