"""A population of Markov chains that continues from one call to the next."""

from typing import Any, NamedTuple

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.applied import AppliedState
from ..lattices.sector import Sector
from ..support.arrays import Array
from ..weights.base import Sampling, WeightFunction
from ..weights.metadynamics import GrowingBias, Metadynamics
from .guided import guided_walk
from .metropolis import walk
from .proposals import Moves, proposal_for

# Bounds the random numbers held at once. The kernels also restart each block from the spins, so
# that rounding errors cannot build up.
_STEPS_PER_BLOCK = 1024


class Walk(NamedTuple):
    """What the walkers recorded."""

    spins: Array  # (n_records, n_walkers, n_sites)
    xi: Array  # (n_records, n_walkers)
    n_moves: int  # accepted proposals that changed a configuration


class Walkers:
    """Configurations that move under one unmixed weight, each with its own random stream."""

    def __init__(
        self,
        sector: Sector,
        weight: WeightFunction,
        start: Array,
        rng: np.random.Generator,
        moves: Moves = None,
        single_precision: bool = False,
    ) -> None:
        kind = GrowingBias if isinstance(weight, Metadynamics) else Sampling
        self.sampling = kind(weight.on_lattice(sector.lattice))
        self.spins = sector.check(start).copy()
        self.proposal, self.single_precision = proposal_for(moves, sector), single_precision
        self.streams = rng.spawn(len(self.spins))

    def advance(self, psi: Ansatz, n_records: int, thinning: int) -> Walk:
        """Make ``n_records`` × ``thinning`` proposals per walker, recording every ``thinning``."""
        self.sampling.begin(lambda: (self.spins, -psi.log_density(self.spins)))
        step: Any = guided_walk if isinstance(psi, AppliedState) and psi.is_near_network else walk
        blocks, block_size = [], max(1, _STEPS_PER_BLOCK // thinning)
        for done in range(0, n_records, block_size):
            uniforms = np.empty((len(self.spins), min(block_size, n_records - done) * thinning, 4))
            for stream, row in zip(self.streams, uniforms, strict=True):
                stream.random(out=row)
            arguments = self.proposal, uniforms, thinning, self.single_precision
            blocks.append(step(psi, self.sampling, self.spins, *arguments))
            self.spins = blocks[-1][0][-1].copy()
        spins, xi, n_moves = zip(*blocks, strict=True)
        result = Walk(np.concatenate(spins), np.concatenate(xi), sum(n_moves))
        self.sampling.end(result.spins.reshape(-1, psi.n_sites), result.xi.ravel())
        return result

    def state(self) -> dict[str, Any]:
        """Everything that `restore` needs to repeat the next call bit for bit."""
        streams = [stream.bit_generator.state for stream in self.streams]
        return {"spins": self.spins, "cv_range": self.sampling.cv_range, "streams": streams}

    def restore(self, state: dict[str, Any]) -> None:
        """Go back to a `state`."""
        self.spins, self.sampling.cv_range = state["spins"], state["cv_range"]
        for stream, stored in zip(self.streams, state["streams"], strict=True):
            stream.bit_generator.state = stored
