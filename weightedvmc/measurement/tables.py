"""Named observables in a row of states, as along a scan or a quench."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..support.arrays import Array
from .means import measure
from .statistics import Measurement, with_error


def checked_observables(observables: Any, *taken: str) -> dict[str, Any]:
    if not isinstance(observables := observables or {}, Mapping):
        raise TypeError('give each observable a name, as in observables={"zz": Operator(...)}')
    if clash := observables.keys() & set(taken):
        raise ValueError(f"the table already has a column {min(clash)!r}: choose another name")
    return dict(observables)


def measure_each(
    states: Sequence[Ansatz], observables: Mapping[str, Any], n_samples: int | None, seed: int
) -> dict[str, Measurement]:
    """An observable is what `measure` takes, or a pair of a list and its ``combine``."""
    columns, rng = {}, np.random.default_rng([seed, 2])
    for name, wanted in observables.items():
        wanted, combine = wanted if isinstance(wanted, tuple) else (wanted, None)
        columns[name] = joined(
            [measure(psi, wanted, n_samples, rng, combine=combine) for psi in states]
        )
    return columns


def joined(column: Sequence[Any]) -> Measurement:
    mean, error = (np.array([getattr(each, name) for each in column]) for name in ("mean", "error"))
    if mean.ndim > 1:
        raise ValueError("an observable of a table is one number: give each its own name")
    doubts = tuple(dict.fromkeys(doubt for each in column for doubt in each.warnings))
    return Measurement(mean, error, column[0].n_samples, doubts)


def as_rows(columns: Mapping[str, Measurement | Array]) -> list[dict[str, Any]]:
    """For a CSV file, in which a measurement takes two columns."""
    plain: dict[str, Any] = {}
    for name, column in columns.items():
        if isinstance(column, Measurement):
            plain |= {name: column.mean, f"{name}_error": column.error}
        else:
            plain[name] = column
    lines = zip(*(column.tolist() for column in plain.values()), strict=True)
    return [dict(zip(plain, line, strict=True)) for line in lines]


def as_text(columns: Mapping[str, Measurement | Array]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, Measurement):
            return with_error(value.mean.real, value.error)
        return ("yes" if value else "NO") if isinstance(value, np.bool) else f"{value:.4g}"

    cells = [[name, *map(cell, column)] for name, column in columns.items()]
    padded = ([text.rjust(max(map(len, column))) for text in column] for column in cells)
    return "\n".join(map("  ".join, zip(*padded, strict=True)))
