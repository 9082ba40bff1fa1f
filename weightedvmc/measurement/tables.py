"""Named observables in a sequence of states, as along a scan or a quench."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.general_rbm import RBMAnsatz
from ..lattices.space import Space, placed
from ..support.arrays import Array
from .means import measure
from .statistics import Measurement


def checked_observables(observables: Any, *taken: str) -> dict[str, Any]:
    """Refuse a name that the table needs: one of ``taken``, "trusted", or that of an error."""
    if not isinstance(observables := observables or {}, Mapping):
        raise TypeError('give each observable a name, as in observables={"zz": Operator(...)}')
    errors = (f"{name}_error" for name in ("energy", *observables))
    if clash := observables.keys() & {*taken, "trusted", *errors}:
        raise ValueError(f"the table already has a column {min(clash)!r}: choose another name")
    return dict(observables)


def rehearse(observables: Mapping[str, Any], space: Space) -> None:
    """Measure each briefly in a uniform state, so that a bad one fails before the long run."""
    lattice = space.sector.lattice
    uniform = placed(RBMAnsatz(np.zeros((1, lattice.n_sites)), None, lattice=lattice), space)
    for wanted, combine in map(with_combine, observables.values()):
        with warnings.catch_warnings(action="ignore"):
            means = measure(uniform, wanted, 256, 0, full_sum=space.sector.size <= 4096).mean
            with contextlib.suppress(ArithmeticError, ValueError):  # it may not suit these means
                if combine is not None:
                    combine(*np.real(np.ravel(means)))


def with_combine(wanted: Any) -> tuple[Any, Any]:
    """An observable is what `measure` takes, or a pair (list, ``combine``)."""
    is_pair = isinstance(wanted, tuple) and len(wanted) == 2 and callable(wanted[1])
    return wanted if is_pair else (wanted, None)


def measure_each(
    states: Sequence[Ansatz], observables: Mapping[str, Any], n_samples: int | None, seed: int
) -> dict[str, Measurement]:
    rng = np.random.default_rng([seed, 2])

    def column(wanted: Any, combine: Any) -> Measurement:
        return joined([measure(psi, wanted, n_samples, rng, combine=combine) for psi in states])

    return {name: column(*with_combine(wanted)) for name, wanted in observables.items()}


def joined(column: Sequence[Any]) -> Measurement:
    mean, error = (np.array([getattr(each, name) for each in column]) for name in ("mean", "error"))
    doubts = tuple(dict.fromkeys(doubt for each in column for doubt in each.warnings))
    return Measurement(mean, error, column[0].n_samples, doubts)


def real_parts(name: str, found: Measurement) -> Iterator[tuple[str, Measurement]]:
    """Each entry of a list as ``name[0]`` and so on, and any imaginary part as ``name_imag``."""
    for index in np.ndindex(found.mean.shape[1:]):
        label = str(name) + "".join(f"[{number}]" for number in index)
        mean, error = found.mean[:, *index], found.error[:, *index]
        yield label, Measurement(mean.real, error)
        if mean.imag.any():
            yield f"{label}_imag", Measurement(mean.imag, error)


def _real_columns(columns: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, column in columns.items():
        yield from real_parts(name, column) if isinstance(column, Measurement) else [(name, column)]


def as_rows(columns: Mapping[str, Measurement | Array]) -> list[dict[str, Any]]:
    """For a CSV file, in which a real measurement takes two columns."""
    plain: dict[str, Any] = {}
    for name, column in _real_columns(columns):
        while name in plain or f"{name}_error" in plain:  # such as the user's own "a_imag"
            name += "_"
        if isinstance(column, Measurement):
            plain |= {name: column.mean, f"{name}_error": column.error}
        else:
            plain[name] = column
    lines = zip(*(column.tolist() for column in plain.values()), strict=True)
    return [dict(zip(plain, line, strict=True)) for line in lines]


def as_text(columns: Mapping[str, Measurement | Array]) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, np.bool):
            return "yes" if value else "NO"
        return repr(value) if isinstance(value, Measurement) else f"{value:.4g}"

    cells = [[name, *map(cell, column)] for name, column in _real_columns(columns)]
    padded = ([text.rjust(max(map(len, column))) for text in column] for column in cells)
    return "\n".join(map("  ".join, zip(*padded, strict=True)))
