"""How many threads the kernels get."""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

import numba

LIMITS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "SLURM_CPUS_PER_TASK"
_ASKED: ContextVar[int | None] = ContextVar("threads", default=None)
_WORK_WORTH_SHARING = 30_000  # hidden units; fewer take less time than waking a thread
_ONE_AT_A_TIME = threading.Lock()
_first_process = functools.cache(os.getpid)


def most_threads() -> int:
    """The threads that numba has, which is one for each core unless NUMBA_NUM_THREADS is set."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


@functools.cache
def allowed_cores() -> int:
    """The lowest limit that the environment, a scheduler or a container sets."""
    import joblib  # slow to import

    limits = (os.environ.get(name, "").partition(",")[0] for name in LIMITS)
    return min([joblib.cpu_count(), *(int(n) for n in limits if n.isdecimal() and int(n))])


def thread_count() -> int:
    """What was asked for, here or from numba; or else what the environment allows."""
    limit = most_threads() if "NUMBA_NUM_THREADS" in os.environ else allowed_cores()
    return _ASKED.get() or int(min(numba.get_num_threads(), limit))


@contextmanager
def asking_for_threads(count: int | None) -> Iterator[None]:
    """A number that the user gave, which goes before any limit in the environment."""
    token = _ASKED.set(count and min(count, most_threads()))
    try:
        yield
    finally:
        _ASKED.reset(token)


@contextmanager
def threads_for(work: int) -> Iterator[None]:
    """Use a single thread when a parallel loop visits only ``work`` hidden units."""
    before, layer = numba.get_num_threads(), numba.threading_layer()
    if _first_process() != os.getpid() and layer == "omp":  # the kernel would skip its loop
        raise RuntimeError(
            "this process was forked after a kernel had run, which OpenMP does not survive: start "
            'processes with multiprocessing.get_context("spawn")'
        )
    numba.set_num_threads(thread_count() if work >= _WORK_WORTH_SHARING else 1)
    try:
        # numba's own work queue aborts the process if two Python threads enter it.
        with _ONE_AT_A_TIME if layer == "workqueue" else nullcontext():
            yield
    finally:
        numba.set_num_threads(before)
