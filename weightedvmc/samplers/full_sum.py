"""The sampler with no noise."""

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..hamiltonians.base import Hamiltonian
from ..support.arrays import normalised
from ..weights.base import WeightFunction
from .base import Sampler, Samples


class FullSumSampler(Sampler):
    """Every configuration with its exact probability: no noise, but only for small lattices.

    With ``by_orbits``, one configuration stands for all its images under the translations that
    leave H unchanged. That is up to N times less work, and exact if ψ shares them.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        weight: WeightFunction | None = None,
        *,
        by_orbits: bool = False,
    ) -> None:
        super().__init__(hamiltonian, weight)
        self.weight.components()  # which warns if a user's log_weight would be ignored
        self._by_orbits = by_orbits
        self._start(hamiltonian)

    def _start(self, hamiltonian: Hamiltonian) -> None:
        self.basis = self.spins = self.sector.basis()
        self._orbit = np.arange(len(self.basis))  # the row of `spins` that stands for each state
        self._group = None
        if self._by_orbits:
            kept = hamiltonian.traits.whole_symmetry
            self._group = self.sector.lattice.translations.subgroup(kept.__contains__)
            self.spins, self._orbit = self.sector.orbits(self.basis, self._group)

    def sample(self, psi: Ansatz) -> Samples:
        self._follow(psi)
        if self._group and (rbm := rbm_of(psi)) and not self._group <= rbm.symmetry:
            raise ValueError(
                "this network does not share the translations of H: pass by_orbits=False"
            )
        xi = -psi.log_density(self.spins)[self._orbit]
        weighted = self.weight.on_lattice(self.sector.lattice).probabilities(self.basis, xi)
        totals = np.bincount(self._orbit, weighted), np.bincount(self._orbit, normalised(-xi))
        return Samples(self.spins, *totals, lattice=self.sector.lattice)
