"""What a checkpoint was made with, so that it is never loaded beside another partner."""

import zlib
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..ansatz.rbm import RBMAnsatz
from ..hamiltonians.base import Hamiltonian, traits_of
from ..support.arrays import Array


def identity(hamiltonian: Hamiltonian, psi: Ansatz) -> dict[str, Any]:
    """A user's class has no description, so H is known by what it does to a few states."""
    spins = traits_of(hamiltonian).probes
    spins = spins[:: -(-len(spins) // 8)].copy()
    return {
        "network": _network(psi),
        "model": f"{hamiltonian} in {hamiltonian.sector}",
        "sector": _sector(hamiltonian),
        "spins": spins,
        "marks": _marks(hamiltonian, spins),
    }


def check_identity(stored: dict[str, Any], hamiltonian: Hamiltonian, psi: Ansatz) -> None:
    """Refuse another network or another Hamiltonian."""
    if stored["network"] != _network(psi):
        raise ValueError(
            f"the stored state is of {stored['network']}, and this ansatz is {_network(psi)}: "
            "build the same ansatz"
        )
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


def _network(psi: Ansatz) -> str:
    if not isinstance(psi, RBMAnsatz):
        return f"a {type(psi).__name__}"
    rbm = rbm_of(psi)
    elements = sorted(rbm.symmetry.table, key=lambda row: row.astype("<i2").tobytes())
    code = zlib.crc32(np.array(elements, "<i2").tobytes() + psi.signs.tobytes())
    if psi.character is not None:
        code = zlib.crc32(
            (1e6 * psi.character.of(elements).view(float)).round().astype("<i4"), code
        )
    return (
        f"a {psi.kind} RBM with alpha = {rbm.alpha} and a group of {len(elements)} (symmetry and "
        f"signs {code:08x})" + ("" if rbm is psi else ", times a Jastrow factor")
    )


def _marks(hamiltonian: Hamiltonian, spins: Array) -> Array:
    traits = traits_of(hamiltonian)
    return traits.on_a_wave(spins, np.sqrt(np.arange(2, 2 + spins.shape[1])), traits.unrotated)
