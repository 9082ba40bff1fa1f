"""Checks that a Hamiltonian is valid, and that a wave function fits it."""

import itertools
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.foreign import check_basis
from ..lattices.lattice import Lattice, converted
from ..lattices.names import name_of
from ..lattices.sector import Sector, sector_of
from ..lattices.signs import marshall_sites
from ..lattices.space import Space
from ..lattices.spins import as_spins
from ..support.arrays import Array
from ..support.checks import instance
from ..support.doubts import warn_of
from .terms import Terms, within
from .traits import Traits

_MOST_PAIRS = 2048


def space(sites: Any, numbers: tuple[Any, Any, Any], spin_flip: Any, marshall: bool) -> Space:
    """The space that a Hamiltonian's arguments name. The ``numbers`` are those of `sector_of`."""
    sector = sector_of(sites := converted(sites), *numbers)
    # A number alone does not say that a user's terms follow the bonds of a ring.
    lattice, is_lattice_named = sector.lattice, isinstance(sites, Lattice)
    if spin_flip not in (None, 1, -1):
        raise ValueError(f"spin_flip must be 1 or -1, not {spin_flip!r}")
    if spin_flip and not sector.can_turn_over:
        raise ValueError(f"flipping all spins leads out of {sector}: leave out spin_flip")
    if marshall and is_lattice_named and lattice.sublattice is None:
        raise ValueError(f"{lattice} is not bipartite, and has no Marshall rotation: leave it out")
    if lattice.weights is not None or lattice.colours is not None:
        message = f"only the built-in models read the weights and colours of {lattice}"
        advice = "put them in your terms, and pass Lattice(n_sites, bonds) without them"
        warn_of([f"{message}: {advice}"], stacklevel=4)
    is_named = (*numbers[1:], spin_flip) != (None, None, None)
    return Space(sector, marshall_sites(lattice) if marshall else (), is_named, is_lattice_named)


def hermitian(table: Terms, marshall: bool) -> Terms:
    """The terms of coupling lists, with a diagonal that is exactly real."""
    if lone := table.lacking_their_reverse():
        raise ValueError(
            f"these couplings are not Hermitian at the sites {list(lone[0].sites)}: add each "
            "term's conjugate, such as '-+' for '+-'"
        )
    if marshall and not table.flips_in_pairs:
        raise ValueError("the Marshall rotation is for flips of pairs of spins: leave it out")
    return Terms(table.flips | {t: z.real for t, z in table.elements.items() if not t.flipped})


def terms(table: Terms, sector: Sector) -> Terms:
    if not np.isfinite(list(table.elements.values())).all():
        raise ValueError("a rule's matrix element is not finite")
    if within(table, sector) is not table:
        raise _leaves(sector)
    return table


def _leaves(sector: Sector) -> ValueError:
    kept = "parity" if sector.parity else "magnetization"
    return ValueError(
        f"this Hamiltonian changes the {kept}, so {sector} cannot represent it: pass "
        f"zero_magnetization=False, and no {kept}"
    )


def ansatz(hamiltonian: Any, psi: Ansatz) -> None:
    instance("psi", psi, Ansatz, "RBMAnsatz.random(n_sites, alpha)")
    if psi.n_sites != hamiltonian.n_sites:
        raise ValueError(
            f"the ansatz has {psi.n_sites} sites and the Hamiltonian {hamiltonian.n_sites}: build "
            "both for one lattice"
        )
    own, other, sharing = hamiltonian.space, psi.space, psi.sharing
    if other and own.is_sector_named and not other.sector.is_like(own.sector):
        raise ValueError(
            f"the network was trained in {other.sector}, and this Hamiltonian is for {own.sector}: "
            "leave out that sector to measure it in its own, or train it in the new one with "
            "train(H, ansatz=psi)"
        )
    is_literal = not other and not getattr(psi, "is_near_network", True)
    if is_literal and (own.turned or not own.sector.is_whole):
        raise ValueError(
            "this operator was applied to a network that was not trained by this package, and so "
            "has no sector and no sign basis: train the network first, or load it with "
            "hamiltonian=H"
        )
    if sharing is not None and sharing[0] != own.sector.lattice:
        lattice, group, signs = sharing
        is_at_home = other and other.sector.lattice == lattice
        if own.is_lattice_named or not (is_at_home or hamiltonian.traits.allows(group, signs)):
            raise ValueError(
                f"the network is for the lattice {lattice} and the Hamiltonian for "
                f"{own.sector.lattice}: build both for one lattice, as with "
                "RBMAnsatz.random(H.lattice, alpha, symmetry=H.symmetry) or load_ansatz(path, "
                f"H.lattice), or give --lattice {name_of(lattice)}"
            )
    check_basis(psi, hamiltonian)


def check_scale(hamiltonian: Any) -> None:
    """Refuse couplings whose variance, or the square of an outlier, would overflow or underflow."""
    if (size := hamiltonian.traits.size) and not 1e-80 <= size <= 1e80:
        raise ValueError(
            f"this Hamiltonian's matrix elements are about {size:.0e}, and sampling needs them "
            "between 1e-80 and 1e+80: change the unit of energy"
        )


def check_hamiltonian(hamiltonian: Any, hermitian: bool = True) -> None:
    """Refuse anything but a Hamiltonian. Its matrix elements are examined the first time."""
    if not isinstance(traits := getattr(hamiltonian, "traits", None), Traits):
        raise TypeError(
            "the Hamiltonian must be of class Hamiltonian, such as Heisenberg(n_sites), or a "
            f"Hermitian sum with one, not {hamiltonian!r:.60}"
        )
    if hermitian and not traits.is_checked:
        _check_elements(hamiltonian, traits.probes)
        if traits.spin_flip and not traits.treats_up_and_down_alike:
            raise ValueError(f"flipping all spins changes {hamiltonian}: leave out spin_flip")
        traits.is_checked = True


def _check_elements(hamiltonian: Any, probes: Array) -> None:
    """Refuse elements that are not finite or not Hermitian, or that leave the sector."""
    values = np.asarray(hamiltonian.diagonal(probes))
    if values.shape != (len(probes),) or not np.isfinite(values).all():
        raise ValueError(
            "diagonal must return one finite number for each configuration, but it gave NaN, "
            f"infinity or the shape {values.shape} for {len(probes)} of them"
        )
    if np.abs(values.imag).max() > 1e-9 * np.abs(values).max():
        raise ValueError("this Hamiltonian is not Hermitian: its diagonal must be real")

    if hamiltonian.terms is not None:
        # A rule's reverse may be split into several rules, so a missing one proves nothing yet.
        if not (lone := hamiltonian.terms.lacking_their_reverse()[:_MOST_PAIRS]):
            return
        probes = probes[np.arange(max(len(lone), 256)) % len(probes)]
        for row, term in zip(probes, itertools.cycle(lone)):
            row[list(term.sites)] = term.needed_spins

    before, after = _some_pairs(hamiltonian, probes)
    if np.any(hamiltonian.sector.holds(before) & ~hamiltonian.sector.holds(after)):
        raise _leaves(hamiltonian.sector)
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


def _some_pairs(hamiltonian: Any, starts: Array) -> tuple[Array, Array]:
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


def _elements(hamiltonian: Any, spins: Array, others: Array) -> Array:
    """⟨σ|H|σ′⟩, row by row."""
    totals = np.zeros(len(spins), dtype=complex)
    for rows, new_spins, element in hamiltonian.off_diagonal(spins) if len(spins) else ():
        np.add.at(totals, rows, element * (new_spins == others[rows]).all(axis=1))
    return totals
