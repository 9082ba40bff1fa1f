"""The one place that chooses between a NumPy formula and its fast twin.

A twin is used only while the formulas that it repeats are those that it was tested against. So a
subclass, a patched function and an edited file all take effect, at the speed of NumPy.
``fast_path`` has the twins.
"""

import ast
import functools
import hashlib
import inspect
import json
import operator
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba.core import config

from .progress import announce

Function = TypeVar("Function", bound=Callable[..., Any])
TESTED = Path(__file__).with_name("tested.json")  # the `digest` of each module with such formulas
_WATCHED: dict[str, Callable[[], bool]] = {}


def has_twin(formula: Function) -> Function:
    """Let a twin replace this formula whenever it can. ``__wrapped__`` is the formula."""
    twins: list[Callable[..., Any]] = []

    @functools.wraps(formula)
    def choose(*arguments: Any, **named: Any) -> Any:
        # Without the compiler, a debugger steps through the formulas.
        is_on = twins and not config.DISABLE_JIT and is_as_tested(formula.__module__)  # type: ignore[attr-defined]
        result = twins[0](*arguments, **named) if is_on else None
        return formula(*arguments, **named) if result is None else result

    vars(choose)["twins"] = twins
    return cast(Function, choose)


def twin_of(*formulas: Any) -> Callable[[Function], Function]:
    """A twin takes the same arguments, and may return None to leave the work to the formula."""

    def register(twin: Function) -> Function:
        for formula in formulas:
            formula.twins.append(twin)
        return twin

    return register


def digest(module: str) -> str:
    """A hash of its syntax tree, so that docstrings, comments and line breaks do not count."""
    tree = ast.parse(Path(inspect.getfile(sys.modules[module])).read_bytes())
    return hashlib.sha256(ascii(_outline(tree)).encode()).hexdigest()[:16]


def _outline(node: object) -> object:
    """Leaves out empty fields, which ``ast.dump`` shows and new versions of Python add."""
    if isinstance(node, list):
        return [_outline(item) for item in node if not _is_docstring(item)]
    if not isinstance(node, ast.AST):
        return node
    fields = [(name, part) for name, part in ast.iter_fields(node) if part not in (None, [])]
    return type(node).__name__, [(name, _outline(part)) for name, part in fields]


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def watch_formulas() -> None:
    """Record the functions and methods that the twins repeat, as they are now."""
    for name, tested in json.loads(TESTED.read_bytes()).items():
        module, paths = sys.modules[name], []
        for key, value in vars(module).items():
            if isinstance(value, type) and value.__module__ == name:
                paths += [f"{key}.{method}" for method in _methods(value)]
            elif inspect.isfunction(value):
                paths.append(key)
        read = functools.partial(operator.attrgetter(*paths), module)
        is_edited = str(module.__file__).endswith(".py") and digest(name) != tested
        _WATCHED[name] = functools.partial(_still_gives, read, None if is_edited else read())


def _still_gives(read: Callable[[], object], functions: object) -> bool:
    return read() == functions


@functools.cache
def _methods(kind: Any) -> frozenset[str]:
    members = inspect.getmembers(kind, lambda x: inspect.isfunction(x) or isinstance(x, property))
    return frozenset(name for name, _ in members if not name.startswith("__"))


def is_as_tested(*modules: str) -> bool:
    """Whether none of these has been edited or patched."""
    changed = [name for name in modules if name in _WATCHED and not _WATCHED[name]()]
    for name in changed:
        announce(f"{name} has been changed, so its formulas run in NumPy, which is much slower")
    return not changed


def is_plain(thing: object, *kinds: type) -> bool:
    """Whether it is of exactly one of these classes, with the formulas that were tested."""
    kind: Any = type(thing)
    is_own = kind in kinds and _methods(kind).isdisjoint(vars(thing))
    return is_own and is_as_tested(kind.__module__)
