"""Whether the ground state can lie outside what is searched: its sector or its ansatz."""

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..hamiltonians.base import Hamiltonian, traits_of
from ..hamiltonians.sectors import may_be_in_another_sector
from ..lattices.space import space_of
from ..support.doubts import Doubt


def certain_doubts(hamiltonian: Hamiltonian, psi: Ansatz) -> list[Doubt]:
    """The ways in which this network is known not to suit this Hamiltonian."""
    traits, doubts = traits_of(hamiltonian), []
    if (rbm := rbm_of(psi)) is None:
        return []
    if not traits.allows(rbm.symmetry, rbm.signs):
        message = (
            f"{hamiltonian} is not translation-invariant, or lacks another symmetry that this "
            "network has, so the network cannot represent its ground state: let train() choose "
            "it, or use RBMAnsatz.random(H.lattice, alpha, symmetry=H.symmetry)"
        )
        doubts.append(Doubt(message, "symmetry"))
    if traits.has_signs(rbm.signs) and rbm.kind != "complex":
        message = (
            f"the ground state of {hamiltonian} can change sign, which an RBM with {rbm.kind} "
            "parameters cannot represent: "
        )
        fix = 'use kind="complex"' if traits.signs_remain else "let train() find the signs"
        doubts.append(Doubt(message + fix, "signs"))
    return doubts


def possible_doubts(hamiltonian: Hamiltonian, psi: Ansatz) -> list[Doubt]:
    """What cannot be ruled out without an exact solution."""
    traits, doubts = traits_of(hamiltonian), []
    if may_be_in_another_sector(hamiltonian) and not space_of(hamiltonian).is_sector_searched:
        message = (
            f"only {hamiltonian.sector} is searched, and the ground state may lie in another. Let "
            "train(H) choose the network, and it searches the sectors by itself. If this sector is "
            f"the one you want, pass magnetization={hamiltonian.sector.magnetization} to H"
        )
        doubts.append(Doubt(message, "sector"))
    if caveat := hamiltonian.caveat():
        doubts.append(Doubt(caveat, "signs"))
    elif (traits.signs < 0).any() and not ((rbm := rbm_of(psi)) and (rbm.signs < 0).any()):
        message = (
            "the ground state changes sign with the spins at the sites "
            f"{np.flatnonzero(traits.signs < 0).tolist()}, which this ansatz may not follow: let "
            "train() choose the network, or build those signs in"
        )
        doubts.append(Doubt(message, "signs"))
    return doubts
