"""Exact results. They are used to check a run, and never to guide training."""

from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz, physical_log
from ..ansatz.jastrow_rbm import rbm_of
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.heisenberg import Heisenberg
from ..hamiltonians.models import J1J2, TransverseIsing, is_uniform_ring
from ..lattices.characters import Character
from ..lattices.sector import Sector
from ..lattices.signs import sign_of
from ..lattices.spins import sign_angle
from ..support.arrays import Array
from ..support.doubts import Doubt
from .closed_forms import bethe_energy, ising_energy, xx_energy
from .diagonalization import matrix_to_solve, with_spin_flip
from .eigensolver import lowest_apart_from, lowest_eigenpair
from .sectors import Reference, described_sector, lowest_sector, sectors_to_solve

_QUICK_TO_DIAGONALIZE = 200_000  # states: 20 sites at Sz = 0
_QUICK_TO_LIST = 2**20  # states, if H is diagonal


def exact_energy(hamiltonian: Hamiltonian) -> float | None:
    """The total ground-state energy from a closed form or a quick diagonalization, or None.

    It is that of the whole space, unless you gave the Hamiltonian a ``magnetization``, a
    ``parity`` or a ``spin_flip``.
    """
    check_hamiltonian(hamiltonian)
    energies = _lowest_energies(sectors_to_solve(hamiltonian))
    return min(energies.values()) if energies else None


def is_quick_to_diagonalize(hamiltonian: Hamiltonian) -> bool:
    return hamiltonian.sector.size <= _QUICK_TO_DIAGONALIZE


def _lowest_energies(models: list[Hamiltonian]) -> dict[Sector, float]:
    """The lowest energy of each sector. Empty if any of them would take too long."""
    known = {each.sector: _closed_form(each) for each in models}
    for each in (each for each in models if known[each.sector] is None):
        is_listed = each.sector.size <= _QUICK_TO_LIST and not each.traits.flips
        if not (is_listed or is_quick_to_diagonalize(each)):
            return {}
    return {
        each.sector: known[each.sector] or lowest_eigenpair(matrix_to_solve(each))[0]
        for each in models
    }


def exact_reference(hamiltonian: Hamiltonian) -> Reference | None:
    """`exact_energy`, for a network that is confined to H's own sector."""
    check_hamiltonian(hamiltonian)
    if not (own := _lowest_energies([hamiltonian])):
        return None
    others = [each for each in sectors_to_solve(hamiltonian) if each.sector not in own]
    sector, energies = hamiltonian.sector, own | _lowest_energies(others)
    energy, best = own[sector], lowest_sector(hamiltonian, energies)
    if len(energies) <= len(others):
        message = (
            f"the exact energy is for {sector} only, and another sector may be lower. Let train() "
            "choose the sector, or name the one that you want"
        )
        doubts = () if hamiltonian.space.is_sector_searched else (Doubt(message, "sector"),)
        return Reference(energy, str(sector), energy, doubts)
    is_named = hamiltonian.space.is_sector_named
    space = described_sector(hamiltonian) if is_named else "the whole space"
    name = f"parity={best.parity}" if best.parity else f"magnetization={best.magnetization}"
    message = (
        f"the network is confined to {sector}, whose lowest energy is {energy:.8g}, and {best} "
        f"reaches {energies[best]:.8g}. Let train() choose the sector, or pass "
        f"{'zero_magnetization=False' if best.is_whole else name}"
    )
    return Reference(energies[best], space, energy, (Doubt(message, "sector"),) * (best != sector))


def reference_for(hamiltonian: Hamiltonian, psi: Ansatz) -> Reference | None:
    """What ψ should reach: if a momentum was asked for, the lowest state that has it."""
    if not ((rbm := rbm_of(psi)) and rbm.momentum_index):
        return exact_reference(hamiltonian)
    if not is_quick_to_diagonalize(hamiltonian):
        return None
    within = _states_with_momentum(rbm, hamiltonian)
    energy, _ = lowest_eigenpair(within.conj().T @ matrix_to_solve(hamiltonian) @ within)
    return Reference(energy, described_space(hamiltonian, psi), energy)


def momentum_of(psi: Ansatz) -> str | None:
    """The momentum that was asked for, in words."""
    if not ((rbm := rbm_of(psi)) and (index := rbm.momentum_index)):
        return None
    return f"momentum index {index if len(index) > 1 else index[0]}"


def described_space(hamiltonian: Hamiltonian, psi: Ansatz) -> str:
    """The sector and any momentum in which the lowest state is sought, as text."""
    return " at ".join(filter(None, (described_sector(hamiltonian), momentum_of(psi))))


def lowest_like(hamiltonian: Hamiltonian, psi: Ansatz, matrix: Any) -> tuple[float, Array]:
    """The lowest energy of H's ``matrix`` among states with ψ's symmetry, and that state."""
    matrix = with_spin_flip(hamiltonian, matrix)
    if (rbm := rbm_of(psi)) is None:
        return lowest_eigenpair(matrix)
    character = rbm.character or Character(rbm.symmetry, np.ones(len(rbm.symmetry.generators)))
    within = _states_with(character, rbm.signs, hamiltonian.sector)
    energy, vector = lowest_eigenpair(within.conj().T @ matrix @ within)
    return energy, within @ vector


def _states_with(character: Character, signs: Array, sector: Sector) -> Any:
    basis = sector.basis()
    return scipy.sparse.diags_array(sign_of(basis, signs)) @ character.states(sector, basis)


def _states_with_momentum(rbm: Any, hamiltonian: Hamiltonian) -> Any:
    return _states_with(rbm.character.on(rbm.lattice.translations), rbm.signs, hamiltonian.sector)


def _closed_form(hamiltonian: Hamiltonian) -> float | None:
    n_sites, spin_flip = hamiltonian.n_sites, hamiltonian.traits.spin_flip
    model: Any = hamiltonian
    if is_uniform_ring(model, TransverseIsing):
        return ising_energy(n_sites, model.field, spin_flip or 1)
    if spin_flip:
        return None
    if is_uniform_ring(model, Heisenberg) and model.jz in (0, 1):
        return bethe_energy(n_sites) if model.jz else xx_energy(n_sites)
    if is_uniform_ring(model, J1J2) and model.j2 in (0, 0.5):
        # At the Majumdar–Ghosh point the ground state is a product of singlets.
        return -1.5 * n_sites if model.j2 else bethe_energy(n_sites)
    return None


def reference_above(hamiltonian: Hamiltonian, psi: Ansatz, lower: list[Ansatz]) -> Reference | None:
    """The lowest level orthogonal to these states, in H's sector and at any given momentum."""
    if not is_quick_to_diagonalize(hamiltonian):
        return None
    basis, matrix = hamiltonian.sector.basis(), matrix_to_solve(hamiltonian)
    vectors = np.zeros((len(basis), len(lower)), dtype=complex)
    for column, phi in enumerate(lower):
        logs = physical_log(phi, basis) + sign_angle(basis, hamiltonian.space.signs)
        # A state is normalised in its own sector, of which this may be only a part.
        own = phi.space.sector
        is_wider = hamiltonian.sector.size < own.size <= _QUICK_TO_LIST
        sizes = (physical_log(phi, own.basis()) if is_wider else logs).real
        vectors[:, column] = np.exp(logs - scipy.special.logsumexp(2 * sizes) / 2)
    if (rbm := rbm_of(psi)) and rbm.momentum_index:
        within = _states_with_momentum(rbm, hamiltonian)
        matrix, vectors = within.conj().T @ matrix @ within, within.conj().T @ vectors
    energy, space = lowest_apart_from(matrix, vectors), described_space(hamiltonian, psi)
    return Reference(energy, f"{space} apart from the states given", energy)
