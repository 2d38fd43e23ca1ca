"""Plots suit their results, can be read, and refuse what they cannot draw."""

import io
import pickle
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.views.plots.labels import distinct

KINDS = ["bars", "matrices", "indices", "series", "linkage", "validation"]


def readable_words(axes):
    """All labels, having checked that they lie inside the figure and clear of each other."""
    figure = np.ravel(axes)[0].figure
    figure.draw_without_rendering()
    texts = list(figure.texts)
    for ax in figure.axes:
        texts += [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
        texts += ax.get_legend().get_texts() if ax.get_legend() else []
        for axis, along in ((ax.xaxis, 0), (ax.yaxis, 1)):
            low, high = sorted(axis.get_view_interval())
            texts += [t for t in axis.get_ticklabels() if low <= t.get_position()[along] <= high]
    boxes = [
        (t.get_text(), t.get_window_extent()) for t in texts if t.get_visible() and t.get_text()
    ]
    for words, box in boxes:
        assert (box.min >= -1).all() and (box.max <= figure.bbox.max + 1).all(), words
    assert not [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]
    return " ".join(" ".join(words for words, _ in boxes).split())


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ((3, 1), "Second order"),
        ((50, 1), "Whiskers"),
        ((3, 2), "First-order matrix"),
        ((3, 9), "First-order matrix"),
        ((50, 2), "largest 25 of 50"),
        ((3, 500), "Bands"),
        ((50, 500), "largest 25 of 50"),
    ],
)
def test_default_suits_the_size(results, size, expected, monkeypatch):
    if size[1] == 500:
        monkeypatch.delattr(sobolmatrix.SobolResult, "_estimate")  # the way to L by L matrices
    assert expected in readable_words(results[size].plot())


@pytest.mark.parametrize("size", [(50, 1), (3, 9), (3, 500), (50, 500)])
def test_default_fits_one_axes(results, size):
    ax = plt.subplot()
    assert results[size].plot(ax) is ax
    readable_words(ax)


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_names_stay_text_and_untrusted_outputs_get_advice(awkward, kind):
    axes = awkward.plot(kind=kind, outputs=[2, 4] if kind in ("linkage", "bars") else None)
    words = readable_words(axes)  # drawing fails if the names are parsed as mathematics
    assert r"_$\bad{$" in words.replace(r"\$", "$")
    assert "noise!" in words
    assert awkward.quality["advice"]["noise"].partition(": Si.suggest")[0] in words
    assert "Si." not in words
    assert kind == "validation" or ("upper" in words and "lower" in words)


def test_matrix_and_comparison_with_awkward_names(awkward):
    assert "noise!" in readable_words(awkward.closed([0, 2]).plot())
    readable_words(sobolmatrix.plotting.comparison(sobolmatrix.compare(awkward, awkward)[:12]))


def test_names_stay_text_when_ticks_are_remade(awkward):
    ax = pickle.loads(pickle.dumps(awkward.total(2).plot()))
    ax.tick_params(reset=True)
    saved = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(saved, format="svg")
    assert saved.getvalue().count(r">_$\bad{$ y<") >= 2


def test_legend_keeps_a_leading_underscore(awkward):
    legend = awkward.plot(kind="series")[0].get_legend()
    assert legend.get_texts()[2].get_text() == awkward.names[2]


@pytest.mark.parametrize("most", [12, 28])
def test_shortened_names_differ(most):
    names = [f"{'a' * 30}{b}{'c' * 30}{d}{'e' * 30}" for b in "12" for d in "34"] + ["a\nb", "a b"]
    labels = distinct(names, most)
    assert len(set(labels)) == len(names)
    assert max(map(len, labels)) <= most + 4


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "linkage"])
def test_a_constant_output_alone(awkward, kind):
    assert "It is constant" in readable_words(awkward.output("flat").plot(kind=kind))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "no kind of plot 'pie'"),
        ({"outputs": "rain"}, "no output named 'rain'"),
        ({"outputs": []}, "outputs is empty"),
        ({"kind": "linkage"}, "two different outputs"),
        ({"kind": "validation"}, "no cross-validated predictions"),
        ({"ax": "bars"}, "must be matplotlib Axes"),
    ],
)
def test_bad_arguments_leave_no_figure(results, options, message):
    with pytest.raises(ValueError, match=message):
        results[3, 9].plot(**options)
    assert not plt.get_fignums()


@pytest.mark.parametrize(("kind", "count"), [("bars", 2), ("matrices", 2), ("series", 3)])
def test_wrong_number_of_axes(results, kind, count):
    with pytest.raises(ValueError, match=f"but ax has {count}"):
        results[3, 1].plot(plt.subplots(count)[1], kind)


def test_comparison_needs_its_table(results):
    with pytest.raises(ValueError, match="compare"):
        sobolmatrix.plotting.comparison(results[3, 1])


def test_nothing_global_changes(results):
    before = dict(plt.rcParams)
    results[3, 2].plot()
    assert dict(plt.rcParams) == before
    assert dir(sobolmatrix.plotting) == ["comparison"]


def test_tight_layout_makes_room_for_notes(awkward):
    figure, axes = plt.subplots(2, 3, sharey=True, figsize=(9, 6))
    for row, output in zip(axes, (0, "noise"), strict=True):
        awkward.output(output).plot(row)
    figure.tight_layout()
    assert "Not trusted" in readable_words(axes)
