"""Run independent jobs on local processes or on a Dask cluster. A job that fails, or kills its process, stops no other.

This module imports nothing numerical, so that a worker limits its threads before any library starts them.
"""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from typing import Any

from trilith.core.jit import thread_count
from trilith.model.errors import InputError, SolverError

log = logging.getLogger("trilith")

WORKERS_LIMIT = 256
_CONNECT_SECONDS = 15
# Dask restarts a dead worker within seconds, so one that stays away this long is not coming back.
_RESTART_SECONDS = 60
# The first worker may have to come through a batch queue.
_FIRST_WORKER_SECONDS = 600
# Short beside any solve, and long enough that asking the scheduler costs nothing.
_POLL_SECONDS = 0.05
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


@dataclass(frozen=True)
class Failure:
    """What a job gives in place of its result."""

    cause: str


def _attempt(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except (InputError, SolverError) as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _start_worker(collection_thresholds: tuple[int, ...]) -> None:
    """Use one thread, collect garbage as seldom as the parent, leave Ctrl-C to it, and never outlive it."""
    gc.set_threshold(*collection_thresholds)
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS, "1"))
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _new_worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start_worker, (gc.get_threshold(),))


@dataclass(frozen=True)
class Runner:
    """``workers`` local processes (by default one a core; 0 runs jobs in this process), or a Dask ``scheduler``."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not 0 <= self.workers <= WORKERS_LIMIT:
            raise InputError(f"--workers must be from 0 to {WORKERS_LIMIT}, not {self.workers}")
        if self.workers is not None and self.scheduler is not None:
            raise InputError("--workers sets local processes, so it does not go with --scheduler")

    def results(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[tuple[int, Any]]:
        """Yield each item's index with its result, or with a ``Failure``, as it finishes."""
        if not items:
            return iter(())
        if self.scheduler is not None:
            return _on_cluster(function, items, self.scheduler)
        if self.workers == 0:
            return ((index, _attempt(function, item)) for index, item in enumerate(items))
        return _on_processes(function, items, min(self.workers or thread_count(), len(items)))

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], what: str) -> list[Any]:
        """The results in order, for work that is of no use with a part missing."""
        found = {}
        for index, result in self.results(function, items):
            if isinstance(result, Failure):
                raise SolverError(f"{what}, number {index + 1}: {result.cause}")
            found[index] = result
            log.info("%s: %d of %d", what, len(found), len(items))
        return [found[index] for index in range(len(items))]


def _on_processes(function: Callable[[Any], Any], items: Sequence[Any], workers: int) -> Iterator[tuple[int, Any]]:
    """Each process has a pool of its own, so a death names the one job that it interrupted, which gets a second try."""
    waiting = deque(range(len(items)))
    interrupted = set()
    idle = [_new_worker() for _ in range(workers)]
    running: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                index = waiting.popleft()
                pool = idle.pop()
                try:
                    running[pool.submit(_attempt, function, items[index])] = index, pool
                except BrokenProcessPool:
                    waiting.appendleft(index)
                    idle.append(_new_worker())
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenProcessPool)
                idle.append(pool)
                if not died:
                    yield index, future.result()
                elif index in interrupted:
                    yield index, Failure("its process died twice, perhaps for lack of memory")
                else:
                    interrupted.add(index)
                    waiting.append(index)
    finally:
        for _, pool in running.values():
            for process in list(pool._processes.values()):
                process.kill()
        for pool in [*idle, *(pool for _, pool in running.values())]:
            pool.shutdown(cancel_futures=True)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError) as error:
        raise InputError(f"--scheduler: cannot connect to {address}: {error}") from None


class _Capacity:
    """Counts a cluster's threads, and notices when it has been without workers for too long.

    A Dask ``LocalCluster`` looks for a worker 15 s after it died, and never restarts it if it is down just then.
    """

    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_seen = time.monotonic()
        self.patience = _FIRST_WORKER_SECONDS
        if not self.threads():
            log.warning("the scheduler has no workers yet; waiting up to %d s for one", self.patience)

    def threads(self) -> int:
        count = sum(self._client.nthreads().values())
        if count:
            self._last_seen = time.monotonic()
            self.patience = _RESTART_SECONDS
        return count

    @property
    def is_gone(self) -> bool:
        return time.monotonic() - self._last_seen > self.patience


def _on_cluster(function: Callable[[Any], Any], items: Sequence[Any], address: str) -> Iterator[tuple[int, Any]]:
    """Dask hands the jobs of a lost worker to another, and gives a job up once a few of its workers have died.

    It holds each death against every job on that worker, even one that only waited there. So the cluster gets no more
    jobs than it has threads, and a job that is given up in company gets a second try alone.
    """
    with _connect(address) as client:
        capacity = _Capacity(client)
        submit = partial(client.submit, _attempt, function, pure=False)
        suspects = yield from _in_turn(submit, dict(enumerate(items)), capacity, len(items))
        yield from _in_turn(submit, {index: items[index] for index in suspects}, capacity, 1)


def _in_turn(
    submit: Callable[[Any], Any], items: dict[int, Any], capacity: _Capacity, most: int
) -> Generator[tuple[int, Any], None, list[int]]:
    """Run at most ``most`` jobs at once. Returns those whose workers died while others were running too."""
    from distributed import KilledWorker

    waiting = deque(items)
    running: dict[int, Any] = {}
    in_company: set[int] = set()
    suspects = []
    while waiting or running:
        room = max(1, min(capacity.threads(), most))
        if capacity.is_gone:
            failure = Failure(f"the cluster has had no worker for {capacity.patience} s")
            yield from ((index, failure) for index in [*running, *waiting])
            break
        while waiting and len(running) < room:
            index = waiting.popleft()
            running[index] = submit(items[index])
        if len(running) > 1:
            in_company.update(running)
        finished = [index for index, future in running.items() if future.done()]
        if not finished:
            time.sleep(_POLL_SECONDS)
        for index in finished:
            try:
                result = running[index].result(timeout=_CONNECT_SECONDS)
            except TimeoutError:
                continue  # Its worker died with the result, which Dask computes again.
            except KilledWorker:
                result = Failure("its worker died each time that it ran, perhaps for lack of memory")
                if index in in_company:
                    suspects.append(index)
            except Exception as error:
                result = Failure(f"the cluster lost this job: {type(error).__name__}: {error}")
            del running[index]
            if index not in suspects:
                yield index, result
    return suspects
