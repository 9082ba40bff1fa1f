"""New features that leave ψ unchanged, and yet are large enough to learn at once.

A feature on three spins is exactly a Jastrow factor, so another Jastrow factor can cancel it.
"""

import itertools

import numpy as np

from ..lattices.lattice import Lattice
from ..lattices.symmetry import Symmetry
from ..support.arrays import Array

_SEED_SIZE = 0.25  # of a new feature's weights


def seeds(lattice: Lattice, count: int, has_biases: bool, rng: np.random.Generator) -> Array:
    """Rows of weights and a bias, each on a bond and on one more site next to it, or the bias."""
    bonds, rows = lattice.pairs, np.zeros((count, lattice.n_sites + 1), dtype=complex)
    for row, bond in zip(rows, np.resize(rng.permutation(bonds), (count, 2)), strict=True):
        nearby = np.setdiff1d(bonds[np.isin(bonds, bond).any(axis=1)], bond)
        is_biased = has_biases and rng.random() < 0.5
        places = [*bond, -1] if is_biased else [*bond, *rng.permutation(nearby)[:1]]
        row[places] = _SEED_SIZE * np.exp(2j * np.pi * rng.random(len(places)))
    return rows


def as_couplings(rows: Array, group: Symmetry) -> Array:
    """The Jastrow couplings that equal these features. The bias counts as one more spin."""
    images = np.column_stack([group.table, np.full(len(group), group.n_sites)])
    couplings = np.zeros((group.n_sites + 1,) * 2, dtype=complex)
    for row in rows:
        (places,) = np.nonzero(row)
        spins = np.array(list(itertools.product((1, -1), repeat=len(places))))
        logs = np.log(np.cosh(spins @ row[places]))
        for one, other in itertools.permutations(range(len(places)), 2):
            strength = np.mean(logs * spins[:, one] * spins[:, other])
            np.add.at(couplings, (images[:, places[one]], images[:, places[other]]), strength)
    return couplings
