"""A Jastrow factor: one number for each kind of pair of sites."""

import numpy as np

from ..lattices.spins import takes_spins
from ..lattices.symmetry import Symmetry
from ..support.arrays import Array
from ..support.twins import has_twin
from .base import Ansatz

# A parameter is v in these units, which makes v change slowly. If it changes as fast as the
# features, the two grow large and cancel, except in the tails.
UNIT = 0.125


class Jastrow(Ansatz):
    """ψ(σ) = exp Σ_{i<j} v_ij σᵢσⱼ, where pairs that the ``symmetry`` exchanges share one v.

    With a few numbers it describes the smooth, long-range part of log ψ, for which an RBM would
    need many features.
    """

    def __init__(self, couplings: Array, symmetry: Symmetry) -> None:
        self.n_sites, self.symmetry = symmetry.n_sites, symmetry
        self.parameters = np.asarray(couplings)[tuple(symmetry.leading_pairs.T)] / UNIT

    @property
    def couplings(self) -> Array:
        """v, as a symmetric matrix with zeros on its diagonal."""
        return np.append(UNIT * self.parameters, 0)[self.symmetry.pair_orbits]

    @takes_spins
    @has_twin
    def log_amplitude(self, spins: Array) -> Array:
        return np.sum((spins @ self.couplings) * spins, axis=1) / 2

    @takes_spins
    def log_derivatives(self, spins: Array) -> Array:
        return UNIT * self.pair_sums(spins)

    @has_twin
    def pair_sums(self, spins: Array) -> Array:
        """Σ σᵢσⱼ over the pairs that share each parameter."""
        sums = np.zeros((len(self.parameters), len(spins)))
        for site, orbits in enumerate(self.symmetry.pair_orbits):
            np.add.at(sums, orbits[:site], spins[:, site] * spins[:, :site].T)
        return sums.T

    def __repr__(self) -> str:
        return f"Jastrow({self.parameters.size} parameters)"
