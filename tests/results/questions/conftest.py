import numpy as np
import pytest

import salib_sobolmatrix as sobolmatrix
from tests.models import cube


@pytest.fixture(scope="session")
def exact():
    """y = a b^2 and z = a - b, fitted almost exactly."""
    X = sobolmatrix.sample(cube(2), 30, seed=1)
    a, b = X.T
    return sobolmatrix.analyze(cube(2), X, np.c_[a * b**2, a - b], outputs=["y", "z"])


@pytest.fixture(scope="session")
def scattered():
    """u = a and v = b on normal inputs, with noise of deviation 0.5 and correlation 0.8."""
    problem = {"names": ["a", "b"], "bounds": [[0, 1]] * 2, "dists": ["norm"] * 2}
    X = sobolmatrix.sample(problem, 300, seed=0)
    noise = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 300)
    return sobolmatrix.analyze(problem, X, X + 0.5 * noise, outputs=["u", "v"], parallel=False)


@pytest.fixture(scope="session")
def farm():
    """A label, a count, and a group. The crop is rain * (1, 2 or 4 by soil) + passes + sun."""
    problem = {
        "names": ["soil", "passes", "rain", "sun"],
        "groups": ["soil", "passes", "weather", "weather"],
        "bounds": [["clay", "loam", "sand"], [1, 4], [0, 1], [0, 1]],
        "dists": ["choice", "int", "unif", "unif"],
    }
    X = sobolmatrix.sample(problem, 60, seed=0)
    gain = X["soil"].map({"clay": 1, "loam": 2, "sand": 4}).astype(float)
    crop = (X["rain"] * gain + X["passes"] + X["sun"]).astype(float)
    return sobolmatrix.analyze(problem, X, crop.rename("crop"))
