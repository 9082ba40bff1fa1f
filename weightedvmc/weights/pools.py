"""Distributions that ignore ψ and are flat along a collective variable, and uniform CV."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..lattices.lattice import Lattice
from ..lattices.sector import Sector, sector_of
from ..lattices.spins import as_spins, domain_walls
from ..support import checks
from ..support.arrays import Array
from .base import Born, WeightFunction
from .collective import ReadsBonds
from .mixture import Distribution, Mixture


class Pool(Distribution, ABC):
    """A fixed distribution p that can be drawn from directly. Its weight is μ = p/|ψ|²."""

    @abstractmethod
    def draw(self, sector: Sector, n_samples: int, rng: np.random.Generator) -> Array:
        """Independent configurations from p."""


def has_pool(weight: WeightFunction) -> bool:
    return any(isinstance(part, Pool) for _, part in weight.components())


@dataclass(frozen=True)
class FlatPool(Pool, ReadsBonds):
    """Every value of s is equally likely, and so is every configuration with that value."""

    def draw(self, sector: Sector, n_samples: int, rng: np.random.Generator) -> Array:
        return sector.random_with_walls(rng.choice(sector.wall_counts(), n_samples), rng)

    def probabilities(self, basis: Array, xi: Array) -> Array:
        walls = domain_walls(basis, self._lattice)
        _, shell, sizes = np.unique(walls, return_inverse=True, return_counts=True)
        return 1 / (len(sizes) * sizes[shell])


class StoredPool(Pool):
    """The rows of ``spins``, all equally likely. `window_pool` makes one for any variable."""

    def __init__(self, spins: ArrayLike) -> None:
        array = np.asarray(spins)
        if array.ndim != 2 or array.size == 0:
            raise ValueError(f"a pool needs spins of shape (n_samples, n_sites), not {array.shape}")
        self.spins = as_spins(array, array.shape[1])

    def draw(self, sector: Sector, n_samples: int, rng: np.random.Generator) -> Array:
        return sector.check(self.spins[rng.integers(len(self.spins), size=n_samples)])

    def probabilities(self, basis: Array, xi: Array) -> Array:
        n_sites, totals = basis.shape[1], np.unique(basis.sum(axis=1)).tolist()
        parity = int(basis[0].prod()) if len(totals) > 1 and len(basis) < 2**n_sites else None
        line = Lattice.chain(n_sites, periodic=False)
        sector = sector_of(line, False, totals[0] if len(totals) == 1 else None, parity)
        rows = sector.rows_of(sector.check(self.spins))
        return np.bincount(rows, minlength=len(basis)) / len(rows)

    def __repr__(self) -> str:
        return f"StoredPool({len(self.spins)} configurations of {self.spins.shape[1]} sites)"


class UniformCV(Mixture):
    """|ψ|² mixed with a ``share`` from a pool: by default the one that is exactly flat in s."""

    def __init__(self, share: float = 0.05, pool: Pool | None = None) -> None:
        self.share = checks.number("share", share, at_least=0, at_most=1)
        self.pool = FlatPool() if pool is None else pool
        checks.instance("pool", self.pool, Pool, "FlatPool() or window_pool(...)")
        super().__init__([(1 - self.share, Born()), (self.share, self.pool)])

    def __repr__(self) -> str:
        return f"UniformCV(share={self.share}, pool={self.pool})"
