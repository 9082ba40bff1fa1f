"""Exact references. They judge a result, and never steer training."""

from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz, physical_log
from ..ansatz.jastrow_rbm import rbm_of
from ..hamiltonians.base import Hamiltonian, check_hamiltonian
from ..hamiltonians.models import J1J2, Heisenberg, TransverseIsing, is_uniform_ring
from ..lattices.characters import Character
from ..lattices.space import space_of
from ..lattices.spins import sign_angle
from ..support.arrays import Array
from ..support.doubts import warn_of
from .closed_forms import bethe_energy, ising_energy, xx_energy
from .diagonalization import hamiltonian_matrix, lowest_energy
from .eigensolver import lowest_apart_from, lowest_eigenpair
from .sectors import Reference, lowest_of_all_sectors

_QUICK_TO_DIAGONALIZE = 200_000  # states: 20 sites at Sz = 0


def exact_energy(hamiltonian: Hamiltonian) -> float | None:
    """The total ground-state energy from a closed form or a quick diagonalization, or None.

    It is that of the whole space, unless you gave the Hamiltonian a ``magnetization``. A warning
    says so if it lies outside the Hamiltonian's sector, or if the others could not be searched.
    """
    if (reference := exact_reference(hamiltonian)) is None:
        return None
    warn_of(reference.doubts)
    return reference.energy


def is_quick_to_diagonalize(hamiltonian: Hamiltonian) -> bool:
    return hamiltonian.sector.size <= _QUICK_TO_DIAGONALIZE


def exact_reference(hamiltonian: Hamiltonian) -> Reference | None:
    """`exact_energy`, with its sector and its doubts."""
    check_hamiltonian(hamiltonian)
    if (energy := _closed_form(hamiltonian)) is None:
        if not is_quick_to_diagonalize(hamiltonian):
            return None
        energy = lowest_energy(hamiltonian)
    return lowest_of_all_sectors(hamiltonian, energy, lowest_energy)


def reference_for(hamiltonian: Hamiltonian, psi: Ansatz) -> Reference | None:
    """What ψ should reach: if a momentum was asked for, the lowest state that has it."""
    if not ((rbm := rbm_of(psi)) and rbm.momentum_index):
        return exact_reference(hamiltonian)
    if not is_quick_to_diagonalize(hamiltonian):
        return None
    momentum = rbm.character.on(rbm.lattice.translations)
    energy, _ = _lowest_with(momentum, rbm.signs, hamiltonian, hamiltonian_matrix(hamiltonian))
    return Reference(energy, described_space(hamiltonian, psi), energy)


def momentum_of(psi: Ansatz) -> str | None:
    """The momentum that was asked for, in words."""
    if not ((rbm := rbm_of(psi)) and (index := rbm.momentum_index)):
        return None
    return f"momentum index {index if len(index) > 1 else index[0]}"


def described_space(hamiltonian: Hamiltonian, psi: Ansatz) -> str:
    """Where the lowest state is sought, in words."""
    return " at ".join(filter(None, (str(hamiltonian.sector), momentum_of(psi))))


def lowest_like(hamiltonian: Hamiltonian, psi: Ansatz, matrix: Any) -> tuple[float, Array]:
    """The lowest energy of H's ``matrix`` among states with ψ's symmetry, and that state."""
    if (rbm := rbm_of(psi)) is None:
        return lowest_eigenpair(matrix)
    character = rbm.character or Character(rbm.symmetry, np.ones(len(rbm.symmetry.generators)))
    return _lowest_with(character, rbm.signs, hamiltonian, matrix)


def _lowest_with(
    character: Character, signs: Array, hamiltonian: Hamiltonian, matrix: Any
) -> tuple[float, Array]:
    within = _states_with(character, signs, hamiltonian)
    energy, vector = lowest_eigenpair(within.conj().T @ matrix @ within)
    return energy, within @ vector


def _states_with(character: Character, signs: Array, hamiltonian: Hamiltonian) -> Any:
    basis = hamiltonian.sector.basis()
    rotation = scipy.sparse.diags_array(basis[:, signs < 0].prod(axis=1, dtype=float))
    return rotation @ character.states(hamiltonian.sector, basis)


def _closed_form(hamiltonian: Hamiltonian) -> float | None:
    n_sites = hamiltonian.n_sites
    model: Any = hamiltonian
    if is_uniform_ring(model, Heisenberg) and model.jz in (0, 1):
        return bethe_energy(n_sites) if model.jz else xx_energy(n_sites)
    if is_uniform_ring(model, J1J2) and model.j2 in (0, 0.5):
        # At the Majumdar–Ghosh point the ground state is a product of singlets.
        return -1.5 * n_sites if model.j2 else bethe_energy(n_sites)
    if is_uniform_ring(model, TransverseIsing):
        return ising_energy(n_sites, model.field)
    return None


def reference_above(hamiltonian: Hamiltonian, psi: Ansatz, lower: list[Ansatz]) -> Reference | None:
    """The lowest state of H's sector, and of any momentum asked for, apart from these."""
    if not is_quick_to_diagonalize(hamiltonian):
        return None
    basis, matrix = hamiltonian.sector.basis(), hamiltonian_matrix(hamiltonian)
    logs = np.array([physical_log(phi, basis) for phi in lower])
    logs += sign_angle(basis, space_of(hamiltonian).signs) - logs.real.max(axis=1, keepdims=True)
    vectors = np.exp(logs).T / np.linalg.norm(np.exp(logs), axis=1)
    if (rbm := rbm_of(psi)) and rbm.momentum_index:
        within = _states_with(rbm.character.on(rbm.lattice.translations), rbm.signs, hamiltonian)
        matrix, vectors = within.conj().T @ matrix @ within, within.conj().T @ vectors
    energy = lowest_apart_from(matrix, vectors)
    return Reference(
        energy, f"{described_space(hamiltonian, psi)} apart from the states given", energy
    )
