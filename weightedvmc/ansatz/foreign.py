"""A network from a file that does not say in which basis it is."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..lattices.space import Space, marshall_sites, placed
from ..support.arguments import arguments_of, replaced
from .base import Ansatz
from .jastrow_rbm import JastrowRBM, rbm_and_jastrow


def as_foreign(psi: Any, check: Callable[[Ansatz, Any], None]) -> Any:
    """``check`` refuses a Hamiltonian whose basis is not ψ's. A copy of ψ is not foreign."""
    vars(psi)["_foreign"] = psi, check
    return psi


def is_foreign(psi: Ansatz) -> bool:
    return vars(psi).get("_foreign", [None])[0] is psi


def check_basis(psi: Ansatz, hamiltonian: Any) -> None:
    """Run the check of a foreign network, when it first meets this Hamiltonian."""
    if is_foreign(psi) and vars(hamiltonian).get("_has_read") is not psi:
        vars(psi)["_foreign"][1](psi, hamiltonian)
        vars(hamiltonian)["_has_read"] = psi


def read_as(psi: Any, space: Space, marshall: bool, up: int) -> Any:
    """In this space's sector, with the Marshall rotation or without, where ``up`` is +1 or −1."""
    if up == -1:
        rbm, jastrow = rbm_and_jastrow(psi)
        visible = -rbm.visible_biases if "visible_biases" in arguments_of(rbm) else None
        rbm = replaced(rbm, weights=-rbm.weights, visible_biases=visible)
        psi = rbm if jastrow is None else JastrowRBM(rbm, jastrow.couplings)
    return placed(
        psi, replace(space, turned=marshall_sites(space.sector.lattice) if marshall else ())
    )
