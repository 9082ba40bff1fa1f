"""An operator, and its local value (Aψ)(σ)/ψ(σ). A Hamiltonian is one, and so is an observable."""

import copy
import functools
import itertools
import numbers
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.neighbours import log_amplitude_after, log_bounded
from ..lattices.sector import Sector, lie_in
from ..lattices.space import OnASpace, Space, placed, space_of
from ..lattices.spins import products
from ..support import checks
from ..support.arrays import Array
from ..support.twins import has_twin
from .lists import checked_lists, products_in
from .term_file import read_terms
from .terms import ROW, Terms, flipped, reverse, rotated, sites_of, within

# Part of an operator acting on a batch: the rows σ that it applies to, their σ′, and ⟨σ|A|σ′⟩.
Connection = tuple[Array, Array, complex | Array]


class Operator(OnASpace):
    """A = Σ J × a product of Pauli operators, in the physical basis.

    Operators add, subtract, multiply by numbers, and multiply each other with ``@``, and have
    powers ``A**n``. A Hermitian sum with a Hamiltonian is a Hamiltonian, in the same sector if it
    conserves that.

    Parameters
    ----------
    static
        ``[[letters, [[J, site, site, ...], ...]], ...]`` with the letters x, y, z, +, -, n and I.
        ``[["zz", [[1.0, i, (i + 1) % N] for i in range(N)]]]`` is Σ σᶻᵢσᶻᵢ₊₁. As in QuSpin with
        ``pauli=1``, σ± = σˣ ± iσʸ. n is (1 + σᶻ)/2, and a term may name a site twice.
    pauli
        As in QuSpin: False reads the letters as spin-½ operators, and −1 reads + and - alone so.
    """

    _is_open = False  # its file did not say how many sites there are, so it fits any more
    _unsummed: tuple[list[Any], ...] = ()  # a sum's terms, in piles, until its table is needed

    __array_ufunc__ = None  # so that a NumPy number on the left leaves the product to this class

    def __init__(self, n_sites: int, static: Sequence[Any], *, pauli: int = True) -> None:
        self.n_sites = checks.integer("the number of sites", n_sites, 1, checks.MAX_SITES)
        self._table = Terms.of(products_in(checked_lists(static, self.n_sites, pauli)))

    @staticmethod
    def from_file(
        path: str | os.PathLike[str],
        n_sites: int | None = None,
        *,
        first_site: int | None = None,
        pauli: int = True,
    ) -> "Operator":
        """A text file with one term a line, such as ``zz -1.0 0 1``, or OpenFermion's text.

        Sites count from 0, or from ``first_site``. Unless ``n_sites`` or a first line gives their
        number, it suits any network or operator that has the sites that it names.
        """
        static, size, is_stated = read_terms(path, n_sites, first_site, is_whole=False)
        operator = Operator(size, static, pauli=pauli)
        operator._is_open = not is_stated
        return operator

    def diagonal(self, spins: Array) -> Array:
        """⟨σ|A|σ⟩, with shape (n_samples,)."""
        parts = (products(np.asarray(spins), *group) for group in self._table.z_products)
        return sum(parts, start=np.zeros(len(spins)))

    def off_diagonal(self, spins: Array) -> Iterator[Connection]:
        """Term by term: the rows σ that it acts on, the configurations σ′, and ⟨σ|A|σ′⟩."""
        for term, element in self._table.flips.items():
            needed = [ROW[letter] for _, letter in term]
            rows = np.flatnonzero(np.all(spins[:, sites_of(term)] == needed, axis=1))
            new_spins = spins[rows]
            new_spins[:, flipped(term)] *= -1
            yield rows, new_spins, element

    def adjoint(self) -> Any:
        """The Hermitian conjugate A†."""
        terms = {reverse(term): z.conjugate() for term, z in physical_terms(self, self)}
        return self._with(Terms(terms), self)

    def __add__(self, other: Any) -> Any:
        if isinstance(other, numbers.Complex):
            other = Operator(self.n_sites, [["I", [[other, 0]]]])
        if not isinstance(other, Operator):
            return NotImplemented
        if not (self._space or space_of(other)):
            return _deferred_sum(self, other)
        terms = Terms.of([*physical_terms(self, other), *physical_terms(other, self)])
        return self._with(terms, other) if self._space else other._with(terms, self)

    def __mul__(self, factor: Any) -> Any:
        if isinstance(factor, Operator):
            raise TypeError("multiply two operators with @, as in A @ B")
        if not isinstance(factor, numbers.Complex):
            return NotImplemented
        checks.number("the size of an operator's factor", abs(factor))
        scaled = {term: complex(factor) * z for term, z in physical_terms(self, self)}
        return self._with(Terms(scaled), self)

    def __matmul__(self, other: Any) -> Any:
        if not isinstance(other, Operator):
            return NotImplemented
        left, right = physical_terms(self, other), physical_terms(other, self)
        checks.memory("this product", 2000 * len(left) * len(right), "multiply fewer terms")
        terms = Terms.of((one + two, y * z) for one, y in left for two, z in right)
        return Operator._with(self, terms, other)

    def __pow__(self, exponent: int) -> Any:
        factors = [self] * checks.integer("the power of an operator", exponent, 0, 64)
        identity = Operator._with(self, Terms({(): 1.0}), self)
        return functools.reduce(Operator.__matmul__, factors, identity)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, divisor: Any) -> Any:
        return self * (1 / divisor)

    @functools.cached_property
    def _table(self) -> Terms:
        return Terms.of(itertools.chain(*self._unsummed))

    def _with(self, terms: Terms, partner: "Operator") -> "Operator":
        """The result of arithmetic, from its terms in the physical basis."""
        result = operator_with(terms, max(self.n_sites, partner.n_sites))
        result._is_open = self._is_open and partner._is_open
        return result

    def _arguments(self) -> dict[str, Any]:
        return {"n_sites": self.n_sites, "static": self._table.as_lists()}

    def __repr__(self) -> str:
        return f"Operator({self.n_sites} sites, {len(self._table.elements)} terms, Pauli units)"


@has_twin
def off_diagonal_sums(
    operator: Operator, psi: Ansatz, spins: Array, bounded: bool = False
) -> tuple[Array, Array]:
    """Σ ⟨σ|A|σ′⟩ ψ(σ′)/ψ(σ) over all σ′ ≠ σ, and the sum R of the sizes of those terms."""
    log_psi = psi.log_amplitude(spins)
    total, sizes = np.zeros_like(log_psi), np.zeros(len(spins))
    for rows, new_spins, element in operator.off_diagonal(spins):
        log_ratio = log_amplitude_after(psi, new_spins, spins[rows], log_psi[rows]) - log_psi[rows]
        values = element * np.exp(log_bounded(log_ratio) if bounded else log_ratio)
        total = total.astype(np.result_type(total, values), copy=False)
        np.add.at(total, rows, values)
        np.add.at(sizes, rows, np.abs(values))
    return total, sizes


def off_diagonal_sum(operator: Operator, psi: Ansatz, spins: Array, bounded: bool = False) -> Array:
    """The first of `off_diagonal_sums`. Observables ask for ``bounded`` ratios."""
    return off_diagonal_sums(operator, psi, spins, bounded)[0]


def in_space(operator: Any, space: Space) -> Any:
    """The same operator in another sign basis, without the terms that leave that space's sector."""
    turned = frozenset(space.turned) ^ _turned(operator)
    other = placed(copy.copy(operator), space)
    other._table = within(rotated(operator._table, turned), space.sector)
    if terms_of(operator) is None:
        other.off_diagonal = functools.partial(_carried_over, operator, list(turned), space.sector)
    return other


def _turned(operator: Operator) -> frozenset[int]:
    return frozenset(space.turned if (space := space_of(operator)) else ())


def _carried_over(
    operator: Operator, turned: list[int], sector: Sector, spins: Array
) -> Iterator[Connection]:
    for rows, new_spins, element in operator.off_diagonal(spins):
        rows = np.arange(len(spins))[rows]
        kept = lie_in(sector, new_spins) | ~lie_in(sector, spins[rows])
        element = element * np.prod(new_spins[:, turned] * spins[rows][:, turned], axis=1)
        yield rows[kept], new_spins[kept], element[kept]


def operator_with(terms: Terms, n_sites: int) -> Operator:
    operator = Operator(n_sites, [])
    operator._table = terms
    return operator


def _deferred_sum(one: Operator, other: Operator) -> Operator:
    """A table for every partial sum would make ``sum`` quadratic. So would one growing pile."""
    if "_table" in vars(one) and "_table" not in vars(other):
        one, other = other, one
    piles = (physical_terms(one, other),) if "_table" in vars(one) else one._unsummed
    pile = physical_terms(other, one)
    while piles and len(piles[-1]) <= 2 * len(pile):
        piles, pile = piles[:-1], piles[-1] + pile
    result = Operator._with(one, Terms({}), other)
    result._unsummed = (*piles, pile)
    del result._table
    return result


def fits(operator: Operator, n_sites: int) -> bool:
    return operator.n_sites == n_sites or (operator._is_open and operator.n_sites < n_sites)


def hermitian_parts(operator: Operator) -> list[tuple[complex, Operator]]:
    """Its flips as B + iC, with B and C Hermitian: each factor and its part, unless that is 0."""
    flips, parts = operator._table.flips, []
    if not Terms(flips).lacking_their_reverse():
        return [(1, operator)] if flips else []
    for unit in (1, 1j):
        halves = [(term, z / unit / 2) for term, z in flips.items()]
        terms = Terms.of(halves + [(reverse(term), z.conjugate()) for term, z in halves])
        parts += [(unit, operator_with(terms, operator.n_sites))] if terms.flips else []
    return parts


def terms_of(operator: Operator) -> Terms | None:
    """Its table, unless a user's own `off_diagonal` has taken that one's place."""
    is_own = getattr(operator.off_diagonal, "__func__", None) is not Operator.off_diagonal
    return None if is_own else operator._table


def physical_terms(operator: Operator, partner: Operator) -> list[Any]:
    """Its terms and their coefficients, for arithmetic with a partner."""
    if not (fits(operator, partner.n_sites) or fits(partner, operator.n_sites)):
        raise ValueError(
            f"the operators have {operator.n_sites} and {partner.n_sites} sites: build both for "
            "one lattice"
        )
    if not terms_of(operator) or getattr(operator.diagonal, "__func__", 0) is not Operator.diagonal:
        raise TypeError(
            f"{operator} computes its matrix elements in code of its own, which cannot be added or "
            "multiplied: write it as a CouplingHamiltonian, or put the further terms in its class"
        )
    return list(rotated(operator._table, _turned(operator)).elements.items())
