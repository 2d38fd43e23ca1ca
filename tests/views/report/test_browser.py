"""The report in Chromium. The `show` fixture also fails on any request or console message."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from tests.models import cube

SAVED = Path(__file__).parents[2] / "storage" / "saved" / "version-1"
INPUTS = ["</script><img src=x onerror=alert(1)>", "\"q\" 'r' $x$ {0} &amp;", "درجة الحرارة (C)"]
OUTPUTS = ["תפוקה 1", "<!--<script>", "{{ 7 * 7 }}", "long" * 30, "flat"]
LABELS = ["<b>clay</b>", "חול {x}"]
SHOWN = 5.001e-4  # numbers are rounded to three decimals


def numbers(text):
    return [float(n) for n in re.findall(r"-?\d+\.\d+", text.replace("\N{MINUS SIGN}", "-"))]


def rows(table):
    """A table's numbers, by the name of their row."""
    script = "t => [...t.tBodies[0].rows].map(r => [...r.cells].map(c => c.textContent))"
    return {name: numbers(" ".join(cells)) for name, *cells in table.evaluate(script)}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.fixture(scope="module")
def awkward():
    problem = {"names": INPUTS, "bounds": [[0, 1], [1e-3, 1], LABELS]}
    problem["dists"] = ["unif", "logunif", "choice"]
    X = sobolmatrix.sample(problem, 40, seed=1)
    a, b, c = X[INPUTS[0]], np.log10(X[INPUTS[1]]) / 3, X[INPUTS[2]] == LABELS[1]
    noise = np.random.default_rng(0).normal(size=40)
    with pytest.warns(sobolmatrix.SobolMatrixWarning):
        Y = np.c_[a + c, b - a, 1e9 + b / 1e3, noise, 0 * a]
        return sobolmatrix.analyze(problem, X, Y, outputs=OUTPUTS, parallel=False)


def test_its_numbers_are_the_results(show, noisy):
    Si = noisy[2]
    page = show(Si)
    for output, table in enumerate(page.locator("#indices-tables table").all()):
        expected = np.transpose([Si[key][:, output] for key in ("ST", "ST_conf", "S1", "S1_conf")])
        assert_allclose([rows(table)[name] for name in Si.names], expected, atol=SHOWN)
    assert output == 1

    matrix = page.locator("#matrix-grid table")
    for name in Si.names:
        page.select_option("#matrix-input", label=name)
        for place, method in enumerate((Si.shapley, Si.total, Si.closed)):
            page.select_option("#matrix-measure", index=place)
            assert_allclose(list(rows(matrix).values()), method(name).value, atol=SHOWN)
    page.select_option("#matrix-input", "all")
    assert_allclose(list(rows(matrix).values()), Si["correlation"], atol=SHOWN)

    columns = ["shapley", "shapley_conf", "ST", "ST_conf", "S1", "S1_conf"]
    linkage = pd.DataFrame(rows(page.locator("#linkage table")), columns).T.loc[Si.names]
    assert_allclose(linkage, Si.linkage("up", "down")[columns], atol=SHOWN)


def test_a_curve_is_read_by_key_and_by_pointer(show, noisy):
    Si = noisy[2]
    page = show(Si)
    page.select_option("#effects-output", label="down")
    picture, tip = page.get_by_role("img", name="down against b"), page.locator("#tip")
    picture.focus()
    page.keyboard.press("ArrowRight")
    assert tip.inner_text().startswith("b = 0.525")
    expected = Si.main_effect("b", [0.525]).set_index("output").loc["down"]
    assert_allclose(numbers(tip.inner_text()), expected.to_numpy(float), atol=SHOWN + 1e-4)
    picture.hover(position={"x": 3, "y": 50})
    assert tip.inner_text().startswith("b = 0")
    expected = Si.main_effect("b", [0]).set_index("output").loc["down", ["mean", "conf"]]
    assert_allclose(numbers(tip.inner_text())[-2:], expected.to_numpy(float), atol=SHOWN + 1e-4)


def test_a_pair_is_chosen_by_mouse_and_by_keyboard(show, awkward):
    page = show(awkward)
    tip, caption = page.locator("#tip"), page.locator("#linkage caption")
    page.select_option("#matrix-input", index=2)
    page.select_option("#matrix-measure", label="In all (ST)")
    total = awkward.total(1)

    cell = page.locator("#matrix-grid tbody tr").nth(1).locator("td").nth(3)
    cell.hover()
    value, conf = total.value[1, 3], total.conf[1, 3]
    assert_allclose(numbers(tip.inner_text()), [value, conf, value - conf, value + conf], atol=1e-3)
    assert "not trusted" in tip.inner_text()
    cell.click()
    assert caption.text_content() == f"{OUTPUTS[1]} and {OUTPUTS[3]} ! not trusted"
    assert cell.get_attribute("aria-selected") == "true"

    page.focus("#matrix-measure")
    for key in ("Tab", "ArrowLeft"):  # Tab returns to the cell that was left
        page.keyboard.press(key)
    assert_allclose(
        numbers(tip.inner_text())[:2], [total.value[1, 2], total.conf[1, 2]], atol=SHOWN
    )
    page.keyboard.press("Enter")
    assert caption.text_content() == f"{OUTPUTS[1]} and {OUTPUTS[2]}"
    page.keyboard.press("Escape")
    assert tip.is_hidden()
    for key in ("Tab", "ArrowUp"):  # the whole grid is one stop, and the first list is the next
        page.keyboard.press(key)
    assert caption.text_content() == f"{OUTPUTS[0]} and {OUTPUTS[2]}"
    found = rows(page.locator("#linkage table"))
    assert_allclose([found[name][4] for name in INPUTS], awkward.linkage(0, 2)["S1"], atol=SHOWN)


def test_names_stay_text_on_a_phone(show, awkward):
    page = show(awkward, width=340)
    assert fits(page)
    assert (
        page.locator("img, main script, svg b").count() == 0 and page.locator("script").count() == 2
    )
    assert set(INPUTS + OUTPUTS) <= set(page.locator("bdi").all_text_contents())
    assert {INPUTS[0], INPUTS[2], LABELS[1]} <= set(
        page.locator("#drivers bdi").all_text_contents()
    )
    assert set(LABELS) <= set(page.locator("svg text").all_text_contents())
    assert page.locator("#matrix-input option").all_text_contents()[1:] == INPUTS
    assert OUTPUTS[1] in page.title()
    assert "NaN" not in page.locator("#effects, #validation").evaluate_all(
        "all => all.map(s => s.innerHTML).join()"
    )


def test_it_prints_every_output_of_a_few(show, awkward):
    page = show(awkward, width=680)  # about what a page holds
    count = "document.querySelectorAll('#indices-tables table').length"
    page.evaluate(f"addEventListener('beforeprint', () => (window.printed = {count}))")
    assert page.pdf().startswith(b"%PDF")
    assert page.evaluate(f"[window.printed, {count}]") == [4, 1]
    page.emulate_media(media="print")
    assert fits(page) and page.locator("#indices-output").is_hidden()


def test_without_scripts_it_has_the_findings_and_the_indices(show, noisy):
    page = show(noisy[2], scripts=False)
    assert "up depends most on" in page.inner_text("#drivers")
    assert f"{noisy[2]['ST'][1, 0]:.3f}" in page.inner_text("#indices")
    assert page.locator("select:visible").count() == 0


def test_thousands_of_steps(show):
    X, t = sobolmatrix.sample(cube(12), 60, seed=1), np.linspace(0, 1, 2500)
    names = [f"flow[{day:%Y-%m-%d}]" for day in pd.date_range("2020-01-01", periods=len(t))]
    Si = sobolmatrix.analyze(cube(12), X, X[:, :1] * (1 - t) + X[:, 1:2] * t, outputs=names)
    page = show(Si)
    assert f"x0 matters most (50\N{EN DASH}100%) for {names[0]} to" in page.inner_text("#drivers")
    assert "of 2,500 outputs" in page.inner_text("#indices .aside")
    page.select_option("#indices-output", index=700)
    output = names.index(page.text_content("#indices-tables caption"))
    table = page.locator("#indices-tables table")
    assert_allclose(rows(table)["x1"][0], Si["ST"][1, output], atol=SHOWN)
    assert len(rows(table)) == 8
    page.locator("#indices-tables button").press("Enter")
    assert len(rows(table)) == 12
    assert page.locator("#effects-panels .key").count() == 3 * 8
    page.set_viewport_size({"width": 360, "height": 700})
    assert fits(page)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("classical", "the classical estimator has none"),
        ("moments", "could not be saved with it"),
        ("one-output", "down (vertical) against each input"),
        ("groups", "g, by a"),
    ],
)
def test_results_saved_by_the_first_release(show, name, words):
    Si = sobolmatrix.load(SAVED / f"{name}.npz")
    page = show(Si)
    assert words in page.inner_text("#effects")
    assert page.locator("#matrices").count() == (len(Si.outputs) > 1)
    table = rows(page.locator("#indices-tables table").first)
    first = np.reshape(Si["S1"], (len(Si.names), -1))[:, 0]
    assert_allclose([table[name][2] for name in Si.names], first, atol=SHOWN)


def test_dependent_inputs_lead_with_shapley(show):
    problem = cube(3, dists=["norm"] * 3, correlation=[[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]])
    Si = sobolmatrix.from_moments(problem, lambda X: X @ [[1, -1], [0, 0], [0.3, 0.4]], seed=1)
    page = show(Si)
    table = rows(page.locator("#indices-tables table").first)
    expected = np.transpose([Si[key][:, 0] for key in ("shapley", "S1", "ST")])
    assert_allclose([table[name][::2] for name in Si.names], expected, atol=SHOWN)
    text = page.inner_text("main")
    for words in (
        r"Y1 depends most on a \(5\d\D5\d%\) and b \(3\d\D3\d%\)",  # exactly, 0.546 and 0.372
        "Other inputs tell most of what a and b do",
        "b adds under 1% of every output's variance to what the other inputs tell",
        "not the effect of changing that input alone",
        r"'a' with 'b' \+0.9",
    ):
        assert re.search(words, text)
    assert "b can be fixed" not in text
