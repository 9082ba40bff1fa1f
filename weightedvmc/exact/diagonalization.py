"""Exact diagonalization: write H as a sparse matrix, and find its lowest eigenvector."""

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, check_hamiltonian, traits_of
from ..lattices.sector import is_whole, lie_in, rows_in, same_sector
from ..lattices.space import Space, space_of, zero_outside
from ..lattices.spins import sign_angle, takes_spins
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from .eigensolver import lowest_eigenpair, polished
from .sectors import lowest_of_all_sectors


def hamiltonian_matrix(hamiltonian: Hamiltonian) -> "scipy.sparse.csr_array":
    """⟨σ|H|σ′⟩, with rows and columns in the order of ``hamiltonian.sector.basis()``."""
    check_hamiltonian(hamiltonian, hermitian=False)
    sector = hamiltonian.sector
    n_elements = sector.size * (1 + len(traits_of(hamiltonian).flips) // 2)
    checks.memory(f"the matrix of {sector.n_sites} sites", 64 * n_elements, "use fewer sites")
    basis = sector.basis()
    states = np.arange(len(basis))
    rows, columns, elements = [states], [states], [1.0 * hamiltonian.diagonal(basis)]
    for matched, new_spins, element in hamiltonian.off_diagonal(basis):
        rows.append(matched)
        columns.append(rows_in(sector, sector.check(new_spins)))
        elements.append(np.broadcast_to(element, matched.shape))
    places = np.concatenate(rows), np.concatenate(columns)
    return scipy.sparse.csr_array((np.concatenate(elements), places), shape=(len(basis),) * 2)


class ExactState(Ansatz):
    """A state given by all its ``amplitudes``, in the order of ``basis``, with its ``energy``.

    It is an ansatz whose parameters are the log-amplitudes, so it can be sampled and measured.
    """

    def __init__(self, space: Space, amplitudes: Array, energy: float) -> None:
        self._space, self.sector, self.energy = space, space.sector, energy
        self.n_sites, self.basis = self.sector.n_sites, self.sector.basis()
        self.parameters = np.emath.log(np.where(amplitudes == 0, 1e-150, amplitudes))

    @property
    def amplitudes(self) -> Array:
        """ψ(σ) for each row of ``basis``."""
        return np.real_if_close(np.exp(self.parameters))

    def _rows(self, spins: Array) -> Array:
        inside = lie_in(self.sector, spins)[:, None]
        return rows_in(self.sector, np.where(inside, spins, self.basis[0]))

    @takes_spins
    @zero_outside
    def log_amplitude(self, spins: Array) -> Array:
        return self.parameters[self._rows(spins)]

    @takes_spins
    def log_derivatives(self, spins: Array) -> Array:
        return (self._rows(spins)[:, None] == np.arange(len(self.basis))).astype(float)

    def amplitude_errors(self, psi: Ansatz) -> Array:
        """|ψ/ψ₀ − 1| for each row of ``basis``, with ψ normalised and its phase aligned."""
        amplitudes = self._normalised(psi)
        phase = np.exp(1j * np.angle(np.vdot(amplitudes, self.amplitudes)))
        return np.abs(phase * amplitudes / self.amplitudes - 1)

    def fidelity(self, psi: Ansatz) -> float:
        """|⟨ψ₀|ψ⟩|², with ψ normalised."""
        return float(abs(np.vdot(self.amplitudes, self._normalised(psi))) ** 2)

    def _normalised(self, psi: Ansatz) -> Array:
        own, other = space_of(self), space_of(psi) or space_of(self)
        if not (same_sector(other.sector, own.sector) or is_whole(own.sector)):
            raise ValueError(
                f"the network was trained in {other.sector}, and this state is of {own.sector}: "
                "diagonalize the network's own Hamiltonian"
            )
        log_psi = psi.log_amplitude(self.basis) + sign_angle(self.basis, own.signs * other.signs)
        amplitudes = np.exp(log_psi - log_psi.real.max())
        return amplitudes / np.linalg.norm(amplitudes)

    def __repr__(self) -> str:
        return (
            f"ExactState({self.n_sites} sites, {len(self.basis)} amplitudes, E = "
            f"{self.energy:.12g} in Pauli units, the lowest in {self.sector})"
        )


def lowest_energy(hamiltonian: Hamiltonian) -> float:
    return lowest_eigenpair(hamiltonian_matrix(hamiltonian))[0]


def exact_diagonalization(hamiltonian: Hamiltonian) -> ExactState:
    """The normalised lowest state of the Hamiltonian's sector, whatever its momentum.

    A warning says so if another sector lies lower. Of degenerate states it gives one.
    """
    check_hamiltonian(hamiltonian)
    matrix = hamiltonian_matrix(hamiltonian)
    energy, vector = lowest_eigenpair(matrix)
    vector = polished(matrix, vector)
    warn_of(lowest_of_all_sectors(hamiltonian, energy, lowest_energy).doubts)
    largest = vector[np.abs(vector).argmax()]
    return ExactState(space_of(hamiltonian), vector * abs(largest) / largest, energy)
