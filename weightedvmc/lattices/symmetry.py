"""Groups of permutations of the sites. A permutation g is a row whose entry i is g(i)."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..support.arrays import Array

_MOST_ELEMENTS, _MOST_ENTRIES = 2**16, 2**27


class Symmetry:
    """The group that some permutations generate. Its ``table`` has one row for each element."""

    def __init__(self, n_sites: int, permutations: Any = (), most: int = _MOST_ELEMENTS) -> None:
        self.n_sites, self._most = n_sites, min(most, _MOST_ELEMENTS, _MOST_ENTRIES // n_sites)
        self._given = checked_permutations(permutations, n_sites)

    @cached_property
    def _closure(self) -> tuple[list[Array], dict[bytes, Array]]:
        identity = np.arange(self.n_sites, dtype=np.int16)
        generators, elements = [], {identity.tobytes(): identity}
        for permutation in (each for each in self._given if each.tobytes() not in elements):
            generators.append(permutation)
            waiting = list(elements.values())
            for product in (g[element] for element in waiting for g in generators):
                if elements.setdefault(product.tobytes(), product) is product:
                    waiting.append(product)
                if len(elements) > self._most:
                    raise MemoryError(
                        f"these permutations generate a group of over {self._most:,} elements, "
                        "too large for its table to be kept in memory: give fewer of them"
                    )
        return generators, elements

    @property
    def generators(self) -> list[Array]:
        """A few elements, of which all others are products."""
        return self._closure[0]

    @cached_property
    def table(self) -> Array:
        """Every element, starting with the identity."""
        return np.array(list(self._closure[1].values()))

    @cached_property
    def site_orbits(self) -> Array:
        """For each site, the number of its orbit: the sites that the group maps it to."""
        return np.unique(self.table.min(axis=0), return_inverse=True)[1]

    @cached_property
    def pair_orbits(self) -> Array:
        """The same for each pair of sites, as a symmetric matrix. The diagonal is last."""
        codes = np.arange(self.n_sites**2, dtype=np.int32).reshape(self.n_sites, -1)
        lowest = np.minimum(codes, codes.T)
        np.fill_diagonal(lowest, codes.size)
        before = codes
        while not np.array_equal(before, lowest):  # spread the lowest code over each orbit
            before = lowest
            for step in self.generators:
                for _ in range(self.n_sites.bit_length()):
                    lowest, step = np.minimum(lowest, lowest[np.ix_(step, step)]), step[step]
        return np.unique(lowest, return_inverse=True)[1].reshape(codes.shape).astype(np.int32)

    @cached_property
    def leading_pairs(self) -> Array:
        """One pair of sites from each orbit."""
        first = np.unique(self.pair_orbits, return_index=True)[1][:-1]
        return np.column_stack(np.divmod(first, self.n_sites))

    def leaders_over(self, subgroup: "Symmetry | Array") -> Array:
        """Coset representatives h: each element is t h for one h and one t in the subgroup."""
        remaining, leaders, table = dict(self._closure[1]), [], np.asarray(subgroup, np.int16)
        while remaining:
            leaders.append(next(iter(remaining.values())))
            for element in table[:, leaders[-1]]:
                del remaining[element.tobytes()]
        return np.array(leaders)

    def subgroup(self, keeps: Callable[[Array], bool]) -> "Symmetry":
        """The elements that leave something unchanged, as judged by ``keeps``."""
        if all(map(keeps, self.generators)):
            return self
        kept = Symmetry(self.n_sites)
        for element in self.table:
            if element not in kept and keeps(element):
                kept = Symmetry(self.n_sites, [*kept.generators, element])
        return kept

    def _arguments(self) -> dict[str, Any]:
        return {"n_sites": self.n_sites, "permutations": self.generators}

    def __len__(self) -> int:
        return len(self._closure[1])

    def __iter__(self) -> Iterator[Array]:
        return iter(self.table)

    def __contains__(self, permutation: Any) -> bool:
        return np.asarray(permutation, dtype=np.int16).tobytes() in self._closure[1]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.table, dtype=dtype or int)

    def __le__(self, other: "Symmetry") -> bool:
        return all(generator in other for generator in self.generators)

    def __repr__(self) -> str:
        return f"Symmetry({len(self)} permutations of {self.n_sites} sites)"


def longest_free_cycle(table: Array) -> Array:
    """The powers of an element of high order, of which only the identity fixes a site."""
    rows, site = np.arange(len(table)), table[:, 0]
    lengths, going = np.ones(len(table), dtype=int), site != 0
    while going.any():
        lengths += going
        site = table[rows, site]
        going &= site != 0
    for row in np.argsort(-lengths, kind="stable"):
        powers = [table[0]]
        while ((power := table[row][powers[-1]]) != table[0]).all():
            powers.append(power)
        if np.array_equal(power, table[0]):
            break
    return np.array(powers)


def checked_permutations(permutations: Any, n_sites: int) -> Array:
    """Permutations, or the generators of a group, as the rows of one array."""
    if isinstance(permutations, Symmetry):
        permutations = permutations.generators
    elif hasattr(permutations, "to_array"):  # a group of NetKet's
        permutations = permutations.to_array()
    try:
        rows = np.array(list(permutations))
    except (TypeError, ValueError):
        rows = np.zeros(1)
    if len(rows) == 0:
        return np.empty((0, n_sites), dtype=np.int16)
    if rows.shape[1:] != (n_sites,) or (np.sort(rows, axis=1) != np.arange(n_sites)).any():
        raise ValueError(
            f"permutations must be a list of lists, each with every site from 0 to {n_sites - 1} "
            "exactly once: entry i is the site that i goes to"
        )
    return rows.astype(np.int16)
