import os
import warnings
from pathlib import Path

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already share out the cores

import numpy as np
import pytest
from hypothesis import settings

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import workers

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def workers_only_on_request():
    """The tests already use every core, so a job is not worth sharing out unless it asks."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(workers, "_WORTH_SENDING", float("inf"))
        yield


@pytest.fixture
def shared():
    """Other people's data and the paper, which are not part of the repository."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture
def quiet():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sobolmatrix.SobolMatrixWarning)
        yield


@pytest.fixture(scope="session")
def noisy():
    """A result with real uncertainty: three inputs, and two outputs with interactions."""
    from tests.models import cube, pair

    X = sobolmatrix.sample(cube(3), 70, seed=1)
    Y = pair(X) + 0.04 * np.random.default_rng(1).standard_normal((70, 2))
    return X, Y, sobolmatrix.analyze(cube(3), X, Y, outputs=["up", "down"], parallel=False)
