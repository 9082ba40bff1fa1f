"""A sector in shells of equal s: which occur, how large they are, and uniform draws from them.

A shell is named by its number of domain walls, which are the antiparallel bonds. Each class has
those ``walls``, their ``log_sizes``, and `draw`, which gives a configuration for each given number.
"""

import math
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array
from ..support.twins import has_twin
from .lattice import Lattice
from .spins import domain_walls

_STAGES, _STRETCHES = 100, 100  # of the walk, and the records that each stage leaves


class RingShells:
    """On a ring, a configuration is a way to cut the spins into domains."""

    def __init__(self, n_sites: int, n_up: int | None) -> None:
        self.n_sites, self.n_up = n_sites, n_up
        if n_up is None:
            self.walls = np.arange(0, n_sites + 1, 2)
            sizes = [2 * math.comb(n_sites, walls) for walls in self.walls.tolist()]
        else:
            self.walls = np.arange(2, 2 * min(n_up, n_sites - n_up) + 1, 2)
            sizes = [
                math.comb(n_up - 1, n - 1) * math.comb(n_sites - n_up - 1, n - 1) * n_sites // n
                for n in (self.walls // 2).tolist()
            ]
        self.log_sizes = np.array([math.log(size) for size in sizes])

    def draw(self, walls: Array, rng: np.random.Generator) -> Array:
        n_samples, n_sites = len(walls), self.n_sites

        def count_cuts(n_gaps: int, n_cuts: Array) -> Array:
            """Cut some gaps at random, and count the cuts up to each gap."""
            return rng.permuted(np.arange(n_gaps) < n_cuts[:, None], axis=1).cumsum(axis=1)

        if self.n_up is None:
            parity = count_cuts(n_sites, walls) + rng.integers(2, size=(n_samples, 1))
            return (1 - 2 * (parity % 2)).astype(np.int8)

        # Split the up spins into domains labelled 0, 2, 4, ... and the down spins into
        # 1, 3, 5, ...; sorting the labels interleaves them. Then rotate at random.
        up = 2 * count_cuts(self.n_up - 1, walls // 2 - 1)
        down = 2 * count_cuts(n_sites - self.n_up - 1, walls // 2 - 1) + 1
        labels = np.sort(np.hstack([np.tile([0, 1], (n_samples, 1)), up, down]), axis=1)
        rotated = (np.arange(n_sites) + rng.integers(n_sites, size=(n_samples, 1))) % n_sites
        return (1 - 2 * (np.take_along_axis(labels, rotated, axis=1) % 2)).astype(np.int8)


class ListedShells:
    """Sorts every state of a small sector into shells. ``states`` gives them by their rows."""

    def __init__(self, lattice: Lattice, size: int, states: Callable[[Array], Array]) -> None:
        chunks = np.array_split(np.arange(size), 1 + size * lattice.n_sites // 2**20)
        walls = np.concatenate([domain_walls(states(chunk), lattice) for chunk in chunks])
        self.walls, self._sizes = np.unique(walls, return_counts=True)
        self.log_sizes, self._states = np.log(self._sizes), states
        self._order = np.argsort(walls, kind="stable").astype(np.int32)

    def draw(self, walls: Array, rng: np.random.Generator) -> Array:
        shells = np.searchsorted(self.walls, walls)
        places = np.cumsum(self._sizes)[shells] - 1 - rng.integers(self._sizes[shells])
        return self._states(self._order[places])


class FilteredShells:
    """The part of other shells that ``keeps`` accepts. Trial draws estimate the fractions."""

    def __init__(self, whole: "Shells", keeps: Callable[[Array], Array]) -> None:
        self.whole, self.keeps = whole, keeps
        trials = whole.draw(whole.walls.repeat(32), np.random.default_rng(0))
        shares = keeps(trials).reshape(-1, 32).mean(axis=1)
        self.walls: Array = whole.walls[shares > 0]
        self.log_sizes: Array = whole.log_sizes[shares > 0] + np.log(shares[shares > 0])

    def draw(self, walls: Array, rng: np.random.Generator) -> Array:
        spins = self.whole.draw(walls, rng)
        while (again := ~self.keeps(spins)).any():
            spins[again] = self.whole.draw(walls[again], rng)
        return spins


class WalkedShells:
    """Otherwise a Wang–Landau walk finds the shells, estimates their sizes and keeps examples.

    It needs no network and has a fixed seed, so the result depends only on the lattice. On a large
    one it may miss the outermost shells. The pool is then narrower, but still valid.
    """

    def __init__(self, lattice: Lattice, start: Array, swaps: bool, log_size: float) -> None:
        self.lattice, self.swaps = lattice, swaps
        n_sites, n_shells = lattice.n_sites, len(lattice.pairs) + 1
        rng, spins = np.random.default_rng(0), start[None].copy()
        log_sizes = np.full(n_shells, np.nan)  # until a shell is found
        n_kept = int(np.clip(2**25 // (n_shells * n_sites), 4, 256))
        kept, n_seen = np.zeros((n_shells, n_kept, n_sites), np.int8), np.zeros(n_shells, int)
        n_steps = int(np.clip(20 * n_sites, 1000, 8000))
        for increment in np.geomspace(1, 1e-5, _STAGES):
            uniforms = rng.random((_STRETCHES, n_steps, 3))
            records = wang_landau_walk(lattice, spins, swaps, log_sizes, increment, uniforms)
            for record, walls in zip(records, domain_walls(records, lattice), strict=True):
                kept[walls, n_seen[walls] % n_kept] = record  # the latest are the best mixed
                n_seen[walls] += 1
        self.walls = np.flatnonzero(n_seen)
        self._kept, self._n_kept = kept, np.minimum(n_seen, n_kept)
        found = log_sizes[self.walls]
        self.log_sizes = found - np.logaddexp.reduce(found) + log_size

    def draw(self, walls: Array, rng: np.random.Generator) -> Array:
        """A stored example, moved by a symmetry and then randomised within its shell."""
        spins = self._kept[walls, rng.integers(self._n_kept[walls])]
        table = self.lattice.symmetry.table
        spins = np.take_along_axis(spins, table[rng.integers(len(table), size=len(walls))], axis=1)
        uniforms = rng.random((len(walls), self.lattice.n_sites, 2))
        return stirred(self.lattice, spins, self.swaps, uniforms)


Shells = RingShells | ListedShells | FilteredShells | WalkedShells


def _proposed(spins: Array, swaps: bool, uniforms: Array) -> Array:
    """Swap any two spins, or flip one if the magnetization is not fixed."""
    rows, (first, second) = np.arange(len(spins)), (uniforms.T[:2] * spins.shape[1]).astype(int)
    new_spins = spins.copy()
    if swaps:
        new_spins[rows, first], new_spins[rows, second] = spins[rows, second], spins[rows, first]
    else:
        new_spins[rows, first] *= -1
    return new_spins


@has_twin
def wang_landau_walk(
    lattice: Lattice, spins: Array, swaps: bool, log_sizes: Array, increment: float, uniforms: Array
) -> Array:
    """Walk with probability 1/size, and raise the size of each visited shell: a flat histogram.

    ``spins`` (one row) and ``log_sizes`` change in place. Returns the spins after each stretch.
    """
    records, here = [], domain_walls(spins, lattice)[0]
    log_sizes[here] = np.nan_to_num(log_sizes[here])
    for stretch in uniforms:
        for numbers in stretch:
            new_spins = _proposed(spins, swaps, numbers[None])
            there = domain_walls(new_spins, lattice)[0]
            if np.isnan(log_sizes[there]):
                log_sizes[there] = log_sizes[here]
            if numbers[2] < np.exp(min(log_sizes[here] - log_sizes[there], 0)):
                spins[:], here = new_spins, there
            log_sizes[here] += increment
        records.append(spins[0].copy())
    return np.array(records)


@has_twin
def stirred(lattice: Lattice, spins: Array, swaps: bool, uniforms: Array) -> Array:
    """Accept only the proposals that keep the number of walls. Uniform draws stay uniform."""
    walls = domain_walls(spins, lattice)
    for numbers in uniforms.swapaxes(0, 1):
        new_spins = _proposed(spins, swaps, numbers)
        spins = np.where((domain_walls(new_spins, lattice) == walls)[:, None], new_spins, spins)
    return spins
