"""Identifies a checkpoint's network and Hamiltonian, so that it is never loaded with others."""

import zlib
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.jastrow_rbm import JastrowRBM, rbm_of
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.identity import check_model, model_identity


def identity(hamiltonian: Hamiltonian, psi: Ansatz) -> dict[str, Any]:
    return {"network": _network(psi), **model_identity(hamiltonian)}


def check_identity(stored: dict[str, Any], hamiltonian: Hamiltonian, psi: Ansatz) -> None:
    """Refuse another network or another Hamiltonian."""
    if stored["network"] != _network(psi):
        raise ValueError(
            f"the stored state is of {stored['network']}, and this ansatz is {_network(psi)}: "
            "build the same ansatz"
        )
    check_model(stored, hamiltonian)


def _network(psi: Ansatz) -> str:
    if not isinstance(psi, RBMAnsatz | JastrowRBM):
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
