"""Operators and Hamiltonians: their terms, the connections σ → σ′, and the local energy."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.neighbours import log_amplitude_after, log_bounded
from ..lattices.lattice import Lattice
from ..lattices.sector import Sector
from ..lattices.space import OnASpace, Space
from ..lattices.spins import as_spins, products, sign_angle
from ..lattices.symmetry import Symmetry
from ..support.arrays import Array
from ..support.twins import has_twin, is_as_tested
from . import applied, arithmetic, checks
from .identity import written
from .lists import checked_lists, terms_in
from .rules import FlipRule, as_terms
from .spaces import in_space, in_space_of_psi, seen_by
from .term_file import read_terms
from .terms import Terms
from .traits import Traits

# One term acting on a batch: the rows σ that it applies to, their σ′, and ⟨σ|A|σ′⟩.
Connection = tuple[Array, Array, complex | Array]


class Operator(OnASpace):
    """A = Σ J × a product of Pauli operators, in the physical basis.

    You can add and subtract operators, multiply them by numbers, multiply them together with ``@``,
    and take powers ``A**n``. A Hermitian sum that includes a Hamiltonian is a Hamiltonian, in the
    same sector if it conserves that. ``A @ psi`` is the wave function Aψ.

    Parameters
    ----------
    static
        ``[[letters, [[J, site, site, ...], ...]], ...]`` with the letters x, y, z, +, -, n and I.
        ``[["zz", [[1.0, i, (i + 1) % N] for i in range(N)]]]`` is Σ σᶻᵢσᶻᵢ₊₁. As in QuSpin with
        ``pauli=1``, σ± = σˣ ± iσʸ. n is (1 + σᶻ)/2, and a term may name a site twice.
    pauli
        As in QuSpin: False means spin-½ operators, and −1 means that for + and - only.
    """

    fits_more_sites = False  # if its file did not say how many there are

    def __init__(self, n_sites: int, static: Sequence[Any], *, pauli: int = True) -> None:
        self.term_table = terms_in(checked_lists(static, n_sites, pauli))
        self.n_sites = int(n_sites)

    def diagonal(self, spins: Array) -> Array:
        """⟨σ|A|σ⟩, with shape (n_samples,)."""
        parts = (products(np.asarray(spins), *group) for group in self.term_table.z_products)
        return sum(parts, start=np.zeros(len(spins)))

    def off_diagonal(self, spins: Array) -> Iterator[Connection]:
        """Term by term: the rows σ that it acts on, the configurations σ′, and ⟨σ|A|σ′⟩."""
        for term, element in self.term_table.flips.items():
            rows = np.flatnonzero(np.all(spins[:, term.sites] == term.needed_spins, axis=1))
            new_spins = spins[rows]
            new_spins[:, term.flipped] *= -1
            yield rows, new_spins, element

    def local_value(self, psi: Ansatz, spins: Array) -> Array:
        """(Aψ)(σ)/ψ(σ), in the space of ψ. Its mean under |ψ|² is ⟨A⟩."""
        seen, spins = in_space(self, psi.space) if psi.space else self, as_spins(spins, psi.n_sites)
        return seen.diagonal(spins) + off_diagonal_sum(seen, psi, spins)

    @property
    def terms(self) -> Terms | None:  # None if a user's own `off_diagonal` takes their place
        return self.term_table if inherits(self.off_diagonal, Operator.off_diagonal) else None

    @property
    def is_all_terms(self) -> bool:  # and no code of the user's own
        return self.terms is not None and inherits(self.diagonal, Operator.diagonal)

    @staticmethod
    def from_terms(terms: Terms, n_sites: int, fits_more_sites: bool = False) -> "Operator":
        operator = Operator(n_sites, [])
        operator.term_table, operator.fits_more_sites = terms, fits_more_sites
        return operator

    @staticmethod
    def from_file(
        path: str | os.PathLike[str],
        n_sites: int | None = None,
        *,
        first_site: int | None = None,
        pauli: int = True,
    ) -> "Operator":
        """A text file with one term per line, such as ``zz -1.0 0 1``, or OpenFermion's text.

        Sites count from 0, or from ``first_site``. Unless ``n_sites`` or a first line gives their
        number, it suits any network or operator that has the sites that it names.
        """
        static, size, is_stated = read_terms(path, n_sites, first_site, pauli, is_whole=False)
        return Operator.from_terms(terms_in(static), size, not is_stated)

    __add__ = __radd__ = arithmetic.add
    __sub__, __rsub__, __neg__ = arithmetic.subtract, arithmetic.subtract_from, arithmetic.negate
    __mul__ = __rmul__ = arithmetic.scale
    __truediv__, __matmul__, __pow__ = arithmetic.divide, applied.times, arithmetic.power
    adjoint = arithmetic.adjoint
    __array_ufunc__ = None  # so that a NumPy number on the left leaves the product to this class

    def _arguments(self) -> dict[str, Any]:
        return {"n_sites": self.n_sites, "static": self.term_table.as_lists()}

    def __repr__(self) -> str:
        return f"Operator({self.n_sites} sites, {len(self.term_table.elements)} terms, Pauli units)"


@has_twin
def off_diagonal_sums(
    operator: Operator, psi: Ansatz, spins: Array, bounded: bool = False
) -> tuple[Array, Array]:
    """Σ ⟨σ|A|σ′⟩ ψ(σ′)/ψ(σ) over all σ′ ≠ σ, and the sum R of their absolute values."""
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


class Hamiltonian(Operator, ABC):
    """A spin-½ Hamiltonian, in Pauli units.

    For your own, write `diagonal` and pass ``rules``: it then runs on the fast path.
    For matrix elements that rules cannot express, override `off_diagonal` instead.

    Parameters
    ----------
    n_sites
        A `Lattice`, or the length N of a ring.
    rules
        The off-diagonal matrix elements, as `FlipRule` objects.
    zero_magnetization, magnetization
        Work in the sector Sz = 0, or in that of a given Σσᶻ, or else with all 2^N configurations.
        Of the two, only ``magnetization`` restricts the search of `train` and the exact solvers.
    parity
        Work in the sector where Πσᶻ is 1 or −1 instead.
    spin_flip
        Find the lowest state of that sector, or of the whole space, in which Πσˣ is 1 or −1.
    marshall
        Whether the matrix elements are those after the Marshall rotation, which changes the
        sign of σˣ and σʸ on one sublattice. Observables undo it.
    """

    space: Space

    def __init__(
        self,
        n_sites: int | Lattice,
        rules: Sequence[FlipRule] = (),
        *,
        zero_magnetization: bool = True,
        marshall: bool = False,
        magnetization: int | None = None,
        parity: int | None = None,
        spin_flip: int | None = None,
    ) -> None:
        sector = zero_magnetization, magnetization, parity
        self.space, self._spin_flip = checks.space(n_sites, sector, spin_flip, marshall), spin_flip
        self.lattice, self.n_sites = self.sector.lattice, self.sector.n_sites
        self.term_table = checks.terms(as_terms(rules, self.lattice), self.sector)

    @abstractmethod
    def diagonal(self, spins: Array) -> Array:
        """⟨σ|H|σ⟩, with shape (n_samples,)."""

    @in_space_of_psi
    def local_energy(self, psi: Ansatz, spins: Array) -> Array:
        """E_loc(σ) = (Hψ)(σ)/ψ(σ) = Σ_σ′ ⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ), in the space of ψ."""
        return self.diagonal(spins) + off_diagonal_sum(self, psi, spins)

    def local_value(self, psi: Ansatz, spins: Array) -> Array:
        return self.local_energy(psi, spins)

    def physical_log_amplitude(self, psi: Ansatz, spins: Array) -> Array:
        """The complex log ψ in the physical basis, with any Marshall rotation undone."""
        signs, spins = seen_by(self, psi).space.signs, as_spins(spins, self.n_sites)
        return psi.log_amplitude(spins).astype(complex) + sign_angle(spins, signs)

    def check_ansatz(self, psi: Ansatz) -> None:
        """Refuse a wave function of another lattice, or of another sector than the one named."""
        checks.ansatz(self, psi)

    def has_signs(self) -> bool:
        """Whether some off-diagonal element is not negative, so that ψ may have to change sign."""
        return self.traits.has_signs(self.traits.unrotated)

    def caveat(self) -> str | None:
        """Why a symmetric state in the sector may miss the ground state, or None."""
        if not self.traits.has_signs(self.traits.signs):
            return None
        return (
            "this Hamiltonian has off-diagonal elements that no sign rotation makes negative, so "
            "its ground state may have signs, phases or a momentum that the ansatz cannot "
            "represent. Compare with exact_diagonalization on a small lattice"
        )

    @property
    def sector(self) -> Sector:
        return self.space.sector

    @property
    def marshall(self) -> bool:
        return bool(self.space.turned)

    @property
    def symmetry(self) -> Symmetry:
        """The part of the lattice's symmetry that leaves it unchanged."""
        return self.traits.unrotated_symmetry

    @property
    def traits(self) -> Traits:
        # Found once, and again for a copy, which may be in another space.
        if not hasattr(self, "_traits") or self._traits.operator is not self:
            self._traits: Traits = Traits(self, self._spin_flip)
        return self._traits

    __repr__ = written


@in_space_of_psi
def energy_and_rate(hamiltonian: Hamiltonian, psi: Ansatz, spins: Array) -> tuple[Array, Array]:
    """E_loc, and from the same sum the rate R = Σ |⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ)| over σ′ ≠ σ."""
    total, rate = off_diagonal_sums(hamiltonian, psi, spins)
    if inherits(hamiltonian.local_energy, Hamiltonian.local_energy) and is_as_tested(__name__):
        return hamiltonian.diagonal(spins) + total, rate
    return hamiltonian.local_energy(psi, spins), rate  # a formula that you have changed


def inherits(method: Any, formula: Any) -> bool:
    """Whether an object's method is this formula, and not one of the user's own."""
    return getattr(method, "__func__", None) is formula
