"""A wave function that is another one with an operator applied to it: ``A @ psi``."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz, any_log
from ..lattices.sector import Sector, sector_of
from ..lattices.space import Space, placed, zero_outside
from ..lattices.spins import takes_spins
from ..support.arrays import Array
from . import arithmetic
from .spaces import in_space, seen_by

_VANISHING = 1e-16  # relative to ψ nearby. It replaces a zero, which has no log


class AppliedState(Ansatz):
    """(Aψ)(σ) = Σ ⟨σ|A|σ′⟩ ψ(σ′), which is not normalised. ``A @ psi`` makes one.

    A is its ``operator``, and ψ its ``network``, whose parameters it has. It keeps the sign basis
    of ψ, and lies in the sector that A maps ψ to.
    """

    def __init__(self, operator: Any, network: Ansatz, space: Space | None) -> None:
        self.operator, self.network = operator, placed(network, space)
        self.n_sites, self.parameters = network.n_sites, network.parameters
        sites = space.sector.lattice if space else getattr(network, "lattice", self.n_sites)
        self._whole = sector_of(sites, False, None)
        self._seen = in_space(operator, Space(self._whole, space.turned if space else ()))
        self.space = space and Space(_sector_after(self._seen, space.sector), space.turned)

    @property
    def is_near_network(self) -> bool:  # so that the network's fast walk can propose its moves
        return self.operator.terms is not None and not self.operator.terms.flips

    @takes_spins
    @zero_outside
    def log_amplitude(self, spins: Array) -> Array:
        logs, factors = self.factored(spins)
        return logs + np.log(np.where(factors == 0, _VANISHING, factors))

    def factored(self, spins: Array) -> tuple[Array, Array]:
        """Aψ as exp(log) × factor. Within ψ's sector, these are log ψ and the local value of A."""
        nearby, distance = _nearest(spins, self._home)
        logs, factors = any_log(self.network, nearby), np.zeros(len(spins), complex)
        if (inside := distance == 0).any():
            factors[inside] = self.operator.local_value(self.network, spins[inside])
        outside = np.flatnonzero(~inside)
        for rows, _, values in self._terms(spins[outside], logs[outside]) if outside.size else ():
            factors[outside[rows]] += values
        return logs - 2.0 * distance * (factors == 0), factors  # the slope guides walkers back

    @takes_spins
    def log_derivatives(self, spins: Array) -> Array:
        """The derivatives of ψ at each σ′, weighted by its share of the sum."""
        total, sizes = np.zeros((len(spins), self.parameters.size), complex), np.zeros(len(spins))
        for rows, new_spins, shares in self._terms(spins, self.log_amplitude(spins)):
            total[rows] += shares[:, None] * self.network.log_derivatives(new_spins)
            sizes[rows] += np.abs(shares)
        return total * (sizes < 1e12)[:, None]  # beyond that, the sum is a zero and its rounding

    def _terms(self, spins: Array, logs: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Term by term: the rows σ, their σ′ in ψ's sector, and ⟨σ|A|σ′⟩ ψ(σ′)/exp(logs)."""
        diagonal = np.arange(len(spins)), spins, self._seen.diagonal(spins)
        for rows, new_spins, element in (diagonal, *self._seen.off_diagonal(spins)):
            rows, element = np.arange(len(spins))[rows], element * np.ones(len(new_spins))
            if (kept := self._home.holds(new_spins) & (element != 0)).any():
                ratios = np.exp(any_log(self.network, new_spins[kept]) - logs[rows[kept]])
                yield rows[kept], new_spins[kept], element[kept] * ratios

    @property
    def _home(self) -> Sector:
        return self.network.space.sector if self.network.space else self._whole

    def with_parameters(self, parameters: Array) -> Any:
        other = super().with_parameters(parameters)
        other.network = self.network.with_parameters(parameters)
        return other

    def _arguments(self) -> dict[str, Any]:
        return {"operator": self.operator, "network": self.network, "space": self.network.space}

    def __repr__(self) -> str:
        return f"{self.operator} @ {self.network}"


class LanczosState(AppliedState):
    """[1 + a (H − E)] ψ, which is ψ(σ) × [1 + a (E_loc(σ) − E)]. `lanczos_step` makes one.

    ψ is its ``network``, E its ``energy``, and a its one parameter. ``gain`` is the `Measurement`
    of how far its energy lies below the network's. A saved file does not keep the gain.
    """

    gain: Any = None
    is_near_network = True
    with_parameters = Ansatz.with_parameters

    def __init__(
        self, hamiltonian: Any, network: Ansatz, space: Space, energy: float, a: float
    ) -> None:
        super().__init__(hamiltonian, network, space)
        self.hamiltonian, self.energy, self.parameters = hamiltonian, energy, np.array([a])
        self.space = space

    def factored(self, spins: Array) -> tuple[Array, Array]:
        logs, energies = super().factored(spins)
        return logs, 1 + self.parameters[0] * (energies - self.energy)

    @takes_spins
    def log_derivatives(self, spins: Array) -> Array:
        deviations = super().factored(spins)[1][:, None] - self.energy
        return deviations / (1 + self.parameters * deviations)

    def _arguments(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("hamiltonian", "network", "energy")}
        return own | {"space": self.network.space, "a": self.parameters[0]}

    def __repr__(self) -> str:
        gain = "" if self.gain is None else f", lower in energy by {self.gain}"
        return f"LanczosState(one step from {self.network}{gain})"


def times(self: Any, psi: Any) -> Any:
    """The ``@`` of an `Operator`: with a wave function, or with another operator."""
    if not isinstance(psi, Ansatz):
        return arithmetic.multiply(self, psi)
    if not arithmetic.fits(self, psi.n_sites):
        raise ValueError(
            f"the operator has {self.n_sites} sites and the network {psi.n_sites}: build it "
            f"as Operator({psi.n_sites}, ...), with sites counted from 0"
        )
    space = seen_by(self, psi).space if self.space else None
    state, rng = AppliedState(self, psi, psi.space or space), np.random.default_rng(0)
    sector = state.space.sector if state.space else state._whole
    least = 1e-12 * max(map(abs, self.term_table.elements.values()), default=0)
    if not any(np.abs(state.factored(sector.random(256, rng))[1]).max() > least for _ in range(64)):
        raise ValueError(f"{self} gives zero on this state, wherever it was tested: use another")
    return state


def _sector_after(operator: Any, sector: Sector) -> Sector:
    """The smallest sector into which the operator maps this one."""
    if operator.terms is None:  # a Hamiltonian with code of its own, which keeps its sector
        return sector
    changes = {term.change for term in operator.terms.elements}
    changes |= set() if operator.is_all_terms else {0}
    if sector.magnetization is not None and len(changes) == 1:
        total = sector.magnetization + 2 * changes.pop()
        # Beyond full polarisation there is nothing, as `times` then finds.
        return sector_of(sector.lattice, False, total) if abs(total) <= sector.n_sites else sector
    if sector.is_whole or len({change % 2 for change in changes}) != 1:
        return sector_of(sector.lattice, False, None)
    parity = sector.parity or (-1) ** ((sector.n_sites - (sector.magnetization or 0)) // 2)
    return sector_of(sector.lattice, False, None, -parity if changes.pop() % 2 else parity)


def _nearest(spins: Array, sector: Sector) -> tuple[Array, Array]:
    """For each row, a configuration of the sector, and the number of flips that lead there."""
    if sector.magnetization is None:
        surplus = spins[:, 0] * ~sector.holds(spins)
    else:
        surplus = (spins.sum(axis=1) - sector.magnetization) // 2
    is_spare = spins == np.sign(surplus)[:, None]
    flips = is_spare & (is_spare.cumsum(axis=1) <= np.abs(surplus)[:, None])
    return np.where(flips, -spins, spins), np.abs(surplus)
