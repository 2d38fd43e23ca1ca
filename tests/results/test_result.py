import numpy as np
import pytest
from numpy.testing import assert_allclose
from SALib.analyze import sobol
from SALib.sample import sobol as design

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.test_functions import milton_brown
from tests.models import Quadrature, cube, pair


def test_keys_and_tables(noisy):
    Si = noisy[2]
    shapes = {"S1": (3, 2), "ST": (3, 2), "S2": (3, 3, 2), "correlation": (2, 2)}
    shapes |= {"S1_matrix": (3, 2, 2), "ST_matrix": (3, 2, 2)}
    expected = shapes | {f"{key}_conf": shape for key, shape in shapes.items()}
    assert {key: value.shape for key, value in Si.items()} == expected
    total, first, second = Si.to_df()
    assert total.loc[("down", "b"), "ST"] == Si["ST"][1, 1]
    assert first.loc[("up", "c"), "S1_conf"] == Si["S1_conf"][2, 0]
    assert second.loc["down"]["S2"].iloc[2] == Si["S2"][1, 2, 1]
    assert_allclose(Si["S2_conf"][1, 2], Si.interaction(["b", "c"]).conf.diagonal())
    assert Si.closed("a").to_df().loc["up", "down"] == Si["S1_matrix"][0, 0, 1]


def test_one_output_is_as_if_analysed_alone(noisy):
    X, Y, Si = noisy
    alone, picked = sobolmatrix.analyze(cube(3), X, Y[:, 1]), Si.output("down")
    assert list(picked) == list(alone)
    for key in alone:
        assert_allclose(picked[key], alone[key], rtol=0.01 if "conf" in key else 1e-8)
    assert_allclose(picked.closed([0, 1]), alone.closed([0, 1]))
    assert_allclose(picked.surrogate.predict(X), alone.surrogate.predict(X))


def test_naming_inputs(noisy):
    Si = noisy[2]
    for chosen in ([0, 2], ("A ", "c"), {"c", 0}, np.array([2, 0]), iter([0, -1, 0])):
        assert_allclose(Si.closed(chosen), Si.closed(["a", "c"]))
    for wrong, message in (("z", "no input named 'z'"), (3, "position 3"), (1.5, "1.5")):
        with pytest.raises(ValueError, match=message):
            Si.total(wrong)
    with pytest.raises(ValueError, match="Did you mean 'down'"):
        Si.output("dwn")


def test_marginal_correlations_obey_the_papers_identities(noisy):
    Si = noisy[2]
    S, every = Si.closed([0, 1]).value, range(3)
    bound = np.sqrt(np.outer(S.diagonal(), S.diagonal()))
    assert_allclose(Si.marginal_correlation([0, 1]) * bound, S)
    assert (np.abs(S) <= bound + 1e-12).all()
    assert_allclose(Si.marginal_correlation([0, 1], every).diagonal() ** 2, S.diagonal())
    assert_allclose(Si.marginal_correlation(every), Si["correlation"])
    assert (Si.marginal_correlation(0, 1) == 0).all()
    exact = Quadrature.of(Si.surrogate.predict)
    rows, columns = (np.sqrt(exact.covariance(s).diagonal()) for s in ([0, 1], [1, 2]))
    expected = exact.covariance([1]) / np.outer(rows, columns)
    assert_allclose(Si.marginal_correlation([0, 1], [1, 2]), expected, atol=1e-5)


def test_summaries(noisy):
    Si = noisy[2]
    matrix, exact = Si.closed("b"), Quadrature.of(Si.surrogate.predict)
    (a, b), (_, d) = matrix.value
    expected = {
        "determinant": a * d - b * b,
        "trace": a + d,
        "frobenius": np.sqrt(a * a + 2 * b * b + d * d),
        "spectral": (a + d) / 2 + np.hypot((a - d) / 2, b),
        "generalized": np.trace(exact.covariance([1])) / np.sum(exact.scale**2),
    }
    for kind, value in expected.items():
        assert_allclose(matrix.summary(kind), value, atol=1e-5)
        assert_allclose(matrix.summary(kind, "down"), d)
    with pytest.raises(ValueError, match="no summary"):
        matrix.summary("mean")


def test_linkage(noisy):
    table, exact = noisy[2].linkage("up", "down"), Quadrature.of(pair)
    assert list(table.index) == ["a", "b", "c"]
    for column, kind in (("S1", exact.closed), ("ST", exact.total), ("shapley", exact.shapley)):
        misses = table[column] - [kind([m])[0, 1] for m in range(3)]
        assert (misses.abs() < 2 * table[f"{column}_conf"]).all()
        assert table[f"{column}_conf"].max() < 0.04
    assert_allclose(table["shapley"].sum(), noisy[2]["correlation"][0, 1])


def test_screen_drops_exactly_the_idle_inputs(quiet):
    problem = milton_brown.problem(7)
    X = sobolmatrix.sample(problem, 200, seed=1)
    assert sobolmatrix.analyze(problem, X, milton_brown.evaluate(X)).screen() == ["x6", "x7"]


def test_screen_judges_inputs_jointly():
    X = sobolmatrix.sample(cube(4), 40, seed=1)
    Si = sobolmatrix.analyze(cube(4), X, X @ np.sqrt([0.982, 0.007, 0.006, 0.005]))
    assert Si.screen() == ["d"]
    assert Si.screen(0.02) == ["b", "c", "d"]


def test_validation_finds_the_noise(noisy):
    table = noisy[2].validate(folds=5)
    assert list(table.index) == ["up", "down"]
    assert_allclose(table[["rmse", "sd"]], 0.052, atol=0.016)
    with pytest.raises(ValueError, match="folds"):
        noisy[2].validate(1)


def test_compare(noisy):
    Si = noisy[2]
    Y = pair(design.sample(cube(3), 512, seed=1))
    table = sobolmatrix.compare(Si, sobolmatrix.classical.analyze(cube(3), Y, outputs=Si.outputs))
    assert len(table) == 18 and table["agree"].all() and table["trusted"].all()
    theirs = sobol.analyze(cube(3), Y[:, 0])
    wrong = sobolmatrix.compare(theirs, Si.output("down"))
    assert wrong.loc[("S1", "down", "b"), "difference"] == theirs["S1"][1] - Si["S1"][1, 1]
    assert not wrong["agree"].all()
    with pytest.raises(ValueError, match=r"output\(name\)"):
        sobolmatrix.compare(theirs, Si)


def test_the_same_output_in_other_units_has_no_doubtful_correlation(noisy):
    X, Y, reference = noisy
    Si = sobolmatrix.analyze(cube(3), X, np.c_[Y, 3 - 7 * Y[:, 0]], outputs=[2020, 2021, 2022])
    assert_allclose(Si.output(2022)["S1"], reference["S1"][:, 0])
    assert_allclose([Si["correlation"][0, 2], Si["correlation_conf"][0, 2]], [-1, 0], atol=1e-7)
