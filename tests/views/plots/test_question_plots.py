"""The pictures of distributions and surfaces, and what the report says of a question."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.views.sizes import with_conf
from tests.models import cube

NAME = "<b>$y$</b>"


@pytest.fixture(scope="module")
def linear():
    X = sobolmatrix.sample(cube(3), 30, seed=0)
    yield sobolmatrix.analyze(
        cube(3), X, np.c_[X[:, 2], X[:, 0] + 2 * X[:, 2]], outputs=[NAME, "z"]
    )
    plt.close("all")


def test_a_distribution_beside_its_original_with_a_limit(linear):
    ax = linear.what_if({"c": [0, 0.5]}).limits(f"{NAME} > 0.4").plot(kind="distribution")
    before, now, limit = ax.lines
    assert_allclose(before.get_xdata(), before.get_ydata(), atol=2e-3)
    assert_allclose(now.get_xdata(), now.get_ydata() / 2, atol=2e-3)
    assert limit.get_xdata()[0] == 0.4 and len(ax.collections) == 2
    assert ax.get_title() == NAME and not ax.title.get_parse_math()
    assert ax.get_xlabel() == "mean 0.5 → 0.25, sd 0.289 → 0.144"
    assert re.search(r"(60\.0|59\.9)\d% .* → (20\.0|19\.9)\d%", ax.figure.get_supxlabel())


def test_a_surface_is_over_the_two_inputs_that_matter_most(linear):
    ax = linear.plot(kind="surface", outputs="z")
    x = np.linspace(0, 1, 17)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("c", "a")
    assert_allclose(ax.collections[0].get_array(), x[:, None] + 2 * x, atol=1e-3)
    chances = linear.limits("z > 2.03").plot(kind="surface").collections[0].get_array()
    assert_allclose(chances, x[:, None] + 2 * x > 2.03, atol=1e-3)


def test_the_report_says_what_was_asked(linear, tmp_path):
    linear.what_if({"c": [0, 0.5]}).limits(f"{NAME} > 0.4").report(tmp_path / "risk.html")
    page = (tmp_path / "risk.html").read_text("utf-8")
    assert "is kept from 0 to 0.5" in page and "&lt;b&gt;$y$&lt;/b&gt; &gt; 0.4" in page
    assert (
        re.search(r"<td>(20\.0|19\.9)\d% ±", page)
        and page.count("<polyline") == 2
        and NAME not in page
    )


@pytest.mark.parametrize(
    ("numbers", "words"),
    [
        ((1234.5678, 0.26), "1,234.57 ±0.26"),
        ((101325.3, 420), "101,330 ±420"),
        ((0.5, 1e-9, 0.3), "0.5000 ±0.0000"),
        ((3.14159e-12, 2.5e-14), "3.142e-12 ±2.5e-14"),
        ((-1e-9, 0.1), "0.00 ±0.10"),
        ((np.nan, np.nan), "-"),
    ],
)
def test_a_number_keeps_the_digits_that_its_interval_supports(numbers, words):
    assert with_conf(*numbers) == words
