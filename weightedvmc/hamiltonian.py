"""Hamiltonians and their local energy: the direction of *evolution*."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from . import checks
from .ansatz import Ansatz, kernel_features
from .kernels import estimators
from .spins import Array, Sector, as_spins

# Part of H acting on a batch: the rows σ that it applies to, their σ′, and ⟨σ|H|σ′⟩.
Term = tuple[Array, Array, complex | Array]


@dataclass(frozen=True)
class FlipRule:
    """An off-diagonal matrix element ⟨σ|H|σ′⟩, repeated at every site i of the ring.

    Where the spins of σ at i + ``offsets`` equal ``spins``, σ′ has them flipped.
    ``FlipRule(-2, (0, 1), (1, -1))`` turns ↑↓ into ↓↑ with matrix element −2.
    Offsets listed in ``spectators`` must match too, but are not flipped.
    """

    element: complex
    offsets: tuple[int, ...]
    spins: tuple[int, ...]
    spectators: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if len(self.offsets) != len(self.spins) or not set(self.spins) <= {1, -1}:
            raise ValueError(f"{self} needs one spin, +1 or -1, for each offset")
        if not set(self.offsets) - set(self.spectators):
            raise ValueError(f"{self} flips nothing: put it in the diagonal")

    def conditions(self) -> list[tuple[int, int, bool]]:
        """Each offset, the spin that it needs, and whether it flips."""
        pairs = zip(self.offsets, self.spins, strict=True)
        return [(offset, spin, offset not in self.spectators) for offset, spin in pairs]

    def apply(self, spins: Array) -> Iterator[Term]:
        """One term for each site."""
        n_sites = spins.shape[1]
        signs = [-1 if flips else 1 for _, _, flips in self.conditions()]
        for site in range(n_sites):
            sites = (site + np.array(self.offsets)) % n_sites
            rows = np.flatnonzero(np.all(spins[:, sites] == self.spins, axis=1))
            new_spins = spins[rows]
            new_spins[:, sites] *= np.array(signs, dtype=np.int8)
            yield rows, new_spins, self.element


def weighted_ratios(terms: Iterable[Term], psi: Ansatz, spins: Array) -> Array:
    """Σ_σ′ ⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ), over the given off-diagonal terms."""
    log_psi = psi.log_amplitude(spins)
    total = np.zeros_like(log_psi)
    for rows, new_spins, element in terms:
        values = element * np.exp(psi.log_amplitude(new_spins) - log_psi[rows])
        total = total.astype(np.result_type(total, values), copy=False)
        np.add.at(total, rows, values)
    return total


def rule_sums(rules: Sequence[FlipRule], psi: Ansatz, spins: Array) -> Array:
    """`weighted_ratios` for the terms of these rules, through its fast twin if that takes ψ."""
    if features := kernel_features(psi):
        sums = estimators.ratio_sums(*features, spins, [rule.conditions() for rule in rules])
        return (sums * [rule.element for rule in rules]).sum(axis=1)
    return weighted_ratios((term for rule in rules for term in rule.apply(spins)), psi, spins)


class Hamiltonian(ABC):
    """A spin-½ Hamiltonian on a ring, in Pauli units.

    For your own, write `diagonal` and pass ``rules``: it then runs on the fast path.
    For matrix elements that rules cannot express, override `off_diagonal` instead.

    Parameters
    ----------
    n_sites
        The length N of the ring.
    rules
        The off-diagonal matrix elements, as `FlipRule` objects.
    zero_magnetization
        Work in the sector Sz = 0. Otherwise all 2^N configurations take part.
    marshall
        Whether the matrix elements are those after the Marshall rotation, which changes the
        sign of σˣ and σʸ on every second site. Observables undo it.
    """

    def __init__(
        self,
        n_sites: int,
        rules: Sequence[FlipRule] = (),
        *,
        zero_magnetization: bool = True,
        marshall: bool = False,
    ) -> None:
        self.sector = Sector(n_sites, zero_magnetization)
        self.n_sites, self.rules, self.marshall = int(n_sites), tuple(rules), marshall
        for rule in self.rules:
            if len({offset % n_sites for offset in rule.offsets}) < len(rule.offsets):
                raise ValueError(f"{rule} names a site twice on a ring of {n_sites} sites")
            flipped = [spin for _, spin, flips in rule.conditions() if flips]
            if zero_magnetization and sum(flipped) != 0:
                raise ValueError(
                    "this Hamiltonian changes the magnetization, so the sector Sz = 0 cannot "
                    "represent it: pass zero_magnetization=False"
                )

    @abstractmethod
    def diagonal(self, spins: Array) -> Array:
        """⟨σ|H|σ⟩, with shape (n_samples,)."""

    def off_diagonal(self, spins: Array) -> Iterator[Term]:
        """Term by term: the rows σ that it acts on, the configurations σ′, and ⟨σ|H|σ′⟩."""
        for rule in self.rules:
            yield from rule.apply(spins)

    def local_energy(self, psi: Ansatz, spins: Array) -> Array:
        """E_loc(σ) = (Hψ)(σ)/ψ(σ) = Σ_σ′ ⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ)."""
        self.check_ansatz(psi)
        spins = as_spins(spins, self.n_sites)
        if type(self).off_diagonal is Hamiltonian.off_diagonal:
            return self.diagonal(spins) + rule_sums(self.rules, psi, spins)
        return self.diagonal(spins) + weighted_ratios(self.off_diagonal(spins), psi, spins)

    def check_ansatz(self, psi: Ansatz) -> None:
        """Refuse a wave function of another chain."""
        checks.instance("psi", psi, Ansatz, "RBMAnsatz.random(n_sites, alpha)")
        if psi.n_sites != self.n_sites:
            raise ValueError(
                f"the ansatz has {psi.n_sites} sites and the Hamiltonian "
                f"{self.n_sites}: build both for one chain"
            )

    def caveat(self) -> str | None:
        """Why a translation-invariant state in the sector may miss the ground state, if so."""
        return None

    def has_signs(self) -> bool:
        """Whether some off-diagonal element is not negative, so that ψ may have to change sign."""
        return any(rule.element.real > 0 or rule.element.imag != 0 for rule in self.rules)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(n_sites={self.n_sites})"


def check_hamiltonian(hamiltonian: Hamiltonian) -> None:
    """Refuse anything but a Hamiltonian."""
    checks.instance("the Hamiltonian", hamiltonian, Hamiltonian, "Heisenberg(n_sites)")
