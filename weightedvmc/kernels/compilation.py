"""How the kernels are compiled, and how they tell of a wait."""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
import numba.extending

LISTENERS: list[Callable[[str], None]] = []  # empty, unless the user asked to see progress
_announced: set[str] = set()


def announce(message: str) -> None:
    """Say it once a process, if anyone is listening."""
    if LISTENERS and message not in _announced:
        _announced.add(message)
        LISTENERS[-1](message)


def _announce_compilation() -> None:
    announce("compiling the kernels for this computer. It takes about half a minute, once")


def _compiler(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def decorate(function: Callable[..., Any]) -> Any:
        kernel: Any = numba.njit(error_model="numpy", **options)(function)
        # With no writable folder, or a numba whose cache differs, every process compiles.
        with contextlib.suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
            from .cache import KernelCache

            kernel._cache = KernelCache(function, _announce_compilation)
        return kernel

    return decorate


# Helpers are only called from kernels, so they need neither a Python wrapper nor a cache.
_INLINED: dict[str, Any] = {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_njit: Any = numba.njit  # whose annotations leave out `_nrt`
allocating_helper: Any = _njit(error_model="numpy", _nrt=True, **_INLINED)
# Without numba's runtime, arrays are passed with no atomic counting of references, which would
# take longer than a small network's arithmetic. Such a helper can neither make nor return one.
helper: Any = _njit(error_model="numpy", _nrt=False, **_INLINED)
# An intrinsic's callers omit its first argument, which mypy cannot see.
intrinsic: Any = numba.extending.intrinsic
serial = _compiler(nogil=True)
threaded = _compiler(parallel=True, nogil=True)
