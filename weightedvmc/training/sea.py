"""The start of a determinant: the Fermi sea of fermions that hop along the bonds.

The start decides how far training gets. The best that we know is the sea of lowest energy among
those whose hopping is ± the coupling. On the square lattice it has a flux of π through each square.
"""

import functools
from collections.abc import Iterator

import numpy as np
import scipy

from ..ansatz.pair_product import PairProduct
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..lattices.lattice import Lattice
from ..lattices.signs import after_rotation
from ..lattices.symmetry import Symmetry
from ..support import checks
from ..support.arrays import Array

_NOISE = 0.03  # of the hopping. It lets training break the symmetry that the images restore
_SCALE = 0.6  # of f, which does not change ψ. A small f has large derivatives, so η matters less
_TRIES, _SWEEPS = 12, 6  # of the annealing


def fermi_sea(hamiltonian: Hamiltonian, seed: checks.Seed = None) -> PairProduct:
    """A `PairProduct` from which to train this Hamiltonian, at zero magnetization.

    f is the projector onto the half-filled sea. It is shared over the translations by two cells.
    """
    check_hamiltonian(hamiltonian)
    check_sector(hamiltonian)
    if not (sizes := exchanges(hamiltonian)).any():
        raise ValueError(f"no bond of {hamiltonian} favours a singlet, so it has no Fermi sea")
    lattice, rng = hamiltonian.sector.lattice, checks.generator(seed)
    hopping = _hopping(lattice, sizes * _lowest_signs(lattice, sizes, rng))
    plain = np.abs(_projector(hopping))
    doubled = Symmetry(lattice.n_sites, [step[step] for step in lattice.translations.generators])
    group = doubled.subgroup(
        lambda g: g in hamiltonian.symmetry and np.allclose(plain[np.ix_(g, g)], plain)
    )
    noise = _NOISE * rng.standard_normal(group.pair_orbits.max() + lattice.n_sites)
    hopping = hopping * (1 + noise[group.pair_orbits]) + np.diag(noise[-1 - group.site_orbits])
    signs = hamiltonian.space.signs
    return PairProduct(_SCALE * _projector(hopping), lattice=lattice, symmetry=group, signs=signs)


def check_sector(hamiltonian: Hamiltonian) -> None:
    if hamiltonian.sector.magnetization != 0:
        raise ValueError(
            f"a PairProduct is a singlet, and has no amplitude in {hamiltonian.sector}: use an "
            "even number of sites at zero magnetization, or let train() choose the network"
        )


def exchanges(hamiltonian: Hamiltonian) -> Array:
    """The coupling of each bond that favours a singlet, in units of the largest."""
    flips = hamiltonian.traits.flips
    elements = np.zeros((hamiltonian.n_sites,) * 2)
    for (sites, _), value in zip(
        flips, after_rotation(flips, hamiltonian.space.signs), strict=True
    ):
        if len(sites) == 2:
            elements[sites] = elements[sites[::-1]] = max(value.real, 0)
    sizes = elements[tuple(hamiltonian.sector.lattice.pairs.T)]
    return sizes / (sizes.max(initial=0) or 1)


def _hopping(lattice: Lattice, values: Array) -> Array:
    matrix = np.zeros((lattice.n_sites,) * 2)
    matrix[tuple(lattice.pairs.T)] = values
    return matrix + matrix.T


def _projector(hopping: Array) -> Array:
    """Levels that lie at the Fermi energy are all filled alike, which keeps the symmetry."""
    levels, orbitals = np.linalg.eigh(hopping)
    return orbitals * scipy.special.expit((np.median(levels) - levels) / 1e-3) @ orbitals.T


def _lowest_signs(lattice: Lattice, sizes: Array, rng: np.random.Generator) -> Array:
    """The signs of the hopping that make the sea lowest, by simulated annealing."""

    @functools.cache
    def energy(is_negative: bytes) -> float:
        hopping = _hopping(lattice, np.where(np.frombuffer(is_negative, bool), -sizes, sizes))
        return np.linalg.eigvalsh(hopping)[: lattice.n_sites // 2].sum()

    def annealed() -> bytes:
        now = np.logical_xor.reduce(changes[rng.random(len(changes)) < 0.5])
        for temperature in np.geomspace(0.1, 1e-3, _SWEEPS * len(changes)):
            new = now ^ rng.choice(changes)
            if energy(new.tobytes()) - energy(now.tobytes()) < temperature * rng.exponential():
                now = new
        return now.tobytes()

    changes = np.array(list(_changes(lattice)))
    best = min((annealed() for _ in range(_TRIES)), key=energy)
    return np.where(np.frombuffer(best, bool), -1, 1)


def _changes(lattice: Lattice) -> Iterator[Array]:
    """Sets of bonds that may change sign together. In a crystal the flux must stay periodic."""
    if (crystal := lattice.crystal) is None:
        yield from np.eye(len(lattice.pairs), dtype=bool)
        return
    first, second = crystal.coordinates[lattice.pairs.T]
    wraps = np.rint((second - first) / crystal.shape) * crystal.periodic
    second = second - wraps * crystal.shape
    kinds = np.unique(((first + second) / 2).round(6) % 1 // 0.01, axis=0, return_inverse=True)[1]
    yield from (kinds.ravel() == kind for kind in range(kinds.max() + 1))
    steps = np.floor(second) - np.floor(first)
    for axis in range(2):
        yield wraps[:, axis] != 0  # a twist at the boundary
        origin = np.where(steps[:, axis] > 0, first[:, 1 - axis], second[:, 1 - axis])
        yield (steps[:, axis] != 0) & (np.floor(origin) % 2 == 1)  # a flux of π through each cell
