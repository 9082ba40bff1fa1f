"""The excited states of a spectrum are sought among waves B_q ψ. This chooses the operators B."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..hamiltonians.arithmetic import physical_terms
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.paulis import Paulis, paulis_of, product, shortened, string
from ..lattices.sector import Sector
from ..support.arrays import Array

# Further bonds enter only as σᶻσᶻ, since a full bond needs many ratios of ψ with four flips.
_N_WHOLE_BONDS = 12


def excitations(
    hamiltonian: Hamiltonian, probes: Sequence[Paulis], translations: Array, count: int
) -> list[Paulis]:
    """Up to ``count`` operators of norm one: the most compact first, and no two alike."""
    sector, leaders = hamiltonian.sector, np.unique(translations.min(axis=0)).tolist()
    homeward = translations[translations.argmin(axis=0)].tolist()  # [i] maps i to its leader

    def kind(z: frozenset[int], x: frozenset[int]) -> tuple[bool, bool]:
        """Strings of different kinds lead to different levels."""
        is_odd = hamiltonian.traits.treats_up_and_down_alike and len(z) % 2 == 1
        return is_odd, not sector.is_whole and len(x) % 2 == 1

    kinds = {kind(*each) for probe in probes for each in probe}
    found: dict[object, Paulis] = {}
    for _, *factors in sorted(_products(hamiltonian, probes, leaders), key=lambda row: row[0]):
        whole = shortened(product(*factors), sector)
        if new := {key: value for key, value in whole.items() if any(key) and kind(*key) in kinds}:
            shapes = (_shape(new, homeward[site], sector) for z, x in new for site in z | x)
            norm = math.hypot(*map(abs, new.values()))
            found.setdefault(frozenset(shapes), {key: value / norm for key, value in new.items()})
        if len(found) >= count:
            break
    return list(found.values())


def _products(
    hamiltonian: Hamiltonian, probes: Sequence[Paulis], leaders: list[int]
) -> Iterator[tuple[float, Paulis, Paulis]]:
    """Any two spins, and a probe times a bond of H. Each comes with how far it spreads."""
    distances, bonds = hamiltonian.sector.lattice.distances, defaultdict[frozenset, Paulis](dict)
    for (z, x), value in paulis_of(physical_terms(hamiltonian)).items():
        bonds[z | x][z, x] = value
    for site in leaders:
        for own in _spin(site):
            for other, distance in enumerate(distances[site]):
                yield from ((distance, own, each) for each in _spin(other))
    for probe in probes:
        nearest = distances[[site for z, x in probe for site in z | x]].min(axis=0, initial=1e9)
        spreads = {
            ends: max(1, distances[np.ix_([*ends], [*ends])].max()) ** 2
            * (1 + nearest[[*ends]].min())
            for ends in filter(None, bonds)
        }
        for rank, ends in enumerate(sorted(spreads, key=spreads.__getitem__)):
            yield spreads[ends], probe, string(z=ends)
            if rank < _N_WHOLE_BONDS:
                yield spreads[ends], probe, bonds[ends]


def _spin(site: int) -> list[Paulis]:
    return [string(z=[site]), string(x=[site]), string([site], [site])]


def _shape(operator: Paulis, images: list[int], sector: Sector) -> frozenset[object]:
    """Its strings, once each site i has moved to ``images[i]``."""
    moved = {
        (frozenset(images[i] for i in z), frozenset(images[i] for i in x)): value
        for (z, x), value in operator.items()
    }
    return frozenset(shortened(moved, sector))
