"""The arguments that rebuild an object. They are used to store it, or to make a changed copy."""

import inspect
from typing import Any, TypeVar

Thing = TypeVar("Thing")


def arguments_of(thing: Any) -> dict[str, Any]:
    """Unless its class says otherwise, they are its attributes of the same names."""
    if own := getattr(thing, "_arguments", None):
        return own()
    return {name: getattr(thing, name) for name in inspect.signature(type(thing)).parameters}


def replaced(thing: Thing, **changes: Any) -> Thing:
    """A new object, built with these arguments changed."""
    return type(thing)(**arguments_of(thing) | changes)
