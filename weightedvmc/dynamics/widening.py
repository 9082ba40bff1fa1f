"""The start of a quench as a complex network, with extra features that can grow."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, Product
from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.jastrow_rbm import rbm_and_jastrow
from ..ansatz.pair_product import PairProduct
from ..ansatz.seeds import Features, widened
from ..hamiltonians.applied import AppliedState
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.couplings import CouplingHamiltonian
from ..hamiltonians.spaces import in_space
from ..lattices.space import Space, placed

_LEAK = 3e-3  # the angle between a basis state and the network that stands for it
_UNITS_A_SITE = 24


def starting_state(
    models: Sequence[Hamiltonian],
    start: Any,
    space: Space,
    alpha: int | None,
    rng: np.random.Generator,
) -> tuple[Ansatz, float]:
    """A complex network with the symmetry that these all share, and its angle from ``start``."""
    if isinstance(start, Product) and isinstance(start.factors[-1], PairProduct):
        *rest, determinant = start.factors  # which stays real, while the rest takes the phase
        first = rest[0] if len(rest) == 1 else Product(*rest)
        return placed(starting_state(models, first, space, alpha, rng)[0] * determinant, space), 0.0
    if type(start) is AppliedState:  # A stays in front, and the network behind it moves
        home = start.network.space or space
        wider = starting_state([*models, _marker(start, models)], start.network, home, alpha, rng)
        return placed(start.operator @ wider[0], space), 0.0
    angle, jastrow = 0.0, None
    if isinstance(start, Ansatz):
        rbm, jastrow = rbm_and_jastrow(start)
        if rbm is None or rbm.character is not None:
            if alpha is not None:
                raise ValueError(
                    f"alpha adds features to a plain RBM, not to {start}: leave it out"
                )
            return placed(_with_complex_parameters(start, space, rng), space), angle
    else:
        rbm, angle = _product_state(start, space)
    seen = [in_space(model, space).traits for model in models]
    group = rbm.symmetry.subgroup(lambda g: all(each.keeps(g, rbm.signs) for each in seen))
    identity, is_free = np.arange(rbm.n_sites), not rbm.is_even or rbm.visible_biases.any()
    is_free = is_free or not all(each.keeps(identity, rbm.signs, turn=-1) for each in seen)
    couplings = 0 if jastrow is None else jastrow.couplings
    features = Features(alpha, _UNITS_A_SITE, is_free)
    return placed(widened(rbm, couplings, space.sector.lattice, group, features, rng), space), angle


def _marker(start: AppliedState, models: Sequence[Hamiltonian]) -> Hamiltonian:
    """A field wherever A acts, which leaves the network just the symmetry that it can keep."""
    sector = (start.space or models[0].space).sector
    spins = sector.random(256, np.random.default_rng(0))
    if any(np.abs(h.local_energy(start, spins)).max() > 1e9 * h.traits.size for h in models):
        raise ValueError(
            "A @ psi would keep its zeros, which H is about to fill: evolve a state that has none, "
            "such as (1 + A / 2) @ psi for a product of z, or a sum of flips over all sites"
        )
    terms = start.operator.term_table.elements
    fields = [[abs(z), site] for term, z in terms.items() for site in term.sites]
    lists = [["z", fields], ["I", fields]]  # the constant sets the scale on which sizes are equal
    return CouplingHamiltonian(sector.lattice, lists, zero_magnetization=False)


def _product_state(start: Any, space: Space) -> tuple[RBMAnsatz, float]:
    sector, n_sites = space.sector, space.sector.n_sites
    lattice, nothing = sector.lattice, np.zeros((1, n_sites))
    if isinstance(start, str):
        return RBMAnsatz(nothing, None, lattice=lattice, symmetry=lattice.symmetry), 0.0
    (spins,) = sector.check(np.reshape(start, (1, -1)))
    group = lattice.symmetry.subgroup(lambda g: np.array_equal(spins[g], spins))
    # Each spin is flipped with the amplitude ε. In a sector only two can flip, so ε can be larger.
    flipped = (_LEAK / n_sites**0.5) if sector.is_whole else (_LEAK * 2**0.5 / n_sites) ** 0.5
    biases = -np.log(flipped) / 2 * spins
    return RBMAnsatz(nothing, None, lattice=lattice, symmetry=group, visible_biases=biases), _LEAK


def _with_complex_parameters(start: Ansatz, space: Space, rng: np.random.Generator) -> Ansatz:
    psi, spins = start.with_parameters(start.parameters + 0j), space.sector.random(32, rng)
    spins = spins[np.argsort(psi.log_density(spins))[-4:]]  # away from its zeros
    nudge = 1e-6j * rng.normal(size=psi.parameters.size)
    ratios = np.exp(
        psi.with_parameters(psi.parameters + nudge).log_amplitude(spins) - psi.log_amplitude(spins)
    )
    expected = psi.log_derivatives(spins) @ nudge
    if np.abs(ratios - 1 - expected).max() > 0.1 * np.abs(expected).max():
        raise ValueError(
            f"{start} cannot change its phase, as real time needs: give it complex parameters, in "
            "which log psi is holomorphic"
        )
    return psi
