"""Running independent tasks on cores or a cluster, with a progress bar."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache, partial
from numbers import Integral
from typing import Any, TypeVar

import joblib
import psutil
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from .resources import cores, memory

T = TypeVar("T")

_WORTH_STARTING = 6.0  # estimated seconds of work that pay for starting processes
_WORTH_KEEPING = 15.0  # or of smaller pieces so far, as in a loop of analyses
_WORTH_SENDING = 0.08  # and for using them once they run
# Until then, threads share out work on matrices of so many rows. On smaller ones most of the time
# is Python's own, which threads take in turn. Two threads are as quick as two processes.
_THREADED_ROWS, _MOST_THREADS = 200, 3
_LONGEST_IN_THREAD = 4.0  # estimated seconds of a task, for which Ctrl-C must wait
_WORKER_MEMORY = 5e8  # bytes that a worker takes on 1,000 runs; the caller takes as many
_LARGE_BLOCK = 32_000_000  # bytes
_PATIENCE = 3.0  # seconds before a bar appears by itself
_WATCH = 0.5  # seconds between a worker's looks at whether its caller still runs


class Workers:
    """The `parallel`, `n_processors` and `progress` arguments of one analysis."""

    _offered = 0.0  # seconds of work so far; joblib's processes outlive an analysis

    def __init__(
        self,
        parallel: bool | None = None,
        n_processors: int | None = None,
        progress: bool | None = None,
    ) -> None:
        if n_processors is not None and not (
            isinstance(n_processors, Integral) and (n_processors >= 1 or n_processors == -1)
        ):
            raise ValueError(
                f"The number of processors must be at least 1, or -1 for all, not {n_processors!r}."
            )
        self.parallel, self.n_processors, self.progress = parallel, n_processors, progress
        self._began = time.monotonic()

    @classmethod
    def serial(cls) -> "Workers":
        """For work inside a task."""
        return cls(parallel=False, progress=False)

    def again(self) -> "Workers":
        """The same, for a later piece of work, whose bar waits afresh."""
        return Workers(self.parallel, self.n_processors, self.progress)

    def run(
        self, tasks: Sequence[Callable[[], T]], seconds: float, label: str, rows: int = 0
    ) -> list[T]:
        """The tasks' results, in order. `seconds` is a rough guess at one task's time.

        Tasks that are safe in threads give the `rows` of the matrices that they work on.
        """
        jobs, threads = self._jobs(len(tasks)), rows >= _THREADED_ROWS
        suffice = threads and jobs == 2 and seconds < _LONGEST_IN_THREAD and not self.n_processors
        if jobs != 1 and self._wants_processes(0 if suffice else len(tasks) * seconds):
            return self._sent(tasks, jobs, label)
        return self.here(tasks, label, threads)

    def here(self, tasks: Sequence[Callable[[], T]], label: str, threads: bool) -> list[T]:
        """As `run`, within this process, and in `threads` if those are safe and pay."""
        jobs = min(self._jobs(len(tasks)), _MOST_THREADS) if threads else 1
        if jobs <= 1:
            return list(self.track(map(_run, tasks), len(tasks), label))
        with one_thread(), ThreadPoolExecutor(jobs) as pool:
            try:
                return list(self.track(pool.map(_run, tasks), len(tasks), label))
            finally:
                pool.shutdown(cancel_futures=True)  # on Ctrl-C, no more are begun

    def _sent(self, tasks: Sequence[Callable[[], T]], jobs: int, label: str) -> list[T]:
        backend = joblib.parallel.get_active_backend()[0]
        caller = os.getpid() if type(backend).__name__ == "LokyBackend" else None
        settings = sys.modules["sklearn"].get_config() if "sklearn" in sys.modules else {}
        # A task travels whole. Dask would scatter separate arguments, and lose them with a worker.
        sent = (partial(_run_for, caller, settings, task) for task in tasks)
        calls = map(joblib.delayed(_run), sent)
        if not backend.supports_return_generator:
            return list(joblib.Parallel(jobs)(calls))
        results = joblib.Parallel(jobs, return_as="generator")(calls)
        try:
            return list(self.track(results, len(tasks), label))
        finally:
            results.close()  # on Ctrl-C, this stops the workers

    def nest(
        self, tasks: Sequence[Callable[["Workers"], T]], parts: int, seconds: float, label: str
    ) -> list[T]:
        """As `run`, for tasks that can share out `parts` of their own. The more get the cores."""
        if parts < len(tasks) > 1:
            return self.run([partial(task, Workers.serial()) for task in tasks], seconds, label)
        within = Workers(self.parallel, self.n_processors, False if tasks[1:] else self.progress)
        return [task(within) for task in self.track(tasks, len(tasks), label)]

    def track(self, results: Iterable[T], count: int, label: str) -> Iterable[T]:
        """The same items, with a bar if one is wanted."""
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        if count < 2 or not (watched if self.progress is None else self.progress):
            return results
        delay = 0.0 if self.progress else max(0.5, _PATIENCE - (time.monotonic() - self._began))
        layout = "{desc}: {percentage:3.0f}% |{bar}| {elapsed} so far, {remaining} to go"
        return tqdm(results, label, count, False, delay=delay, smoothing=0, bar_format=layout)

    def _jobs(self, tasks: int) -> int:
        # A pool's worker cannot have children. SALib's `nprocs` uses the `multiprocess` package.
        pools = filter(None, map(sys.modules.get, ("multiprocess", "multiprocessing")))
        if tasks < 2 or self.parallel is False or any(p.current_process().daemon for p in pools):
            return 1
        backend, configured = joblib.parallel.get_active_backend()
        jobs = int(self.n_processors or configured or -1)
        if jobs == -1 and type(backend).__name__ != "DaskDistributedBackend":
            return max(1, min(cores(), int(memory() / _WORKER_MEMORY) - 1))
        return jobs

    def _wants_processes(self, seconds: float) -> bool:
        if self.parallel or type(joblib.parallel.get_active_backend()[0]).__name__ != "LokyBackend":
            return True
        if seconds < _WORTH_SENDING:
            return False
        Workers._offered += _WORTH_KEEPING if seconds >= _WORTH_STARTING else seconds
        return Workers._offered >= _WORTH_KEEPING


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: faster at these sizes, and the same round-off everywhere."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be loaded by now

    return ThreadpoolController()


@cache
def _reuse_freed_memory() -> None:
    """glibc returns to the system any block larger than all that it has yet freed, up to 32 MB.

    A fit's temporary matrices would then be paged in afresh at each step. So free a large one.
    """
    bytes(_LARGE_BLOCK)


def _run_for(caller: int | None, settings: dict[str, Any], task: Callable[[], T]) -> T:
    """Run a task in a worker, under the scikit-learn `settings` of the process that sent it."""
    if caller is not None and caller != os.getpid():
        _end_with(caller)
    sklearn = sys.modules.get("sklearn")  # a task that uses it has imported it by now
    with sklearn.config_context(**settings) if sklearn else nullcontext():
        return task()


@cache
def _end_with(caller: int) -> None:
    """End this worker when its caller ends, since one that is killed cannot stop its workers."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(caller)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _run(task: Callable[[], T]) -> T:
    _reuse_freed_memory()
    with one_thread():
        return task()
