"""One Lanczos step: the lower eigenvector of H in the span of ψ and Hψ."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..exact import is_quick_to_diagonalize
from ..exact.diagonalization import hamiltonian_matrix
from ..hamiltonians.base import Hamiltonian, as_measured, traits_of
from ..hamiltonians.lanczos import LanczosState
from ..lattices.space import space_of
from ..samplers.diffusion import connections
from ..samplers.walkers import Walkers
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import Doubt, warn_of
from ..support.progress import progress_bar
from ..weights.tempering import Tempered, overlapping_beta
from .chains import BornChains
from .statistics import Averages, Measurement

N_SAMPLES = 100_000
COST = 3  # local energies a sample: its own, and on average two of its neighbours'


def best_coefficient(moments: Array) -> float:
    """The a that minimises `energy_after`, from the means of H − E, (H − E)² and (H − E)³."""
    first, second, third = moments
    variance, skew = second - first**2, third - 3 * first * second + 2 * first**3
    if variance <= 1e-12 * second:  # ψ is an eigenstate
        return 0.0
    lowering = variance / (skew / variance / 2 + np.hypot(skew / variance / 2, variance**0.5))
    return float(-lowering / (variance + lowering * first))


def energy_after(moments: Array, a: float) -> float:
    """The mean of H − E in the state [1 + a (H − E)] ψ."""
    first, second, third = moments
    return float((first + 2 * a * second + a**2 * third) / (1 + 2 * a * first + a**2 * second))


class Moments:
    """The means of the first three powers of H − E in ψ, where E is near its energy.

    A sector that has fewer states than the samples would visit is summed whole.
    """

    def __init__(self, chains: BornChains, n_samples: int, energy: float | None = None) -> None:
        hamiltonian, psi = chains.hamiltonian, chains.psi
        self.n_samples, self.doubts = 0, list[Doubt]()
        visits = COST * checks.integer("n_samples", n_samples, 2)
        if is_quick_to_diagonalize(hamiltonian) and hamiltonian.sector.size <= visits:
            logs, matrix = any_log(psi, hamiltonian.sector.basis()), hamiltonian_matrix(hamiltonian)
            vector = np.exp(logs - logs.real.max())
            vector /= np.linalg.norm(vector)
            self.energy = float(np.vdot(vector, matrix @ vector).real if energy is None else energy)
            once = matrix @ vector - self.energy * vector
            twice = matrix @ once - self.energy * once
            self._exact = np.real(
                [np.vdot(vector, once), np.vdot(once, once), np.vdot(once, twice)]
            )
            self._exact *= self._exact[1] ** 0.5 > 1e-13 * traits_of(hamiltonian).size
            return
        self._averages = Averages()
        self.energy = float(chains.home.local_energies.mean() if energy is None else energy)
        # The higher moments rest on the tails. So the walk is tempered, and then reweighted.
        # Without signs ψ has no zeros, and half as much will do.
        cooling, home = 1 - overlapping_beta(psi.n_sites, 0.4), chains.home
        cooling /= 1 if traits_of(hamiltonian).signs_remain else 2
        weight = Tempered(1 - cooling)
        walkers = Walkers(hamiltonian.sector, weight, home.start, chains.rng, chains.proposal, True)
        walkers.advance(psi, 20, chains.thinning)
        length = -(-n_samples // chains.n_walkers)
        with progress_bar("measuring", length, chains.progress) as bar:
            for done in range(0, length, 128):
                walk = walkers.advance(psi, min(128, length - done), chains.thinning)
                weights = np.exp(-cooling * (walk.xi.reshape(-1, 1) + home.log_density.max()))
                powers = self._local(chains, walk.spins.reshape(-1, psi.n_sites), weights[:, 0])
                self._averages.add(np.hstack([weights * powers, weights]), chains.n_walkers)
                bar.update(len(walk.xi))
        self.n_samples, self.doubts = self._averages.n_samples, self._averages.complaints()

    def _local(self, chains: BornChains, spins: Array, weights: Array) -> Array:
        """The third power takes every neighbour's local energy, so only a few samples give it.

        They are drawn by their likely share of it, and divided by that chance.
        """
        hamiltonian, psi = chains.hamiltonian, chains.psi
        once = hamiltonian.local_energy(psi, spins) - self.energy
        sizes = weights * np.abs(once) * (np.abs(once) + chains.home.variance**0.5) + 1e-300
        n_neighbours = 1 + len(traits_of(hamiltonian).flips) / 2
        chances = np.minimum(1, (COST - 1) / n_neighbours * sizes / sizes.mean())
        chosen = np.flatnonzero(chains.rng.random(len(spins)) < chances)
        third = np.zeros(len(spins))
        if chosen.size:
            twice = self._twice(hamiltonian, psi, spins[chosen], once[chosen])
            third[chosen] = (once[chosen].conj() * twice).real / chances[chosen]
        return np.column_stack([once.real, np.abs(once) ** 2, third])

    def _twice(self, hamiltonian: Hamiltonian, psi: Ansatz, spins: Array, once: Array) -> Array:
        """The local value of (H − E)², given that of H − E."""
        twice = (hamiltonian.diagonal(spins) - self.energy) * once + 0j
        rows, neighbours, values = connections(hamiltonian, psi, spins)
        if len(rows):
            np.add.at(
                twice, rows, values * (hamiltonian.local_energy(psi, neighbours) - self.energy)
            )
        return twice

    def of(self, function: Callable[[Array], Any]) -> Measurement:
        if not self.n_samples:
            return Measurement(float(function(self._exact)), 0.0)
        mean, error = self._averages.of(lambda means: function(means[:3] / means[3]))
        return Measurement(float(mean), float(error), self.n_samples, tuple(self.doubts))

    def gain(self, a: float | None = None) -> Measurement:
        """How far a step lowers the energy: by default, the best step."""
        return self.of(lambda m: m[0] - energy_after(m, best_coefficient(m) if a is None else a))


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
    and more precise than its own energy, which takes the network's at every neighbour.
    """
    seen = as_measured(hamiltonian, psi)
    chains = BornChains(seen, psi, seed, progress=progress)
    if (moments := Moments(chains, n_samples)).n_samples:
        moments.doubts[:0] = chains.network_doubts()
    warn_of(moments.doubts)
    space, a = space_of(psi) or space_of(seen), moments.of(best_coefficient).mean
    state = LanczosState(hamiltonian, psi, space, moments.energy, a)
    state.gain = moments.gain(a)
    return state
