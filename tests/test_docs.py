"""The manual's code runs, and prints what the manual shows."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from salib_sobolmatrix.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
BLOCKS = re.compile(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"-?\d+\.?\d*")
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [page for page in PAGES if BLOCKS.search(page.read_text("utf-8"))]


@pytest.fixture(scope="module")
def reactor():
    names = {}
    exec(BLOCKS.search((ROOT / "docs" / "tutorial.md").read_text("utf-8"))[1], names)
    steps = {"run": np.repeat([0, 1], 3), "time": [0, 1, 3, 0, 2, 4], "a": 1, "b": 2, "c": 3}
    return names | {"table": pd.DataFrame(steps).eval("biomass = 2 * time")}


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "88")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_blocks(page, reactor, clone, capsys, recwarn):
    names = {} if page.stem in ("README", "tutorial") else dict(reactor)
    for code, shown in BLOCKS.findall(page.read_text("utf-8")):
        if "tcp://" in code:  # test_workers.py starts a cluster
            continue
        exec(code, names)
        printed = capsys.readouterr().out
        plt.close("all")
        if shown:
            assert NUMBER.sub("", printed).split() == NUMBER.sub("", shown).split()
            found, expected = (np.array(NUMBER.findall(own), float) for own in (printed, shown))
            steps = [10.0 ** -len(own.partition(".")[2]) for own in NUMBER.findall(shown)]
            assert (np.abs(found - expected) <= 0.02 * np.abs(expected) + 2 * np.array(steps)).all()
    doubted = any("Do not trust" in str(own.message) for own in recwarn)
    assert doubted == (page.stem == "regimes")  # its failed runs leave a gap


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_commands_run_as_written(page, clone, capsys):
    (line,) = re.findall(r"^salib-sobolmatrix (.*)", (ROOT / page).read_text("utf-8"), re.MULTILINE)
    assert main(shlex.split(line)) == 0
    assert re.search(r"temperature +0\.\d+ ±", capsys.readouterr().out)
