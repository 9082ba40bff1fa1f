"""The source of a student's function, with the helpers and imports that it uses moved inside it.

A piece then stands alone in my_vmc.py, and a later helper of the same name cannot break it.
"""

import ast
import dis
import inspect
import sys
import textwrap
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

import numpy as np

from .stand_ins import STAND_INS

NOT_YOURS = ("weightedvmc", "tutor")


def is_borrowed(value: Any) -> bool:
    """Whether it comes from the package or the tutor, which a piece has to do without."""
    if inspect.isclass(value) and any(map(is_borrowed, value.__bases__)):
        return True
    origin = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
    return str(origin).partition(".")[0] in NOT_YOURS


def gathered_source(function: Callable[..., Any]) -> str:
    source, needs = _source(function), {}
    _gather(function, needs)
    if not needs:
        return source
    tree: Any = ast.parse(source).body[0]
    first = tree.body[ast.get_docstring(tree) is not None]
    lines = source.splitlines()
    indent = lines[first.lineno - 1][: first.col_offset]
    if indent.strip():  # the whole function is on one line
        tree.body[:0] = ast.parse("\n".join(needs.values())).body
        return ast.unparse(tree)
    inner = [textwrap.indent(text.rstrip(), indent) + "\n" for text in needs.values()]
    return "\n".join([*lines[: first.lineno - 1], *inner, *lines[first.lineno - 1 :]])


def _source(function: Callable[..., Any]) -> str:
    return textwrap.dedent(inspect.getsource(function))


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _global_names(inner)


def _gather(function: Callable[..., Any], needs: dict[str, str]) -> None:
    """Other variables of the notebook stay out, and the check then names them."""
    for name in _global_names(function.__code__):
        value = function.__globals__.get(name)
        if value is None or name in {*needs, *STAND_INS, "np"} or is_borrowed(value):
            continue
        own_name = getattr(value, "__name__", name)
        if inspect.ismodule(value):
            needs[name] = f"import {own_name}" + f" as {name}" * (name != own_name)
        elif inspect.isfunction(value) and value.__globals__ is function.__globals__:
            needs[name] = _source(value) + f"{name} = {own_name}" * (
                own_name not in (name, "<lambda>")
            )
            _gather(value, needs)
        elif callable(value) and (home := _home(value, own_name)):
            needs[name] = f"from {home} import {own_name}" + f" as {name}" * (name != own_name)
        elif type(value) in (int, float, complex) and name.isupper() and name != "N":
            needs[name] = f"{name} = {value!r}"


def _home(value: Any, name: str) -> str | None:
    """The module to import it from. A ufunc does not say, so try the likely ones."""
    parts = (getattr(value, "__module__", None) or "").split(".")
    homes = [".".join(parts[:length]) for length in range(1, len(parts) + 1)]
    for home in (np.__name__, "scipy.special", *homes):
        if home != "__main__" and getattr(sys.modules.get(home), name, None) is value:
            return home
    return None
