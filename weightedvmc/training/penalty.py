"""Excited states: imaginary time under H + λ Σ |φ⟩⟨φ|, which raises the energy of the states φ."""

import zlib
from collections.abc import Sequence

import numpy as np

from ..ansatz.base import Ansatz, physical_log
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import lower_states
from ..hamiltonians.spaces import in_space
from ..samplers.base import Samples
from ..samplers.full_sum import FullSumSampler
from ..samplers.mixture import MetropolisSampler
from ..support.arrays import Array

_N_KEPT, _N_USED = 20_000, 512  # configurations of each lower state: in all, and in one iteration


class Penalty:
    """A direction. The local value of |φ⟩⟨φ|/⟨φ|φ⟩ is φ/ψ, times the mean of ψ/φ under |φ|²."""

    def __init__(self, hamiltonian: Hamiltonian, states: Sequence[Ansatz], strength: float) -> None:
        self.rate, self.lower = strength, []
        self.noise = strength / _N_USED**0.5  # which even an exact state may have
        for phi in lower_states(hamiltonian, states):
            own = in_space(hamiltonian, phi.space)
            if own.sector.size <= _N_KEPT:
                found = FullSumSampler(own).sample(phi)
            else:
                found = MetropolisSampler(own, None, _N_KEPT, 0, single_precision=True).sample(phi)
            self.lower.append((phi, found, physical_log(phi, found.spins)))

    def __call__(self, psi: Ansatz, samples: Samples, local_energies: Array) -> Array:
        # The samples choose which rows are used, so that a checkpoint has nothing more to hold.
        rng = np.random.default_rng(zlib.crc32(samples.spins.tobytes()))
        log_psi, total = physical_log(psi, samples.spins), local_energies + 0j
        for phi, kept, log_phi in self.lower:
            shares = kept.probabilities
            if len(shares) > _N_USED:
                shares = rng.multinomial(_N_USED, shares) / _N_USED
            rows = np.flatnonzero(shares)
            there = physical_log(psi, kept.spins[rows]) - log_phi[rows] + np.log(shares[rows])
            if np.isfinite(scale := there.real.max()):
                here = physical_log(phi, samples.spins) - log_psi
                total += self.rate * np.exp(here + scale) * np.exp(there - scale).sum()
        return -total
