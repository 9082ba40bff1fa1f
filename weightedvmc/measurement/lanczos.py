"""One Lanczos step: the lower eigenvector of H in the span of ψ and Hψ."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..exact import is_quick_to_diagonalize
from ..exact.diagonalization import hamiltonian_matrix
from ..hamiltonians.applied import LanczosState
from ..hamiltonians.base import Hamiltonian
from ..samplers.diffusion import connections
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from ..weights.tempering import overlapping_beta
from .averages import ReweightedWalk
from .chains import BornChains
from .complaints import heavy_tail, network_doubts, series_doubts
from .statistics import Accumulator, Measurement, jackknife, replicas

N_SAMPLES = 100_000
COST = 3  # local energies per sample: its own, and on average two of its neighbours'


def best_coefficient(moments: Array) -> float:
    """The a that minimises `energy_after`, from the means of H − E, (H − E)² and (H − E)³."""
    first, second, third = moments
    variance, skew = second - first**2, third - 3 * first * second + 2 * first**3
    if variance <= 1e-12 * second:  # ψ is an eigenstate
        return 0.0
    lowering = variance / (skew / variance / 2 + np.hypot(skew / variance / 2, variance**0.5))
    return float(-lowering / (variance + lowering * first))


def energy_after(moments: Array, a: float | None = None) -> float:
    """The mean of H − E in the state [1 + a (H − E)] ψ: by default, in the best such state."""
    (first, second, third), a = moments, best_coefficient(moments) if a is None else a
    return float((first + 2 * a * second + a**2 * third) / (1 + 2 * a * first + a**2 * second))


class Moments:
    """The means of the first three powers of H − E in ψ, where E is near its energy.

    A sector that has fewer states than the samples would visit is summed exactly.
    """

    def __init__(self, chains: BornChains, n_samples: int, energy: float | None = None) -> None:
        self.chains, self.energy = chains, chains.home.energy if energy is None else energy
        self.n_samples, self.doubts = 0, tuple[Doubt, ...]()
        visits, hamiltonian = COST * checks.integer("n_samples", n_samples, 2), chains.hamiltonian
        is_summed = hamiltonian.sector.size <= visits and is_quick_to_diagonalize(hamiltonian)
        self._replicas = self._summed() if is_summed else self._sampled(n_samples)

    def _summed(self) -> Array:
        hamiltonian, psi = self.chains.hamiltonian, self.chains.psi
        logs, matrix = any_log(psi, hamiltonian.sector.basis()), hamiltonian_matrix(hamiltonian)
        vector = np.exp(logs - logs.real.max())
        vector /= np.linalg.norm(vector)
        once = matrix @ vector - self.energy * vector
        twice = matrix @ once - self.energy * once
        moments = np.real([np.vdot(vector, once), np.vdot(once, once), np.vdot(once, twice)])
        moments *= moments[1] ** 0.5 > 1e-13 * hamiltonian.traits.size  # else it is rounding
        return np.array([moments, moments])  # as replicas that do not scatter

    def _sampled(self, n_samples: int) -> Array:
        """The higher moments depend on the tails. So the whole walk is tempered, and reweighted."""
        chains, series = self.chains, [Accumulator() for _ in range(4)]
        cooling = 1 - overlapping_beta(chains.psi.n_sites, 0.4)
        cooling /= 1 if chains.hamiltonian.traits.signs_remain else 2  # ψ has no zeros
        for spins, weights in ReweightedWalk(chains, cooling).batches(n_samples):
            for each, power in zip(series, [1, *self._powers(spins, weights)], strict=True):
                each.add((weights * power).reshape(-1, chains.n_walkers))
            self.n_samples += len(spins)
        self.doubts = (*series_doubts(series), *heavy_tail(series))
        means = replicas(np.column_stack([each.by_chain() for each in series]))
        return means[:, 1:] / means[:, :1]

    def _powers(self, spins: Array, weights: Array) -> list[Array]:
        """The third power takes every neighbour's local energy, so only a few samples give it.

        They are drawn by their expected contribution, and divided by their probability.
        """
        hamiltonian, psi, home = self.chains.hamiltonian, self.chains.psi, self.chains.home
        once = hamiltonian.local_energy(psi, spins) - self.energy
        sizes = weights * np.abs(once) * (np.abs(once) + home.local_energies.std()) + 1e-300
        n_neighbours = 1 + len(hamiltonian.traits.flips) / 2
        chances = np.minimum(1, (COST - 1) / n_neighbours * sizes / sizes.mean())
        chosen = np.flatnonzero(self.chains.rng.random(len(spins)) < chances)
        twice = np.zeros(len(spins), dtype=complex)  # the local value of (H − E)²
        if chosen.size:
            rows, neighbours, values = connections(hamiltonian, psi, spins[chosen])
            twice[chosen] = (hamiltonian.diagonal(spins[chosen]) - self.energy) * once[chosen]
            there = hamiltonian.local_energy(psi, neighbours) - self.energy if len(rows) else 0
            np.add.at(twice, chosen[rows], values * there)
            twice[chosen] /= chances[chosen]
        return [once.real, np.abs(once) ** 2, (once.conj() * twice).real]

    def of(self, function: Callable[[Array], float]) -> Measurement:
        found = jackknife([function(moments) for moments in self._replicas], self.n_samples)
        return replace(found, warnings=self.doubts)

    def gain(self, a: float | None = None) -> Measurement:
        """How far a step lowers the energy: by default, the best step."""
        return self.of(lambda moments: moments[0] - energy_after(moments, a))


def lanczos_step(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    n_samples: int = N_SAMPLES,
    seed: checks.Seed = None,
    *,
    progress: bool = False,
) -> LanczosState:
    """The best state (1 + aH)ψ, for any model. It can be measured and stored like a network.

    Its ``gain`` is how much lower its energy is, from the moments of H in ψ. That is far cheaper
    and more precise than measuring its energy, which needs the network's local energy at every
    neighbour.
    """
    chains = BornChains(hamiltonian, psi, seed, progress=progress)
    if (moments := Moments(chains, n_samples)).n_samples:
        moments.doubts = (*network_doubts(chains), *moments.doubts)
    warn_of(moments.doubts)
    space, a = psi.space or chains.hamiltonian.space, moments.of(best_coefficient).mean
    state = LanczosState(hamiltonian, psi, space, moments.energy, a)
    state.gain = moments.gain(a)
    return state
