"""The configurations that a Hamiltonian acts on."""

import itertools
import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..support import checks
from ..support.arrays import Array
from .lattice import Lattice
from .shells import FilteredShells, ListedShells, RingShells, Shells, WalkedShells
from .spins import as_spins
from .symmetry import Symmetry


@dataclass(frozen=True)
class Sector:
    """The configurations of a ``lattice`` with one ``magnetization`` Σσᶻ, or one ``parity`` Πσᶻ.

    If both are None, it is the whole space.
    """

    n_sites: int
    zero_magnetization: bool
    magnetization: int | None = None
    lattice: Lattice = field(default=None, repr=False)  # type: ignore[assignment]
    parity: int | None = None

    def __post_init__(self) -> None:
        lattice, total = self.lattice or Lattice.chain(self.n_sites), self.magnetization
        n_sites = int(self.n_sites)  # NumPy's 2**N would overflow
        if total is None and self.zero_magnetization and n_sites % 2:
            raise ValueError(
                f"the number of sites must be even, not {n_sites}: the sector Sz = 0 has as "
                "many up spins as down. For an odd number, ask for the magnetization 1"
            )
        if total is not None:
            total = checks.integer("the magnetization", total, -n_sites, n_sites)
            if (n_sites - total) % 2:
                raise ValueError(
                    f"{n_sites} sites have no sector of magnetization {total}: it is up spins "
                    f"minus down spins, so it must be {'odd' if n_sites % 2 else 'even'}"
                )
        elif self.zero_magnetization:
            total = 0
        if self.parity not in (None, 1, -1) or (self.parity and total is not None):
            raise ValueError(f"a parity is 1 or -1, not {self.parity!r}, with no magnetization")
        vars(self).update(n_sites=n_sites, lattice=lattice)
        vars(self).update(zero_magnetization=total == 0, magnetization=total)

    @property
    def _n_up(self) -> int | None:
        return None if self.magnetization is None else (self.n_sites + self.magnetization) // 2

    @cached_property
    def size(self) -> int:
        """The number of configurations."""
        if self._n_up is None:
            return 2 ** (self.n_sites - bool(self.parity))
        return math.comb(self.n_sites, self._n_up)

    def __str__(self) -> str:
        if self.magnetization is None:
            return f"the sector of parity {self.parity}" if self.parity else "the whole space"
        total = self.magnetization
        return f"the sector of magnetization {total}" if total else "the sector Sz = 0"

    @property
    def is_whole(self) -> bool:
        return self.magnetization is None and self.parity is None

    @property
    def can_turn_over(self) -> bool:  # whether it contains −σ whenever it contains σ
        return not (self.magnetization or (self.parity and self.n_sites % 2))

    def is_like(self, other: "Sector") -> bool:
        """Whether they have the same quantum numbers, even on different lattices."""
        return (self.magnetization, self.parity) == (other.magnetization, other.parity)

    def may_overlap(self, other: "Sector") -> bool:
        """Whether a configuration can lie in both."""
        totals = {self.magnetization, other.magnetization} - {None}
        parities = {self.parity, other.parity} - {None}
        parities |= {(-1) ** ((self.n_sites - (total or 0)) // 2) for total in totals}
        return len(totals) < 2 and len(parities) < 2

    def holds(self, spins: Array) -> Array:
        """Whether each row lies in it."""
        if self.magnetization is not None:
            return np.sum(spins, axis=1) == self.magnetization
        return np.prod(spins, axis=1) == self.parity if self.parity else np.ones(len(spins), bool)

    def check(self, spins: ArrayLike) -> Array:
        """Return ``spins`` as int8, after checking that they lie in the sector."""
        array = as_spins(spins, self.n_sites)
        if not self.holds(array).all():
            wanted = f"the product {self.parity}" if self.parity else f"{self._n_up} up spins"
            raise ValueError(f"spins lie outside {self}: give {wanted} in each row")
        return array

    def random(self, n_samples: int, rng: np.random.Generator) -> Array:
        """Configurations drawn uniformly."""
        up_down = np.array([1, -1], dtype=np.int8)
        if self.magnetization is None:
            return self._with_parity(rng.choice(up_down, (n_samples, self.n_sites)))
        row = np.resize(up_down, self.n_sites)
        row[self.n_sites - abs(self.magnetization) :] = np.sign(self.magnetization)
        return rng.permuted(np.tile(row, (n_samples, 1)), axis=1)

    def _with_parity(self, spins: Array) -> Array:
        """Given a parity, the spin of site 0 follows from the others."""
        if self.parity:
            spins[:, 0] = self.parity * spins[:, 1:].prod(axis=1)
        return spins

    def basis(self) -> Array:
        """Every configuration, ascending as a binary number in which site i is the digit 2^i."""
        if not self._can_be_listed:
            raise MemoryError(
                f"listing every state of {self.n_sites} sites would need "
                f"{checks.gigabytes(self.size * (self.n_sites + 32))}, and the limit is "
                f"{checks.MAX_STATES:,} states: use Metropolis sampling or fewer sites"
            )
        return self._states(np.arange(self.size))

    @property
    def _can_be_listed(self) -> bool:
        return self.size * max(self.n_sites, 32) <= 32 * checks.MAX_STATES

    @cached_property
    def _skipped(self) -> Array:
        """[site, n]: the number of states that come earlier if the n-th up spin is here."""
        if self._n_up is None:
            return np.repeat(2 ** np.arange(self.n_sites)[:, None], self.n_sites + 1, axis=1)
        binomials = np.zeros((self.n_sites, self._n_up + 1), dtype=np.int64)
        binomials[:, 0] = 1
        for above, row in itertools.pairwise(binomials):  # no entry beyond the cap is ever used
            row[1:] = np.minimum(above[1:] + above[:-1], 2**60)
        return binomials

    def rows_of(self, spins: Array) -> Array:
        """The row of each configuration in `basis`."""
        rows, n_up = np.zeros(len(spins), dtype=np.int64), np.zeros(len(spins), dtype=np.intp)
        for skipped, is_up in zip(self._skipped, (spins > 0).T.copy(), strict=True):
            n_up += is_up
            rows += is_up * skipped[n_up]
        return rows >> bool(self.parity)

    def _states(self, rows: Array) -> Array:
        """The inverse of `rows_of`."""
        is_up, rows = np.empty((self.n_sites, len(rows)), dtype=bool), rows.astype(np.int64)
        rows <<= bool(self.parity)
        n_up = np.full(len(rows), self.n_sites if self._n_up is None else self._n_up)
        for site in reversed(range(self.n_sites)):
            skipped = self._skipped[site, n_up]
            is_up[site] = rows >= skipped
            rows -= is_up[site] * skipped
            n_up -= is_up[site]
        return self._with_parity(np.ascontiguousarray(2 * is_up.view(np.int8).T - 1))

    def orbits(self, basis: Array, group: Symmetry) -> tuple[Array, Array]:
        """One state from each orbit of the group, and the number of each state's orbit."""
        rows = np.arange(len(basis), dtype=np.int32)
        images = [rows, *(self.rows_of(basis[:, g]).astype(np.int32) for g in group.generators)]
        places = np.tile(rows, len(images)), np.concatenate(images)
        links = scipy.sparse.coo_array((np.ones(len(places[0]), dtype=bool), places))
        _, orbit = scipy.sparse.csgraph.connected_components(links, directed=False)
        return basis[np.unique(orbit, return_index=True)[1]], orbit

    def wall_counts(self) -> Array:
        """The numbers of domain walls that occur: one for each value of s."""
        return _shells(self, self.lattice.crystal).walls.copy()

    def log_shell_size(self, walls: int) -> float:
        """The log of the number of configurations with this many domain walls."""
        shells = _shells(self, self.lattice.crystal)
        return float(shells.log_sizes[shells.walls.tolist().index(walls)])

    def random_with_walls(self, walls: Array, rng: np.random.Generator) -> Array:
        """For each entry of ``walls``, a uniform draw from the configurations with that many."""
        return _shells(self, self.lattice.crystal).draw(walls, rng)


@lru_cache(maxsize=8)
def _shells(sector: Sector, _crystal: object) -> Shells:
    if sector.parity and sector.n_sites > 16:
        return FilteredShells(_shells(replace(sector, parity=None), _crystal), sector.holds)
    if sector.lattice.is_ring and sector.size > 1 and not sector.parity:
        return RingShells(sector.n_sites, sector._n_up)
    if sector._can_be_listed:
        return ListedShells(sector.lattice, sector.size, sector._states)
    start = sector.random(1, np.random.default_rng(0))[0]
    return WalkedShells(sector.lattice, start, sector._n_up is not None, math.log(sector.size))


def sector_of(
    sites: int | Lattice, zero_magnetization: bool, magnetization: int | None, parity: Any = None
) -> Sector:
    """The sector that a Hamiltonian's arguments ask for. An odd `Lattice` gets Σσᶻ = 1."""
    zero_magnetization = zero_magnetization and parity is None
    if not isinstance(sites, Lattice):
        return Sector(sites, zero_magnetization, magnetization, parity=parity)
    if magnetization is None and zero_magnetization:
        magnetization = sites.n_sites % 2
    return Sector(sites.n_sites, zero_magnetization, magnetization, sites, parity)
