"""Rules that flip spins: how a class of the user's own writes its terms."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..lattices.lattice import Lattice
from ..support.arrays import Array
from .terms import REVERSE, ROW, Terms

_LETTERS = {(spin, letter in REVERSE): letter for letter, spin in ROW.items()}


@dataclass(frozen=True)
class FlipRule:
    """An off-diagonal matrix element ⟨σ|H|σ′⟩, repeated at every site i of the ring.

    Where the spins of σ at i + ``offsets`` equal ``spins``, σ′ has them flipped.
    ``FlipRule(-2, (0, 1), (1, -1))`` turns ↑↓ into ↓↑ with matrix element −2.
    Offsets listed in ``spectators`` must match too, but are not flipped.

    On any other lattice, the offsets (0,) mean every site and (0, 1) every bond. With
    ``repeated=False`` the rule acts once, and its offsets are the sites themselves.
    """

    element: complex
    offsets: tuple[int, ...]
    spins: tuple[int, ...]
    spectators: tuple[int, ...] = ()
    repeated: bool = field(default=True, repr=False)

    def __post_init__(self) -> None:
        if len(self.offsets) != len(self.spins) or not set(self.spins) <= {1, -1}:
            raise ValueError(f"{self} needs one spin, +1 or -1, for each offset")
        if not set(self.offsets) - set(self.spectators):
            raise ValueError(f"{self} flips nothing: put it in the diagonal")

    def conditions(self) -> list[tuple[int, int, bool]]:
        """Each offset, the spin that it needs, and whether it flips."""
        pairs = zip(self.offsets, self.spins, strict=True)
        return [(offset, spin, offset not in self.spectators) for offset, spin in pairs]

    def apply(self, spins: Array) -> Iterator[tuple[Array, Array, complex]]:
        """One term for each site of the ring."""
        for sites in self._places(Lattice.chain(spins.shape[1])):
            rows = np.flatnonzero(np.all(spins[:, sites] == self.spins, axis=1))
            new_spins = spins[rows]
            new_spins[:, sites[[flips for *_, flips in self.conditions()]]] *= -1
            yield rows, new_spins, self.element

    def _places(self, lattice: Lattice) -> Array:
        """The sites that it reads: one row for each place where it acts."""
        n_sites, offsets = lattice.n_sites, np.array(self.offsets)
        if len({offset % n_sites for offset in self.offsets}) < len(offsets):
            raise ValueError(f"{self} names a site twice on a lattice of {n_sites} sites")
        if not self.repeated:
            if not 0 <= min(self.offsets) <= max(self.offsets) < n_sites:
                raise ValueError(f"{self} names a missing site: count them from 0 to {n_sites - 1}")
            return offsets[None]
        if lattice.is_ring or len(offsets) == 1:
            return (np.arange(n_sites)[:, None] + offsets) % n_sites
        if sorted(self.offsets) != [0, 1]:
            raise ValueError(
                f"{self} cannot be repeated over {lattice}, where only the offsets (0,) and (0, 1) "
                "have a meaning: give one rule for each set of sites, with repeated=False"
            )
        return lattice.pairs[:, offsets]


def as_terms(rules: Iterable[FlipRule], lattice: Lattice) -> Terms:
    elements = defaultdict[tuple, complex](complex)
    for rule in rules:
        letters = [_LETTERS[spin, flips] for _, spin, flips in rule.conditions()]
        for sites in rule._places(lattice).tolist():
            elements[tuple(sorted(zip(sites, letters, strict=True)))] += complex(rule.element)
    return Terms(elements)
