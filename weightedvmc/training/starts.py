"""The random networks from which training starts, suited to the Hamiltonian."""

import itertools
from typing import Any

import numpy as np

from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.jastrow_rbm import JastrowRBM, rbm_of, with_rbm
from ..ansatz.projected import ProjectedRBM
from ..ansatz.spin_flip import even_or_odd
from ..hamiltonians.base import Hamiltonian
from ..lattices.characters import Character
from ..lattices.lattice import Lattice
from ..lattices.symmetry import Symmetry
from ..support import checks
from ..support.arguments import replaced
from ..support.arrays import Array

_MOST_MOMENTA = 12  # if there are more, only those with k = −k are tried


def shared_group(hamiltonian: Hamiltonian, jastrow: bool) -> Symmetry:
    """All of H's symmetry. Only the paper's plain network leaves out a ring's mirror."""
    if hamiltonian.traits.is_uniform_ring and not jastrow:
        return Lattice.chain(hamiltonian.n_sites).translations
    return hamiltonian.traits.whole_symmetry


def _needs_visible_biases(hamiltonian: Hamiltonian) -> bool:
    """Whether up and down differ, or phases remain, in a way that a bias can follow."""
    traits = hamiltonian.traits
    if traits.is_uniform_ring:  # the weights and biases alone must give ψ by the paper's formula
        return False
    if hamiltonian.sector.magnetization is not None and not traits.whole_symmetry.site_orbits.any():
        return False  # one bias for all sites would only scale ψ
    return traits.signs_remain or not traits.treats_up_and_down_alike


def nearly_uniform(hamiltonian: Hamiltonian, jastrow: bool) -> float:
    """The starting scale of a product. A fixed one would start large lattices far from uniform."""
    n_sites, order = hamiltonian.n_sites, len(shared_group(hamiltonian, jastrow))
    return 0.01 * min(1, 200 / (n_sites * max(n_sites, order)) ** 0.5, (200 / order) ** 0.5)


def random_product(
    hamiltonian: Hamiltonian, alpha: int, kind: str, scale: float, jastrow: bool, seed: checks.Seed
) -> Any:
    """An RBM that is a product over H's group, and perhaps a Jastrow factor."""
    traits = hamiltonian.traits
    rbm = RBMAnsatz.random(
        hamiltonian.sector.lattice,
        alpha,
        kind,
        scale,
        seed,
        symmetry=shared_group(hamiltonian, jastrow),
        visible=_needs_visible_biases(hamiltonian),
        signs=traits.signs,
    )
    if not jastrow:
        return rbm
    # A positive ground state is even, and biases would mix in the odd one just above it.
    is_even = traits.treats_up_and_down_alike and not traits.signs_remain
    return JastrowRBM(replaced(rbm, biases=None) if is_even else rbm)


def random_sum(
    hamiltonian: Hamiltonian,
    character: Character,
    alpha: int,
    scale: float,
    jastrow: bool,
    seed: checks.Seed,
    momentum_index: tuple[int, ...] | None = None,
) -> Any:
    """An RBM that is projected onto this character, and perhaps a Jastrow factor."""
    lattice = hamiltonian.sector.lattice
    start = RBMAnsatz.random(lattice, alpha, "complex", scale, seed)
    rbm = ProjectedRBM(
        start.weights,
        start.biases,
        phases=character.phases,
        momentum_index=momentum_index,
        lattice=lattice,
        symmetry=character.group,
        signs=hamiltonian.traits.signs,
    )
    return JastrowRBM(rbm) if jastrow else rbm


def random_start(hamiltonian: Hamiltonian, recipe: Any, seed: checks.Seed, given: Any) -> Any:
    """The network that a recipe begins with, unless one is ``given``."""
    alpha, scale, jastrow = recipe.alpha, recipe.scale, recipe.jastrow
    if recipe.momentum_index is None:
        return given or random_product(hamiltonian, alpha, recipe.kind, scale, jastrow, seed)
    momentum, index = asked_momentum(hamiltonian, recipe.momentum_index)
    if given is not None and getattr(given, "momentum_index", None) != index:
        raise ValueError(f"{given} does not have that momentum_index: leave out one of them")
    return given or random_sum(hamiltonian, momentum, alpha, scale, jastrow, seed, index)


def with_spin_flip(hamiltonian: Hamiltonian, psi: Any) -> Any:
    """A start like ``psi`` that is even or odd, if H names a spin flip."""
    traits = hamiltonian.traits
    return even_or_odd(psi, traits.is_odd(traits.unrotated)) if traits.spin_flip else psi


def with_features(psi: Any, weights: Array, biases: Array) -> Any:
    """A start like ``psi`` with other features, and a fresh Jastrow factor if it has one."""
    rbm = replaced(rbm_of(psi), weights=weights, biases=biases)
    return JastrowRBM(rbm) if isinstance(psi, JastrowRBM) else rbm


def widened(psi: Any, factor: float, scale: float, seed: checks.Seed) -> Any:
    """``psi`` with ``factor`` times its features. The new ones are small, so ψ hardly changes."""
    rbm = rbm_of(psi)
    halves = 1 + rbm.paired
    if not (count := halves * round(rbm.alpha * (factor - 1) / halves)):
        return psi
    scale *= 1 if rbm.character else len(rbm.symmetry) ** -0.5  # a product adds up the images
    new = RBMAnsatz.random(rbm.n_sites, count, rbm.kind, scale, seed)

    def joined(old: Array, added: Array) -> Array:
        pairs = zip(np.split(old, halves), np.split(added, halves), strict=True)
        return np.concatenate([part for pair in pairs for part in pair])

    biases = None if rbm.is_even else joined(rbm.biases, 0 * new.biases)
    return with_rbm(psi, replaced(rbm, weights=joined(rbm.weights, new.weights), biases=biases))


def has_states(hamiltonian: Hamiltonian, character: Character) -> bool:
    """In a tiny sector, every sum with this character may cancel."""
    spins, sector = hamiltonian.traits.probes, hamiltonian.sector
    return sector.size > len(spins) or bool(character.states(sector, spins).nnz)


def asked_momentum(hamiltonian: Hamiltonian, index: Any) -> tuple[Character, tuple[int, ...]]:
    """χ for k = 2π × index/(number of cells) in the physical basis, and the index in its range.

    One flipped spin at the cell x has the amplitude e^(ikx).
    """
    lattice, traits = hamiltonian.sector.lattice, hamiltonian.traits
    crystal = lattice.crystal
    if crystal is None or not any(crystal.periodic):
        raise ValueError(
            f"{lattice} has no translations, and so no momentum: leave out momentum_index, or "
            "use a periodic built-in lattice"
        )
    lengths = np.array(crystal.shape)[list(crystal.periodic)].tolist()
    given = list(index) if np.ndim(index) else [index]
    if len(given) != len(lengths):
        wanted = "one whole number" if len(lengths) == 1 else "a pair of whole numbers"
        raise ValueError(f"momentum_index must be {wanted} on {lattice}, not {index!r}")

    rotated, spins = hamiltonian.space.signs * traits.signs < 0, traits.probes
    parts, phases = [], []
    for part, length, step in zip(given, lengths, crystal.translations(), strict=True):
        parts.append(checks.integer("momentum_index", part, -length, length) % length)
        # A sign rotation can add π.
        turns = spins[:, rotated].prod(axis=1) * spins[:, step][:, rotated].prod(axis=1)
        if not traits.keeps(step, traits.signs) or np.ptp(turns):
            raise ValueError(
                f"a translation by one cell changes {hamiltonian} or its signs, so its states have "
                "no such momentum: leave out momentum_index"
            )
        phases.append(turns[0] * np.exp(2j * np.pi * parts[-1] / length))
    character = Character(lattice.translations, phases)
    if not has_states(hamiltonian, character):
        raise ValueError(
            f"{hamiltonian.sector} has no state with the momentum index {index}: try another"
        )
    return character, tuple(parts)


def has_momentum(hamiltonian: Hamiltonian, index: Any) -> bool:
    try:
        return bool(asked_momentum(hamiltonian, index))
    except ValueError:  # which is raised again if no sector has it
        return False


def translations_of(hamiltonian: Hamiltonian) -> Symmetry:
    """The translations of the lattice that leave H unchanged."""
    whole = hamiltonian.traits.whole_symmetry
    return hamiltonian.sector.lattice.translations.subgroup(whole.__contains__)


def likely_momenta(hamiltonian: Hamiltonian, is_excited: bool = False) -> list[Character]:
    """The characters of H's translations among which its ground state is sought.

    Of those that have the same spectrum by symmetry, only one is listed.
    """
    traits = hamiltonian.traits
    whole, is_real = traits.whole_symmetry, not any(z.imag for _, z in traits.flips)
    group = translations_of(hamiltonian)
    turns, found = whole.leaders_over(group), []
    seen: list[Array] = []
    roots = [np.exp(2j * np.pi * np.arange(n) / n) for n in _orders(group)]
    for character in Character.all_among(group, itertools.product(*roots)):
        if any(np.allclose(character.phases, other) for other in seen):
            continue
        images = [character.after(turn) for turn in turns]
        seen += images + [image.conj() for image in images if is_real]
        if has_states(hamiltonian, character):
            found.append(character)
    # A magnetization along any axis, a twist in H or an excitation can give it any momentum.
    is_unpolarized = hamiltonian.sector.magnetization == 0 or not traits.has_signs(traits.signs)
    is_plain = is_real and traits.treats_up_and_down_alike and is_unpolarized and not is_excited
    if len(found) <= _MOST_MOMENTA and not is_plain:
        return found
    return [character for character in found if np.allclose(character.phases.imag, 0)]


def _orders(group: Symmetry) -> list[int]:
    return [len(Symmetry(group.n_sites, [step])) for step in group.generators]
