"""A determinant as a candidate in the race: an RBM times a `PairProduct`, and its growing sum."""

import itertools
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, Product
from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.neighbours import log_bounded
from ..ansatz.pair_product import PairProduct
from ..ansatz.seeds import Features, widened
from ..hamiltonians.base import Hamiltonian
from ..lattices.signs import after_rotation
from ..lattices.symmetry import Symmetry
from ..samplers.mixture import MetropolisSampler
from ..support import checks
from ..support.arguments import replaced
from ..support.arrays import Array
from .sea import exchanges, fermi_sea

_FIRST_IMAGES = 4  # the translations of a doubled cell
_NOISE = 0.1  # of each entry of f
_LEAST_FRUSTRATION = 0.25  # on the square lattice, that is j2 = 1/3


def suits_a_determinant(hamiltonian: Hamiltonian) -> bool:
    """Whether a real singlet is a reasonable guess for its ground state."""
    traits = hamiltonian.traits
    is_real = not any(element.imag for _, element in traits.flips)
    is_balanced = hamiltonian.sector.magnetization == 0 and not traits.spin_flip
    return is_real and is_balanced and bool(exchanges(hamiltonian).any())


def is_strongly_frustrated(hamiltonian: Hamiltonian) -> bool:
    """Whether much of the off-diagonal weight stays positive after the sign rotation.

    Otherwise an RBM ends better. A determinant would still win the short race, and then have far
    too much order along z.
    """
    elements = after_rotation(hamiltonian.traits.flips, hamiltonian.traits.signs).real
    return bool(elements.clip(0).sum() > _LEAST_FRUSTRATION * np.abs(elements).sum())


def has_pairs(psi: Ansatz) -> bool:
    factors = psi.factors if isinstance(psi, Product) else []
    return isinstance(psi, PairProduct) or any(map(has_pairs, factors))


def with_determinant(hamiltonian: Hamiltonian, most: int, rng: np.random.Generator) -> Product:
    """The Fermi sea has the signs, so the RBM is positive. It starts uniform."""
    lattice, group = hamiltonian.sector.lattice, hamiltonian.symmetry
    empty = RBMAnsatz(np.zeros((1, hamiltonian.n_sites)), None, lattice=lattice, symmetry=group)
    network = widened(empty, 0, lattice, group, Features(2, paired=True), rng)
    start = Product(network, fermi_sea(hamiltonian, rng))
    return _with_images(hamiltonian, start, min(most, _FIRST_IMAGES), rng)


def grown(hamiltonian: Hamiltonian, psi: Any, recipe: Any, seed: checks.Seed) -> Product:
    """ψ with the features and the images that this recipe gives a determinant."""
    (network, pairs), rng = psi.factors, checks.generator(seed)
    rbm, jastrow = network.factors
    features = Features(max(rbm.alpha, recipe.suited_to(psi).alpha // 2 * 2), paired=True)
    network = widened(rbm, jastrow.couplings, rbm.lattice, rbm.symmetry, features, rng)
    return _with_images(hamiltonian, Product(network, pairs), recipe.images, rng)


def _with_images(
    hamiltonian: Hamiltonian, psi: Any, most: int, rng: np.random.Generator
) -> Product:
    """ψ with its determinant summed over more of H's symmetry, in at most ``most`` terms.

    The group grows by one element at a time. Any room that is left goes to a larger cell of f.
    """
    network, pairs = psi.factors
    sampler = MetropolisSampler(hamiltonian, None, 64, rng, n_walkers=8, burn_in=10)
    spins, whole = sampler.sample(psi).spins, hamiltonian.symmetry
    group = Symmetry(psi.n_sites, [*pairs.symmetry.generators, *pairs.images])
    translations = hamiltonian.sector.lattice.translations.subgroup(whole.__contains__)
    for generator in [*translations.generators, *whole.leaders_over(translations)]:
        larger = Symmetry(psi.n_sites, [*group.generators, generator])
        if len(group) < len(larger) <= most * len(pairs.symmetry):
            turns = np.argsort(larger.leaders_over(group), axis=1)
            images = [turn[image] for turn in turns for image in pairs.images]
            phases = np.outer(_signs_that_add(pairs, turns, spins), pairs.phases).ravel()
            pairs, group = replaced(pairs, images=images, phases=phases), larger
    return Product(network, _with_larger_cell(pairs, most // len(pairs.images), spins, rng))


def _signs_that_add(pairs: PairProduct, turns: Array, spins: Array) -> Array:
    """The sign with which each image adds to ψ, and does not cancel it."""
    unrotated = replaced(pairs, signs=None)
    logs = np.array([unrotated.log_amplitude(spins[:, turn]) for turn in turns])
    return np.where(np.exp(log_bounded(logs - logs[0])).real.mean(axis=1) < 0, -1, 1)


def _with_larger_cell(
    pairs: PairProduct, most: int, spins: Array, rng: np.random.Generator
) -> PairProduct:
    """Nearly the same state, with up to ``most`` times the parameters and the images.

    f is shared over fewer translations, and the sum restores the others.
    """
    shared, reach = pairs.symmetry, pairs.lattice.distances[0]
    steps = itertools.combinations_with_replacement(shared if most > 1 else (), 2)
    groups = (Symmetry(pairs.n_sites, two) for two in steps)
    group = min(  # the largest cell, and then the roundest
        (each for each in groups if len(each) < len(shared) <= most * len(each)),
        key=lambda each: (len(each), -reach[each.table[1:, 0]].min(initial=np.inf)),
        default=None,
    )
    if group is None:
        return pairs
    turns = np.argsort(shared.leaders_over(group), axis=1)
    signs = _signs_that_add(replaced(pairs, images=None, phases=None), turns, spins)
    # Without noise, f would keep its symmetry.
    noise = _NOISE * rng.standard_normal(group.pair_orbits.max() + 1)[group.pair_orbits]
    images = [image[turn] for image in pairs.images for turn in turns]
    larger = {"symmetry": group, "images": images, "phases": np.outer(pairs.phases, signs).ravel()}
    return replaced(pairs, pairs=pairs.pairs * (1 + noise), **larger)
