"""A Hamiltonian that is built from coupling lists, with no code of its own."""

import os
from collections.abc import Sequence
from typing import Any

from ..lattices.lattice import Lattice, converted
from . import checks
from .arithmetic import physical_terms
from .base import Hamiltonian, Operator
from .guesses import guessed_sector, on_guessed_lattice
from .lists import checked_lists, terms_in
from .term_file import read_terms
from .terms import rotated


class CouplingHamiltonian(Hamiltonian):
    """H = Σ J × a product of Pauli operators, on the fast path.

    Parameters
    ----------
    n_sites
        A `Lattice`, or a number of sites. With a number the lattice is a ring if the couplings are
        translation-invariant; otherwise its bonds are the pairs of sites that are coupled.
    static, pauli
        Coupling lists, as for `Operator`. The sum must be Hermitian.
    zero_magnetization
        Pass False if H does not conserve Sz.
    magnetization, parity, spin_flip
        Name a sector by its Σσᶻ, its Πσᶻ or its Πσˣ, as for `Hamiltonian`.
    marshall
        Apply the Marshall rotation to the matrix elements. `train` does not need that: it finds
        the signs itself.
    """

    diagonal = Operator.diagonal

    def __init__(
        self,
        n_sites: int | Lattice,
        static: Sequence[Any],
        *,
        zero_magnetization: bool = True,
        marshall: bool = False,
        magnetization: int | None = None,
        pauli: int = True,
        parity: int | None = None,
        spin_flip: int | None = None,
    ) -> None:
        given: dict[str, Any] = {"marshall": marshall, "zero_magnetization": zero_magnetization}
        given |= {"magnetization": magnetization, "parity": parity, "spin_flip": spin_flip}
        super().__init__(sites := converted(n_sites), **given)
        self.static = checked_lists(static, self.n_sites, pauli)
        terms = checks.hermitian(terms_in(self.static), marshall)
        if not self.space.is_lattice_named:
            self.space = on_guessed_lattice(self.space, self.static, terms)
            self.lattice = self.sector.lattice
        self.term_table = checks.terms(rotated(terms, self.space.turned), self.sector)
        self._given = {"n_sites": sites, "static": self.static} | given

    @staticmethod
    def from_file(
        path: str | os.PathLike[str],
        n_sites: Any = None,
        *,
        first_site: int | None = None,
        pauli: int = True,
        magnetization: int | None = None,
        spin_flip: int | None = None,
    ) -> "CouplingHamiltonian":
        """`Operator.from_file` as a Hamiltonian, in a sector if it conserves the magnetization."""
        sites = converted(n_sites)
        static, size, _ = read_terms(path, getattr(sites, "n_sites", sites), first_site, pauli)
        arguments = guessed_sector(sites or size, static, magnetization, spin_flip)
        return CouplingHamiltonian(**arguments)

    @property
    def class_of_sums(self) -> type:  # Heisenberg plus a field is not a `Heisenberg`
        return CouplingHamiltonian

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in self._given.items() if value is not None}


def as_hamiltonian(operator: Any) -> Any:
    """A plain `Operator` as a Hamiltonian, and anything else as it is."""
    if not isinstance(operator, Operator) or isinstance(operator, Hamiltonian):
        return operator
    static = physical_terms(operator).as_lists()
    return CouplingHamiltonian(**guessed_sector(operator.n_sites, static, None, None))
