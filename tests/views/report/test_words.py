"""What the report says, which needs no browser."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from tests.models import cube

SAVED = sorted((Path(__file__).parents[2] / "storage" / "saved").glob("version-*/*.npz"))


@pytest.fixture
def words(tmp_path):
    def words(result):
        result.report(tmp_path / "report.html")
        page = (tmp_path / "report.html").read_text("utf-8")
        page = re.sub(r"<(script|style|noscript).*?</\1>", "", page, flags=re.DOTALL)
        return " ".join(html.unescape(re.sub(r"<.*?>", "", re.sub("</t[dh]>", " ", page))).split())

    return words


def test_what_was_analysed_survives_saving(words, tmp_path):
    problem = {
        "names": ["a", "b", "c", "d"],
        "bounds": [[0, 0.95], [5, 2], None, [1, 3]],
        "dists": ["unif", "norm", stats.expon(), "int"],
    }
    X = sobolmatrix.sample(problem, 60, seed=1)
    X[0, 0] = 7
    Y = X[:, :2] + X[:, 2:]
    Y[[4, 9], 1] = np.nan
    with pytest.warns(sobolmatrix.SobolMatrixWarning) as given:
        Si = sobolmatrix.analyze(problem, X, Y, deterministic=True)
    Si.save(tmp_path / "result.npz")
    text = words(sobolmatrix.load(tmp_path / "result.npz"))
    assert text == words(Si)
    assert "1 run left out" in text and all(str(own.message) in text for own in given)
    for expected in (
        "This file contains the runs",
        "a uniform from 0 to 0.95",
        "b normal, mean 5, standard deviation 2",
        "c exponential, median 0.6931, 95% between 0.02532 and 3.689",
        "d whole numbers from 1 to 3",
        "Y1 59 0",
        "Y2 57 2",
        "declared deterministic",
        f"salib-sobolmatrix {sobolmatrix.__version__}",
        f"numpy {np.__version__}",
    ):
        assert expected in text

    clean = words(sobolmatrix.from_moments(cube(2), lambda X: X[:, 0], seed=1))
    assert "Warnings None." in clean and "This file does not contain the runs" in clean
    assert "b can be fixed" in clean and "it rises with a" in clean


def test_a_distribution_that_a_file_cannot_hold_is_not_made_up(words, tmp_path):
    class Ramp(stats.rv_continuous):
        def _cdf(self, x):
            return x**2

        def _ppf(self, q):
            return np.sqrt(q)

    problem = {"names": ["a", "b"], "dists": [Ramp(a=0, b=1)(), stats.uniform(2, 3)]}
    X = sobolmatrix.sample(problem, 30, seed=1)
    sobolmatrix.analyze(problem, X, X.sum(axis=1)).save(tmp_path / "result.npz")
    text = words(sobolmatrix.load(tmp_path / "result.npz"))
    assert "a not kept in the saved result b uniform from 2 to 5" in text
    assert "it rises with b" in text


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_every_saved_result_has_a_report(words, path):
    Si = sobolmatrix.load(path)
    text = words(Si)
    assert ("does not contain the runs" in text) == (path.stem in ("classical", "moments"))
    assert ("kept no record of its warnings" in text) == (path.parent.name == "version-1")
    assert all(advice in text for advice in Si.quality["advice"])


def test_a_bad_path_is_refused(noisy, tmp_path):
    with pytest.raises(ValueError, match="its folder does not exist"):
        noisy[2].report(tmp_path / "nowhere" / "report.html")
    with pytest.raises(ValueError, match="needs a path"):
        noisy[2].report(None)
