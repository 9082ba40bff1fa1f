"""How many threads the kernels get."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

import numba

from .compilation import announce
from .limits import allowed_cores

_ASKED: ContextVar[int | None] = ContextVar("threads", default=None)
_STARTED_IN: dict[str, int] = {}
_ONE_AT_A_TIME = threading.Lock()
_WORK_WORTH_SHARING = 30_000  # hidden units; fewer take less time than waking a thread
_SLOW_LAYER = (
    "numba found neither OpenMP nor TBB, and its own threads make small runs up to three times "
    "slower. On Linux install the system's OpenMP (the package libgomp1 or libgomp), and on a Mac "
    "take numba from conda-forge"
)


def most_threads() -> int:
    """The threads that numba has, which is one for each core unless NUMBA_NUM_THREADS is set."""
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


def _check_process() -> None:
    """OpenMP aborts a process that was forked after it had started, as by a fork server."""
    if _STARTED_IN.setdefault("pid", os.getpid()) != os.getpid() and not can_fork():
        raise RuntimeError(
            "this process was forked after a kernel had run, which OpenMP does not survive. Start "
            'processes with multiprocessing.get_context("spawn"), or move all work of the script '
            'under if __name__ == "__main__"'
        )


def thread_count() -> int:
    """What was asked for, here or from numba; or else what the environment allows."""
    if (asked := _ASKED.get()) is not None:
        return asked
    _check_process()
    limit = most_threads() if "NUMBA_NUM_THREADS" in os.environ else allowed_cores()
    return int(min(numba.get_num_threads(), limit))


@contextmanager
def asking_for_threads(count: int | None) -> Iterator[None]:
    """A number that the user gave, which goes before any limit in the environment."""
    token = _ASKED.set(None if count is None else min(count, most_threads()))
    try:
        yield
    finally:
        _ASKED.reset(token)


@contextmanager
def threads_for(work: int) -> Iterator[None]:
    """Use a single thread when a parallel loop visits only ``work`` hidden units."""
    _check_process()
    before = numba.get_num_threads()
    numba.set_num_threads(thread_count() if work >= _WORK_WORTH_SHARING else 1)
    if is_fallback := numba.threading_layer() == "workqueue":
        announce(_SLOW_LAYER)
    try:
        # The fallback aborts the process if two Python threads enter it.
        with _ONE_AT_A_TIME if is_fallback else nullcontext():
            yield
    finally:
        numba.set_num_threads(before)


def can_fork() -> bool:
    """False once OpenMP has started here: a forked copy of this process would abort in a kernel."""
    try:
        return bool(numba.threading_layer() != "omp")
    except ValueError:  # no kernel has run yet
        return True
