"""The race of symmetries, for a ground state that has signs.

The first round tries the usual network, and a projection onto each likely momentum. A determinant
then competes with the winner. It enters late, since it starts well and improves little. The last
round also projects the best, and a close second, onto the rotations and reflections, with the
parities that matter in them.
"""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.jastrow_rbm import JastrowRBM, rbm_of
from ..ansatz.neighbours import log_bounded
from ..ansatz.spin_flip import reading_one_spin
from ..hamiltonians.base import Hamiltonian
from ..lattices.characters import Character
from ..lattices.symmetry import Symmetry
from ..measurement.scale import energy_scale
from ..samplers.mixture import MetropolisSampler
from ..support import checks
from ..support.arguments import replaced
from .determinants import grown, has_pairs, with_determinant
from .loop import WeightedVMC
from .order import ordered
from .race import Entrant, race
from .starts import (
    likely_momenta,
    nearly_uniform,
    random_product,
    random_sum,
    shared_group,
    translations_of,
    with_features,
)

Fly = Callable[[RBMAnsatz], WeightedVMC]  # trains one pilot

# Shares of a pilot, in one character of the larger group.
_TRACE, _LEAST_SHARE, _CLEAR_SHARE = 0.002, 0.05, 0.9
_MOST_TURNS, _MOST_UNITS = 48, 20_000  # a larger sum would cost too much
# A sum needs about N features, so its cost grows as N⁴. Where another network can have the right
# signs, that overtakes it sooner.
MOST_SITES_FOR_SUMS, MOST_SITES_WITH_A_RIVAL = 64, 40
_TIE, _CLOSE = 3e-5, 3e-3  # of the energy's depth


class Pilot(Entrant):
    """A candidate start. Each of its runs continues from the previous one."""

    def __init__(self, start: Any, fly: Fly, n_rounds: int) -> None:
        super().__init__(lambda earlier: fly(_network(earlier) if earlier else start), n_rounds)

    def score(self) -> float:
        """On a ring the paper's form wins a tie, since it has weights and biases."""
        is_ring = self.vmc.hamiltonian.traits.is_uniform_ring
        rbm = rbm_of(self.vmc.psi)
        is_favoured = is_ring and rbm is not None and not rbm.character
        return self.energy - is_favoured * (self.error + _TIE * self.depth)

    def might_reach(self, score: float) -> bool:
        is_unfinished = _CLOSE * self.depth < self.expected_fall() < self.depth
        return is_unfinished and super().might_reach(score)


def best_start(vmc: WeightedVMC, recipe: Any, seed: checks.Seed, fly: Fly) -> RBMAnsatz:
    """The network with which ``vmc`` should continue. So far it has a random one."""
    hamiltonian, starts, rng = vmc.hamiltonian, [_network(vmc)], checks.generator(seed)
    if recipe.momentum_index is None:
        starts = _first_round(hamiltonian, recipe, rng)
    ranked = race(Pilot(start, fly, recipe.pilot_rounds) for start in starts)
    reach = ranked[0].score() + _CLOSE * ranked[0].depth
    finalists = [each for each in ranked[:2] if each.score() <= reach]
    if recipe.images:
        start = with_determinant(hamiltonian, recipe.images, rng.spawn(1)[0])
        if (found := Pilot(start, fly, 1)).energy < ranked[0].score():
            is_close = ranked[0].score() <= found.energy + _CLOSE * found.depth
            finalists = [found, *ranked[: is_close or ranked[0].might_reach(found.energy)]]
    heirs = [psi for each in finalists for psi in _heirs(each.vmc, recipe, rng)]
    return _network(race(Pilot(psi, fly, 1) for psi in heirs)[0].vmc) if heirs[1:] else heirs[0]


def _network(loop: WeightedVMC) -> Any:
    return loop.psi


def _heirs(pilot: WeightedVMC, recipe: Any, rng: np.random.Generator) -> list[Any]:
    """The candidates for the last round that derive from this pilot."""
    if has_pairs(psi := _network(pilot)):
        return [grown(pilot.hamiltonian, psi, recipe, rng)]
    shares = _parities(pilot.hamiltonian, psi, rng)
    heirs = [_projected(psi, character) for character in shares]
    # It may be one of several degenerate states, which have no parity.
    return heirs if sum(shares.values()) > _CLEAR_SHARE else [*heirs, psi]


def _first_round(hamiltonian: Hamiltonian, recipe: Any, rng: np.random.Generator) -> list[Any]:
    alpha, scale, jastrow = recipe.alpha, recipe.scale, recipe.jastrow
    is_excited = bool(recipe.orthogonal_to)
    is_large = recipe.images and hamiltonian.n_sites > MOST_SITES_FOR_SUMS
    momenta = [] if is_large else likely_momenta(hamiltonian, is_excited)
    sums = [random_sum(hamiltonian, k, alpha, scale, jastrow, rng) for k in momenta]
    if is_excited:  # and a product cannot place the zeros
        is_alike = hamiltonian.traits.treats_up_and_down_alike
        is_free = is_alike and hamiltonian.sector.magnetization is None
        real = (psi for psi in sums if np.allclose(psi.character.phases.imag, 0))
        return [*sums, *map(_odd, real)] if is_free else sums
    # The product gets as many hidden units as a sum.
    order = len(translations_of(hamiltonian)) / len(shared_group(hamiltonian, jastrow))
    alpha, scale = max(2, round(alpha * order)), nearly_uniform(hamiltonian, jastrow)
    tried = sums if are_sums_tried(hamiltonian, recipe) else []
    starts = [random_product(hamiltonian, alpha, "complex", scale, jastrow, rng), *tried]
    if sums and recipe.pilot_rounds > 1:  # these two kinds of start learn slowly
        starts += ordered(hamiltonian, sums, rng)
        starts += map(_odd, tried if _singlet_is_odd(hamiltonian) else ())
    return starts


def are_sums_tried(hamiltonian: Hamiltonian, recipe: Any) -> bool:
    return not recipe.images or hamiltonian.n_sites <= MOST_SITES_WITH_A_RIVAL


def _singlet_is_odd(hamiltonian: Hamiltonian) -> bool:
    """Whether, in the network's basis, a singlet changes sign when all spins are flipped."""
    traits = hamiltonian.traits
    if hamiltonian.sector.magnetization != 0 or not traits.treats_up_and_down_alike:
        return False
    n_rotated = np.sum(hamiltonian.space.signs * traits.signs < 0)
    return bool((hamiltonian.n_sites // 2 + n_rotated) % 2)


def _odd(psi: RBMAnsatz) -> Any:
    """A start with ψ(−σ) = −ψ(σ), which a random one is slow to learn: cosh(θ + iπ/2) is odd."""
    biases = 0.5j * np.pi * (np.arange((rbm := rbm_of(psi)).alpha) == 0)
    return with_features(psi, reading_one_spin(rbm.weights), biases)


def _parities(
    hamiltonian: Hamiltonian, psi: RBMAnsatz, rng: np.random.Generator
) -> dict[Character, float]:
    """The characters of a larger group that have a significant weight in ψ, with those weights."""
    if (momentum := psi.character) is None:
        return {}
    kept = hamiltonian.traits.whole_symmetry.subgroup(
        lambda turn: np.allclose(momentum.after(turn), momentum.phases)
    )
    if not 1 < len(kept) / len(momentum.group) <= _MOST_TURNS:
        return {}
    if len(kept) * rbm_of(psi).alpha > _MOST_UNITS:
        return {}
    group = Symmetry(psi.n_sites, [*momentum.group.generators, *kept.generators])
    spins = MetropolisSampler(hamiltonian, n_samples=400, seed=rng).sample(psi).spins
    turns, log_psi = group.leaders_over(momentum.group), psi.log_amplitude(spins)
    logs = np.array([psi.log_amplitude(spins[:, turn]) - log_psi for turn in turns])
    ratios = np.exp(log_bounded(logs))
    signs = itertools.product((1, -1), repeat=len(group.generators) - len(momentum.phases))
    characters = Character.all_among(group, ([*momentum.phases, *more] for more in signs))
    energies = hamiltonian.local_energy(psi, spins)
    rises = (energies - energies.mean()).conj() / energy_scale(hamiltonian, energies.mean().real)
    shares = {}
    for character in characters:
        part = character.of(turns) @ ratios / len(turns)  # Pψ/ψ, with bounded ratios
        share = part.mean().real
        # A part with a low energy counts even if it is small: training may have begun to lose it.
        if share > _TRACE and share > min(_LEAST_SHARE, np.mean(rises * part).real / share):
            shares[character] = share
    return shares


def _projected(psi: RBMAnsatz, character: Character) -> Any:
    rbm = replaced(rbm_of(psi), symmetry=character.group, phases=character.phases)
    if not isinstance(psi, JastrowRBM):
        return rbm
    couplings = psi.factors[1].couplings
    turns = character.group.leaders_over(rbm_of(psi).symmetry)
    return JastrowRBM(rbm, np.mean([couplings[np.ix_(turn, turn)] for turn in turns], axis=0))
