"""The threads of the linear algebra library."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from importlib import import_module

from threadpoolctl import ThreadpoolController

_LIMIT: ContextVar[int | None] = ContextVar("BLAS threads", default=None)


@cache
def _thread_pools() -> ThreadpoolController:
    import_module("scipy.linalg")  # SciPy loads on first use, and only a loaded BLAS is found
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Limit BLAS's threads. Once started, they busy-wait on the cores that the kernels need."""
    is_new, token = _LIMIT.get() != count, _LIMIT.set(count)
    try:
        with _thread_pools().limit(limits=count) if is_new else nullcontext():
            yield
    finally:
        _LIMIT.reset(token)


def can_limit_blas() -> bool:
    """Whether a limit holds in every thread. Under MKL or OpenMP it holds only in the caller.

    Apple's Accelerate chooses its own threads.
    """
    layers = {getattr(each, "threading_layer", None) for each in _thread_pools().lib_controllers}
    return bool(layers) and layers <= {"pthreads", "disabled"}
