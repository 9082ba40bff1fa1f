"""Operators as sums of Pauli strings, whose commutators and local values are simple.

A string Π_z σᶻ Π_x σˣ is known by its two sets of sites, z and x. A site in both holds iσʸ. The
local value of a string is the product of the spins in z, times ψ(σ′)/ψ(σ) with those in x flipped.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import scipy

from ..ansatz.base import Ansatz, any_log
from ..lattices.sector import Sector
from ..support.arrays import Array
from ..support.twins import has_twin
from .base import Operator
from .spaces import in_space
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


class LocalValues:
    """(Bψ)(σ′)/ψ(σ) for many operators B, each moved by every row of ``translations``.

    σ′ is σ itself, or σ with the site in ``start`` flipped. Each ratio of ψ is found only once.
    """

    def __init__(
        self, operators: Sequence[Paulis], translations: Array, psi: Ansatz, start: Sequence[int]
    ) -> None:
        self.psi, self.start, n_sites = psi, list(start), psi.n_sites
        strings = list(dict.fromkeys(key for each in operators for key in each))
        self.coefficients = _matrix(operators, strings)
        # Short lists of sites are filled up with the site N, whose spin is 1 and never flips.
        moved = np.column_stack([translations, np.full(len(translations), n_sites)])
        self.z = moved[:, _padded([z for z, _ in strings], n_sites)]  # (translation, string, site)
        own, which = np.unique(_padded([x for _, x in strings], n_sites), False, True, axis=0)
        flips = moved[:, own].reshape(-1, own.shape[1])
        for site in start:  # a second flip of it undoes the first
            again = flips == site
            last = np.where(again.any(axis=1), n_sites, site)
            flips = np.column_stack([np.where(again, n_sites, flips), last])
        flips, rows = np.unique(np.sort(flips), return_inverse=True, axis=0)
        self.x = rows.reshape(len(moved), -1)[:, which.ravel()]  # a row of `flips` for each string

        # A table of terms has one for each pattern of the spins that flip.
        patterns = [
            {tuple(zip(sites, way, strict=True)): 1.0 for way in _ways(len(sites))}
            for sites in (each[each < n_sites].tolist() for each in flips)
        ]
        terms = Terms({term: 1.0 for each in patterns for term in each})
        self.flips = in_space(Operator.from_terms(terms, n_sites), psi.space)
        self.patterns = _matrix(patterns, list(self.flips.term_table.flips))
        self.is_diagonal = flips[:, :1] == n_sites

    def __call__(self, spins: Array) -> Array:
        """With shape (translation, operator, sample)."""
        ratios = self.patterns @ term_values(self.flips, self.psi, spins).T + self.is_diagonal
        by_site = np.vstack([spins.T, np.ones(len(spins), np.int8)]).copy(order="C")
        by_site[self.start] *= -1
        shape = len(self.z), self.coefficients.shape[0], len(spins)
        values = np.empty(shape, np.result_type(ratios, self.coefficients.dtype))
        for row, z, x in zip(values, self.z, self.x, strict=True):
            row[:] = self.coefficients @ (ratios[x] * math.prod(by_site[sites] for sites in z.T))
        return values


def _ways(n_flips: int) -> Iterable[tuple[str, ...]]:
    return itertools.product(("↑↓", "↓↑"), repeat=n_flips)


def _padded(sets: Sequence[frozenset[int]], filler: int) -> Array:
    width = max(1, *map(len, sets))
    return np.array([sorted(sites) + [filler] * (width - len(sites)) for sites in sets])


def _matrix(rows: Sequence[dict], keys: list) -> "scipy.sparse.csr_array":
    """Dictionaries as rows, with a column for each of the ``keys``."""
    columns = {key: column for column, key in enumerate(keys)}
    places = [(i, columns[key]) for i, row in enumerate(rows) for key in row if key in columns]
    values = [rows[i][keys[column]] for i, column in places]
    indices = tuple(np.array(places, int).reshape(-1, 2).T)
    return scipy.sparse.csr_array((values, indices), shape=(len(rows), len(keys)))
