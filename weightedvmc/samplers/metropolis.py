"""The sampler that shares a batch out among walkers and pools."""

from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..support import checks
from ..support.arrays import Array
from ..support.schedules import Scheduled, value_at
from ..weights.base import Born, WeightFunction, sampling_of
from .base import Sampler, Samples
from .moves import Moves, proposal_of
from .walkers import Walkers


class MetropolisSampler(Sampler):
    """Markov chains that carry on from one call to the next.

    Each part of a mixture gets its share of the samples, and of the walkers unless it is a pool.

    Parameters
    ----------
    n_samples
        Samples a call: a number, or a schedule over the calls.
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
        Starting configurations, shared out among the walkers. By default they are random.
    single_precision
        Walk in float32, about twice as fast. `WeightedVMC` then also takes a large RBM's local
        energies and log-derivatives from float32, while its rounding is lost in their scatter.
    pool_samples
        Draws from the weight's pools, on top of ``n_samples``. Their share of the weight stays.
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
        self.n_samples, self.n_calls = n_samples, 0
        self.thinning = checks.integer(
            "thinning", self.sector.n_sites if thinning is None else thinning, 1, 10**5
        )
        self.burn_in = checks.integer("burn_in", burn_in, minimum=0)
        self.rng = checks.generator(seed)
        self._shares, self._parts = zip(*self.weight.components(), strict=True)
        self._ways = [sampling_of(part, self.sector.lattice) for part in self._parts]
        self.pool_samples = pool_samples
        self._counts()
        checks.integer("n_walkers", n_walkers, maximum=10**5)
        self._options, self.single_precision = (n_walkers, moves, start), single_precision
        self._start(hamiltonian)

    def _start(self, hamiltonian: Hamiltonian) -> None:
        n_walkers, moves, start = self._options
        moves, self.n_calls = proposal_of(hamiltonian, moves), 0
        if start is not None:
            start = self.sector.check(start)
            checks.integer("the number of start configurations", len(start))

        def make_walkers(part: WeightFunction, count: int) -> Walkers:
            spins = (
                self.sector.random(count, self.rng)
                if start is None
                else start[np.arange(count) % len(start)]
            )
            return Walkers(self.sector, part, spins, self.rng, moves, self.single_precision)

        chains = [index for index, way in enumerate(self._ways) if way.draw is None]
        counts = share_out(max(n_walkers, len(chains)), [self._shares[index] for index in chains])
        self.walkers = {
            index: make_walkers(self._parts[index], count)
            for index, count in zip(chains, counts, strict=True)
        }
        self._monitor = make_walkers(Born(), 32)

    def sample(self, psi: Ansatz) -> Samples:
        self._follow(psi)
        counts, spins, n_moves, n_proposals = self._counts(), [], 0, 0
        for index, (way, count) in enumerate(zip(self._ways, counts, strict=True)):
            if way.draw is not None:
                spins.append(way.draw(self.sector, count, self.rng))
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
        probabilities = np.repeat(np.array(self._shares) / counts, counts)
        is_born = np.repeat([way.is_born for way in self._ways], counts)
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

    def _counts(self) -> Array:
        """How many samples each part gets in this call."""
        total: Any = value_at(self.n_samples, self.n_calls)
        if callable(self.n_samples):
            total = round(checks.number("the scheduled n_samples", total))
        total = checks.integer("n_samples", total, minimum=len(self._parts))
        checks.memory(
            f"{total:,} samples", total * (3 * self.sector.n_sites + 40), "lower n_samples"
        )
        counts, shares = share_out(total, self._shares), np.array(self._shares)
        if self.pool_samples is not None:
            is_pool = np.array([way.draw is not None for way in self._ways])
            if not is_pool.any():
                raise ValueError(f"pool_samples needs a weight with a pool, not {self.weight}")
            drawn = checks.integer("pool_samples", self.pool_samples, is_pool.sum(), 10**7)
            counts[is_pool], counts[~is_pool] = (
                share_out(drawn, shares[is_pool]),
                share_out(total, shares[~is_pool]),
            )
        return counts

    def state(self) -> dict[str, Any]:
        groups = [walkers.state() for walkers in (*self.walkers.values(), self._monitor)]
        return {"n_calls": self.n_calls, "rng": self.rng.bit_generator.state, "walkers": groups}

    def restore(self, state: dict[str, Any]) -> None:
        groups = (*self.walkers.values(), self._monitor)
        if [walkers.spins.shape for walkers in groups] != [
            group["spins"].shape for group in state["walkers"]
        ]:
            raise ValueError(
                "the stored walkers belong to another sampler: use the same weight and n_walkers"
            )
        for walkers, stored in zip(groups, state["walkers"], strict=True):
            walkers.restore({**stored, "spins": self.sector.check(stored["spins"])})
        self.n_calls, self.rng.bit_generator.state = state["n_calls"], state["rng"]


def share_out(total: int, shares: Any) -> Array:
    """Whole numbers that sum to ``total``, none of them zero, in proportion to ``shares``."""
    if len(shares) == 0:
        return np.empty(0, dtype=int)
    ideal = total * np.array(shares) / sum(shares)
    counts = np.maximum(np.round(ideal).astype(int), 1)
    while excess := int(np.sign(counts.sum() - total)):
        counts[counts.argmax()] -= excess
    return counts
