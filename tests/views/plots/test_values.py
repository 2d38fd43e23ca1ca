"""What is drawn is what the result holds."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.container import BarContainer
from numpy.testing import assert_allclose, assert_array_equal
from SALib import ProblemSpec
from SALib.sample import sobol

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.views.plots.heatmaps import Panel, heatmap_grid
from salib_sobolmatrix.views.steps import numbered


def bars(ax):
    """Each series' values and half-widths."""
    found = [one for one in ax.containers if isinstance(one, BarContainer)]
    spans = [np.ptp(one.errorbar.lines[2][0].get_segments(), axis=1).max(axis=1) for one in found]
    return [(one.datavalues, span / 2) for one, span in zip(found, spans, strict=True)]


def cells(ax):
    return ax.images[0].get_array().filled(np.nan)


def note(ax):
    return " ".join(ax.figure.get_supxlabel().split())


def test_bars_are_total_first_and_second(results):
    result = results[3, 1]
    for ax, frame in zip(result.plot(), result.to_df(), strict=True):
        assert_allclose(bars(ax)[0], frame.to_numpy().T)


def test_one_axes_holds_first_and_total(results):
    result, ax = results[3, 1], plt.subplot()
    assert result.plot(ax) is ax
    assert_allclose(bars(ax), [(result[key], result[f"{key}_conf"]) for key in ("S1", "ST")])


def test_many_inputs_are_cut_to_the_largest(results):
    result = results[50, 1]
    ax = result.plot()[0]
    ax.figure.draw_without_rendering()
    order = np.argsort(-result["ST"])[:20]
    assert_allclose(bars(ax)[0][0], result["ST"][order])
    assert [text.get_text() for text in ax.get_xticklabels()] == [result.names[m] for m in order]
    assert "largest 20 of 50 inputs" in note(ax)
    assert "largest 10 of 1,225 pairs" in note(ax)


def test_heat_map_is_centred_and_hatches_intervals_that_hold_zero(results):
    matrix = results[3, 9].closed("x2")
    ax = matrix.plot()
    assert_array_equal(cells(ax), matrix.value)
    assert ax.images[0].norm(0) == 0.5
    hatched = [
        [ax.patches[0].get_path().contains_point((j, i)) for j in range(9)] for i in range(9)
    ]
    sizes = np.abs(matrix.value)
    assert_array_equal(hatched, (sizes <= matrix.conf) & (sizes + matrix.conf >= 0.01))
    assert "holds zero" in note(ax)


@pytest.mark.parametrize(("inches", "fit"), [(7, True), (2.5, False)])
def test_numbers_appear_only_where_they_fit(results, inches, fit):
    matrix = results[3, 9].total(0)
    ax = matrix.plot()
    ax.figure.set_size_inches(inches, inches)
    ax.figure.draw_without_rendering()
    shown = [
        float(t.get_text().replace("\N{MINUS SIGN}", "-")) for t in ax.texts if t.get_visible()
    ]
    assert_allclose(shown, matrix.value.ravel() if fit else [], atol=0.005)


def test_matrices_share_a_scale_and_show_constant_outputs_grey(awkward):
    axes = awkward.plot(outputs=[3, 0])
    for ax, matrix in zip(axes, awkward["S1_matrix"], strict=True):
        assert_allclose(cells(ax), matrix[np.ix_([3, 0], [3, 0])])
        assert ax.images[0].norm is axes[0].images[0].norm
    assert_allclose(axes[0].images[0].cmap.get_bad(), [0.6, 0.6, 0.6, 1])
    assert "Grey" in note(axes[0])


def test_grid_of_plain_arrays():
    panels = [Panel("estimated", np.eye(2) / 2), Panel("exact", -np.eye(2) / 4)]
    axes = heatmap_grid(panels, ["a", "b"], columns=1)
    assert [ax.get_title() for ax in axes] == ["estimated", "exact"]
    assert [ax.images[0].get_clim() for ax in axes] == [(-0.5, 0.5)] * 2


def test_indices(results):
    result = results[3, 9]
    for ax, key in zip(result.plot(kind="indices"), ("S1", "ST"), strict=True):
        assert_array_equal(cells(ax), result[key])


def test_series(results):
    result = results[3, 500]
    for ax, key in zip(result.plot(), ("S1", "ST"), strict=True):
        for m, band in enumerate(ax.collections):
            assert_array_equal(ax.lines[m].get_data(), [np.arange(10, 5001, 10), result[key][m]])
            top = band.get_paths()[0].vertices[:, 1].max()
            assert top == pytest.approx((result[key] + result[f"{key}_conf"])[m].max())
    assert ax.get_xlabel() == "day"


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["Y10", "Y20"], [10, 20]),
        (["-0.5", ".5", "1e2"], [-0.5, 0.5, 100]),
        (["day-1", "day-2"], [1, 2]),
        (["t_-1", "t_2"], [-1, 2]),
        (["CO2 in 1990", "CO2 in 2000"], [1990, 2000]),
        (["Y2", "Y1"], None),
        (["Y1", "yield"], None),
        (["2020-12", "2021-01"], None),
    ],
)
def test_numbers_in_names(names, expected):
    found = numbered(names)
    assert (found and list(found[0])) == expected


def test_linkage(results):
    result = results[3, 2]
    table = result.linkage(0, 1).to_numpy().T.reshape(3, 2, -1)
    assert_allclose(bars(result.plot(kind="linkage")), table)


def test_linkage_without_shapley_parts(results):
    ax = results[50, 2].plot(kind="linkage")
    assert len(bars(ax)) == 2
    assert "cannot give Shapley" in note(ax)


def test_validation(awkward):
    ax = awkward.plot(kind="validation")[4]
    runs = awkward._record.runs
    assert_array_equal(ax.lines[1].get_data(), [runs.Y[:, 4], runs.predicted[:, 4]])
    assert ax.get_title() == f"noise!\nq² = {awkward.quality['q2'].iloc[4]:.3f}"


def test_short_comparison_shades_rows_that_disagree(results):
    a = results[3, 1]
    table = sobolmatrix.compare(a, {"S1": a["S1"] + [0, 0.9, 0], "S1_conf": a["S1_conf"]})
    ax = sobolmatrix.plotting.comparison(table)
    for side, drawn in zip("ab", ax.containers, strict=True):
        assert_allclose(drawn.lines[0].get_xdata().astype(float), table[side])
    assert [shade.get_center()[1] for shade in ax.patches] == pytest.approx([1])


def test_long_comparison_plots_a_against_b(results):
    table = sobolmatrix.compare(results[3, 9], results[3, 500])
    drawn = np.vstack(
        [one.lines[0].get_xydata() for one in sobolmatrix.plotting.comparison(table).containers]
    )
    assert_allclose(drawn, table.sort_values("agree", ascending=False, kind="stable")[["b", "a"]])


@pytest.mark.parametrize("options", [{}, {"calc_second_order": False}, {"keep_resamples": True}])
def test_problem_spec(options):
    spec = ProblemSpec(names=["a", "b"], bounds=[[0, 1]] * 2, outputs=[r"$\bad{$", "z"])
    second_order = options.get("calc_second_order", True)
    spec.sample(sobol.sample, 256, calc_second_order=second_order, seed=1)
    spec.evaluate(lambda X: X @ [[1, 0], [1, 1]])
    axes = spec.analyze(sobolmatrix.classical.analyze, seed=1, **options).plot()
    for row, result in zip(axes, spec.analysis.values(), strict=True):
        assert_allclose(bars(row[0])[0][0], result["ST"])
        assert row[0].get_ylim()[1] > result["ST"].max()
