"""How the kernels are compiled."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numba.extending

_FILES = sorted(Path(__file__).parent.glob("*.py"))
_SOURCES = hashlib.sha256(b"".join(path.read_bytes() for path in _FILES)).hexdigest()[:12]


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    # numba's cache watches only a kernel's own file. But it stores each kernel under its name,
    # so a name that depends on the whole folder lets an edited helper take effect too.
    function.__qualname__ += f"_{_SOURCES}"
    return numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)


# Helpers are only called from kernels, so they need neither a Python wrapper nor a cache.
_INLINED: Any = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_njit: Any = numba.njit  # whose annotations leave out `_nrt`
allocating_helper: Any = _njit(error_model="numpy", _nrt=True, **_INLINED)
# Without numba's runtime, arrays are passed with no atomic counting of references, which would
# take longer than a small network's arithmetic. Such a helper can neither make nor return one.
helper: Any = _njit(error_model="numpy", _nrt=False, **_INLINED)
# An intrinsic's callers omit its first argument, which mypy cannot see.
intrinsic: Any = numba.extending.intrinsic
serial = _compiled
threaded = functools.partial(_compiled, parallel=True)
