"""Findings as text, on a terminal, and with units."""

import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.cli.main import main
from tests.models import cube, pair

X = sobolmatrix.sample(cube(3), 40, seed=0)


def words(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def apart():
    Y = pd.DataFrame({"u": 10 * X[:, 0], "v": (X[:, 1] - 0.3) * (X[:, 2] - 0.3)})
    Y.attrs["units"] = {"u": "[kg]", "v": "-"}
    return sobolmatrix.analyze(cube(3), X, Y)


def test_findings_give_sizes_overlaps_and_the_headline(apart, tmp_path):
    found = words(apart.findings())
    assert "u averages 5.00 kg, and nine runs in ten give 0.50 to 9.50." in found
    assert "what inputs do together counts for each" in found
    assert "share no input" in found and "only a acts on u; only b and c act on v" in found
    apart.report(tmp_path / "report.html", title="<b>Mass & more")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("&lt;b&gt;Mass &amp; more") == 2 and 'id="matrices"' not in page
    chance = re.search(
        r"The chance of u > 9 is ([\d.]+)% ±", words(apart.limits("u > 9").findings())
    )
    assert abs(float(chance[1]) - 10) < 0.2


def test_exact_zeros_are_quiet_and_indices_start_at_zero(apart):
    axes = apart.plot(kind="indices")
    assert axes[0].images[0].get_clim() == (0, 1) and not axes[0].patches
    assert apart.plot(kind="effects").ravel()[0].get_ylabel() == "u (kg)"
    plt.close("all")


def test_a_legend_names_its_results_and_keeps_off_the_data(apart):
    ax = sobolmatrix.plotting.comparison(sobolmatrix.compare(apart, apart.what_if({"b": [0, 0.5]})))
    ax.figure.draw_without_rendering()
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels[:2] == ["a (fit, 40 runs)", "b (what-if, 40 runs)"]
    assert ax.get_legend().get_window_extent().y0 >= ax.get_window_extent().y1
    plt.close("all")


def test_figures_show_no_code_and_advice_says_it_once(quiet):
    Si = sobolmatrix.analyze(cube(3), X[:, [0, 0, 2]], pair(X[:, [0, 0, 2]]))
    assert "population=" in Si.quality["advice"].iloc[0]
    note = words(np.ravel(Si.plot())[0].figure.get_supxlabel())
    assert "depend on each other" in note and not {"=", "[", "`"} & set(note) and "Si." not in note
    plt.close("all")
    steps = sobolmatrix.analyze(cube(3), X[:20], np.sin(40 * X[:20, 0] * X[:20, 1]))
    assert "To add runs" not in steps.quality["advice"].iloc[0]


@pytest.mark.parametrize("form", ["csv", "nc"])
def test_units_come_from_the_file(form, tmp_path):
    table, path = pd.DataFrame(X, columns=list("abc")).eval("y = 2 * a"), tmp_path / f"runs.{form}"
    units = {"a": "m", "b": "kg/s", "c": "1", "y": "m/s"}
    if form == "csv":
        pd.concat([pd.DataFrame([units]), table]).to_csv(path, index=False)
    else:
        xr.Dataset({n: ("run", table[n], {"units": units[n]}) for n in table}).to_netcdf(path)
    saved = str(tmp_path / "fit.npz")
    assert main(["analyze", "--data", str(path), "--outputs", "y", "--sa", saved]) == 0
    assert sobolmatrix.load(saved)._heading.units == {"a": "m", "b": "kg/s", "y": "m/s"}
    assert " m/s, and nine runs" in words(sobolmatrix.load(saved).findings())


def test_a_terminal_gets_one_screen_and_a_pipe_the_tables(tmp_path, capsys, monkeypatch):
    Y = pair(X) @ np.random.default_rng(0).normal(size=(2, 11))
    path = str(tmp_path / "fit.npz")
    sobolmatrix.analyze(cube(3), X, Y, parallel=False).save(path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "26")
    main(["show", path])
    assert capsys.readouterr().out.startswith("Sobol' indices of 11 outputs")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    main(["show", path])
    screen = capsys.readouterr().out
    assert len(screen.splitlines()) <= 24 and "Y1 depends" in screen and "--full" in screen
    main(["show", path, "--full", "--rep", str(tmp_path / "r.html"), "--title", "Mine"])
    everything = capsys.readouterr().out
    assert "Y11 depends" in everything and "Total (ST)" in everything
    assert ">Mine</h1>" in (tmp_path / "r.html").read_text("utf-8")
