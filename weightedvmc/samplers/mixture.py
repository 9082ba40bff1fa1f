"""The Metropolis sampler for any weight. It divides the samples among the parts of a mixture."""

from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..support import checks
from ..support.arrays import Array
from ..support.schedules import Scheduled, value_at
from ..weights.base import Born, WeightFunction
from ..weights.pools import Pool
from .base import Sampler, Samples
from .counts import sample_counts, share_out
from .proposals import Moves, proposal_of
from .walkers import Walkers


class MetropolisSampler(Sampler):
    """Markov chains that continue from one call to the next.

    Each part of a mixture gets its share of the samples, and of the walkers unless it is a pool.

    Parameters
    ----------
    n_samples
        Samples per call: a number, or a schedule over the calls.
    n_walkers
        The number of chains.
    thinning
        Proposals between a walker's samples. By default N.
    moves
        "exchange", "swap", "flip", "term", "pair", or a mix such as {"exchange": 0.7, "swap": 0.3},
        which is the default at a fixed magnetization. Otherwise it follows from H's terms.
    burn_in
        Samples that each walker discards on the first call.
    start
        Starting configurations, divided among the walkers. By default they are random.
    single_precision
        Sample in float32, which is about twice as fast. `WeightedVMC` then also uses float32 for a
        large RBM's local energies and log-derivatives, while the rounding is far below the noise.
    pool_samples
        Samples from the pools, in addition to ``n_samples``. Their share of the weight is fixed.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        weight: WeightFunction | None = None,
        n_samples: Scheduled = 2000,
        seed: checks.Seed = None,
        *,
        n_walkers: int = 100,
        thinning: int | None = None,
        moves: Moves = None,
        burn_in: int = 20,
        start: Array | None = None,
        single_precision: bool = False,
        pool_samples: int | None = None,
    ) -> None:
        super().__init__(hamiltonian, weight)
        thinning = self.sector.n_sites if thinning is None else thinning
        self.thinning = checks.integer("thinning", thinning, maximum=10**5)
        self._n_walkers = checks.integer("n_walkers", n_walkers, maximum=10**5)
        self.burn_in = checks.integer("burn_in", burn_in, minimum=0)
        self.n_samples, self.pool_samples = n_samples, pool_samples
        self.rng = checks.generator(seed)
        self._moves, self._given, self.single_precision = moves, start, single_precision
        shares, self._parts = zip(*self.weight.components(), strict=True)
        self._shares = np.array(shares)
        self._is_pool = np.array([isinstance(part, Pool) for part in self._parts])
        self._start(hamiltonian)

    def _start(self, hamiltonian: Hamiltonian) -> None:
        self.n_calls, proposal = 0, proposal_of(hamiltonian, self._moves)
        sample_counts(self, self._shares, self._is_pool)  # refuses a bad number at once

        def walkers(part: WeightFunction, count: int) -> Walkers:
            if self._given is None:
                spins = self.sector.random(count, self.rng)
            else:
                start = self.sector.check(self._given)
                n_starts = checks.integer("the number of start configurations", len(start))
                spins = start[np.arange(count) % n_starts]
            return Walkers(self.sector, part, spins, self.rng, proposal, self.single_precision)

        walked = np.flatnonzero(~self._is_pool).tolist()
        counts = share_out(max(self._n_walkers, len(walked)), self._shares[walked])
        self.walkers = {i: walkers(self._parts[i], n) for i, n in zip(walked, counts, strict=True)}
        self._monitor = walkers(Born(), 32)

    def sample(self, psi: Ansatz) -> Samples:
        self._follow(psi)
        counts = sample_counts(self, self._shares, self._is_pool)
        spins, n_moves, n_proposals = [], 0, 0
        for index, (part, count) in enumerate(zip(self._parts, counts, strict=True)):
            if isinstance(part, Pool):
                spins.append(part.draw(self.sector, count, self.rng))
                continue
            walkers = self.walkers[index]
            if self.n_calls == 0 and self.burn_in:
                walkers.advance(psi, self.burn_in, self.thinning)
            walk = walkers.advance(psi, -(-count // len(walkers.spins)), self.thinning)
            spins.append(walk.spins.reshape(-1, self.sector.n_sites)[-count:])
            n_moves += walk.n_moves
            n_proposals += walk.xi.size * self.thinning
        self.n_calls += 1

        # Each part carries exactly its share, however the counts were rounded.
        probabilities = np.repeat(self._shares / counts, counts)
        is_born = np.repeat([type(part) is Born for part in self._parts], counts)
        return Samples(
            np.concatenate(spins),
            probabilities / probabilities.sum(),
            born_probabilities=is_born / is_born.sum() if is_born.any() else None,
            acceptance=n_moves / n_proposals if n_proposals else 1.0,
            bias=next(filter(None, (each.sampling.bias for each in self.walkers.values())), None),
            lattice=self.sector.lattice,
        )

    def sample_born(self, psi: Ansatz) -> Samples:
        self._monitor.advance(psi, 1 + self.burn_in * (self.n_calls <= 1), self.thinning)
        equal = np.full(len(self._monitor.spins), 1 / len(self._monitor.spins))
        return Samples(self._monitor.spins, equal, equal, lattice=self.sector.lattice)

    def cost(self, iteration: int) -> float:
        return value_at(self.n_samples, iteration)

    def state(self) -> dict[str, Any]:
        groups = [walkers.state() for walkers in (*self.walkers.values(), self._monitor)]
        return {"n_calls": self.n_calls, "rng": self.rng.bit_generator.state, "walkers": groups}

    def restore(self, state: dict[str, Any]) -> None:
        groups = (*self.walkers.values(), self._monitor)
        shapes = [stored["spins"].shape for stored in state["walkers"]]
        if shapes != [walkers.spins.shape for walkers in groups]:
            raise ValueError("the stored walkers do not fit: use the same weight and n_walkers")
        for walkers, stored in zip(groups, state["walkers"], strict=True):
            walkers.restore({**stored, "spins": self.sector.check(stored["spins"])})
        self.n_calls, self.rng.bit_generator.state = state["n_calls"], state["rng"]
