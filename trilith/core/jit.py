"""Compiling hot kernels, and running them on every core."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything but the flags that assume no NaN or infinity, both of which carry meaning here.
_FAST = {"nsz", "arcp", "contract", "reassoc"}
_WORKER = "trilith-core"
_LOCK = threading.Lock()
_blas_limits: list[Any] = []
_kept = threading.local()


def compiled(function: Function, **options: bool) -> Function:
    """Compile on first call, free of the interpreter lock, with a cache on disk if anywhere is writable."""
    import numba

    settings = {"nogil": True, "fastmath": _FAST, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        dispatcher = numba.njit(cache=True, **settings)(function)
    except RuntimeError:
        dispatcher = numba.njit(**settings)(function)
    # With NUMBA_DISABLE_JIT the function comes back as it was, and has no options.
    getattr(dispatcher, "targetoptions", {}).update(options)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """``compiled``, for a function that allocates nothing. Without counting references it compiles and runs faster."""
    return compiled(function, _nrt=False, no_rewrites=True)


def inner_kernel(function: Function) -> Function:
    """A ``kernel`` that only other kernels call, and that so needs no entry from Python."""
    return compiled(function, _nrt=False, no_rewrites=True, no_cpython_wrapper=True)


def thread_count() -> int:
    """The cores this process may use, or fewer if ``OMP_NUM_THREADS`` says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return min(cores, int(wanted)) if wanted.isdigit() and int(wanted) else cores


def _free_cores() -> int:
    return 1 if threading.current_thread().name.startswith(_WORKER) else thread_count()


def even_block(count: int, least: int, most: int) -> int:
    """The size of equal blocks that give each core the same work, between ``least`` and ``most`` rows."""
    blocks = _free_cores() * math.ceil(count / (_free_cores() * most))
    return math.ceil(count / max(1, min(blocks, count // least))) or 1


def in_parallel(work: Callable[[slice], Any], count: int, block: int) -> None:
    """Call ``work`` on slices of at most ``block`` rows, on every core; a call within a call stays on its own.

    Plain threads round lock-free kernels compile faster than numba's parallel loops, and are safe to fork after.
    """
    slices = [slice(start, min(start + block, count)) for start in range(0, count, block)]
    if len(slices) < 2 or _free_cores() < 2:
        for rows in slices:
            work(rows)
        return
    with kept_threads():
        list(_kept.pool.map(work, slices))


@contextmanager
def kept_threads() -> Iterator[None]:
    """Let the calls of ``in_parallel`` within share their threads, which take longer to start than a small sum."""
    if hasattr(_kept, "pool"):
        yield
        return
    from concurrent.futures import ThreadPoolExecutor

    with one_blas_thread(), ThreadPoolExecutor(thread_count(), _WORKER) as _kept.pool:
        try:
            yield
        finally:
            del _kept.pool


@cache
def _blas_libraries() -> Any:
    # numpy and scipy each bring their own, and only those that are loaded are found.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread. Callers may overlap.

    Its threads only slow many small products down, and by tens of times if another program is using the cores.
    """
    with _LOCK:
        _blas_limits.append(None if _blas_limits else _blas_libraries().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _LOCK:
            if limit := _blas_limits.pop():
                limit.restore_original_limits()
