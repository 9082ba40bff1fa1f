"""Finding the symmetry of a ground state that has signs, by short runs that compete.

The first round tries the usual network, and a projection onto each likely momentum. Those that
might still overtake the best run again. The last round projects the best, and a close second, onto
the rotations and mirrors too, with the parities that they lean towards. Only the runs' own energies
and variances decide.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..ansatz.jastrow_rbm import JastrowRBM, rbm_of
from ..ansatz.neighbours import log_bounded
from ..ansatz.rbm import RBMAnsatz
from ..hamiltonians.base import Hamiltonian, traits_of
from ..lattices.characters import Character
from ..lattices.space import space_of
from ..lattices.symmetry import Symmetry
from ..samplers.metropolis import MetropolisSampler
from ..support import checks
from ..support.arguments import replaced
from ..support.arrays import Array
from .guard import DivergenceError
from .loop import WeightedVMC
from .order import ordered
from .starts import (
    likely_momenta,
    nearly_uniform,
    random_product,
    random_sum,
    shared_group,
    with_features,
)

Fly = Callable[[RBMAnsatz], WeightedVMC]  # trains one pilot

_LEAST_SHARE, _CLEAR_SHARE = 0.05, 0.9  # of a pilot, in one character of the larger group
_MOST_TURNS, _MOST_UNITS = 48, 20_000  # a larger sum would cost too much
_TIE, _CLOSE, _WILD = 3e-5, 3e-3, 0.1  # of the energy's depth


def best_start(
    vmc: WeightedVMC,
    alpha: int,
    scale: float,
    jastrow: bool,
    seed: checks.Seed,
    fly: Fly,
    is_excited: bool,
    n_rounds: int,
) -> RBMAnsatz:
    """The network with which ``vmc`` should go on. So far it has a random one."""
    hamiltonian, own = vmc.hamiltonian, _network(vmc)
    rng = checks.generator(seed)
    starts = (
        [own]
        if own.momentum_index
        else _first_round(hamiltonian, alpha, scale, jastrow, rng, is_excited)
    )
    if n_rounds > 1 and not (is_excited or own.momentum_index):
        sums = starts[1:]
        starts += ordered(hamiltonian, sums, rng)
        if _singlet_is_odd(hamiltonian):
            starts += [_odd(psi) for psi in sums]
    ranked = _raced(_ranked(starts, fly), fly, n_rounds - 1)
    reach = _score(ranked[0]) + _CLOSE * _depth(ranked[0])
    close = [pilot for pilot in ranked[:2] if _score(pilot) <= reach]
    starts = [start for pilot in close for start in _heirs(pilot, rng)]
    return starts[0] if len(starts) == 1 else _network(_ranked(starts, fly)[0])


def _network(loop: WeightedVMC) -> Any:
    return loop.psi


def _heirs(pilot: WeightedVMC, rng: np.random.Generator) -> list[RBMAnsatz]:
    """The networks that go on from this one."""
    psi = _network(pilot)
    shares = _parities(pilot.hamiltonian, psi, rng)
    heirs = [_projected(psi, character) for character in shares]
    # It may be one of several degenerate states, which have no parity.
    return heirs if sum(shares.values()) > _CLEAR_SHARE else [*heirs, psi]


def _first_round(
    hamiltonian: Hamiltonian,
    alpha: int,
    scale: float,
    jastrow: bool,
    rng: np.random.Generator,
    is_excited: bool,
) -> list[RBMAnsatz]:
    momenta = likely_momenta(hamiltonian, is_excited)
    sums = [random_sum(hamiltonian, k, alpha, scale, jastrow, rng) for k in momenta]
    if is_excited:  # and a product cannot place the zeros
        is_alike = traits_of(hamiltonian).treats_up_and_down_alike
        is_free = is_alike and hamiltonian.sector.magnetization is None
        real = (psi for psi in sums if np.allclose(psi.character.phases.imag, 0))
        return [*sums, *map(_odd, real)] if is_free else sums
    # The product gets as many hidden units as a sum.
    order = len(momenta[0].group) / len(shared_group(hamiltonian, jastrow))
    alpha, scale = max(2, round(alpha * order)), nearly_uniform(hamiltonian, jastrow)
    product = random_product(hamiltonian, alpha, "complex", scale, jastrow, rng)
    return [product, *sums]


def _singlet_is_odd(hamiltonian: Hamiltonian) -> bool:
    """Whether, in the network's basis, a singlet changes sign when all spins are turned over."""
    traits = traits_of(hamiltonian)
    if hamiltonian.sector.magnetization != 0 or not traits.treats_up_and_down_alike:
        return False
    n_rotated = np.sum(space_of(hamiltonian).signs * traits.signs < 0)
    return bool((hamiltonian.n_sites // 2 + n_rotated) % 2)


def _odd(psi: RBMAnsatz) -> Any:
    """A start that changes sign with all spins, which a random one is slow to learn.

    cosh(θ + iπ/2) is i sinh θ, so the first feature becomes the spin of one site.
    """
    rbm = rbm_of(psi)
    weights, biases = rbm.weights.copy(), np.zeros_like(rbm.biases)
    weights[0], biases[0] = weights[0] / 10 + (np.arange(psi.n_sites) == 0) / 2, 0.5j * np.pi
    return with_features(psi, weights, biases)


def _ranked(starts: Iterable[RBMAnsatz], fly: Fly) -> list[WeightedVMC]:
    finished, failure = [], None
    for start in starts:
        try:
            finished.append(fly(start))
        except DivergenceError as error:
            failure = error
    if failure is not None and not finished:
        raise failure
    return sorted(finished, key=_score)


def _raced(ranked: list[WeightedVMC], fly: Fly, n_rounds: int) -> list[WeightedVMC]:
    """The best runs again beside each rival whose energy and variance still fall."""
    going = list(ranked)
    for _ in range(n_rounds):
        rivals = [each for each in ranked[1:] if each in going and _might_overtake(each, ranked[0])]
        if not rivals:
            break
        earlier, going = [ranked[0], *rivals], []
        for pilot in earlier:
            with contextlib.suppress(DivergenceError):
                if _score(later := fly(_network(pilot))) < _score(pilot):
                    ranked[ranked.index(pilot)] = later
                    going += [later] * (_variance(later) < _variance(pilot))
        ranked.sort(key=_score)
    return ranked


def _score(pilot: WeightedVMC) -> float:
    """Its late energy. On a ring the paper's form wins a tie, since it has weights and biases."""
    late = _late_energies(pilot)
    if _network(pilot).character or not traits_of(pilot.hamiltonian).is_uniform_ring:
        return float(late.mean())
    return float(late.mean() - late.std() / len(late) ** 0.5) - _TIE * _depth(pilot)


def _might_overtake(pilot: WeightedVMC, best: WeightedVMC) -> bool:
    """The relative error of an unfinished pilot is about a third of its V-score."""
    depth = _depth(best)
    to_come = pilot.hamiltonian.n_sites * _variance(pilot) / max(3 * depth, 1e-300)
    return bool(depth > to_come > max(_score(pilot) - _score(best), _CLOSE * depth))


def _variance(pilot: WeightedVMC) -> float:
    return float(np.median(_late(pilot.history.variance)))


def _late_energies(pilot: WeightedVMC) -> Array:
    """Without the wild, low ones of a network that has gone wrong, by which it would win."""
    late = _late(pilot.history.energy)
    median, middle = np.median(late), traits_of(pilot.hamiltonian).infinite_temperature_energy
    return np.where(late < median - _WILD * abs(median - middle), median, late)


def _late(values: Array) -> Array:
    return values[-max(1, len(values) // 5) :]


def _depth(pilot: WeightedVMC) -> float:
    traits = traits_of(pilot.hamiltonian)
    return float(abs(_late_energies(pilot).mean() - traits.infinite_temperature_energy))


def _parities(
    hamiltonian: Hamiltonian, psi: RBMAnsatz, rng: np.random.Generator
) -> dict[Character, float]:
    """The characters of a larger group that ψ holds a fair share of, with those shares."""
    if (momentum := psi.character) is None:
        return {}
    kept = traits_of(hamiltonian).whole_symmetry.subgroup(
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
    overlaps = np.exp(log_bounded(logs)).mean(axis=1)  # of ψ with its images
    signs = itertools.product((1, -1), repeat=len(group.generators) - len(momentum.phases))
    characters = Character.all_among(group, ([*momentum.phases, *more] for more in signs))
    shares = {each: float(np.mean(each.of(turns) * overlaps).real) for each in characters}
    return {each: share for each, share in shares.items() if share > _LEAST_SHARE}


def _projected(psi: RBMAnsatz, character: Character) -> Any:
    rbm = replaced(rbm_of(psi), symmetry=character.group, phases=character.phases)
    if not isinstance(psi, JastrowRBM):
        return rbm
    couplings = psi.factors[1].couplings
    turns = character.group.leaders_over(rbm_of(psi).symmetry)
    return JastrowRBM(rbm, np.mean([couplings[np.ix_(turn, turn)] for turn in turns], axis=0))
