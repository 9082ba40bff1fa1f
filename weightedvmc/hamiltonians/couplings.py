"""A Hamiltonian that is all in its table, from coupling lists."""

import functools
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..lattices.lattice import Lattice, converted, joined
from ..lattices.sector import Sector, sector_of
from ..lattices.space import marshall_sites, space_of
from ..support.arguments import replaced
from ..support.doubts import Doubt
from .base import Hamiltonian, traits_of
from .checks import check_terms
from .lists import checked_lists, guessed_lattice, products_in
from .operator import Operator, physical_terms
from .term_file import read_terms
from .terms import Terms, flipped, rotated, sites_of, within


class CouplingHamiltonian(Hamiltonian):
    """H = Σ J × a product of Pauli operators, on the fast path.

    Parameters
    ----------
    n_sites
        A `Lattice`, or a number of sites. With a number the lattice is a ring if the couplings
        are the same all round it; otherwise its bonds are the pairs of sites that are coupled.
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
        sites = converted(n_sites)
        size = sector_of(sites, zero_magnetization, magnetization, parity).n_sites
        self.static, self.zero_magnetization = (
            checked_lists(static, size, pauli),
            zero_magnetization,
        )
        terms = Terms.of(products_in(self.static))
        if lone := terms.lacking_their_reverse():
            raise ValueError(
                f"these couplings are not Hermitian at the sites {list(sites_of(lone[0]))}: add "
                "each term's conjugate, such as '-+' for '+-'"
            )
        if marshall and not _flips_in_pairs(terms):
            raise ValueError(
                "the Marshall rotation is for terms that flip an even number of spins: pass "
                "marshall=False"
            )
        is_named = isinstance(sites, Lattice)
        lattice = sites if is_named else guessed_lattice(self.static, terms, size)
        sector = {
            "zero_magnetization": zero_magnetization,
            "magnetization": magnetization,
            "parity": parity,
            "spin_flip": spin_flip,
        }
        super().__init__(lattice, **sector)  # type: ignore[arg-type]
        turned = marshall_sites(lattice) if marshall else ()
        self._space = replace(self._space, turned=turned, is_lattice_named=is_named)
        real = {term: z.real for term, z in terms.diagonal.items()}
        self._table = rotated(Terms(terms.flips | real), frozenset(turned))
        check_terms(self._table, self._space)
        self._given = {"n_sites": sites, "static": self.static, "marshall": marshall} | sector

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
        static, size, _ = read_terms(path, getattr(sites, "n_sites", sites), first_site, True)
        static = checked_lists(static, size, pauli)
        return _in_its_sector(sites or size, static, magnetization, spin_flip=spin_flip)

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in self._given.items() if value is not None}

    def _with(self, terms: Terms, partner: Operator) -> Operator:
        if terms.lacking_their_reverse():
            return super()._with(terms, partner)
        models = [each for each in (self, partner) if isinstance(each, Hamiltonian)]
        spaces = [space_of(model) for model in models]
        named = {space.sector for space in spaces if space.is_sector_named}
        spin_flips = {traits_of(model).spin_flip for model in models} - {None}
        if len(set(map(str, named))) > 1 or len(spin_flips) > 1:
            raise ValueError(f"{self} and {partner} are in different sectors: name only one")
        lattices = [space.sector.lattice for space in spaces if space.is_lattice_named]
        lattice = functools.reduce(joined, lattices) if lattices else None
        in_sector = any(space.sector.magnetization is not None for space in spaces)
        kept = next((sector for sector in named if within(terms, sector) is terms), None)
        can_turn = _flips_in_pairs(terms) and (lattice is None or lattice.sublattice is not None)
        result = CouplingHamiltonian(
            lattice or self.n_sites,
            terms.as_lists(),
            zero_magnetization=in_sector and _conserves(terms),
            marshall=can_turn and any(space.turned for space in spaces),
            magnetization=kept.magnetization if kept else None,
            parity=kept.parity if kept else None,
        )
        is_kept = spin_flips and traits_of(result).treats_up_and_down_alike
        return replaced(result, spin_flip=spin_flips.pop()) if is_kept else result


def as_hamiltonian(operator: Any) -> Any:
    """A plain `Operator` as a Hamiltonian, and anything else as it is."""
    if not isinstance(operator, Operator) or isinstance(operator, Hamiltonian):
        return operator
    static = Terms(dict(physical_terms(operator, operator))).as_lists()
    return _in_its_sector(operator.n_sites, static, None)


def _in_its_sector(
    sites: Any, static: list[Any], total: int | None, **named: Any
) -> CouplingHamiltonian:
    sites = Lattice.chain(2, periodic=False) if sites == 2 else sites  # too few for a ring
    named |= {"zero_magnetization": False, "magnetization": total}
    whole = CouplingHamiltonian(sites, static, **named)
    if total is not None or named.get("spin_flip") or not _conserves(whole._table):
        return whole
    # Of an odd number of sites, only a `Lattice` gets the sector nearest to zero.
    return CouplingHamiltonian(whole.lattice if whole.n_sites % 2 else sites, static)


def lattice_doubts(hamiltonian: Hamiltonian) -> list[Doubt]:
    """Where a guessed lattice leaves terms out, distances on it may not be the user's."""
    space = space_of(hamiltonian)
    if space.is_lattice_named or not isinstance(hamiltonian, CouplingHamiltonian):
        return []
    lattice = space.sector.lattice
    places = {frozenset(sites_of(term)) for term, _ in products_in(hamiltonian.static)}
    if all(len(sites) < 2 for sites in places - set(map(frozenset, lattice.bonds))):
        return []
    message = (
        f"distances are taken on {lattice}, which was guessed from the couplings and does not hold "
        "all of them. To choose, give the Hamiltonian a Lattice in place of its number of sites"
    )
    return [] if traits_of(hamiltonian).is_uniform_ring else [Doubt(message, "lattice")]


def _conserves(terms: Terms) -> bool:
    return within(terms, Sector(4, True)) is terms


def _flips_in_pairs(terms: Terms) -> bool:
    return not any(len(flipped(term)) % 2 for term in terms.flips)
