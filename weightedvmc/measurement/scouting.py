"""Where to start the walkers of a measurement.

A trained network can hide a trap far from the physical configurations. A walker that starts
at random may fall in and never leave, and a plain average over walkers then means nothing.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..lattices.sector import can_turn_over
from ..samplers.moves import Moves, proposal_of
from ..samplers.walkers import Walkers
from ..support.arrays import Array
from ..weights.base import Born
from ..weights.pools import FlatPool

FAR = 30  # standard deviations of the local energy, beyond which a configuration is foreign
N_RECORDS = 16  # of each walker


@dataclass(frozen=True)
class Scouting:
    """A short look at |ψ|².

    ``spins``, ``log_density`` and ``local_energies`` sample the *home* region: that of the
    walkers with the lowest energy. ``start`` has every walker that is not trapped far from
    it, and ``strays`` those that are.
    """

    spins: Array
    log_density: Array
    local_energies: Array
    start: Array
    strays: Array
    variance: float  # of the complex local energies at home


def likely_starts(hamiltonian: Hamiltonian, n_walkers: int, rng: np.random.Generator) -> Array:
    """Half random, half from the lowest diagonal energies: the Néel state in an antiferromagnet."""
    sector = hamiltonian.sector
    pool = np.vstack(
        [
            FlatPool().draw(sector, 256, rng),
            sector.random_with_walls(np.repeat(sector.wall_counts()[[0, -1]], 8), rng),
        ]
    )
    diagonal = hamiltonian.diagonal(pool)
    lowest = rng.choice(pool[diagonal == diagonal.min()], n_walkers - n_walkers // 2)
    return np.vstack([lowest, sector.random(n_walkers // 2, rng)])


def turned_over(psi: Ansatz, spins: Array, rng: np.random.Generator, beta: float = 1) -> Array:
    """Draw between σ and −σ by (|ψ|²)^β. In an ordered state no local move joins the two."""
    chance = scipy.special.expit(beta * (psi.log_density(-spins) - psi.log_density(spins)))
    return np.where((rng.random(len(spins)) < chance)[:, None], -spins, spins)


def scout(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    start: Array,
    rng: np.random.Generator,
    burn_in: int,
    moves: Moves = None,
) -> Scouting:
    """Burn in for ``burn_in`` sweeps of N proposals, and tell the home region from any traps."""
    n_sites, moves = hamiltonian.n_sites, proposal_of(hamiltonian, moves)

    def look(spins: Array, n_sweeps: int) -> tuple[Array, Array, Array]:
        walkers = Walkers(hamiltonian.sector, Born(), spins, rng, moves, single_precision=True)
        for _ in range(n_sweeps):
            walkers.advance(psi, 1, n_sites)
            if can_turn_over(hamiltonian.sector):
                walkers.spins = turned_over(psi, walkers.spins, rng)
        walk = walkers.advance(psi, N_RECORDS, n_sites)
        with np.errstate(over="ignore", invalid="ignore"):
            energies = hamiltonian.local_energy(psi, walk.spins.reshape(-1, n_sites))
        if not np.isfinite(energies).all():
            raise ValueError(
                "a local energy is not finite: this network's weights are too large to measure"
            )
        return walk.spins, -walk.xi, energies.reshape(walk.xi.shape)

    spins, _, energies = look(start, burn_in)
    ends, walker_energies = spins[-1], np.median(energies.real, axis=0)
    best = np.argsort(walker_energies)[: max(1, len(start) // 4)]
    home, log_density, home_energies = look(ends[np.resize(best, max(len(start), 64))], 8)

    variance, home_energies = float(home_energies.var()), home_energies.real
    margin = FAR * home_energies.std() + 1e-6 * np.abs(home_energies.mean())
    trapped = walker_energies > home_energies.mean() + margin
    return Scouting(
        home.reshape(-1, n_sites),
        log_density.ravel(),
        home_energies.ravel(),
        start=np.where(trapped[:, None], home[-1, : len(start)], ends),
        strays=ends[trapped],
        variance=variance,
    )
