"""New features that leave ψ unchanged, and yet are large enough to learn at once.

A feature that is zero can never leave zero. But one that reads three spins, or two and a bias, is
exactly a Jastrow factor (the star–triangle relation). So it can start at full size, together with
the inverse Jastrow factor.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ..lattices.lattice import Lattice
from ..lattices.symmetry import Symmetry
from ..support import checks
from ..support.arrays import Array
from .general_rbm import RBMAnsatz
from .jastrow_rbm import JastrowRBM

_SEED_SIZE = 0.25  # of a new feature's weights
_MOST_FEATURES = 2048
_MOST_PARAMETERS = 600  # unless alpha is given


class Features(NamedTuple):
    """The features that a wider network should have."""

    alpha: int | None
    units_a_site: int = 0  # if there is no alpha
    is_free: bool = False  # whether they have biases
    paired: bool = False


def widened(
    rbm: RBMAnsatz,
    couplings: Any,
    lattice: Lattice,
    group: Symmetry,
    features: Features,
    rng: np.random.Generator,
) -> JastrowRBM:
    """The same state as the RBM times these Jastrow couplings, with more features."""
    alpha, units_a_site, is_free, paired = features
    images = rbm.weights[:, np.argsort(rbm.symmetry.leaders_over(group), axis=1)]
    own = np.column_stack([images.reshape(-1, rbm.n_sites), rbm.biases.repeat(images.shape[1])])
    own = own[own.any(axis=1)]
    # Enough hidden units, unless a small group makes each of them cost too many parameters.
    usual = min(-(-units_a_site * rbm.n_sites // len(group)), _MOST_PARAMETERS // rbm.n_sites)
    if alpha is not None and checks.integer("alpha", alpha, maximum=_MOST_FEATURES) < len(own):
        raise ValueError(f"the start has {len(own)} features already: give at least that alpha")
    count = (alpha or max(usual, 4, len(own))) - len(own)
    new = _seeds(lattice, -(-count // (1 + paired)), is_free, rng)
    pairs, rows = -_as_couplings(new, group), np.vstack([own[: len(own) // (1 + paired)], new])
    if paired:
        pairs, rows = 2 * pairs.real, np.vstack([rows, rows.conj()])
    # Rounding must not make them differ within an orbit.
    visible = (rbm.visible_biases + pairs[:-1, -1])[group.table.min(axis=0)]
    wider = RBMAnsatz(
        rows[:, :-1],
        rows[:, -1] if is_free else None,
        paired=paired,
        lattice=rbm.lattice,
        symmetry=group,
        visible_biases=visible if is_free else None,
        signs=rbm.signs,
        fast=rbm.fast,
    )
    return JastrowRBM(wider, pairs[:-1, :-1] + couplings)


def _seeds(lattice: Lattice, count: int, has_biases: bool, rng: np.random.Generator) -> Array:
    """Rows of weights and a bias, each on a bond and on one more site next to it, or the bias."""
    bonds, rows = lattice.pairs, np.zeros((count, lattice.n_sites + 1), dtype=complex)
    for row, bond in zip(rows, np.resize(rng.permutation(bonds), (count, 2)), strict=True):
        nearby = np.setdiff1d(bonds[np.isin(bonds, bond).any(axis=1)], bond)
        is_biased = has_biases and rng.random() < 0.5
        places = [*bond, -1] if is_biased else [*bond, *rng.permutation(nearby)[:1]]
        row[places] = _SEED_SIZE * np.exp(2j * np.pi * rng.random(len(places)))
    return rows


def _as_couplings(rows: Array, group: Symmetry) -> Array:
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
