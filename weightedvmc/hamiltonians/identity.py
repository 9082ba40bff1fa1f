"""Telling Hamiltonians apart: when a checkpoint is loaded, and from one time to the next."""

import zlib
from typing import Any

import numpy as np

from ..support import checks
from ..support.arrays import Array
from .base import Hamiltonian, traits_of
from .operator import Operator, physical_terms
from .terms import flipped


def model_identity(hamiltonian: Hamiltonian) -> dict[str, Any]:
    """A user's class has no description, so H is known by what it does to a few states."""
    spins = _probes(hamiltonian, 8)
    return {
        "model": f"{hamiltonian} in {hamiltonian.sector}",
        "sector": _sector(hamiltonian),
        "spins": spins,
        "marks": _marks(hamiltonian, spins),
    }


def check_model(stored: dict[str, Any], hamiltonian: Hamiltonian) -> None:
    if stored["sector"] != _sector(hamiltonian) or (
        np.abs(stored["marks"] - _marks(hamiltonian, stored["spins"])).max()
        > 1e-9 * traits_of(hamiltonian).size
    ):
        raise ValueError(
            f"the stored state was trained for {stored['model']}, and the matrix elements of this "
            f"{hamiltonian} in {hamiltonian.sector} differ: build the same Hamiltonian. To start "
            "another model from that network, pass it as the ansatz"
        )


class Coefficients:
    """Operators as rows of numbers, whose sizes add up to at least the operator's norm.

    A column is a term. A class with code of its own has no terms to read, so its columns hold what
    it does to some configurations, and their sum only estimates the norm.
    """

    def __init__(self, first: Hamiltonian) -> None:
        self.n_sites, self._spins = first.n_sites, _probes(first, 32)
        self._columns: dict[Any, int] = {(): 0}  # the identity

    def row(self, operator: Operator) -> Array:
        try:
            entries = physical_terms(operator, operator)
        except TypeError:
            entries = list(enumerate(_marks(operator, self._spins)))  # type: ignore[arg-type]
        places = [self._columns.setdefault(key, len(self._columns)) for key, _ in entries]
        row = np.zeros(len(self._columns), complex)
        row[places] = [value for _, value in entries]
        return row

    def table(self, rows: list[Array]) -> Array:
        """Earlier rows lack the terms that came later."""
        shape = len(rows), len(self._columns)
        checks.memory("reading H(t)", 80 * shape[0] * shape[1], "give a coarser resolution")
        table = np.zeros(shape, complex)
        for target, row in zip(table, rows, strict=True):
            target[: len(row)] = row
        return table * [self._norm(key) for key in self._columns]

    def _norm(self, key: Any) -> float:
        if isinstance(key, int):  # N random terms add up to √N of one
            return float(self.n_sites**0.5 / len(self._spins))
        return 0.5 if flipped(key) else 1.0  # a flip and its reverse have the norm 1 together

    def marks(self, table: Array) -> Array:
        """For each row, a sum with arbitrary phases that are the same in every process."""
        angles = np.array([zlib.crc32(ascii(key).encode()) for key in self._columns])
        return np.sum(table * np.exp(1j * angles), axis=1).real


def _probes(hamiltonian: Hamiltonian, most: int) -> Array:
    spins = traits_of(hamiltonian).probes
    return spins[:: -(-len(spins) // most)].copy()


def _sector(hamiltonian: Hamiltonian) -> list[Any]:
    sector = hamiltonian.sector
    flip = traits_of(hamiltonian).spin_flip
    parities = [sector.parity] * bool(sector.parity) + ["spin flip", flip] * bool(flip)
    return [sector.n_sites, sector.magnetization, *parities]


def _marks(hamiltonian: Hamiltonian, spins: Array) -> Array:
    traits = traits_of(hamiltonian)
    return traits.on_a_wave(spins, np.sqrt(np.arange(2, 2 + spins.shape[1])), traits.unrotated)
