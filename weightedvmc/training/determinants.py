"""A determinant as a candidate in the race: an RBM times a `PairProduct`, and its growing sum."""

from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, Product
from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.neighbours import log_bounded
from ..ansatz.pair_product import PairProduct
from ..ansatz.seeds import Features, widened
from ..hamiltonians.base import Hamiltonian
from ..lattices.signs import after_rotation
from ..lattices.spins import sign_angle
from ..lattices.symmetry import Symmetry
from ..samplers.mixture import MetropolisSampler
from ..support import checks
from ..support.arguments import replaced
from .sea import exchanges, fermi_sea

_FIRST_IMAGES = 4  # the translations of a doubled cell
_NOISE = 0.02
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
    if len(pairs.symmetry) > 1 and recipe.images >= len(hamiltonian.symmetry):
        pairs = _unshared(pairs, rng)
    return _with_images(hamiltonian, Product(network, pairs), recipe.images, rng)


def _unshared(pairs: PairProduct, rng: np.random.Generator) -> PairProduct:
    """A parameter for every pair, and no images yet. Without noise, f would stay symmetric."""
    noise = _NOISE * np.abs(pairs.pairs).max() * rng.standard_normal(pairs.pairs.shape)
    return replaced(
        pairs, pairs=pairs.pairs + noise + noise.T, symmetry=[], images=None, phases=None
    )


def _with_images(
    hamiltonian: Hamiltonian, psi: Any, most: int, rng: np.random.Generator
) -> Product:
    """ψ with its determinant summed over more of H's symmetry, in at most ``most`` terms.

    The group grows by one element at a time. Each new image takes the sign with which it adds
    to ψ and does not cancel it.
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
            moved = [spins[:, turn] for turn in turns]
            logs = [pairs.log_amplitude(each) - sign_angle(each, pairs.signs) for each in moved]
            overlaps = np.exp(log_bounded(logs - logs[0])).real.mean(axis=1)
            images = [turn[image] for turn in turns for image in pairs.images]
            phases = np.outer(np.where(overlaps < 0, -1, 1), pairs.phases).ravel()
            pairs, group = replaced(pairs, images=images, phases=phases), larger
    return Product(network, pairs)
