import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import qmc

from salib_sobolmatrix.test_functions import milton_brown
from tests.models import ISHIGAMI_S1


@pytest.mark.parametrize("size", [1, 2, 3, 4, 5])
def test_exact_matrices_match_the_tables_in_the_paper(shared, size):
    paper = (shared / "paper.tex").read_text()
    body = paper[paper.index(rf"{{S_{{\mi{{{size}}}}}}} = \left") :].partition(r"\end")[0]
    printed = np.array(re.findall(r"-?\d\.\d{3}", body), dtype=float).reshape(9, 9)
    assert_allclose(milton_brown.closed(range(size)), printed, atol=0.001)


def test_exact_matrices_are_those_of_evaluate():
    Y = milton_brown.evaluate(qmc.Sobol(5, seed=0).random(2**14))
    assert_allclose(milton_brown.closed(range(7)), np.corrcoef(Y.T), atol=0.005)
    first = [milton_brown.closed(name)[0, 0] for name in ("x1", "x2", "x3")]
    assert_allclose(first, ISHIGAMI_S1, atol=1e-4)
