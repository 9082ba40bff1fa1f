"""Exact diagonalization: write H as a sparse matrix, and find its lowest eigenvector."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, check_hamiltonian, traits_of
from ..hamiltonians.sectors import conserved_sectors, in_sector
from ..lattices.sector import is_whole, lie_in, rows_in, same_sector
from ..lattices.space import Space, space_of, zero_outside
from ..lattices.spins import sign_angle, takes_spins
from ..support import checks
from ..support.arrays import Array
from .eigensolver import lowest_eigenpair, onto_level, polished, share_of_level
from .sectors import described_sector, lowest_sector, sectors_to_solve
from .symmetric import symmetric_state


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


def with_spin_flip(hamiltonian: Hamiltonian, matrix: Any) -> Any:
    """H's matrix. If a spin flip is named, the states of the other are lifted above all of its."""
    traits = traits_of(hamiltonian)
    if not traits.spin_flip:
        return matrix
    same = scipy.sparse.eye_array(matrix.shape[0], format="csr")
    flip = same[::-1] * (-1 if traits.is_odd(traits.unrotated) else 1)  # −σ is as far from the end
    radius = abs(matrix - matrix.diagonal().mean() * same).sum(axis=1).max() or 1
    return matrix + 1.5 * radius * (same - flip)


def matrix_to_solve(hamiltonian: Hamiltonian) -> Any:
    return with_spin_flip(hamiltonian, hamiltonian_matrix(hamiltonian))


class ExactState(Ansatz):
    """A state given by all its ``amplitudes``, in the order of ``basis``, with its ``energy``.

    It is an ansatz whose parameters are the log-amplitudes, so it can be sampled and measured.
    """

    _hamiltonian: Hamiltonian | None = None  # whose lowest level it lies in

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
        """|ψ/ψ₀ − 1| for each row of ``basis``, with ψ normalised and its phase aligned.

        Of a degenerate level, ψ₀ is the state nearest to ψ.
        """
        amplitudes, exact = self._normalised(psi), self.amplitudes
        if self._degenerate_matrix is not None:
            exact = onto_level(self._degenerate_matrix, amplitudes, self.energy, 1e-13) + 1e-150
            exact /= np.linalg.norm(exact)
        phase = np.exp(1j * np.angle(np.vdot(amplitudes, exact)))
        return np.abs(phase * amplitudes / exact - 1)

    def fidelity(self, psi: Ansatz) -> float:
        """|⟨ψ₀|ψ⟩|² with ψ normalised, summed over all the states ψ₀ of a degenerate level."""
        if (there := self._in_sector_of(psi)) is not None:
            amplitudes = _amplitudes(psi, space_of(there), there.sector.basis())
            return share_of_level(hamiltonian_matrix(there), amplitudes, self.energy)
        if self._degenerate_matrix is not None:
            return share_of_level(self._degenerate_matrix, self._normalised(psi), self.energy)
        return float(abs(np.vdot(self.amplitudes, self._normalised(psi))) ** 2)

    def _in_sector_of(self, psi: Ansatz) -> Hamiltonian | None:
        """H in ψ's sector, if that is another of those in which this state was sought."""
        model, own, other = self._hamiltonian, space_of(self), space_of(psi) or space_of(self)
        if model is None or own.is_sector_named or _holds(own, other):
            return None
        if is_whole(other.sector) or any(
            same_sector(other.sector, s) for s in conserved_sectors(model)
        ):
            return in_sector(model, other.sector.magnetization, other.sector.parity)
        return None

    @cached_property
    def _degenerate_matrix(self) -> Any:
        """H's matrix, if its level holds other states too."""
        if self._hamiltonian is None:
            return None
        matrix = matrix_to_solve(self._hamiltonian)
        if traits_of(self._hamiltonian).signs_remain:
            probe = np.random.default_rng(0).normal(size=len(self.basis))
            probe = probe - self.amplitudes * np.vdot(self.amplitudes, probe)
            is_alone = np.linalg.norm(onto_level(matrix, probe, self.energy)) < 1e-3
        else:  # Perron and Frobenius, however small the gap
            is_alone = scipy.sparse.csgraph.connected_components(matrix != 0)[0] == 1
        return None if is_alone else matrix

    def _normalised(self, psi: Ansatz) -> Array:
        own, other = space_of(self), space_of(psi) or space_of(self)
        if not _holds(own, other):
            raise ValueError(
                f"the network was trained in {other.sector}, and this state is of {own.sector}: "
                "diagonalize the network's own Hamiltonian"
            )
        return _amplitudes(psi, own, self.basis)

    def __repr__(self) -> str:
        where = described_sector(self._hamiltonian) if self._hamiltonian else self.sector
        return (
            f"ExactState({self.n_sites} sites, {len(self.basis)} amplitudes, E = "
            f"{self.energy:.12g} in Pauli units, the lowest in {where})"
        )


def _holds(space: Space, other: Space) -> bool:
    return same_sector(other.sector, space.sector) or is_whole(space.sector)


def _amplitudes(psi: Ansatz, space: Space, basis: Array) -> Array:
    """ψ as a unit vector in that space."""
    signs = space.signs * (space_of(psi) or space).signs
    log_psi = psi.log_amplitude(basis) + sign_angle(basis, signs)
    amplitudes = np.exp(log_psi - log_psi.real.max())
    return amplitudes / np.linalg.norm(amplitudes)


def exact_diagonalization(hamiltonian: Hamiltonian) -> ExactState:
    """The normalised ground state, or the lowest state of a sector that you have named.

    Its ``sector`` is the one that it was found in. Of degenerate states it gives one.
    """
    check_hamiltonian(hamiltonian)
    solved = {}
    for each in sectors_to_solve(hamiltonian):
        matrix = matrix_to_solve(each)
        solved[each.sector] = each, matrix, *lowest_eigenpair(matrix)
    energies = {sector: found[2] for sector, found in solved.items()}
    model, matrix, energy, vector = solved[lowest_sector(hamiltonian, energies)]
    vector = symmetric_state(traits_of(model), model.sector.basis(), matrix, energy, vector)
    vector = polished(matrix, vector)
    largest = vector[np.abs(vector).argmax()]
    state = ExactState(space_of(model), vector * abs(largest) / largest, energy)
    vars(state)["_hamiltonian"] = model
    return state
