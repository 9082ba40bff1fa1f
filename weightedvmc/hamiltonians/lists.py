"""Coupling lists in QuSpin's style: ``[[letters, [[J, site, ...], ...]], ...]``."""

import cmath
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..lattices.lattice import Lattice, converted, unlabelled
from ..support import checks
from .terms import Term, Terms

_HALVED = {1: "", 0: "xyz+-", -1: "+-"}  # for each ``pauli``, the letters that get a factor ½
_SITES = frozenset(range(checks.MAX_SITES))


def checked_lists(static: Sequence[Any], n_sites: int, pauli: Any = True) -> list[Any]:
    """The lists in Pauli units and with plain numbers, after checking their form."""
    checks.integer("the number of sites", n_sites, 1, checks.MAX_SITES)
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
            raise ValueError(f"unknown operator {letters!r}: use the letters x, y, z, +, -, n, I")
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
                Term(pair for pair in zip(sites, letters, strict=True) if pair[1] != "I"),
                coupling,
            )


def terms_in(static: list[Any]) -> Terms:
    return Terms.of(products_in(static))


def rows_for(places: list[Any], values: Any, name: str = "couplings") -> list[Any]:
    """[J, site, ...] for each bond or site, from a number for each, one for all, or None for 1."""
    if np.ndim(values) == 0:
        values = [1.0 if values is None else values] * len(places)
    if np.shape(values) != (len(places),):
        raise ValueError(
            f"{name} must be one number, or {len(places)} with one for each "
            f"{'site' if name == 'field' else 'bond'}, not an array of shape {np.shape(values)}"
        )
    return [[checks.number(name, j), *sites] for j, sites in zip(values, places, strict=True)]


def times(factor: float, rows: list[Any]) -> list[Any]:
    return [[factor * coupling, *sites] for coupling, *sites in rows]


def with_couplings(sites: Any, couplings: Any) -> tuple[Any, Any]:
    """The lattice, and the couplings with its weights and colours applied."""
    if not isinstance(lattice := converted(sites), Lattice):
        return sites, couplings
    if (colours := lattice.colours) is not None and np.shape(couplings) != (len(colours),):
        kinds = sorted(set(colours), key=lambda colour: (str(type(colour)), colour))
        if np.shape(couplings) == (len(kinds),):  # in the order of the colours, as in NetKet
            couplings = dict(zip(kinds, couplings, strict=True))
        if not (isinstance(couplings, Mapping) and couplings.keys() >= set(kinds)):
            example = dict.fromkeys(kinds[:5], 1.0)
            raise ValueError(
                f"these bonds have colours: give each its J, as in couplings={example}"
            )
        couplings = [couplings[colour] for colour in colours]
    if lattice.weights is not None:
        couplings = lattice.weights * [j for j, *_ in rows_for(lattice.bonds, couplings)]
    return unlabelled(lattice), couplings
