"""Independent tasks on local processes or on a Dask cluster, with results that do not depend on which."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, as_completed
from contextlib import contextmanager, suppress
from typing import Any, Self

from qdsl._support import deadline, limits
from qdsl._support.errors import BackendError, QdslError

ATTEMPTS = 4
CONNECT_SECONDS = 10
SECONDS_WITHOUT_WORKERS = 15.0  # time enough for Dask to restart one
SECONDS_BEFORE_STARTING = 1.0  # work that ends sooner is done before a process could start
SECONDS_WORTH_STARTING = 8.0  # before the deadline: a worker takes about three to import qdsl and load its kernels
SECONDS_BETWEEN_LOOKS = 0.2  # of a worker, at whether its parent still lives
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


class Workers:
    """`count` local processes, one for each core by default, or the workers of the scheduler at an address."""

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        self._asked = count
        self._client = _connect(scheduler) if scheduler else None
        self._pool: Any = None
        self._busy_seconds = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._client:
            self._client.close()
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    @property
    def count(self) -> int:
        if self._client:
            with _reaching(self._client):
                return max(1, sum(self._client.nthreads().values()))
        from loky import cpu_count

        return self._asked or cpu_count()

    def map(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
        """For many short tasks: each worker gets one share of them."""
        count = min(self.count, len(tasks))
        results: list[Any] = [None] * len(tasks)
        for first, share in self.completed(_run_all, [(function, tasks[first::count]) for first in range(count)]):
            results[first::count] = share
        return results

    def completed(self, function: Callable[[Any], Any], tasks: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Each task's number and result, as they finish. The tasks of a worker that dies are run again."""
        waiting = dict(enumerate(tasks))
        while waiting and self._stays_here():
            number, start = next(iter(waiting)), deadline.clock()
            result = function(waiting.pop(number))
            self._busy_seconds += deadline.clock() - start
            yield number, result
        for _ in range(ATTEMPTS):
            for number, result in self._attempt(function, dict(waiting)) if waiting else ():
                del waiting[number]
                yield number, result
        if waiting:
            raise BackendError("the workers keep dying", "check their memory, or run with --workers 1")

    def _stays_here(self) -> bool:
        is_short = self._busy_seconds < SECONDS_BEFORE_STARTING
        is_late = not self._pool and deadline.seconds_left() < SECONDS_WORTH_STARTING
        return not self._client and (self.count == 1 or (not self._asked and (is_short or is_late)))

    def _attempt(self, function: Callable[[Any], Any], tasks: dict[int, Any]) -> Iterator[tuple[int, Any]]:
        jobs = {number: (function, task, dict(limits.current())) for number, task in tasks.items()}
        if self._client:
            yield from _on_cluster(self._client, jobs)
            return
        from loky import ProcessPoolExecutor

        self._pool = self._pool or ProcessPoolExecutor(
            self.count, timeout=30, initializer=_follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            futures = {self._pool.submit(_run_within_limits, job): number for number, job in jobs.items()}
            yield from ((futures[future], future.result()) for future in as_completed(futures))
        except BrokenExecutor:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


def _on_cluster(client: Any, jobs: dict[int, Any]) -> Iterator[tuple[int, Any]]:
    import distributed

    with _reaching(client), suppress(distributed.KilledWorker):
        futures = {client.submit(_run_within_limits, _Opaque(job), pure=False): number for number, job in jobs.items()}
        with _while_any_worker(client, list(futures)):
            yield from ((futures[future], future.result()) for future in distributed.as_completed(futures, client.loop))


@contextmanager
def _while_any_worker(client: Any, futures: list[Any]) -> Iterator[None]:
    """Dask would wait for ever for a worker to come back, so a thread cancels the futures."""
    is_over, is_deserted = threading.Event(), threading.Event()

    def watch() -> None:
        last_seen = time.monotonic()
        with suppress(Exception):  # a lost scheduler shows in the waiting thread too
            while not is_over.wait(SECONDS_WITHOUT_WORKERS / 15):
                if client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > SECONDS_WITHOUT_WORKERS:
                    is_deserted.set()
                    client.cancel(futures)
                    return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    except Exception:
        if not is_deserted.is_set():
            raise
        cause = f"the Dask cluster lost every worker, and none came back in {SECONDS_WITHOUT_WORKERS:g} s"
        raise BackendError(cause, "start a `dask worker`; a --checkpoint resumes the run") from None
    finally:
        is_over.set()


@contextmanager
def _reaching(client: Any) -> Iterator[None]:
    """A client that has lost its scheduler fails in many ways, depending on when it noticed."""
    try:
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise BackendError(
            f"the Dask scheduler was lost: {error}", "start it again; a --checkpoint resumes the run"
        ) from None


class _Opaque:
    """Dask would take a tuple that starts with a function for a task of its own."""

    def __init__(self, job: tuple[Any, ...]) -> None:
        self.job = job

    def __iter__(self) -> Iterator[Any]:
        return iter(self.job)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise QdslError("--scheduler needs Dask", 'install it with pip install ".[dask]" in your clone') from None
    client = None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        if client:
            client.close()
        raise BackendError(
            f"no Dask cluster answers at {address}: {error}", "start `dask scheduler` and a `dask worker`"
        ) from None
    return client


def _run_all(share: tuple[Callable[[Any], Any], Sequence[Any]]) -> list[Any]:
    return list(map(*share))


def _run_within_limits(job: Any) -> Any:
    function, task, allowed = job
    with limits.raised(allowed):
        return function(task)


def _follow_parent(parent: int) -> None:
    """Ctrl-C reaches the whole process group, and only the parent should answer it. If it is killed, a worker ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:  # the kernels release the GIL, so this runs beside them
        while _is_alive(parent):
            time.sleep(SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _is_alive(parent: int) -> bool:
    if os.name == "posix":
        return os.getppid() == parent  # an orphan gets another parent
    process = multiprocessing.parent_process()
    return process is None or process.is_alive()
