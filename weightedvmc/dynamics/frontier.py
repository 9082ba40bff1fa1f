"""The configurations into which H is about to move amplitude, but where ψ is almost zero.

No walker goes there, however wide its weight, yet that is where a basis state starts to move. So
these configurations are found from H itself, as the neighbours of likely ones.
"""

from typing import NamedTuple

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..support.arrays import Array

_STEEP = 0.03  # a ratio of amplitudes below which the walkers cannot be relied on
_N_LIKELY, _N_NEIGHBOURS = 32, 512


class Frontier(NamedTuple):
    """Σ weights × f(spins) estimates ⟨Σ |⟨σ|H|σ′⟩| f(σ′)⟩ under |ψ|², over the steep σ′."""

    spins: Array
    ratios: Array  # |ψ(σ′)/ψ(σ)|
    weights: Array
    total: float  # that sum for f = 1, over all σ′


def frontier(hamiltonian: Hamiltonian, psi: Ansatz, spins: Array, born: Array) -> Frontier:
    """From samples, and their probabilities under |ψ|²."""
    likely = spins[_evenly(born, _N_LIKELY)]
    parts = [(np.zeros(0, int), likely[:0], np.zeros(0))]
    for rows, new_spins, element in hamiltonian.off_diagonal(likely):
        rows = np.arange(len(likely))[rows]
        parts.append((rows, new_spins, np.abs(element) * np.ones(len(rows)) / len(likely)))
    rows, neighbours, sizes = map(np.concatenate, zip(*parts, strict=True))
    if not sizes.any():
        return Frontier(likely[:0], sizes[:0], sizes[:0], 0.0)
    chosen, counts = np.unique(_evenly(sizes, _N_NEIGHBOURS), return_counts=True)
    neighbours = neighbours[chosen].astype(np.int8)
    ratios = np.exp((psi.log_density(neighbours) - psi.log_density(likely)[rows[chosen]]) / 2)
    kept, weights = (ratios < _STEEP) & (ratios > 0), sizes.sum() * counts / _N_NEIGHBOURS
    return Frontier(neighbours[kept], ratios[kept], weights[kept], float(sizes.sum()))


def _evenly(weights: Array, count: int) -> Array:
    """Indices in proportion to the weights, evenly spaced (systematic resampling)."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative[:-1], (np.arange(count) + 0.5) / count * cumulative[-1])
