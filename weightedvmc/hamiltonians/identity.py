"""Telling Hamiltonians apart: in print, in a checkpoint, and from one time to the next."""

import zlib
from typing import Any

import numpy as np

from ..support import checks
from ..support.arguments import arguments_of
from ..support.arrays import Array
from .arithmetic import physical_terms
from .terms import Term

_COUPLINGS = "jz", "j2", "field", "couplings", "second_neighbours"


def written(hamiltonian: Any) -> str:
    """Its repr: the class, the lattice, the sector, and the couplings of a built-in model."""
    sector, flip = hamiltonian.sector, hamiltonian.traits.spin_flip
    named = {"parity": sector.parity, "spin_flip": flip, "magnetization": sector.magnetization}
    words = [f"n_sites={sector.n_sites}" if sector.lattice.is_plain_ring else repr(sector.lattice)]
    words += [f"{name}={value}" for name, value in named.items() if value]
    for name, value in arguments_of(hamiltonian).items():
        words += [f"{name}={'[...]' if np.ndim(value) else value}"] if name in _COUPLINGS else []
    return f"{type(hamiltonian).__name__}({', '.join(words)})"


def model_identity(hamiltonian: Any) -> dict[str, Any]:
    """A user's class has no description, so H is identified by its action on a few states."""
    spins = _probes(hamiltonian, 8)
    return {
        "model": f"{hamiltonian} in {hamiltonian.sector}",
        "sector": _sector(hamiltonian),
        "spins": spins,
        "marks": _marks(hamiltonian, spins),
    }


def check_model(stored: dict[str, Any], hamiltonian: Any) -> None:
    if stored["sector"] != _sector(hamiltonian) or (
        np.abs(stored["marks"] - _marks(hamiltonian, stored["spins"])).max()
        > 1e-9 * hamiltonian.traits.size
    ):
        raise ValueError(
            f"the stored state was trained for {stored['model']}, and the matrix elements of this "
            f"{hamiltonian} in {hamiltonian.sector} differ: build the same Hamiltonian. To start "
            "another model from that network, pass it as the ansatz"
        )


class Coefficients:
    """Operators as rows of numbers, whose absolute values add up to at least the operator's norm.

    A column is a term. A class with code of its own has no terms to read, so its columns hold what
    it does to some configurations, and their sum only estimates the norm.
    """

    def __init__(self, first: Any) -> None:
        self.n_sites, self._spins = first.n_sites, _probes(first, 32)
        self._columns: dict[Any, int] = {(): 0}  # the identity

    def row(self, operator: Any) -> Array:
        if operator.is_all_terms:
            entries: dict[Any, Any] = physical_terms(operator).elements
        else:
            entries = dict(enumerate(_marks(operator, self._spins)))
        places = [self._columns.setdefault(key, len(self._columns)) for key in entries]
        row = np.zeros(len(self._columns), complex)
        row[places] = list(entries.values())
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
        return 0.5 if Term(key).flipped else 1.0  # a flip and its reverse have the norm 1 together

    def marks(self, table: Array) -> Array:
        """For each row, a sum with arbitrary phases that are the same in every process."""
        angles = np.array([zlib.crc32(ascii(key).encode()) for key in self._columns])
        return np.sum(table * np.exp(1j * angles), axis=1).real


def _probes(hamiltonian: Any, most: int) -> Array:
    spins = hamiltonian.traits.probes
    return spins[:: -(-len(spins) // most)].copy()


def _sector(hamiltonian: Any) -> list[Any]:
    sector, flip = hamiltonian.sector, hamiltonian.traits.spin_flip
    parities = [sector.parity] * bool(sector.parity) + ["spin flip", flip] * bool(flip)
    return [sector.n_sites, sector.magnetization, *parities]


def _marks(hamiltonian: Any, spins: Array) -> Array:
    traits = hamiltonian.traits
    return traits.on_a_wave(spins, np.sqrt(np.arange(2, 2 + spins.shape[1])), traits.unrotated)
