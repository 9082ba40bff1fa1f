"""A Hamiltonian and its local energy: the direction of *evolution*."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.neighbours import log_amplitude_after, log_bounded
from ..lattices.spins import checked_once
from ..support import twins
from ..support.arrays import Array
from .rules import FlipTable, Term
from .structure import Structure


class Hamiltonian(Structure):
    """A spin-½ Hamiltonian, in Pauli units.

    For your own, write `diagonal` and pass ``rules``: it then runs on the fast path.
    For matrix elements that rules cannot express, override `off_diagonal` instead.

    Parameters
    ----------
    n_sites
        A `Lattice`, or the length N of a ring.
    rules
        The off-diagonal matrix elements, as `FlipRule` objects.
    zero_magnetization, magnetization
        Work in the sector Sz = 0, or in that of a given Σσᶻ, or else with all 2^N configurations.
    marshall
        Whether the matrix elements are those after the Marshall rotation, which changes the
        sign of σˣ and σʸ on one sublattice. Observables undo it.
    """

    @abstractmethod
    def diagonal(self, spins: Array) -> Array:
        """⟨σ|H|σ⟩, with shape (n_samples,)."""

    def off_diagonal(self, spins: Array) -> Iterator[Term]:
        """Term by term: the rows σ that it acts on, the configurations σ′, and ⟨σ|H|σ′⟩."""
        yield from self._table.apply(spins)

    def local_energy(self, psi: Ansatz, spins: Array) -> Array:
        """E_loc(σ) = (Hψ)(σ)/ψ(σ) = Σ_σ′ ⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ)."""
        self.check_ansatz(psi)
        with checked_once(spins, self.n_sites) as spins:
            return self.diagonal(spins) + off_diagonal_sum(self, psi, spins)

    def _flip_table(self) -> FlipTable | None:
        return self._table if type(self).off_diagonal is Hamiltonian.off_diagonal else None


@twins.fast_twin(twins.off_diagonal_sum)
def off_diagonal_sum(
    hamiltonian: Hamiltonian, psi: Ansatz, spins: Array, bounded: bool = False
) -> Array:
    """Σ ⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ) over all σ′ ≠ σ. Observables ask for ``bounded`` ratios."""
    log_psi = psi.log_amplitude(spins)
    total = np.zeros_like(log_psi)
    for rows, new_spins, element in hamiltonian.off_diagonal(spins):
        log_ratio = log_amplitude_after(psi, new_spins, spins[rows], log_psi[rows]) - log_psi[rows]
        values = element * np.exp(log_bounded(log_ratio) if bounded else log_ratio)
        total = total.astype(np.result_type(total, values), copy=False)
        np.add.at(total, rows, values)
    return total
