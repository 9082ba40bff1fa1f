"""Checks on arguments and sizes, so that every error names its cause and its fix."""

import functools
import math
import numbers
import secrets
from collections.abc import Iterable
from typing import Any

import numpy as np
import psutil

MAX_SITES = 4096
MAX_STATES = 2**24  # in a full sum: 26 sites at Sz = 0, or 24 with no sector

Seed = int | np.random.Generator | None


class VMCWarning(UserWarning):
    """A reason to doubt a result. The message says what to do."""


def integer(name: str, value: Any, minimum: int = 1, maximum: float = math.inf) -> int:
    """Return ``value`` as an int if it is a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}")
    if int(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum}, not {value}")
    return int(value)


def number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    at_least: float = -math.inf,
    below: float = math.inf,
    at_most: float = math.inf,
) -> float:
    """Return ``value`` as a float if it is real, finite and in range."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite real number, not {value!r}")
    result = float(value)
    if not (above < result < below and at_least <= result <= at_most):
        bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
        wanted = [f"{words} {bound:g}" for words, bound in bounds.items() if math.isfinite(bound)]
        raise ValueError(f"{name} must be {' and '.join(wanted)}, not {value}")
    return result


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Return ``value`` if it is one of the named options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(options)}")
    return value


def instance(name: str, value: Any, kind: type, example: str) -> None:
    """Refuse an object of the wrong class, such as arguments given in the wrong order."""
    if not isinstance(value, kind):
        raise TypeError(
            f"{name} must be of class {kind.__name__}, such as {example}, not {value!r:.60}"
        )


def generator(seed: Seed) -> np.random.Generator:
    """The generator for a seed. A generator is passed through, and None draws a fresh seed."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return np.random.default_rng(seed)
    return np.random.default_rng(integer("seed", seed, minimum=0))


def recorded_seed(seed: int | None) -> int:
    """The seed of a job: the one given, or a fresh one that can be stored."""
    return secrets.randbits(32) if seed is None else integer("seed", seed, minimum=0)


@functools.cache
def memory_limit() -> int:
    """The most that one task may allocate, in bytes: 80% of the computer's memory."""
    return int(0.8 * psutil.virtual_memory().total)


def gigabytes(n_bytes: int) -> str:
    """A size in words, even one too large for a float."""
    if n_bytes < 10**18:
        return f"{n_bytes / 1e9:,.1f} GB"
    return f"10^{math.log10(n_bytes) - 9:.0f} GB"


def memory(what: str, n_bytes: int, fix: str) -> None:
    """Refuse at once what would not fit in memory."""
    if n_bytes > memory_limit():
        raise MemoryError(
            f"{what} would need {gigabytes(n_bytes)}, and the limit on this computer is "
            f"{gigabytes(memory_limit())}: {fix}"
        )
