"""A network from a file that does not say in which basis it is."""

from dataclasses import replace
from typing import Any

from ..lattices.space import Space, marshall_sites, placed, space_of
from ..support.arguments import arguments_of, replaced
from .base import Ansatz
from .jastrow_rbm import JastrowRBM, rbm_and_jastrow


def as_foreign(psi: Any) -> Any:
    vars(psi)["_is_foreign"] = True
    return psi


def is_foreign(psi: Ansatz) -> bool:
    return "_is_foreign" in vars(psi) and space_of(psi) is None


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
