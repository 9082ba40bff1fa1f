"""Finding the features in a network that lists every hidden unit, and names no lattice."""

from pathlib import Path

import numpy as np

from ..ansatz.general_rbm import RBMAnsatz
from ..lattices.lattice import Lattice
from ..support.arrays import Array
from ..support.text import FileFormatError

_PRINTED_PRECISION = 1e-6


def from_dense(
    path: Path, visible: Array, biases: Array, units: Array, lattice: Lattice | None
) -> RBMAnsatz:
    """The network whose hidden units have these biases, and these rows as their weights.

    If they are blocks of translates, on the given lattice or else on a ring or a square torus, it
    shares its weights. Otherwise it shares nothing, and the lattice has to be given.
    """
    n_sites = len(visible)
    if not any(array.imag.any() for array in (visible, biases, units)):
        visible, biases, units = visible.real, biases.real, units.real
    if lattice is not None and lattice.n_sites != n_sites:
        raise ValueError(
            f"the network in {path} has {n_sites} sites, and {lattice} has {lattice.n_sites}"
        )
    usual = [Lattice.chain(n_sites)] if n_sites > 2 else []
    usual += [
        Lattice.square(n_sites // ny, ny) for ny in range(2, n_sites // 2 + 1) if n_sites % ny == 0
    ]
    for candidate in usual if lattice is None else [lattice, *usual]:
        group = candidate.translations
        if len(group) == 1 or not _are_translates(visible, biases, units, group.table):
            continue
        if lattice is not None and candidate is not lattice:
            raise ValueError(
                f"the network in {path} is for another lattice than {lattice}: it has the "
                f"translations of {candidate}"
            )
        shared = visible[group.table.min(axis=0)] if visible.any() else None
        features = units[:: len(group)], biases[:: len(group)]
        return RBMAnsatz(*features, lattice=candidate, visible_biases=shared)
    if lattice is None:
        raise FileFormatError(
            f"the network in {path} is not translation-invariant on a ring or a square torus. If "
            "the file is complete, name its lattice, with lattice= or --lattice"
        )
    return RBMAnsatz(units, biases, lattice=lattice, symmetry=[], visible_biases=visible)


def _are_translates(visible: Array, biases: Array, units: Array, table: Array) -> bool:
    """Whether each block of hidden units is one feature under every translation, in any order."""

    def same(first: Array, second: Array) -> bool:
        return bool(np.allclose(first, second, rtol=_PRINTED_PRECISION, atol=1e-12))

    if len(units) % len(table) or not same(visible[table], visible):
        return False
    by_block = biases.reshape(-1, len(table))
    direction = np.random.default_rng(0).random(len(visible))

    def in_order(rows: Array) -> Array:
        return rows[np.argsort((rows.real + np.pi * rows.imag) @ direction)]

    blocks = units.reshape(-1, *table.shape)
    return same(by_block, by_block[:, :1]) and all(
        same(in_order(block), in_order(block[0][table])) for block in blocks
    )
