"""Operators as sums of Pauli strings, whose commutators and local values are simple.

A string Π_z σᶻ Π_x σˣ is defined by its two sets of sites, z and x. A site in both holds iσʸ. The
local value of a string is the product of the spins in z, times ψ(σ′)/ψ(σ) with those in x flipped.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..lattices.sector import Sector
from ..support.arrays import Array
from ..support.twins import has_twin
from .base import Operator
from .terms import ROW, Terms

String = tuple[frozenset[int], frozenset[int]]
Paulis = dict[String, complex]


def string(z: Iterable[int] = (), x: Iterable[int] = ()) -> Paulis:
    return {(frozenset(z), frozenset(x)): 1.0}


def _collected(parts: Iterable[tuple[String, complex]]) -> Paulis:
    """Their sum, without the strings that cancel."""
    totals, sizes = defaultdict[String, complex](float), defaultdict[String, float](float)
    for key, value in parts:
        totals[key], sizes[key] = totals[key] + value, sizes[key] + abs(value)
    return {key: total for key, total in totals.items() if abs(total) > 1e-12 * sizes[key]}


def paulis_of(terms: Terms) -> Paulis:
    """A letter that needs the spin s is (1 + s σᶻ)/2, times σˣ if it flips."""
    parts = []
    for term, value in terms.elements.items():
        options = [[(1, 1)] if x == "z" else [(0, 0.5), (1, ROW[x] / 2)] for _, x in term]
        for choice in itertools.product(*options):
            z = frozenset(itertools.compress(term.sites, (has_z for has_z, _ in choice)))
            parts.append(((z, frozenset(term.flipped)), value * math.prod(f for _, f in choice)))
    return _collected(parts)


def product(left: Paulis, right: Paulis) -> Paulis:
    """Each σˣ that passes a σᶻ on its own site changes the sign."""
    pairs = itertools.product(left.items(), right.items())
    return _collected(
        ((z ^ z2, x ^ x2), a * b * (-1) ** len(x & z2)) for ((z, x), a), ((z2, x2), b) in pairs
    )


def commutator(left: Paulis, right: Paulis) -> Paulis:
    """Two strings either commute or anticommute."""
    pairs = itertools.product(left.items(), right.items())
    return _collected(
        ((z ^ z2, x ^ x2), 2 * a * b * (-1) ** len(x & z2))
        for ((z, x), a), ((z2, x2), b) in pairs
        if (len(x & z2) + len(z & x2)) % 2
    )


def shortened(operator: Paulis, sector: Sector) -> Paulis:
    """The same within the sector, where two spins that are exchanged have the product −1."""
    if sector.magnetization is None:
        return operator
    return _collected(
        ((z ^ x, x), -value) if len(x) == 2 and max(x) in z else ((z, x), value)
        for (z, x), value in operator.items()
    )


@has_twin
def term_values(operator: Operator, psi: Ansatz, spins: Array) -> Array:
    """⟨σ|A|σ′⟩ ψ(σ′)/ψ(σ), with a column for each term that flips. Zero where it does not apply."""
    log_psi = any_log(psi, spins)
    values = np.zeros((len(spins), len(operator.term_table.flips)), complex)
    for column, (rows, new_spins, element) in enumerate(operator.off_diagonal(spins)):
        if len(rows):
            values[rows, column] = element * np.exp(any_log(psi, new_spins) - log_psi[rows])
    return np.real_if_close(values, 1e5)
