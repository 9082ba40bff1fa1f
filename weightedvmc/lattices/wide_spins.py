"""The package keeps spins as int8, whose sums overflow at 128. A user's code gets them as int64."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

_PACKAGE = __name__.partition(".")[0] + "."


def with_wide_spins(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, with every int8 array among its arguments widened."""

    @functools.wraps(function)
    def widened(*arguments: Any, **named: Any) -> Any:
        return function(*map(_wide, arguments), **{key: _wide(named[key]) for key in named})

    vars(widened)["takes_wide_spins"] = True
    return widened


def _wide(value: Any) -> Any:
    is_narrow = isinstance(value, np.ndarray) and value.dtype == np.int8
    return value.astype(np.int64) if is_narrow else value


def widen_methods(kind: type, *names: str) -> None:
    """Apply `with_wide_spins` to those of these methods that are not the package's own."""
    for name in names:
        method = inspect.getattr_static(kind, name, None)
        function: Any = getattr(method, "__func__", method)  # inside a static or a class method
        if not inspect.isfunction(function) or hasattr(function, "takes_wide_spins"):
            continue
        if not str(function.__module__).startswith(_PACKAGE):
            wide = with_wide_spins(function)
            setattr(kind, name, wide if function is method else type(method)(wide))  # type: ignore[misc]
