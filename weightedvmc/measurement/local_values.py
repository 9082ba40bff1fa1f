"""The local values of many operators B, and of (H − E) B, from one table of ratios of ψ.

(H − E) Bψ = [H, B] ψ + B (H − E) ψ. The commutator has few strings. The second part takes the local
energy wherever B leads, but it is small if ψ is good, so a few of those places can stand for all.
"""

import itertools
import math
from collections.abc import Iterable, Sequence

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..hamiltonians.arithmetic import physical_terms
from ..hamiltonians.base import Hamiltonian, Operator
from ..hamiltonians.paulis import Paulis, commutator, paulis_of, shortened, term_values
from ..hamiltonians.spaces import in_space
from ..hamiltonians.terms import Terms
from ..support.arrays import Array
from .chains import BornChains


class LocalValues:
    """f = (Bψ)(σ′)/ψ(σ) and g = ((H − E) Bψ)(σ′)/ψ(σ), with B moved by each of the translations.

    σ′ is σ itself, or σ with the site in ``start`` flipped.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        psi: Ansatz,
        operators: Sequence[Paulis],
        translations: Array,
        start: list[int],
    ) -> None:
        self.hamiltonian, self.psi, self.start, n_sites = hamiltonian, psi, start, psi.n_sites
        h = paulis_of(physical_terms(hamiltonian))
        # A string acts on ψ, marked 0, or on (H − E)ψ, marked 1.
        f = [_marked(b, 0) for b in operators]
        g = [
            _marked(shortened(commutator(h, b), hamiltonian.sector), 0) | _marked(b, 1)
            for b in operators
        ]
        strings = list(dict.fromkeys(itertools.chain(*f, *g)))
        self.coefficients, (z, x, marks) = _matrix(f + g, strings), zip(*strings, strict=True)

        # Short lists of sites are filled up with the site N, whose spin is 1.
        moved = np.column_stack([translations, np.full(len(translations), n_sites)])
        self.z = moved[:, _padded(z, n_sites)]  # (translation, string, site)
        own, which = np.unique(_padded(x, n_sites), return_inverse=True, axis=0)
        flips = moved[:, own].reshape(-1, own.shape[1])
        for site in start:  # a second flip of it undoes the first
            again = flips == site
            last = np.where(again.any(axis=1), n_sites, site)
            flips = np.column_stack([np.where(again, n_sites, flips), last])
        self.flips, rows = np.unique(np.sort(flips), return_inverse=True, axis=0)
        self.x = rows.reshape(len(moved), -1)[:, which.ravel()] + len(self.flips) * np.array(marks)
        self.is_read = np.isin(len(self.flips) + np.arange(len(self.flips)), self.x)[:, None]

        # A table of terms has one for each pattern of the spins that flip.
        patterns = [
            dict.fromkeys(_patterns(row[row < n_sites].tolist()), 1.0) for row in self.flips
        ]
        terms = Terms(dict.fromkeys(itertools.chain(*patterns), 1.0))
        self.terms = in_space(Operator.from_terms(terms, n_sites), psi.space)
        self.patterns = _matrix(patterns, list(self.terms.term_table.flips))

    def __call__(self, spins: Array, chains: BornChains, n_places: float) -> tuple[Array, Array]:
        """E_loc − E, and the values with shape (translation, f and then g, sample)."""
        here = self.hamiltonian.local_energy(self.psi, spins) - chains.home.energy
        is_diagonal = self.flips[:, :1] == self.psi.n_sites
        ratios = self.patterns @ term_values(self.terms, self.psi, spins).T + is_diagonal
        by_site = np.vstack([spins.T, np.ones(len(spins), np.int8)]).copy(order="C")

        # E_loc is taken to be the same everywhere, and corrected at about `n_places` per sample.
        sizes, deviations = np.abs(ratios) * (self.is_read & ~is_diagonal), ratios * here
        chances = np.minimum(1, n_places * (sizes / (sizes.sum(axis=0) + 1e-300)))
        rows, samples = np.nonzero(chains.rng.random(chances.shape) < chances)
        if len(rows):
            others = by_site.T[samples]
            others[np.arange(len(rows))[:, None], self.flips[rows]] *= -1
            there = self.hamiltonian.local_energy(self.psi, others[:, :-1]) - chains.home.energy
            deviations[rows, samples] += (
                ratios[rows, samples] * (there - here[samples]) / chances[rows, samples]
            )

        by_site[self.start] *= -1
        table, shape = np.vstack([ratios, deviations]), (self.coefficients.shape[0], len(spins))
        values = np.empty((len(self.z), *shape), np.result_type(table, self.coefficients.dtype))
        for row, z, x in zip(values, self.z, self.x, strict=True):
            row[:] = self.coefficients @ (table[x] * math.prod(by_site[sites] for sites in z.T))
        return here, values


def _marked(operator: Paulis, mark: int) -> dict[tuple, complex]:
    return {(z, x, mark): value for (z, x), value in operator.items()}


def _patterns(sites: list[int]) -> Iterable[tuple]:
    return itertools.product(*([(site, "↑↓"), (site, "↓↑")] for site in sites))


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
