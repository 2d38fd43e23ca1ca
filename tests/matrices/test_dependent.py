"""Matrices of dependent inputs, against formulae and brute force."""

import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from SALib import ProblemSpec
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LinearRegression

import salib_sobolmatrix as sobolmatrix
from benchmarks import dependent_cases as cases
from salib_sobolmatrix import SobolMatrixWarning
from salib_sobolmatrix.cli.main import main
from salib_sobolmatrix.matrices.effects import singles

NORMAL = {"names": ["a", "b", "c"], "bounds": [[0, 1]] * 3, "dists": ["norm"] * 3}
OPPOSED = np.array([[1, -0.7, 0], [-0.7, 1, 0], [0, 0, 1]])
SLOPES = np.array([[1.0, 1, 1], [2, -1, 0]])
LINEAR = cases.linear(SLOPES, OPPOSED)
PROBLEM = NORMAL | {"correlation": OPPOSED}
KEYS = ("S1", "ST", "shapley")


def check(results, truth, within):
    """Errors and half-widths are `within` so much, and 90% of all the intervals hold the truth."""
    held = []
    for Si in results:
        value, conf = (np.array([Si[f"{key}_matrix{t}"] for key in KEYS]) for t in ("", "_conf"))
        assert_allclose(value, truth, atol=within)
        assert conf.max() < within
        assert_allclose(value[2].sum(axis=0), Si["correlation"], atol=1e-12)
        held.append(np.abs(value - truth) <= conf + 1e-9)
    assert np.mean(held) >= 0.9


@pytest.fixture(scope="module")
def linear():
    X = sobolmatrix.sample(PROBLEM, 40, seed=0)
    return X, sobolmatrix.analyze(PROBLEM, X, X @ SLOPES.T, outputs=["y", "z"], parallel=False)


def test_a_copula_against_the_normal_formulae(linear):
    _, Si = linear
    check([Si], cases.exact(LINEAR), 0.003)
    assert_allclose(Si["shapley"][:, 0], [0.1875, 0.1875, 0.625], atol=0.002)
    assert_allclose(
        Si.total("a").value, Si["correlation"] - Si.closed(["b", "c"]).value, atol=1e-12
    )
    assert_allclose(Si.linkage("y", "z")["shapley"], Si["shapley_matrix"][:, 0, 1])
    assert Si.quality["trusted"].all() and "S2" not in Si
    with pytest.raises(ValueError, match="does not split into interactions"):
        Si.interaction(["a", "b"])


def test_an_identity_changes_nothing(linear):
    X = sobolmatrix.sample(NORMAL, 30, seed=0)
    a, b = (
        sobolmatrix.analyze(NORMAL | more, X, X[:, 0]) for more in ({}, {"correlation": np.eye(3)})
    )
    assert list(a) == list(b)
    for key in a:
        assert_array_equal(a[key], b[key])


def test_an_interaction_with_a_correlated_input():
    """y = a + bc, where a and c have correlation r: a's closed index is 1/2, and so on."""
    r, problem = 0.6, NORMAL | {"correlation": [[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]]}
    Si = sobolmatrix.from_moments(problem, lambda X: X[:, 0] + X[:, 1] * X[:, 2], seed=0)
    shapley = [1 - r**2 / 3, (3 + r**2) / 6, (3 + r**2) / 6]
    assert_allclose(Si["shapley"], np.array(shapley) / 2, atol=0.003)
    assert_allclose(Si["S1"], [0.5, 0, r**2 / 2], atol=0.003)


def test_orders_are_sampled_for_many_inputs():
    correlation, blocks = np.eye(10), [(0, 3, 5, 8, 9), (1, 2, 4, 6, 7)]
    for seed, block in enumerate(blocks):
        correlation[np.ix_(block, block)] = cases.random_correlation(5, seed)
    case = cases.linear(np.random.default_rng(0).normal(size=(2, 10)), correlation, blocks)
    Si = sobolmatrix.from_moments(case.problem | {"correlation": correlation}, case.model, seed=0)
    check([Si], cases.exact(case), 0.005)


@pytest.mark.slow
def test_a_model_too_rough_for_terms():
    def failed(X):
        return np.c_[X @ [1, 2, 1] > 0, X[:, 0] > X[:, 2]] * 1.0

    plain = cases.linear(np.array([[1.0, 2, 1], [1, 0, -1]]), OPPOSED)
    deviations = np.sqrt(plain.closed((0, 1, 2)).diagonal())

    def closed(inputs):  # Sheppard's formula for the signs of two normals
        return np.arcsin(np.clip(plain.closed(inputs) / np.outer(deviations, deviations), -1, 1))

    results = (sobolmatrix.from_moments(PROBLEM, failed, seed=seed) for seed in range(4))
    check(results, cases.exact(replace(plain, closed=closed)), 0.01)


@pytest.mark.parametrize("rough", [False, True])
def test_a_discrete_input_tells_only_its_own_value(rough):
    def model(X):
        return np.sign(X[:, 1] + rough * X[:, 2]) if rough else X[:, 1]

    Si = sobolmatrix.from_moments(PROBLEM | {"dists": ["int", "norm", "norm"]}, model, seed=0)
    # Sheppard's formula for the signs of two normals, or the mean of half a normal.
    expected = (2 / np.pi * np.arcsin(0.7 / 2**0.5)) ** 2 if rough else 0.49 * 2 / np.pi
    assert_allclose(Si["S1"][0], expected, atol=0.006)


def test_a_group_is_one_player():
    Si = sobolmatrix.from_moments(PROBLEM | {"groups": ["p", "q", "p"]}, LINEAR.model, seed=0)
    whole, p, q = (LINEAR.closed(s)[0, 0] for s in ((0, 1, 2), (0, 2), (1,)))
    assert_allclose(Si["shapley"][0, 0], (p + whole - q) / 2 / whole, atol=0.003)


def test_a_population_under_a_constraint():
    case, rng = cases.CASES["a < b, of 4"], np.random.default_rng(0)
    X, rows = case.draw(80, rng), pd.DataFrame(case.draw(5000, rng), columns=case.problem["names"])
    Si = sobolmatrix.analyze(case.problem, X, case.model(X), population=rows.iloc[:, ::-1])
    check([Si], cases.exact(case), 0.04)
    assert Si.quality["trusted"].all()


@pytest.mark.usefixtures("quiet")
def test_intervals_hold_for_a_small_population():
    truth, held, widths = cases.exact(LINEAR), [], []
    for seed in range(30):
        rows = LINEAR.draw(100, np.random.default_rng(seed))
        Si = sobolmatrix.from_moments(NORMAL, LINEAR.model, population=rows)
        held.append(
            [
                abs(Si[f"{k}_matrix"] - t) <= Si[f"{k}_matrix_conf"]
                for k, t in zip(KEYS, truth, strict=True)
            ]
        )
        assert Si["shapley_conf"].max() < 0.25
        widths.append([Si[f"{key}_matrix_conf"] for key in KEYS])
    assert np.mean(held) > 0.9 and np.mean(widths) < 0.11


def test_fractions_are_never_pulled_apart_and_only_one_is_cleared():
    def model(X):
        assert_allclose(X[:, :3].sum(axis=1), 1)
        return X[:, 0] + 0 * X[:, 3]

    rng = np.random.default_rng(0)
    rows = np.c_[rng.dirichlet([2, 2, 2], 5000), rng.random(5000)]
    Si = sobolmatrix.from_moments(None, model, population=rows)
    assert_allclose(Si["ST"], 0, atol=1e-4)
    assert_allclose(Si["S1"], [1, 0.25, 0.25, 0], atol=0.03)
    cleared = Si.screen()
    assert "x4" in cleared and cleared in (["x1", "x4"], ["x2", "x3", "x4"])


def test_labels_in_a_population():
    rng = np.random.default_rng(0)
    soil = rng.choice(["clay", "loam", "sand"], 3000)
    rows = pd.DataFrame({"soil": soil, "wet": (soil == "loam") + rng.normal(size=3000) / 3})
    Si = sobolmatrix.analyze(None, rows[:45], rows["wet"][:45], population=rows)
    assert_allclose(Si["S1"], [2 / 3, 1], atol=0.03)
    assert Si.screen() == ["soil"]


def test_other_regressors_and_a_gp_fitted_before(linear, tmp_path):
    X, first = linear
    truth, Y = (
        cases.exact(LINEAR),
        X @ SLOPES.T + 0.1 * np.random.default_rng(0).normal(size=(40, 2)),
    )
    for regressor in (LinearRegression(), GaussianProcessRegressor(alpha=0.01, normalize_y=True)):
        Si = sobolmatrix.analyze(PROBLEM, X, Y, surrogate=regressor, num_resamples=30, seed=0)
        check([Si], truth, 0.04)
    with pytest.warns(SobolMatrixWarning, match="cannot be saved"):
        Si.save(tmp_path / "regressor.npz")
    assert_array_equal(sobolmatrix.load(tmp_path / "regressor.npz").shapley(0), Si.shapley(0))
    rows = LINEAR.draw(5000, np.random.default_rng(0))
    check([sobolmatrix.analyze(NORMAL, surrogate=first.surrogate, population=rows)], truth, 0.03)


def test_margins_taken_from_the_runs_widen_the_intervals(linear):
    X = LINEAR.draw(60, np.random.default_rng(1))
    Si = sobolmatrix.analyze({"names": NORMAL["names"], "correlation": OPPOSED}, X, X @ SLOPES.T)
    check([Si], cases.exact(LINEAR), 0.16)
    assert Si["shapley_conf"][2, 0] > 10 * linear[1]["shapley_conf"][2, 0]


def test_a_deterministic_model_with_detail_that_looks_like_noise():
    X = sobolmatrix.sample(NORMAL, 80, seed=0)
    Si = sobolmatrix.analyze(
        PROBLEM, X, X.sum(axis=1) + 0.6 * np.sin(300 * X[:, 2]), deterministic=True
    )
    truth = (cases.exact(LINEAR)[..., 0, 0] * 1.6 + [0, 0, 0.18]) / 1.78
    for key, own in zip(KEYS, truth, strict=True):
        assert (np.abs(Si[key] - own) <= Si[f"{key}_conf"]).all()
        assert Si[f"{key}_conf"].max() < 0.13  # the detail is a tenth of the variance
    assert_allclose(Si["shapley"].sum(), 1)


def test_runs_that_miss_the_joint_distribution_are_not_trusted(linear):
    X = sobolmatrix.sample(PROBLEM, 60, seed=0)
    with pytest.warns(
        SobolMatrixWarning, match="joint distribution lies beyond the runs, in 'a', 'b'"
    ):
        sobolmatrix.analyze(NORMAL | {"correlation": np.abs(OPPOSED)}, X, X[:, 2])


@pytest.mark.parametrize("population", [None, "runs"])
@pytest.mark.usefixtures("quiet")
def test_a_saved_result_is_whole(linear, population, tmp_path):
    X, Si = linear
    if population:
        Si = sobolmatrix.analyze(NORMAL, X, np.c_[X @ SLOPES.T, 0 * X[:, 0]], population=population)
    Si.save(tmp_path / "result.npz")
    for again in (sobolmatrix.load(tmp_path / "result.npz"), pickle.loads(pickle.dumps(Si))):
        for part in ("value", "error"):
            assert_allclose(*(getattr(r.total(["a", "c"]), part) for r in (again, Si)), atol=1e-9)
        assert_array_equal(again.problem.get("correlation"), None if population else OPPOSED)
        assert repr(again) == repr(Si)


def test_the_errors_go_together():
    rows = LINEAR.draw(500, np.random.default_rng(0))
    Si = sobolmatrix.from_moments(NORMAL, LINEAR.model, population=rows)
    errors = Si["shapley_conf"][:, 0] / 1.96
    covariance = Si._record.answers.error_covariance(singles("shapley", 3), 0, errors)
    assert_allclose(covariance.diagonal(), errors**2)
    assert covariance.sum() ** 0.5 < 0.6 * errors[2]  # the shares add up to one


def test_many_outputs_are_found_in_tiles():
    slopes = np.random.default_rng(0).normal(size=(210, 3))
    Si = sobolmatrix.from_moments(PROBLEM, lambda X: X @ slopes.T, seed=0)
    truth = cases.exact(cases.linear(slopes, OPPOSED))
    assert_allclose(Si["shapley"], truth[2].diagonal(axis1=1, axis2=2), atol=0.003)
    assert_allclose(Si.closed("a").value, truth[0, 0], atol=0.003)


def test_tables_and_plots_lead_with_shapley(linear):
    X, Si = linear
    assert repr(Si).index("Shapley") < repr(Si).index("First order")
    assert [frame.columns[0] for frame in Si.to_df()] == ["ST", "S1", "shapley"]
    bars = Si.output("y").plot()[0].patches
    assert_allclose([bar.get_height() for bar in bars], Si["shapley"][:, 0])
    assert_allclose(Si.plot()[0].images[0].get_array(), Si["shapley_matrix"][0])
    for kind in ("indices", "series", "linkage"):
        Si.plot(kind=kind)
    spec = ProblemSpec(PROBLEM | {"outputs": ["y", "z"]}).set_samples(X).set_results(X @ SLOPES.T)
    assert spec.analyze(sobolmatrix.analyze).plot().shape == (2, 3)
    plt.close("all")


@pytest.mark.parametrize(
    "text", [",a,b\na,1,-0.7\nb,-0.7,1\n", "1 -0.7 0\n-0.7 1 0\n0 0 1\n", "b;a\n1;-0,7\n-0,7;1\n"]
)
def test_the_flags(text, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.txt").write_text("".join(f"{name} 0 1 NA norm\n" for name in "abc"))
    (tmp_path / "r.csv").write_text(text)
    for count, name in ((40, "X.txt"), (4000, "rows.txt")):
        main(f"sample -p p.txt --correlation r.csv -n {count} -o {name} -s 1".split())
    np.savetxt("Y.txt", np.loadtxt("X.txt").sum(axis=1))
    for flag in ("--correlation r.csv", "--population rows.txt"):
        main(f"analyze -p p.txt -X X.txt -Y Y.txt {flag} --csv out.csv".split())
        found = pd.read_csv("out.csv").query("key == 'shapley'")["value"]
        assert_allclose(found, [0.1875, 0.1875, 0.625], atol=0.01)
        assert "Not trusted" not in capsys.readouterr().out


@pytest.mark.parametrize("name", ["correlated", "ordered", "kept_if_high"])
def test_runs_are_not_faulted_as_their_own_population(shared, name):
    runs = sobolmatrix.read(shared / f"cases/designs/{name}.csv")
    problem = sobolmatrix.read_problem(shared / f"cases/designs/{name}.txt")
    Si = sobolmatrix.analyze(problem, runs[["a", "b", "c"]], runs["y"], population="runs")
    assert Si.quality["trusted"].all()
