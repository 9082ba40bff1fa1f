"""Where trials run: local processes, or a Dask cluster."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

import numba

from .. import checks


def share_cores(n_trials: int, workers: int | None, threads: int | None) -> tuple[int, int]:
    """Processes, and threads for each, that together use the cores once."""
    cores = numba.get_num_threads()
    workers = min(workers or max(1, cores // (threads or 1)), max(n_trials, 1))
    return workers, threads or max(1, cores // workers)


@contextmanager
def local_executor(workers: int) -> Iterator[Executor]:
    """Fresh processes, since forking one that has used OpenMP is unsafe."""
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        checks.integer("workers", workers), multiprocessing.get_context("spawn")
    ) as executor:
        try:
            yield executor
        except BaseException:  # stop now; on SIGTERM each trial saves a checkpoint first
            processes = set(multiprocessing.active_children()) - others
            executor.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.terminate()
            raise


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """The workers of the Dask scheduler at ``address``, such as "tcp://127.0.0.1:8786"."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            'a cluster needs Dask: install the extra with `pip install ".[dask]"`'
        ) from error
    with Client(address, timeout=20, set_as_default=False) as client:
        yield client.get_executor(pure=False)
