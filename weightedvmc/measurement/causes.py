"""Why an energy misses the exact one. On a small lattice the cause can be found, not guessed."""

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..exact import is_quick_to_diagonalize, lowest_like
from ..exact.diagonalization import hamiltonian_matrix, matrix_to_solve
from ..exact.eigensolver import share_of_level
from ..exact.sectors import Reference
from ..hamiltonians.base import Hamiltonian, traits_of
from ..support.doubts import Doubt
from .energy import Energy
from .scale import TOLERANCE, energy_scale

_QUICK_TO_SUM = 70_000  # states


def exact_infidelity(hamiltonian: Hamiltonian, psi: Ansatz, lowest: float) -> float | None:
    """The share of ψ that lies above the ``lowest`` level, if that takes only seconds to find."""
    if hamiltonian.sector.size > _QUICK_TO_SUM:
        return None
    logs = any_log(psi, hamiltonian.sector.basis())
    if not np.isfinite(top := logs.real.max()):  # it lives in another sector
        return 1.0
    return 1 - share_of_level(matrix_to_solve(hamiltonian), np.exp(logs - top), lowest)


def against_exact(
    hamiltonian: Hamiltonian, psi: Ansatz, energy: Energy, reference: Reference, is_excited: bool
) -> list[Doubt]:
    """Doubts about the distance from the lowest energy of the sector."""
    lowest, rounding = reference.in_own_sector, 1e-9 * traits_of(hamiltonian).size
    allowed = TOLERANCE * energy_scale(hamiltonian, lowest) + rounding
    if energy.mean - lowest > allowed:
        return _causes(hamiltonian, psi, energy.mean, lowest, allowed / 3, is_excited)
    # A trace of a lower state takes an excited one below its level.
    if lowest - energy.mean > (
        allowed if is_excited else min(allowed, 5 * energy.error + rounding)
    ):
        message = (
            f"the energy lies {lowest - energy.mean:.2g} below the exact one, so the walk is too "
            "short or misses rare configurations. Take more samples"
        )
        return [Doubt(message, "walk")]
    return []


def _causes(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    found: float,
    lowest: float,
    slack: float,
    is_excited: bool,
) -> list[Doubt]:
    miss, doubts = f"the energy is {found - lowest:.2g} above the exact one: ", []
    if is_quick_to_diagonalize(hamiltonian) and not is_excited:
        basis, matrix = hamiltonian.sector.basis(), hamiltonian_matrix(hamiltonian)
        reachable, vector = lowest_like(hamiltonian, psi, matrix)
        if reachable - lowest > slack:
            message = (
                "the ground state has another momentum or symmetry than the network, which cannot "
                f"get below {reachable:.8g}. Raise pilot_iterations, try each momentum_index, or "
                'assume no symmetry: ansatz=RBMAnsatz.random(H.lattice, 4, "complex", symmetry=[])'
            )
            doubts.append(Doubt(miss + message, "symmetry"))
        if found - reachable <= slack:
            return doubts
        phased = np.abs(vector) * np.exp(1j * psi.log_amplitude(basis).imag)
        if hamiltonian.has_signs() and np.vdot(phased, matrix @ phased).real - reachable > slack:
            message = (
                "the network has not learnt the signs or phases of the ground state. Try other "
                'seeds, a larger alpha with kind="complex", or more iterations'
            )
            return [*doubts, Doubt(miss + message, "signs")]
    message = (
        "training has not converged, or the network is too small. Try a larger alpha, more "
        "iterations or another seed"
    )
    return [*doubts, Doubt(miss + message, "convergence")]
