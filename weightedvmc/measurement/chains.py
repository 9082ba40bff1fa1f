"""The Markov chains of |ψ|² that every measurement uses.

A trained network can hide a trap far from the physical configurations. A walker that starts at
random may fall in and never leave. So a short walk first finds the *home* region, that of the
walkers with the lowest energy, and those that are trapped far above it start again there.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_scale
from ..hamiltonians.spaces import as_measured
from ..lattices.spins import domain_walls
from ..samplers.proposals import Moves, proposal_of
from ..samplers.walkers import Walk, Walkers
from ..support import checks
from ..support.arrays import Array
from ..support.interrupts import stop_if_asked
from ..support.progress import explaining_waits
from ..weights.base import Born, WeightFunction
from ..weights.pools import FlatPool
from .statistics import Accumulator

MOST_SAMPLES = 50_000_000  # unless the user allows more
BATCH = 8192  # samples held at once
N_RECORDS = 16  # of each walker at home


class Home(NamedTuple):
    """Samples of the home region, and the ``strays``: the walkers that were trapped elsewhere."""

    spins: Array
    log_density: Array
    local_energies: Array
    strays: Array

    @property
    def energy(self) -> float:
        return float(self.local_energies.real.mean())

    @property
    def margin(self) -> float:
        """The distance from its energy beyond which a configuration does not belong to it."""
        return float(30 * self.local_energies.real.std() + 1e-6 * abs(self.energy))


class BornChains:
    """Walkers of |ψ|², after their burn-in. The arguments are those of `measure_energy`."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        psi: Ansatz,
        seed: checks.Seed,
        n_walkers: int = 64,
        progress: bool = False,
        thinning: int | None = None,
        burn_in: int = 40,
        moves: Moves = None,
        start: Array | None = None,
    ) -> None:
        self.hamiltonian = hamiltonian = as_measured(hamiltonian, psi)
        check_scale(hamiltonian)
        self.psi, self.rng, self.progress = psi, checks.generator(seed), progress
        self.n_walkers = checks.integer("n_walkers", n_walkers, maximum=BATCH)
        thinning = psi.n_sites if thinning is None else thinning
        self.thinning = checks.integer("thinning", thinning, maximum=10**5)
        self.proposal = proposal_of(hamiltonian, moves)
        self.turns = hamiltonian.sector.can_turn_over
        start = hamiltonian.sector.check(self._likely_starts() if start is None else start)
        checks.integer("the number of start configurations", len(start))
        start = np.resize(start, (self.n_walkers, psi.n_sites))
        with explaining_waits(bool(progress)):
            self.home, self.start = self._scout(start, checks.integer("burn_in", burn_in, 0))
        self._walkers, self.walls = self.walkers(Born(), self.start), Accumulator()
        self.n_samples = self._n_moves = 0

    def walkers(self, weight: WeightFunction, start: Array) -> Walkers:
        """More walkers with the same moves, under any weight."""
        return Walkers(self.hamiltonian.sector, weight, start, self.rng, self.proposal, True)

    def draw(self, n_samples: int) -> Walk:
        """At least this many samples of |ψ|²."""
        walk = self.advance(self._walkers, -(-n_samples // self.n_walkers), self.thinning)
        self.n_samples, self._n_moves = self.n_samples + walk.xi.size, self._n_moves + walk.n_moves
        self.walls.add(domain_walls(walk.spins, self.hamiltonian.sector.lattice))
        return walk

    def advance(self, walkers: Walkers, n_records: int, thinning: int, beta: float = 1) -> Walk:
        """`Walkers.advance` under (|ψ|²)^β, with a global spin flip if that is enabled."""
        stop_if_asked()
        walk = walkers.advance(self.psi, n_records, thinning)
        if self.turns:
            walk = Walk(*self.turned_over(walk.spins, beta), walk.n_moves)
            walkers.spins = walk.spins[-1].copy()
        return walk

    def turned_over(self, spins: Array, beta: float = 1) -> tuple[Array, Array]:
        """Choose between σ and −σ, and give ξ. In an ordered state, no local move joins them."""
        rows = spins.reshape(-1, self.psi.n_sites)
        own, other = (-self.psi.log_density(x).reshape(spins.shape[:-1]) for x in (rows, -rows))
        turns = self.rng.random(own.shape) < scipy.special.expit(beta * (own - other))
        return np.where(turns[..., None], -spins, spins), np.where(turns, other, own)

    def is_even(self) -> bool:
        """Whether σ and −σ are equally likely."""
        density, spins = self.psi.log_density, self.start
        return self.turns and np.allclose(density(spins), density(-spins), 0, 1e-6)

    @property
    def acceptance(self) -> float:
        """The fraction of the proposals so far that moved a walker."""
        return self._n_moves / (self.n_samples * self.thinning)

    def _likely_starts(self) -> Array:
        """Half random, and half of the lowest diagonal energy, such as the Néel state."""
        sector, rng, half = self.hamiltonian.sector, self.rng, self.n_walkers // 2
        pool, extremes = FlatPool().draw(sector, 256, rng), sector.wall_counts()[[0, -1]]
        pool = np.vstack([pool, sector.random_with_walls(np.repeat(extremes, 8), rng)])
        diagonal = self.hamiltonian.diagonal(pool)
        lowest = rng.choice(pool[diagonal == diagonal.min()], self.n_walkers - half)
        return np.vstack([lowest, sector.random(half, rng)])

    def _scout(self, start: Array, burn_in: int) -> tuple[Home, Array]:
        """The home region, and the configuration from which each walker continues."""
        spins, _, energies = self._look(start, burn_in)
        ends, levels = spins[-len(start) :], np.median(energies.real.reshape(N_RECORDS, -1), axis=0)
        best = np.argsort(levels)[: max(1, len(start) // 4)]
        home = Home(*self._look(ends[np.resize(best, max(len(start), 64))], 8), ends)
        is_trapped = levels > home.energy + home.margin
        start = np.where(is_trapped[:, None], home.spins[-len(start) :], ends)
        return home._replace(strays=ends[is_trapped]), start

    def _look(self, start: Array, n_sweeps: int) -> tuple[Array, Array, Array]:
        """After a burn-in, a few samples with their log |ψ|² and local energies."""
        walkers, n_sites = self.walkers(Born(), start), self.psi.n_sites
        for _ in range(n_sweeps):
            self.advance(walkers, 1, n_sites)
        walk = walkers.advance(self.psi, N_RECORDS, n_sites)
        spins = walk.spins.reshape(-1, n_sites)
        with np.errstate(over="ignore", invalid="ignore"):
            energies = self.hamiltonian.local_energy(self.psi, spins)
        if not np.isfinite(energies).all():
            raise ValueError("a local energy is not finite: the ratios of psi are too large")
        return spins, -walk.xi.ravel(), energies
