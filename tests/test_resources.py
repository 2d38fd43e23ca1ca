import joblib
import numpy as np
import pytest

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import resources
from salib_sobolmatrix.workers import Workers
from tests.models import cube


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A machine of 64 cores, whose files a test writes."""
    monkeypatch.setattr(resources, "_ROOT", tmp_path)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 64)

    def write(path, text):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)

    return write


@pytest.mark.parametrize(
    ("group", "limit"),
    [
        ("0::/", "memory.max"),
        ("0::/jobs/job_7/step_0", "jobs/job_7/memory.max"),
        ("5:cpu:/other\n4:memory:/docker/abc", "memory/docker/abc/memory.limit_in_bytes"),
    ],
)
def test_a_container_limits_memory_and_workers(host, group, limit):
    host("proc/self/cgroup", group)
    host("sys/fs/cgroup/jobs/job_7/step_0/memory.max", "max\n")
    host(f"sys/fs/cgroup/{limit}", "1600000000\n")
    assert Workers(parallel=True)._jobs(100) == 2
    with pytest.raises(ValueError, match=r"1\.6 GB is all"):
        sobolmatrix.sample(cube(100), 1_000_000)


def test_a_batch_job_limits_cores_and_memory(host, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "2048")
    assert (resources.cores(), resources.memory()) == (3, 2**31)
    assert Workers(parallel=True)._jobs(100) == 3
    assert Workers(parallel=True, n_processors=8)._jobs(100) == 8


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_other_backends_of_joblib(noisy, backend):
    X, Y, Si = noisy
    with joblib.parallel_config(backend=backend, n_jobs=2):
        np.testing.assert_allclose(sobolmatrix.analyze(cube(3), X, Y)["ST"], Si["ST"], atol=1e-9)
