"""Reasons to doubt a result."""

import warnings
from collections.abc import Iterable
from typing import Self

from .checks import VMCWarning


class Doubt(str):
    """A message that says what is wrong and what to try, with its ``cause`` in one word."""

    cause: str

    def __new__(cls, message: str, cause: str = "") -> Self:
        doubt = super().__new__(cls, message)
        doubt.cause = cause
        return doubt


def warn_of(doubts: Iterable[str], stacklevel: int = 2) -> None:
    """Raise a `VMCWarning` for each. ``stacklevel`` counts from the caller."""
    for doubt in doubts:
        warnings.warn(str(doubt), VMCWarning, stacklevel=stacklevel + 1)


def as_pairs(doubts: Iterable[Doubt]) -> list[dict[str, str]]:
    """The doubts as dictionaries, to store in a file."""
    return [{"cause": doubt.cause, "message": str(doubt)} for doubt in doubts]


def from_pairs(pairs: Iterable[dict[str, str]]) -> list[Doubt]:
    return [Doubt(pair["message"], pair["cause"]) for pair in pairs]
