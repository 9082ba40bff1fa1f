"""Excited states: imaginary time under H + λ Σ |φ⟩⟨φ|, which lifts the states φ out of the way."""

import zlib
from collections.abc import Sequence

import numpy as np

from ..ansatz.base import Ansatz, physical_log
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import lower_states
from ..hamiltonians.spaces import in_space
from ..samplers.base import Samples
from ..samplers.mixture import MetropolisSampler
from ..support.arrays import Array

_N_KEPT, _N_USED = 20_000, 500  # samples of each lower state: in all, and in one iteration


class Penalty:
    """A direction. The local value of |φ⟩⟨φ|/⟨φ|φ⟩ is φ/ψ, times the mean of ψ/φ under |φ|²."""

    def __init__(self, hamiltonian: Hamiltonian, states: Sequence[Ansatz], strength: float) -> None:
        self.rate, self.lower = strength, []
        self.noise = strength / _N_USED**0.5  # which even an exact state has
        for phi in lower_states(hamiltonian, states):
            own = in_space(hamiltonian, phi.space)
            spins = (
                MetropolisSampler(own, None, _N_KEPT, 0, single_precision=True).sample(phi).spins
            )
            self.lower.append((phi, spins, physical_log(phi, spins)))

    def __call__(self, psi: Ansatz, samples: Samples, local_energies: Array) -> Array:
        # The samples choose which rows are used, so that a checkpoint has nothing more to hold.
        rows = np.random.default_rng(zlib.crc32(samples.spins.tobytes())).choice(_N_KEPT, _N_USED)
        log_psi, total = physical_log(psi, samples.spins), local_energies + 0j
        for phi, spins, log_phi in self.lower:
            there = physical_log(psi, spins[rows]) - log_phi[rows]
            if np.isfinite(scale := there.real.max()):
                here = physical_log(phi, samples.spins) - log_psi
                total += self.rate * np.exp(here + scale) * np.exp(there - scale).mean()
        return -total
