"""Exact diagonalization: write H as a sparse matrix, and find its lowest eigenvector."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.sectors import conserved_sectors, in_sector
from ..hamiltonians.traits import Traits
from ..lattices.sector import Sector
from ..lattices.signs import sign_of
from ..lattices.space import Space, zero_outside
from ..lattices.spins import sign_angle, takes_spins
from ..support import checks
from ..support.arrays import Array
from .eigensolver import lowest_eigenpair, onto_level, polished, share_of_level
from .sectors import described_sector, lowest_sector, sectors_to_solve


def hamiltonian_matrix(hamiltonian: Hamiltonian) -> "scipy.sparse.csr_array":
    """⟨σ|H|σ′⟩, with rows and columns in the order of ``hamiltonian.sector.basis()``."""
    check_hamiltonian(hamiltonian, hermitian=False)
    sector = hamiltonian.sector
    n_elements = sector.size * (1 + len(hamiltonian.traits.flips) // 2)
    checks.memory(f"the matrix of {sector.n_sites} sites", 64 * n_elements, "use fewer sites")
    basis = sector.basis()
    states = np.arange(len(basis))
    rows, columns, elements = [states], [states], [1.0 * hamiltonian.diagonal(basis)]
    for matched, new_spins, element in hamiltonian.off_diagonal(basis):
        rows.append(matched)
        columns.append(sector.rows_of(sector.check(new_spins)))
        elements.append(np.broadcast_to(element, matched.shape))
    places = np.concatenate(rows), np.concatenate(columns)
    return scipy.sparse.csr_array((np.concatenate(elements), places), shape=(len(basis),) * 2)


def with_spin_flip(hamiltonian: Hamiltonian, matrix: Any) -> Any:
    """H's matrix. If a spin flip is named, states of the opposite parity are shifted far up."""
    traits = hamiltonian.traits
    if not traits.spin_flip:
        return matrix
    same = scipy.sparse.eye_array(matrix.shape[0], format="csr")
    flip = same[::-1] * (-1 if traits.is_odd(traits.unrotated) else 1)  # −σ has the mirrored row
    radius = abs(matrix - matrix.diagonal().mean() * same).sum(axis=1).max() or 1
    return matrix + 1.5 * radius * (same - flip)


def matrix_to_solve(hamiltonian: Hamiltonian) -> Any:
    return with_spin_flip(hamiltonian, hamiltonian_matrix(hamiltonian))


class ExactState(Ansatz):
    """A state given by all its ``amplitudes``, in the order of ``basis``, with its ``energy``.

    It is an ansatz whose parameters are the log-amplitudes, so it can be sampled and measured.
    """

    _hamiltonian: Any = None  # the model whose ground state this is

    def __init__(self, space: Space, amplitudes: Array, energy: float) -> None:
        self.space, self.sector, self.energy = space, space.sector, energy
        self.n_sites, self.basis = self.sector.n_sites, self.sector.basis()
        self.parameters = np.emath.log(np.where(amplitudes == 0, 1e-150, amplitudes))

    @property
    def amplitudes(self) -> Array:
        """ψ(σ) for each row of ``basis``."""
        return np.real_if_close(np.exp(self.parameters))

    def _rows(self, spins: Array) -> Array:
        inside = self.sector.holds(spins)[:, None]
        return self.sector.rows_of(np.where(inside, spins, self.basis[0]))

    @takes_spins
    @zero_outside
    def log_amplitude(self, spins: Array) -> Array:
        return self.parameters[self._rows(spins)]

    @takes_spins
    def log_derivatives(self, spins: Array) -> Array:
        return (self._rows(spins)[:, None] == np.arange(len(self.basis))).astype(float)

    def amplitude_errors(self, psi: Ansatz) -> Array:
        """|ψ/ψ₀ − 1| for each row of ``basis``, with ψ normalised and its phase aligned.

        For a degenerate level, ψ₀ is the state nearest to ψ.
        """
        amplitudes, exact = self._normalised(psi), self.amplitudes
        if self._degenerate_matrix is not None:
            exact = onto_level(self._degenerate_matrix, amplitudes, self.energy, 1e-13) + 1e-150
            exact /= np.linalg.norm(exact)
        phase = np.exp(1j * np.angle(np.vdot(amplitudes, exact)))
        return np.abs(phase * amplitudes / exact - 1)

    def fidelity(self, psi: Ansatz) -> float:
        """|⟨ψ₀|ψ⟩|² with ψ normalised, summed over all the states ψ₀ of a degenerate level."""
        model, other = self._hamiltonian, (psi.space or self.space).sector
        # The level may extend into the other sectors in which this state was sought.
        is_beyond = model and not (self.space.is_sector_named or self._holds(other))
        if is_beyond and (other.is_whole or any(map(other.is_like, conserved_sectors(model)))):
            there = in_sector(model, other.magnetization, other.parity)
            amplitudes = _amplitudes(psi, there.space, there.sector.basis())
            return share_of_level(hamiltonian_matrix(there), amplitudes, self.energy)
        if self._degenerate_matrix is not None:
            return share_of_level(self._degenerate_matrix, self._normalised(psi), self.energy)
        return float(abs(np.vdot(self.amplitudes, self._normalised(psi))) ** 2)

    def _holds(self, sector: Sector) -> bool:
        return self.sector.is_whole or self.sector.is_like(sector)

    @cached_property
    def _degenerate_matrix(self) -> Any:
        """H's matrix, if the level is degenerate. Otherwise None."""
        if self._hamiltonian is None:
            return None
        matrix = matrix_to_solve(self._hamiltonian)
        if self._hamiltonian.traits.signs_remain:
            probe = np.random.default_rng(0).normal(size=len(self.basis))
            probe = probe - self.amplitudes * np.vdot(self.amplitudes, probe)
            is_alone = np.linalg.norm(onto_level(matrix, probe, self.energy)) < 1e-3
        else:  # the Perron–Frobenius theorem holds however small the gap is
            is_alone = scipy.sparse.csgraph.connected_components(matrix != 0)[0] == 1
        return None if is_alone else matrix

    def _normalised(self, psi: Ansatz) -> Array:
        if psi.space and not self._holds(psi.space.sector):
            raise ValueError(
                f"the network was trained in {psi.space.sector}, and this state is of "
                f"{self.sector}: diagonalize the network's own Hamiltonian"
            )
        return _amplitudes(psi, self.space, self.basis)

    def __repr__(self) -> str:
        where = described_sector(self._hamiltonian) if self._hamiltonian else self.sector
        return (
            f"ExactState({self.n_sites} sites, {len(self.basis)} amplitudes, E = "
            f"{self.energy:.12g} in Pauli units, the lowest in {where})"
        )


def _amplitudes(psi: Ansatz, space: Space, basis: Array) -> Array:
    """ψ as a unit vector in that space."""
    signs = space.signs * (psi.space or space).signs
    log_psi = psi.log_amplitude(basis) + sign_angle(basis, signs)
    amplitudes = np.exp(log_psi - log_psi.real.max())
    return amplitudes / np.linalg.norm(amplitudes)


def exact_diagonalization(hamiltonian: Hamiltonian) -> ExactState:
    """The normalised ground state, or the lowest state of a sector that you have named.

    Its ``sector`` is the one that it was found in. For a degenerate level it gives one state.
    """
    check_hamiltonian(hamiltonian)
    solved = {}
    for each in sectors_to_solve(hamiltonian):
        matrix = matrix_to_solve(each)
        solved[each.sector] = each, matrix, *lowest_eigenpair(matrix)
    energies = {sector: found[2] for sector, found in solved.items()}
    model, matrix, energy, vector = solved[lowest_sector(hamiltonian, energies)]
    vector = polished(matrix, _symmetric_state(model.traits, matrix, energy, vector))
    largest = vector[np.abs(vector).argmax()]
    state = ExactState(model.space, vector * abs(largest) / largest, energy)
    state._hamiltonian = model
    return state


def _symmetric_state(traits: Traits, matrix: Any, energy: float, state: Array) -> Array:
    """A lowest state of the ``matrix`` with the symmetry of H, given one that may lack it.

    If the gap is below its rounding error, an eigensolver mixes states of different symmetry.
    """
    signs = sign_of(basis := traits.sector.basis(), traits.signs)
    if not traits.signs_remain:
        # The ground state is positive, and is the part of the uniform state in the lowest level.
        # That part is small, so a second pass makes it precise.
        level = onto_level(matrix, onto_level(matrix, signs, energy, 1e-13), energy, 1e-13)
        return level / np.linalg.norm(level)
    images = [traits.sector.rows_of(basis[:, g]) for g in traits.whole_symmetry.generators]
    for rows in [np.arange(len(basis))[::-1]] * traits.treats_up_and_down_alike + images:
        orbit, moved = [signs * state], rows
        while not np.array_equal(moved, np.arange(len(basis))):
            orbit, moved = [*orbit, orbit[0][moved]], rows[moved]
        waves = signs * np.fft.ifft(orbit, axis=0)  # one for each phase that the symmetry can give
        norms = np.linalg.norm(waves, axis=1)
        parts = [np.real_if_close(waves[k] / norms[k], 1e6) for k in np.flatnonzero(norms > 1e-4)]
        state = min(parts, key=lambda part: np.vdot(part, matrix @ part).real)
    return state
