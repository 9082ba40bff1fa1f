"""Whether the ground state can lie outside the space that is searched: its sector or its ansatz."""

import copy
from dataclasses import replace

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.jastrow_rbm import rbm_of
from ..ansatz.rbm import RBMAnsatz
from ..lattices.lattice import Lattice
from ..lattices.sector import Sector
from ..lattices.spins import products
from ..support.doubts import Doubt
from .base import Hamiltonian
from .signs import sign_rotation
from .traits import ROUNDING


def certain_doubts(hamiltonian: Hamiltonian, psi: Ansatz) -> list[Doubt]:
    """The ways in which this network is known not to suit this Hamiltonian."""
    traits, doubts = hamiltonian._traits, []
    if not isinstance(psi, RBMAnsatz):
        return []
    if not traits.allows(rbm_of(psi).symmetry, psi.signs):
        message = (
            f"{hamiltonian} is not translation-invariant, or lacks another symmetry that this "
            "network has, so the network cannot represent its ground state: let train() choose "
            "it, or use RBMAnsatz.random(H.lattice, alpha, symmetry=H.symmetry)"
        )
        doubts.append(Doubt(message, "symmetry"))
    if traits.has_signs(psi.signs) and psi.kind != "complex":
        message = (
            f"the ground state of {hamiltonian} can change sign, which an RBM with {psi.kind} "
            "parameters cannot represent: "
        )
        fix = 'use kind="complex"' if traits.signs_remain else "let train() find the signs"
        doubts.append(Doubt(message + fix, "signs"))
    return doubts


def possible_doubts(hamiltonian: Hamiltonian, psi: Ansatz) -> list[Doubt]:
    """What cannot be ruled out without an exact solution."""
    traits, doubts = hamiltonian._traits, []
    if may_be_in_another_sector(hamiltonian):
        message = (
            f"only {hamiltonian.sector} is searched, and nothing shows that the ground state lies "
            "in it. Compare runs with other values of magnetization=, or pass "
            f"magnetization={hamiltonian.sector.magnetization} if this sector is the one you want"
        )
        doubts.append(Doubt(message, "sector"))
    if caveat := hamiltonian.caveat():
        doubts.append(Doubt(caveat, "signs"))
    elif (traits.signs < 0).any() and not (isinstance(psi, RBMAnsatz) and (psi.signs < 0).any()):
        message = (
            "the ground state changes sign with the spins at the sites "
            f"{np.flatnonzero(traits.signs < 0).tolist()}, which this ansatz may not follow: let "
            "train() choose the network, or build those signs in"
        )
        doubts.append(Doubt(message, "signs"))
    return doubts


def in_sector(hamiltonian: Hamiltonian, magnetization: int) -> Hamiltonian:
    """The same terms, acting on another sector."""
    other = copy.copy(hamiltonian)
    vars(other).pop("_traits", None)
    other.sector = Sector(other.n_sites, False, magnetization, hamiltonian.sector.lattice)
    other._sector_was_chosen = True
    return other


def may_be_in_another_sector(hamiltonian: Hamiltonian) -> bool:
    """False if there is none, if the user named it, or if a theorem puts the ground state there."""
    if hamiltonian.sector.magnetization is None or hamiltonian._sector_was_chosen:
        return False
    if hamiltonian._traits.is_least_magnetized is None:
        hamiltonian._traits.is_least_magnetized = _is_least_magnetized(hamiltonian)
    return not hamiltonian._traits.is_least_magnetized


def _is_least_magnetized(hamiltonian: Hamiltonian) -> bool:
    """Three cases of Σ K (σˣσˣ + σʸσʸ) + J σᶻσᶻ, up to signs, have such a ground state."""
    traits, table, n_sites = hamiltonian._traits, hamiltonian._traits.flips, hamiltonian.n_sites
    if len(table.elements) == 0 or table.sites.shape[1] != 2 or not table.flips.all():
        return traits.size == 0
    pairs, pair_of = np.unique(np.sort(table.sites, axis=1), axis=0, return_inverse=True)

    # J is read off from flipping one and two spins, and must then explain the whole diagonal.
    flipped = np.ones((len(pairs), n_sites), dtype=np.int8)
    np.put_along_axis(flipped, pairs, -1, axis=1)
    batches = np.ones((1, n_sites), np.int8), 1 - 2 * np.eye(n_sites, dtype=np.int8), flipped
    none, one, two = (np.real(hamiltonian.diagonal(spins)).astype(float) for spins in batches)
    zz, rounding = (two - one[pairs].sum(axis=1) + none) / 4, 100 * ROUNDING * traits.size
    spins = np.vstack([traits.probes, batches[0], -batches[0], batches[1]])
    if np.ptp(np.real(hamiltonian.diagonal(spins)) - products(spins, pairs, zz)) > rounding:
        return False
    along, across = zz[pair_of.ravel()], np.abs(table.elements) / 2

    # With K = J, every multiplet has a member in the sector.
    relative = replace(table, elements=-table.elements * np.sign(along))
    rotated = relative.rotated(sign_rotation(relative, n_sites))
    if np.all(np.abs(rotated + 2 * np.abs(along)) + np.abs(np.abs(along) - across) <= rounding):
        return True
    if traits.signs_remain:
        return False
    # With |J| ≤ −K the ground state is positive along x too, and so overlaps the sector.
    if np.all(np.abs(along) <= across + rounding):
        return True
    # Lieb and Mattis: an antiferromagnet has the magnetization of its Néel state.
    graph = Lattice(n_sites, pairs)
    return bool(
        np.all(along >= across - rounding)
        and graph._is_connected
        and graph.sublattice is not None
        and abs(int(graph.sublattice.sum())) == hamiltonian.sector.magnetization
    )
