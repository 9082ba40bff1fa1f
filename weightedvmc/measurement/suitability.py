"""Why a network may miss the ground state: its sector, its symmetry or its signs."""

from collections.abc import Iterator

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..exact import is_quick_to_diagonalize, lowest_like
from ..exact.diagonalization import hamiltonian_matrix
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import may_be_in_another_sector
from ..support.doubts import Doubt

UNCONVERGED = Doubt(
    "training has not converged, or the network is too small. Try a larger alpha, more iterations "
    "or another seed",
    "convergence",
)


def certain_doubts(hamiltonian: Hamiltonian, psi: Ansatz) -> list[Doubt]:
    """The ways in which this network is known not to suit this Hamiltonian."""
    traits, doubts = hamiltonian.traits, []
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
    traits, doubts = hamiltonian.traits, []
    if may_be_in_another_sector(hamiltonian) and not hamiltonian.space.is_sector_searched:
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


def causes_of_miss(
    hamiltonian: Hamiltonian, psi: Ansatz, found: float, lowest: float, slack: float
) -> Iterator[Doubt]:
    """Why the energy ``found`` is not the ``lowest``. On a small lattice the cause is exact."""
    if not is_quick_to_diagonalize(hamiltonian):
        yield UNCONVERGED
        return
    matrix = hamiltonian_matrix(hamiltonian)
    reachable, vector = lowest_like(hamiltonian, psi, matrix)
    if reachable - lowest > slack:
        yield Doubt(
            "the ground state has another momentum or symmetry than the network, which cannot "
            f"get below {reachable:.8g}. Raise pilot_iterations, try each momentum_index, or "
            'assume no symmetry: ansatz=RBMAnsatz.random(H.lattice, 4, "complex", symmetry=[])',
            "symmetry",
        )
    if found - reachable > slack:
        phased = np.abs(vector) * np.exp(1j * psi.log_amplitude(hamiltonian.sector.basis()).imag)
        is_off = (
            hamiltonian.has_signs() and np.vdot(phased, matrix @ phased).real > reachable + slack
        )
        message = (
            "the network has not learnt the signs or phases of the ground state. Try other seeds, "
            'a larger alpha with kind="complex", or more iterations'
        )
        yield Doubt(message, "signs") if is_off else UNCONVERGED
