"""Refusing what is not a Hamiltonian, and a wave function that does not belong to one."""

from collections.abc import Callable

import numpy as np

from ..ansatz.base import Ansatz, sharing_of
from ..lattices.names import name_of
from ..lattices.sector import lie_in, same_sector
from ..lattices.space import Space, space_of
from ..lattices.spins import as_spins
from ..support import checks
from ..support.arrays import Array
from .operator import Operator, terms_of
from .terms import ROW, Terms, within

_MOST_PAIRS = 2048


def check_terms(terms: Terms, space: Space) -> None:
    lattice = space.sector.lattice
    if space.turned and space.is_lattice_named and lattice.sublattice is None:
        raise ValueError(
            f"{lattice} is not bipartite, so it has no Marshall rotation: pass marshall=False"
        )
    if not np.isfinite(list(terms.elements.values())).all():
        raise ValueError("a rule's matrix element is not finite")
    if within(terms, space.sector) is not terms:
        raise _leaves_the_sector(space)


def _leaves_the_sector(space: Space) -> ValueError:
    kept = "parity" if space.sector.parity else "magnetization"
    return ValueError(
        f"this Hamiltonian changes the {kept}, so {space.sector} cannot represent it: pass "
        f"zero_magnetization=False, and no {kept}"
    )


def check_fit(operator: Operator, psi: Ansatz, allows: Callable[..., bool]) -> None:
    """``allows`` says whether a group, after a sign rotation, leaves the operator unchanged."""
    checks.instance("psi", psi, Ansatz, "RBMAnsatz.random(n_sites, alpha)")
    if psi.n_sites != operator.n_sites:
        raise ValueError(
            f"the ansatz has {psi.n_sites} sites and the Hamiltonian {operator.n_sites}: build "
            "both for one lattice"
        )
    own, other, sharing = space_of(operator), space_of(psi), sharing_of(psi)
    if other and own.is_sector_named and not same_sector(other.sector, own.sector):
        raise ValueError(
            f"the network was trained in {other.sector}, and this Hamiltonian is for {own.sector}: "
            "leave out that sector to measure it where it lives, or train it there with "
            "train(H, ansatz=psi)"
        )
    if sharing is None or sharing[0] == own.sector.lattice:
        return
    lattice, group, signs = sharing
    if own.is_lattice_named or not (
        (other and other.sector.lattice == lattice) or allows(group, signs)
    ):
        raise ValueError(
            f"the network is for the lattice {lattice} and the Hamiltonian for "
            f"{own.sector.lattice}: build both for one lattice, as with "
            "RBMAnsatz.random(H.lattice, alpha, symmetry=H.symmetry) or load_ansatz(path, "
            "H.lattice), or give --lattice " + name_of(lattice)
        )


def check_elements(hamiltonian: Operator, probes: Array) -> None:
    """Refuse elements that are not finite or not Hermitian, or that leave the sector."""
    values = np.asarray(hamiltonian.diagonal(probes))
    if values.shape != (len(probes),) or not np.isfinite(values).all():
        raise ValueError(
            "diagonal must return one finite number for each configuration, but it gave NaN, "
            f"infinity or the shape {values.shape} for {len(probes)} of them"
        )
    if np.abs(values.imag).max() > 1e-9 * np.abs(values).max():
        raise ValueError("this Hamiltonian is not Hermitian: its diagonal must be real")

    if (terms := terms_of(hamiltonian)) is not None:
        # Rules can be cut up differently from their reverses, so a lone one is only a suspect.
        if not (lone := terms.lacking_their_reverse()[:_MOST_PAIRS]):
            return
        probes = probes[np.arange(max(len(lone), 256)) % len(probes)]
        for index, row in enumerate(probes):
            for site, letter in lone[index % len(lone)]:
                row[site] = ROW[letter]

    before, after = _some_pairs(hamiltonian, probes)
    space = space_of(hamiltonian)
    if np.any(lie_in(space.sector, before) & ~lie_in(space.sector, after)):
        raise _leaves_the_sector(space)
    there, back = _elements(hamiltonian, before, after), _elements(hamiltonian, after, before)
    mismatch = np.abs(there - back.conj())
    if mismatch.max(initial=0) > 1e-9 * np.abs(there).max(initial=0):
        worst = mismatch.argmax()
        raise ValueError(
            "this Hamiltonian is not Hermitian: flipping the sites "
            f"{np.flatnonzero(before[worst] != after[worst]).tolist()} has the matrix element "
            f"{np.real_if_close(there[worst]):g} one way and {np.real_if_close(back[worst]):g} "
            "back. Add the reverse of each term, with the complex conjugate of its element"
        )


def _some_pairs(hamiltonian: Operator, starts: Array) -> tuple[Array, Array]:
    """Configurations that H connects, from as many different terms as possible."""
    rng, before, after = np.random.default_rng(0), [starts[:0]], [starts[:0]]
    ranks: list[Array] = [np.zeros(0)]
    for rows, new_spins, element in hamiltonian.off_diagonal(starts):
        if not np.isfinite(element).all():
            raise ValueError("off_diagonal gave a matrix element that is not finite")
        chosen = rng.permutation(len(new_spins))[:64]
        before.append(starts[rows][chosen])
        after.append(as_spins(new_spins, hamiltonian.n_sites)[chosen])
        ranks.append(np.arange(len(chosen)) + rng.random())
    kept = np.argsort(np.concatenate(ranks))[:_MOST_PAIRS]
    return np.concatenate(before)[kept], np.concatenate(after)[kept]


def _elements(hamiltonian: Operator, spins: Array, others: Array) -> Array:
    """⟨σ|H|σ′⟩, row by row."""
    totals = np.zeros(len(spins), dtype=complex)
    for rows, new_spins, element in hamiltonian.off_diagonal(spins) if len(spins) else ():
        np.add.at(totals, rows, element * (new_spins == others[rows]).all(axis=1))
    return totals
