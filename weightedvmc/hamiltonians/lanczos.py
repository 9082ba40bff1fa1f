"""A wave function that is another one with H applied to it."""

from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..lattices.space import Space, placed, zero_outside
from ..lattices.spins import takes_spins
from ..support.arrays import Array
from .base import Hamiltonian


class LanczosState(Ansatz):
    """[1 + a (H − E)] ψ, which is ψ(σ) × [1 + a (E_loc(σ) − E)]. `lanczos_step` makes one.

    ψ is its ``network``, E its ``energy``, and a its one parameter. ``gain`` is the `Measurement`
    of how far its energy lies below the network's, which a file does not keep.
    """

    gain: Any = None

    def __init__(
        self, hamiltonian: Hamiltonian, network: Ansatz, space: Space, energy: float, a: float
    ) -> None:
        self.hamiltonian, self.network, self.energy = hamiltonian, placed(network, space), energy
        self.n_sites, self.parameters, self.space = network.n_sites, np.array([a]), space

    def _deviations(self, spins: Array) -> Array:
        inside = self.network.space.sector.holds(spins)
        values = np.zeros(len(spins), dtype=complex)
        if inside.any():
            values[inside] = (
                self.hamiltonian.local_energy(self.network, spins[inside]) - self.energy
            )
        return values

    @takes_spins
    @zero_outside
    def log_amplitude(self, spins: Array) -> Array:
        factors = 1 + self.parameters[0] * self._deviations(spins)
        return any_log(self.network, spins) + np.log(np.where(factors == 0, 1e-16, factors))

    @takes_spins
    def log_derivatives(self, spins: Array) -> Array:
        deviations = self._deviations(spins)[:, None]
        return deviations / (1 + self.parameters * deviations)

    def _arguments(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("hamiltonian", "network", "energy")}
        return own | {"space": self.network.space, "a": self.parameters[0]}

    def __repr__(self) -> str:
        gain = "" if self.gain is None else f", lower in energy by {self.gain}"
        return f"LanczosState(one step from {self.network}{gain})"
