"""How a trial calls a piece, compares its answer, and finds words for the difference."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from . import stand_ins as right
from .stand_ins import Array

Piece = Callable[..., Any]
Mistakes = Iterable[tuple[str, Any]]  # a hint, and the answer that earns it
TRIALS: dict[str, Callable[[Piece, "Case"], None]] = {}
TOLERANCE = 1e-4  # of the largest entry, so that single precision passes


class Mistake(Exception):
    """Its message is the hint."""


@dataclass(frozen=True)
class Case:
    """The sizes all differ, so that a swapped axis shows."""

    n: int
    n_sites: int
    alpha: int
    dtype: type

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.n)

    @cached_property
    def spins(self) -> Array:
        return right.ring(self.n_sites).sector.random(self.n, self.rng()).astype(self.dtype)

    @cached_property
    def weights(self) -> Array:
        return 0.2 * self.rng().normal(size=(self.alpha, self.n_sites))

    @cached_property
    def bonds(self) -> Array:
        return self.spins * np.roll(self.spins, -1, axis=1)

    @cached_property
    def batch(self) -> tuple[Array, Array, Array]:
        """Log-derivatives, local energies, and unequal probabilities."""
        return (
            right.log_derivatives(self.weights, self.spins),
            right.local_energy(self.weights, self.spins),
            self.rng().dirichlet(np.ones(self.n)),
        )

    def log_psi(self, spins: Array) -> Array:
        """A wave function with no symmetry, for any magnetization."""
        return np.log(np.cosh(2 * np.asarray(spins) @ self.weights.T + 0.3)).sum(axis=-1)


CASES = Case(11, 8, 3, np.int64), Case(7, 10, 2, np.int8)


class Earlier:
    """A right version of an earlier piece, which answers to the student's names of arguments."""

    def __init__(self, function: Piece, theirs: Piece) -> None:
        self.function, self.signature = function, inspect.signature(theirs)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*self.signature.bind(*arguments, **keywords).args)


def trial(function: Callable[[Piece, Case], None]) -> None:
    TRIALS[function.__name__] = function


def called(piece: Piece, *arguments: Any, **keywords: Any) -> Any:
    copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
    result = piece(*copies, **keywords)
    for copy, original in zip(copies, arguments, strict=True):
        if isinstance(original, np.ndarray) and not np.array_equal(copy, original):
            raise Mistake("it changes an array that it was given. Work on a .copy(), and avoid +=.")
    if result is None:
        raise Mistake("it returns nothing. Is the `return` missing?")
    return result


def pair(result: Any, names: str) -> Any:
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise Mistake(f"it should return two things: {names}.")
    return result


def is_like(found: Any, values: Any) -> bool:
    margin = TOLERANCE * np.max(np.abs(values))
    return np.shape(found) == np.shape(values) and bool(np.all(np.abs(found - values) <= margin))


def compare(found: Any, expected: Any, mistakes: Mistakes, case: Case, what: str = "it") -> None:
    if isinstance(found, list | tuple):
        kind = "an array, as np.array makes" if np.ndim(expected) else "one number"
        raise Mistake(f"{what} is a {type(found).__name__}, and should be {kind}.")
    if np.iscomplexobj(found) and np.isrealobj(expected):
        raise Mistake(f"{what} is complex, and should be real. Is an np.abs missing?")
    if is_like(found, expected):
        return
    for hint, values in mistakes:
        if np.isfinite(values).all() and is_like(found, values):
            raise Mistake(hint)
    raise Mistake(f"{what} {_difference(np.asarray(found), np.asarray(expected), case)}")


def _difference(found: Array, expected: Array, case: Case) -> str:
    """What can be said of a mistake that no trial has foreseen."""
    if found.shape != expected.shape:
        advice = "Check each `axis`."
        if sorted(found.shape) == sorted(expected.shape):
            advice = "The axes are in another order."
        elif found.size == expected.size:
            advice = "The number of entries is right, so reshape it."
        elif found.ndim == 0:
            advice = "A sum or a mean with no `axis` takes in every row."
        return (
            f"has the shape {found.shape} and should have {expected.shape}. {advice} (The trial "
            f"has {case.n} rows, {case.n_sites} sites and {case.alpha} features.)"
        )
    if not np.isfinite(found).all():
        return "holds nan or inf. Look for an np.exp that overflows, a log of 0 or less, or a 0/0."
    if is_like(-found, expected):
        return "has the opposite sign."
    if not found.any():
        return "is zero throughout. Is the result of each step kept?"
    if found.dtype.kind in "iu" and is_like(found, np.trunc(expected.real)):
        return "is rounded to whole numbers. An array made like `spins` holds only integers."
    factor = np.vdot(expected, found).real / np.vdot(expected, expected).real
    if is_like(found, factor * expected):
        sizes = {"the number of rows": case.n, "the number of sites": case.n_sites}
        for size, word in ((abs(factor), "large"), (1 / abs(factor), "small")):
            for name, value in sizes.items():
                if np.isclose(size, value, rtol=TOLERANCE):
                    return f"is too {word} by a factor of {value}, {name}. A sum, or a mean?"
        return f"is {factor:.4g} times the right answer."
    if is_like(found - np.mean(found - expected), expected):
        return f"is off by the same amount, {np.mean(found - expected):.4g}, in every entry."
    if len(found) > 1 and np.all(found == found[0]):
        return "is the same in every row. Each row needs its own answer."
    is_wrong = np.abs(found - expected) > TOLERANCE * np.abs(expected).max()
    worst = np.unravel_index(np.argmax(np.abs(found - expected)), expected.shape)
    return (
        f"is wrong in {is_wrong.sum()} of {is_wrong.size} entries. At index "
        f"{list(map(int, worst))} it has {found[worst]:.6g} in place of {expected[worst]:.6g}. "
        "Go through the formula term by term."
    )
