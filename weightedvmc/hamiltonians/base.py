"""A Hamiltonian: a Hermitian operator on a space. Its local energy sets the *evolution*."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ..ansatz.base import Ansatz
from ..ansatz.foreign import check_basis
from ..lattices.lattice import Lattice, converted, is_plain_ring, unlabelled
from ..lattices.sector import Sector, can_turn_over, sector_of
from ..lattices.space import Space, marshall_sites, space_of
from ..lattices.spins import checked_once, sign_angle
from ..lattices.symmetry import Symmetry
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from .checks import check_elements, check_fit, check_terms
from .operator import Operator, in_space, off_diagonal_sums
from .rules import FlipRule, as_rules, as_terms
from .terms import Terms
from .traits import Traits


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
        Only a ``magnetization`` binds `train` and the exact solvers, which otherwise search all.
    parity
        Work in the sector where Πσᶻ is 1 or −1 instead.
    spin_flip
        Seek the lowest state of that sector, or of the whole space, in which Πσˣ is 1 or −1.
    marshall
        Whether the matrix elements are those after the Marshall rotation, which changes the
        sign of σˣ and σʸ on one sublattice. Observables undo it.
    """

    _space: Space
    _spin_flip: int | None = None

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
        sites = converted(n_sites)
        sector = sector_of(sites, zero_magnetization, magnetization, parity)
        if spin_flip not in (None, 1, -1):
            raise ValueError(f"spin_flip must be 1 or -1, not {spin_flip!r}")
        if spin_flip and not can_turn_over(sector):
            raise ValueError(f"flipping all spins leads out of {sector}: leave out spin_flip")
        self._spin_flip = spin_flip and int(spin_flip)
        is_named = (magnetization, parity, spin_flip) != (None, None, None)
        turned = marshall_sites(sector.lattice) if marshall else ()
        # A number alone does not say that a user's terms follow the bonds of a ring.
        self._space = Space(sector, turned, is_named, isinstance(sites, Lattice))
        self.n_sites, self._table = sector.n_sites, Terms({})
        self._take_rules(rules)
        if unlabelled(sector.lattice) is not sector.lattice:
            message = f"only the built-in models read the weights and colours of {sector.lattice}"
            advice = "put them in your terms, and pass Lattice(n_sites, bonds) without them"
            warn_of([f"{message}: {advice}"], stacklevel=3)

    @abstractmethod
    def diagonal(self, spins: Array) -> Array:
        """⟨σ|H|σ⟩, with shape (n_samples,)."""

    def local_energy(self, psi: Ansatz, spins: Array) -> Array:
        """E_loc(σ) = (Hψ)(σ)/ψ(σ) = Σ_σ′ ⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ), in the space that ψ lives in."""
        return self._energy_and_rate(psi, spins)[0]

    def _energy_and_rate(self, psi: Ansatz, spins: Array) -> tuple[Array, Array]:
        seen = seen_by(self, psi)
        with checked_once(spins, self.n_sites) as spins:
            if seen.sector is not self.sector:
                seen.sector.check(spins)
            off_diagonal, rate = off_diagonal_sums(seen, psi, spins)
            return self.diagonal(spins) + off_diagonal, rate

    def physical_log_amplitude(self, psi: Ansatz, spins: Array) -> Array:
        """The complex log ψ in the physical basis, with any Marshall rotation undone."""
        signs = seen_by(self, psi)._space.signs
        with checked_once(spins, self.n_sites) as spins:
            return psi.log_amplitude(spins).astype(complex) + sign_angle(spins, signs)

    def check_ansatz(self, psi: Ansatz) -> None:
        """Refuse a wave function of another lattice, or of another sector than the one named."""
        check_fit(self, psi, lambda *shared: self._traits.allows(*shared))
        check_basis(psi, self)

    def has_signs(self) -> bool:
        """Whether some off-diagonal element is not negative, so that ψ may have to change sign."""
        return self._traits.has_signs(self._traits.unrotated)

    def caveat(self) -> str | None:
        """Why a symmetric state in the sector may miss the ground state, if so."""
        if not self._traits.has_signs(self._traits.signs):
            return None
        return (
            "this Hamiltonian has off-diagonal elements that no sign rotation makes negative, so "
            "its ground state may have signs, phases or a momentum that the ansatz cannot "
            "represent. Compare with exact_diagonalization on a small lattice"
        )

    @property
    def sector(self) -> Sector:
        return self._space.sector

    @property
    def marshall(self) -> bool:
        return bool(self._space.turned)

    @marshall.setter
    def marshall(self, is_rotated: bool) -> None:
        if self._space is not None:  # a subclass may set it before it calls __init__
            turned = marshall_sites(self.sector.lattice) if is_rotated else ()
            self._space = replace(self._space, turned=turned)

    @property
    def rules(self) -> Sequence[FlipRule]:
        return self._rules or as_rules(self._table, self.sector.lattice)

    @rules.setter
    def rules(self, rules: Sequence[FlipRule]) -> None:
        self._rules = rules
        if self._space is not None:
            self._take_rules(rules)

    def _take_rules(self, rules: Sequence[FlipRule]) -> None:
        self._rules = tuple(rules)
        self._table = Terms(self._table.diagonal | as_terms(self._rules, self.sector.lattice))
        check_terms(self._table, self._space)

    # These two can be overwritten, since a user's class may have attributes of these names.

    @cached_property
    def lattice(self) -> Lattice:
        """Its sites and bonds."""
        return self.sector.lattice

    @cached_property
    def symmetry(self) -> Symmetry:
        """The part of the lattice's symmetry that leaves it unchanged."""
        return self._traits.unrotated_symmetry

    @property
    def _traits(self) -> Traits:
        traits = vars(self).get("_found")
        if traits is None or traits.operator is not self:  # a copy may be in another space
            spin_flip = self._spin_flip if can_turn_over(self.sector) else None
            traits = vars(self)["_found"] = Traits(self, spin_flip)
        return traits

    def _where(self) -> str:
        """The lattice and the sector, as they are written in a repr."""
        lattice, total = self.sector.lattice, self.sector.magnetization
        text = f"n_sites={self.n_sites}" if is_plain_ring(lattice) else repr(lattice)
        text += f", parity={self.sector.parity}" if self.sector.parity else ""
        text += f", spin_flip={self._spin_flip}" if self._spin_flip else ""
        return f"{text}, magnetization={total}" if total else text

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._where()})"


_LOCAL_ENERGY = Hamiltonian.local_energy


def energy_and_rate(hamiltonian: Hamiltonian, psi: Ansatz, spins: Array) -> tuple[Array, Array]:
    """E_loc, and R = Σ |⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ)| over σ′ ≠ σ: how fast amplitude flows at σ."""
    energy, rate = hamiltonian._energy_and_rate(psi, spins)
    is_users = getattr(hamiltonian.local_energy, "__func__", None) is not _LOCAL_ENERGY
    return hamiltonian.local_energy(psi, spins) if is_users else energy, rate


def seen_by(hamiltonian: Hamiltonian, psi: Ansatz) -> Hamiltonian:
    """H in the space of a trained network. One that was built by hand is read in H's own."""
    hamiltonian.check_ansatz(psi)
    own, other = hamiltonian._space, space_of(psi)
    if other is None or other is own or other == own:
        return hamiltonian
    lattice = (own if own.is_lattice_named else other).sector.lattice
    sector = replace(other.sector, lattice=lattice)
    if sector == own.sector:
        return in_basis_of(hamiltonian, psi)
    return in_space(hamiltonian, replace(other, sector=sector))


def traits_of(hamiltonian: Hamiltonian) -> Traits:
    return hamiltonian._traits


def check_hamiltonian(hamiltonian: Hamiltonian, hermitian: bool = True) -> None:
    """Refuse anything but a Hamiltonian. Its matrix elements are examined the first time."""
    example = "Heisenberg(n_sites), or a Hermitian sum with one"
    checks.instance("the Hamiltonian", hamiltonian, Hamiltonian, example)
    if hermitian and not hamiltonian._traits.is_checked:
        check_elements(hamiltonian, hamiltonian._traits.probes)
        if hamiltonian._traits.spin_flip and not hamiltonian._traits.treats_up_and_down_alike:
            raise ValueError(f"flipping all spins changes {hamiltonian}: leave out spin_flip")
        hamiltonian._traits.is_checked = True


def check_scale(hamiltonian: Hamiltonian) -> None:
    """Refuse couplings whose variance, or the square of an outlier, no float could hold."""
    if (size := hamiltonian._traits.size) and not 1e-80 <= size <= 1e80:
        raise ValueError(
            f"this Hamiltonian's matrix elements are about {size:.0e}, and sampling needs them "
            "between 1e-80 and 1e+80: change the unit of energy"
        )


def as_measured(hamiltonian: Hamiltonian, psi: Ansatz) -> Hamiltonian:
    """`seen_by`, after checking H."""
    check_hamiltonian(hamiltonian)
    return seen_by(hamiltonian, psi)


def in_basis_of(hamiltonian: Hamiltonian, psi: Ansatz) -> Hamiltonian:
    """H in its own sector, and in the sign basis of a trained network."""
    own, turned = hamiltonian._space, (space_of(psi) or hamiltonian._space).turned
    return (
        hamiltonian if turned == own.turned else in_space(hamiltonian, replace(own, turned=turned))
    )
