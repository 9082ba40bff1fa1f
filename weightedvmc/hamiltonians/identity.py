"""Knowing a Hamiltonian again, when a checkpoint is loaded."""

from typing import Any

import numpy as np

from ..support.arrays import Array
from .base import Hamiltonian, traits_of


def model_identity(hamiltonian: Hamiltonian) -> dict[str, Any]:
    """A user's class has no description, so H is known by what it does to a few states."""
    spins = traits_of(hamiltonian).probes
    spins = spins[:: -(-len(spins) // 8)].copy()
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


def _sector(hamiltonian: Hamiltonian) -> list[Any]:
    sector = hamiltonian.sector
    return [sector.n_sites, sector.magnetization] + [sector.parity] * bool(sector.parity)


def _marks(hamiltonian: Hamiltonian, spins: Array) -> Array:
    traits = traits_of(hamiltonian)
    return traits.on_a_wave(spins, np.sqrt(np.arange(2, 2 + spins.shape[1])), traits.unrotated)
