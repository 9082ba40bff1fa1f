"""Converts an operator to a network's sector and sign basis, before it is applied."""

import copy
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ..ansatz.base import Ansatz
from ..lattices.sector import Sector
from ..lattices.space import Method, Space
from ..lattices.spins import checked_once
from ..support.arrays import Array
from .checks import check_hamiltonian
from .terms import rotated, within


def in_space(operator: Any, space: Space) -> Any:
    """The same operator in another sign basis, without the terms that leave that space's sector."""
    turned = tuple(sorted(set(space.turned) ^ set(operator.space.turned if operator.space else ())))
    other = copy.copy(operator)
    other.space, other.term_table = space, within(rotated(other.term_table, turned), space.sector)
    if operator.terms is None:
        other.off_diagonal = functools.partial(_carried_over, operator, list(turned), space.sector)
    return other


def _carried_over(operator: Any, turned: list[int], sector: Sector, spins: Array) -> Iterator[Any]:
    for rows, new_spins, element in operator.off_diagonal(spins):
        rows = np.arange(len(spins))[rows]
        kept = sector.holds(new_spins) | ~sector.holds(spins[rows])
        element = element * np.prod(new_spins[:, turned] * spins[rows][:, turned], axis=1)
        yield rows[kept], new_spins[kept], element[kept]


def in_basis_of(hamiltonian: Any, psi: Ansatz) -> Any:
    """H in its own sector, and in the sign basis of a trained network."""
    if psi.space is None or psi.space.turned == hamiltonian.space.turned:
        return hamiltonian
    return in_space(hamiltonian, replace(hamiltonian.space, turned=psi.space.turned))


def seen_by(hamiltonian: Any, psi: Ansatz) -> Any:
    """H in the space of a trained network. An untrained network uses H's own space."""
    hamiltonian.check_ansatz(psi)
    own, other = hamiltonian.space, psi.space
    if other is None or other is own or other == own:
        return hamiltonian
    sector = replace(other.sector, lattice=(own if own.is_lattice_named else other).sector.lattice)
    if sector == own.sector:
        return in_basis_of(hamiltonian, psi)
    return in_space(hamiltonian, replace(other, sector=sector))


def as_measured(hamiltonian: Any, psi: Ansatz) -> Any:
    """`seen_by`, after checking H."""
    check_hamiltonian(hamiltonian)
    return seen_by(hamiltonian, psi)


def in_space_of_psi(formula: Method) -> Method:
    """Check the arguments of a formula of H, ψ and spins, and give it H as it is `seen_by` ψ."""

    @functools.wraps(formula)
    def checked(hamiltonian: Any, psi: Ansatz, spins: Array) -> Any:
        seen = seen_by(hamiltonian, psi)
        with checked_once(spins, seen.n_sites) as spins:
            if seen.sector is not hamiltonian.sector:
                seen.sector.check(spins)
            return formula(seen, psi, spins)

    return cast(Method, checked)
