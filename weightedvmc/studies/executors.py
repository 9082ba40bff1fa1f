"""Where trials run: local processes, or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from ..kernels.threads import thread_count
from ..support import checks


def share_cores(n_trials: int, workers: int | None, threads: int | None) -> tuple[int, int]:
    """Processes, and threads for each, with one thread per core in total."""
    cores, each = thread_count(), 1 if threads is None else checks.integer("threads", threads)
    most = cores // each if workers is None else checks.integer("workers", workers)
    workers = max(1, min(most, n_trials))
    return workers, threads or max(1, cores // workers)


def local_executor(workers: int) -> Executor:
    """Fresh processes, since forking one that has used OpenMP is unsafe."""
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _serve_parent)


def _serve_parent() -> None:
    """A worker leaves Ctrl-C to the study, and ends when the study's process is killed."""

    def watch(parent: Any) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """The workers of the Dask scheduler at ``address``, such as "tcp://127.0.0.1:8786"."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("a cluster needs Dask: run `pip install distributed`") from error
    with Client(address, timeout=20, set_as_default=False) as client:
        yield client.get_executor(pure=False)
