"""The part of the variance that a walk cannot see.

Where ψ has all but vanished on configurations that H connects to its own, no walker goes there.
The local energies then agree on the rest, and the variance looks like that of an eigenstate.
Yet those configurations add |(H − E)ψ(σ′)|² to it, and they are one step away.
"""

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..support.arrays import Array


def variance_next_door(
    hamiltonian: Hamiltonian, psi: Ansatz, spins: Array, energy: float, rng: np.random.Generator
) -> float:
    """The mean of |ψ(σ′)/ψ(σ)|² |E_loc(σ′) − E|², for one random neighbour σ′ of each sample.

    In a sound walk it is about the variance.
    """
    neighbours, best = spins.copy(), np.zeros(len(spins))
    for rows, new_spins, element in hamiltonian.off_diagonal(spins):
        rows = np.arange(len(spins))[rows]
        lots = rng.random(len(rows)) * (np.asarray(element) != 0)
        wins = lots > best[rows]
        neighbours[rows[wins]], best[rows[wins]] = new_spins[wins], lots[wins]
    with np.errstate(all="ignore"):
        log_ratio = psi.log_density(neighbours) - psi.log_density(spins)
        residual = np.abs(hamiltonian.local_energy(psi, neighbours) - energy)
        terms = np.exp(log_ratio + 2 * np.log(residual))
    return float(np.mean(np.where(np.isfinite(terms), terms, 0)))
