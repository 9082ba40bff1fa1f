"""Samplers: configurations with probabilities that stand for ρ̃ ∝ μ|ψ|²."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .ansatz import Ansatz
from .hamiltonian import Hamiltonian, check_hamiltonian
from .metadynamics import Bias
from .moves import Moves, move_thresholds
from .pools import Pool
from .schedules import Scheduled, value_at
from .spins import Array, encode
from .walkers import Walkers
from .weights import Born, WeightFunction, check_weight, normalised


@dataclass(frozen=True, repr=False)
class Samples:
    """Configurations, and the probabilities with which to average over them.

    Attributes
    ----------
    spins
        ±1 as int8, with shape (n_samples, n_sites).
    probabilities
        They sum to one, and give averages under ρ̃.
    born_probabilities
        They give averages under |ψ|², such as the energy. None if these samples cannot.
    acceptance
        The fraction of proposals that moved a walker; 1 if there were none.
    bias
        The metadynamics bias that these samples left behind, if any.
    """

    spins: Array
    probabilities: Array
    born_probabilities: Array | None = None
    acceptance: float = 1.0
    bias: Bias | None = None

    def __repr__(self) -> str:
        return f"Samples({len(self.spins)} configurations of {self.spins.shape[1]} sites)"


class Sampler(ABC):
    """Draws from the ρ̃ of a weight (Born by default), in the sector of a Hamiltonian."""

    def __init__(self, hamiltonian: Hamiltonian, weight: WeightFunction | None = None) -> None:
        check_hamiltonian(hamiltonian)
        self.hamiltonian, self.sector = hamiltonian, hamiltonian.sector
        self.weight = Born() if weight is None else weight
        check_weight(self.weight)

    @abstractmethod
    def sample(self, psi: Ansatz) -> Samples:
        """Samples of ρ̃ for this wave function."""

    def sample_born(self, psi: Ansatz) -> Samples:
        """A few samples of |ψ|², to follow the energy when `sample` cannot give it."""
        raise NotImplementedError(
            f"{type(self).__name__} must give born_probabilities or sample_born"
        )

    def cost(self, iteration: int) -> float:
        """How long an iteration takes, in any unit. Only the progress bar reads it."""
        return 1.0

    def state(self) -> dict[str, Any]:
        """All that changes from call to call."""
        return {}

    def restore(self, state: dict[str, Any]) -> None:  # noqa: B027 (a stateless sampler has no work)
        """Go back to a `state`."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.hamiltonian}, {self.weight})"


class FullSumSampler(Sampler):
    """Every configuration with its exact probability: no noise, but only for short chains.

    With ``by_orbits``, one configuration stands for all its translations. That is about N
    times less work, and exact if both ψ and H are translation-invariant.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        weight: WeightFunction | None = None,
        *,
        by_orbits: bool = False,
    ) -> None:
        super().__init__(hamiltonian, weight)
        self.basis = self.spins = self.sector.basis()
        self._orbit = np.arange(len(self.basis))  # the row of `spins` that stands for each state
        if by_orbits:
            n_sites, codes = self.sector.n_sites, encode(self.basis)
            smallest = codes
            for _ in range(n_sites - 1):
                codes = (codes >> 1) | ((codes & 1) << (n_sites - 1))
                smallest = np.minimum(smallest, codes)
            _, first, self._orbit = np.unique(smallest, return_index=True, return_inverse=True)
            self.spins = self.basis[first]

    def sample(self, psi: Ansatz) -> Samples:
        self.hamiltonian.check_ansatz(psi)
        xi = -psi.log_density(self.spins)[self._orbit]
        weighted, born = self.weight.probabilities(self.basis, xi), normalised(-xi)
        return Samples(
            self.spins, np.bincount(self._orbit, weighted), np.bincount(self._orbit, born)
        )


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
        "exchange", "swap", "flip" or a mix such as {"exchange": 0.7, "swap": 0.3}, which is
        the default at Sz = 0. Other models default to 90% flips and 10% exchanges.
    burn_in
        Samples that each walker discards on the first call.
    start
        Starting configurations, shared out among the walkers. By default they are random.
    single_precision
        Walk in float32, about twice as fast. Nothing but the acceptance is affected.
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
    ) -> None:
        super().__init__(hamiltonian, weight)
        self.n_samples, self.n_calls = n_samples, 0
        self.thinning = checks.integer(
            "thinning", self.sector.n_sites if thinning is None else thinning, 1, 10**5
        )
        self.burn_in = checks.integer("burn_in", burn_in, minimum=0)
        self.rng = checks.generator(seed)
        self._shares, self._parts = zip(*self.weight.components(), strict=True)
        self._counts()
        move_thresholds(moves, self.sector)
        checks.integer("n_walkers", n_walkers, maximum=10**5)
        if start is not None:
            start = self.sector.check(start)
            checks.integer("the number of start configurations", len(start))

        def make_walkers(part: WeightFunction, count: int) -> Walkers:
            spins = (
                self.sector.random(count, self.rng)
                if start is None
                else start[np.arange(count) % len(start)]
            )
            return Walkers(self.sector, part, spins, self.rng, moves, single_precision)

        chains = [index for index, part in enumerate(self._parts) if not isinstance(part, Pool)]
        counts = share_out(max(n_walkers, len(chains)), [self._shares[index] for index in chains])
        self.walkers = {
            index: make_walkers(self._parts[index], count)
            for index, count in zip(chains, counts, strict=True)
        }
        self._is_born = [type(part) is Born for part in self._parts]
        self._monitor = make_walkers(Born(), 32)

    def sample(self, psi: Ansatz) -> Samples:
        self.hamiltonian.check_ansatz(psi)
        counts, spins, n_moves, n_proposals = self._counts(), [], 0, 0
        for index, (part, count) in enumerate(zip(self._parts, counts, strict=True)):
            if isinstance(part, Pool):
                spins.append(part.draw(self.sector, count, self.rng))
                continue
            walkers = self.walkers[index]
            if self.n_calls == 0 and self.burn_in:
                walkers.advance(psi, self.burn_in, self.thinning)
            walk = walkers.advance(psi, -(-count // len(walkers.spins)), self.thinning)
            spins.append(walk.spins.reshape(-1, self.sector.n_sites)[-count:])
            n_moves, n_proposals = (
                n_moves + walk.n_moves,
                n_proposals + walk.xi.size * self.thinning,
            )
        self.n_calls += 1

        # Each part carries exactly its share, however the counts were rounded.
        probabilities = np.repeat(np.array(self._shares) / counts, counts)
        is_born = np.repeat(self._is_born, counts)
        return Samples(
            np.concatenate(spins),
            probabilities / probabilities.sum(),
            born_probabilities=is_born / is_born.sum() if is_born.any() else None,
            acceptance=n_moves / n_proposals if n_proposals else 1.0,
            bias=next((walkers.bias for walkers in self.walkers.values() if walkers.bias), None),
        )

    def sample_born(self, psi: Ansatz) -> Samples:
        self._monitor.advance(psi, 1 + self.burn_in * (self.n_calls <= 1), self.thinning)
        equal = np.full(len(self._monitor.spins), 1 / len(self._monitor.spins))
        return Samples(self._monitor.spins, equal, equal)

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
        return share_out(total, self._shares)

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
