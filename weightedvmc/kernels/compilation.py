"""How the kernels are compiled."""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numba.extending


@functools.cache
def _source(module: str) -> str:
    """The text of a module of this folder, and of those that it imports from."""
    text = Path(__file__).with_name(f"{module}.py").read_text(encoding="utf-8")
    return text + "".join(map(_source, re.findall(r"^from \.(\w+) import", text, re.MULTILINE)))


def _compiled(function: Callable[..., Any], **options: Any) -> Any:
    # numba's cache watches only a kernel's own file. But it stores each kernel under its name,
    # so a name that depends on its imports lets an edited helper take effect too.
    source = _source(function.__module__.rpartition(".")[2])
    function.__qualname__ += f"_{hashlib.sha256(source.encode()).hexdigest()[:12]}"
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
