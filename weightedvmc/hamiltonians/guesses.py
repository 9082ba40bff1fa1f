"""Guesses the lattice and the sector from the terms, if the user gave none."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from ..lattices.lattice import Lattice, recognised, unlabelled
from ..lattices.signs import marshall_sites
from ..lattices.space import Space
from ..support.doubts import Doubt
from .lists import products_in, terms_in
from .terms import Term, Terms

_MOST_NEIGHBOURS = 12  # per site, on average. Beyond it, only the stronger couplings are bonds


def guessed_lattice(static: list[Any], terms: Terms, n_sites: int) -> Lattice:
    """A ring if the terms are translation-invariant; otherwise the pairs that are coupled."""
    totals, strengths = defaultdict[Term, complex](complex), defaultdict[Any, float](float)
    for product, coupling in products_in(static):
        totals[Term(sorted(product))] += coupling
    for product, total in totals.items():
        if total and len(product) == len(set(product.sites)) == 2:
            strengths[product.sites] += abs(total)
    if not strengths or terms.is_kept_by([*range(1, n_sites), 0]):
        return Lattice.chain(n_sites)
    pairs, sizes = np.array(list(strengths), dtype=np.int32), np.array(list(strengths.values()))
    if 2 * len(pairs) > _MOST_NEIGHBOURS * n_sites:  # keep the strongest that join all the sites
        graph = scipy.sparse.csr_array((-sizes, tuple(pairs.T)), shape=(n_sites, n_sites))
        kept = sizes >= -scipy.sparse.csgraph.minimum_spanning_tree(graph).data.max()
        pairs, sizes = pairs[kept], sizes[kept]
    return unlabelled(recognised(Lattice(n_sites, pairs, weights=(sizes / sizes.max()).round(9))))


def on_guessed_lattice(space: Space, static: list[Any], terms: Terms) -> Space:
    lattice = guessed_lattice(static, terms, space.sector.n_sites)
    turned = marshall_sites(lattice) if space.turned else ()
    return replace(space, sector=replace(space.sector, lattice=lattice), turned=turned)


def guessed_sector(sites: Any, static: list[Any], total: Any, spin_flip: Any) -> dict[str, Any]:
    """A `CouplingHamiltonian`'s arguments: at the least magnetization, if it conserves that."""
    terms = terms_in(static)
    is_least = total is None and not spin_flip and terms.conserves_magnetization
    if sites == 2:  # too few for a ring
        sites = Lattice.chain(2, periodic=False)
    elif is_least and not isinstance(sites, Lattice) and sites % 2:  # a number means Sz = 0
        sites = guessed_lattice(static, terms, sites)
    sector = {"zero_magnetization": is_least, "magnetization": total, "spin_flip": spin_flip}
    return {"n_sites": sites, "static": static} | sector


def lattice_doubts(hamiltonian: Any) -> list[Doubt]:
    """Where a guessed lattice leaves terms out, distances on it may not be the user's."""
    if hamiltonian.space.is_lattice_named or not hamiltonian.is_all_terms:
        return []
    lattice = hamiltonian.sector.lattice
    places = {frozenset(product.sites) for product, _ in products_in(hamiltonian.static)}
    if all(len(sites) < 2 for sites in places - set(map(frozenset, lattice.bonds))):
        return []
    message = (
        f"distances are taken on {lattice}, which was guessed from the couplings and lacks some of "
        "them. To choose, give the Hamiltonian a Lattice in place of its number of sites"
    )
    return [] if hamiltonian.traits.is_uniform_ring else [Doubt(message, "lattice")]
