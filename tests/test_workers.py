import os
import signal
import subprocess
import sys
import threading
import time

import joblib
import numpy as np
import psutil
import pytest
import sklearn
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import workers
from salib_sobolmatrix.cli.main import main
from salib_sobolmatrix.workers import Workers
from tests.models import cube, pair

X = sobolmatrix.sample(cube(3), 120, seed=0)
Y = np.sin(pair(X) @ np.random.default_rng(0).normal(size=(2, 6)))


@pytest.fixture(scope="module")
def serial():
    return sobolmatrix.analyze(cube(3), X, Y, parallel=False)


def assert_equal_results(found, serial):
    for key in serial:
        assert_allclose(found[key], serial[key], atol=1e-9)


def test_parallel_equals_serial_and_shows_progress(serial, capsys):
    found = sobolmatrix.analyze(cube(3), X, Y, parallel=True, n_processors=2, progress=True)
    assert_equal_results(found, serial)
    captured = capsys.readouterr()
    assert "Fitting" in captured.err and "to go" in captured.err and not captured.out


def test_threads_equal_serial(monkeypatch):
    seen, run = set(), workers._run

    def watched(task):
        seen.add(threading.get_ident())
        return run(task)

    X = sobolmatrix.sample(cube(3), 210, seed=0)
    Y = np.c_[np.sin(3 * pair(X)), pair(X)[:, 0] > 1.5]
    serial = sobolmatrix.analyze(cube(3), X, Y, parallel=False)
    monkeypatch.setattr(workers, "_run", watched)
    assert_equal_results(sobolmatrix.analyze(cube(3), X, Y, n_processors=2), serial)
    assert len(seen) > 1


def test_a_dask_cluster_that_loses_a_worker(serial, tmp_path, capsys):
    options = dict(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victims, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            deadline = time.monotonic() + 60
            while not killed and time.monotonic() < deadline:
                for address, worker in list(cluster.scheduler.workers.items()):
                    if worker.processing and not killed:
                        psutil.Process(victims[address]).kill()
                        killed.append(address)
                time.sleep(0.01)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        with joblib.parallel_config(backend="dask"):
            found = sobolmatrix.analyze(cube(3), X, Y)
        killer.join()
        assert killed
        assert_equal_results(found, serial)

        np.save(tmp_path / "runs.npy", np.c_[X, Y[:, :2]])
        command = ["analyze", "--data", str(tmp_path / "runs.npy"), "--inputs", "0-2"]
        before = cluster.scheduler.n_tasks
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks > before


posix = pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
COMMAND = "-m salib_sobolmatrix analyze --data runs.npy --inputs 0-19 --processors 2 --save out"
SCRIPT = """
import numpy as np, salib_sobolmatrix as sobolmatrix
runs = np.load("runs.npy")
sobolmatrix.analyze(None, runs[:, :20], runs[:, 20:], n_processors=2)
"""


def stopped(folder, arguments, stop):
    """The status and messages of a long analysis, once `stop` has had it and its busy workers."""
    np.save(folder / "runs.npy", np.random.default_rng(0).random((600, 60)))
    process = subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        busy, deadline = [], time.monotonic() + 60
        while len(busy) < 2 and time.monotonic() < deadline:
            time.sleep(0.1)
            children = psutil.Process(process.pid).children(recursive=True)
            busy = [child for child in children if child.cpu_times().user > 2.5]
        assert len(busy) == 2
        stop(process, busy)
        messages = process.communicate(timeout=30)[1]
    finally:
        process.kill()
    alive = psutil.wait_procs(children, timeout=3)[1]
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
    assert [path.name for path in folder.iterdir()] == ["runs.npy"]
    return process.returncode, messages


@posix
@pytest.mark.parametrize(
    ("sent", "status", "word"),
    [(signal.SIGINT, 130, "interrupted"), (signal.SIGTERM, 143, "terminated")],
)
def test_a_signal_leaves_no_workers(tmp_path, sent, status, word):
    found, messages = stopped(tmp_path, COMMAND.split(), lambda own, _: own.send_signal(sent))
    assert (found, messages.splitlines()[-1]) == (status, word)


@posix
@pytest.mark.slow
def test_a_terminated_script_leaves_no_workers(tmp_path):
    assert stopped(tmp_path, ["-c", SCRIPT], lambda own, _: own.terminate())[0] == -signal.SIGTERM


@posix
@pytest.mark.slow
def test_a_killed_worker_ends_the_command_with_one_message(tmp_path):
    status, messages = stopped(tmp_path, COMMAND.split(), lambda _, workers: workers[0].kill())
    assert status == 2 and "Traceback" not in messages
    assert messages.splitlines()[-1].startswith("error: A worker process was killed")


def test_scikit_learns_settings_reach_the_workers():
    workers = Workers(parallel=True, n_processors=2)
    with sklearn.config_context(transform_output="pandas"):
        inside = workers.run([sklearn.get_config] * 4, 1, "")
    after = workers.run([sklearn.get_config] * 4, 1, "")
    assert [own["transform_output"] for own in inside + after] == ["pandas"] * 4 + ["default"] * 4
