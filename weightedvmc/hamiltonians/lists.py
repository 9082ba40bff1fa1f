"""Coupling lists in QuSpin's style: ``[[letters, [[J, site, ...], ...]], ...]``."""

import cmath
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import scipy

from ..lattices.lattice import Lattice, recognised, unlabelled
from ..support.checks import MAX_SITES
from .terms import Term, Terms

_HALVED = {1: "", 0: "xyz+-", -1: "+-"}  # the letters that stand for half of ours, by ``pauli``
_SITES = frozenset(range(MAX_SITES))
_MOST_NEIGHBOURS = 12  # of a site, on average, before the weaker couplings count as no bonds


def checked_lists(static: Sequence[Any], n_sites: int, pauli: Any = True) -> list[Any]:
    """The lists in Pauli units and with plain numbers, after checking their form."""
    if pauli not in _HALVED:
        raise ValueError(f"pauli must be True, False or -1, as in QuSpin, not {pauli!r}")
    try:
        terms: list[Any] = [
            [str(letters), [[complex(j), *sites] for j, *sites in rows]] for letters, rows in static
        ]
    except (TypeError, ValueError):
        raise ValueError("static must look like [['zz', [[J, i, j], ...]], ...]") from None
    for letters, rows in terms:
        if not letters or not set(letters) <= set("xyz+-nI"):
            raise ValueError(
                f"unknown operator {letters!r}: use the letters x, y, z, +, -, n and I"
            )
        unit = 0.5 ** sum(letter in _HALVED[pauli] for letter in letters)
        for row in rows:
            coupling, sites = unit * row[0], row[1:]
            if not cmath.isfinite(coupling):
                raise ValueError(f"a coupling of {letters!r} is not finite")
            if len(sites) != len(letters) or not _SITES.issuperset(sites) or max(sites) >= n_sites:
                raise ValueError(
                    f"{letters!r} needs {len(letters)} sites from 0 to {n_sites - 1}, not {sites}"
                )
            row[:] = [coupling if coupling.imag else coupling.real, *map(int, sites)]
    return terms


def products_in(static: list[Any]) -> Iterator[tuple[Term, complex]]:
    for letters, rows in static:
        for coupling, *sites in rows:
            yield (
                tuple(pair for pair in zip(sites, letters, strict=True) if pair[1] != "I"),
                coupling,
            )


def guessed_lattice(static: list[Any], terms: Terms, n_sites: int) -> Lattice:
    """A ring if the terms are the same all round it; otherwise the pairs that are coupled."""
    totals, strengths = defaultdict[Term, complex](complex), defaultdict[Any, float](float)
    for product, coupling in products_in(static):
        totals[tuple(sorted(product))] += coupling
    for product, total in totals.items():
        if total and len(product) == 2 and product[0][0] != product[1][0]:
            strengths[product[0][0], product[1][0]] += abs(total)
    if not strengths or terms.is_kept_by([*range(1, n_sites), 0]):
        return Lattice.chain(n_sites)
    pairs, sizes = np.array(list(strengths), dtype=np.int32), np.array(list(strengths.values()))
    if 2 * len(pairs) > _MOST_NEIGHBOURS * n_sites:  # keep the strongest that join all the sites
        graph = scipy.sparse.csr_array((-sizes, tuple(pairs.T)), shape=(n_sites, n_sites))
        kept = sizes >= -scipy.sparse.csgraph.minimum_spanning_tree(graph).data.max()
        pairs, sizes = pairs[kept], sizes[kept]
    return unlabelled(recognised(Lattice(n_sites, pairs, weights=(sizes / sizes.max()).round(9))))
