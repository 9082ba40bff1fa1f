"""The matrices of `poles` at each wave vector, as means of local values.

With the `LocalValues` f and g, they are N_ab = ⟨f_a* f_b⟩ and K_ab = ⟨f_a* g_b⟩.
Each B is a wave: one operator, summed over the translations with the phases e^(−iq·r).
"""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..fast_path import single_precision_if
from ..hamiltonians.arithmetic import fits, physical_terms
from ..hamiltonians.base import Hamiltonian, Operator
from ..hamiltonians.paulis import paulis_of, string
from ..hamiltonians.terms import within
from ..lattices.zone import fitting_waves
from ..support import checks
from ..support.arrays import Array
from .chains import BornChains
from .excitations import excitations
from .local_values import LocalValues

N_WALKERS, _BATCH = 32, 256


class Waves:
    """For each ``q``, its row of ``probe`` holds the coefficients of the B in A_q/``size``."""

    def __init__(
        self, hamiltonian: Hamiltonian, psi: Ansatz, operator: Any, wave_vectors: Any, count: int
    ) -> None:
        sector, terms = hamiltonian.sector, physical_terms(hamiltonian)
        lattice, n_sites = sector.lattice, sector.n_sites
        moves = lattice.translations.subgroup(lambda g: terms.is_kept_by(g.tolist())).table
        if len(moves) == 1 or lattice.crystal is None:
            raise ValueError(
                f"no translation of {lattice} leaves this Hamiltonian unchanged, so it has no wave "
                "vectors: use a built-in lattice that is periodic, with couplings that repeat"
            )
        self.crystal, self.q = lattice.crystal, fitting_waves(lattice.crystal, wave_vectors)
        cell = np.unique(moves.min(axis=0)).tolist()  # one site of each kind
        tables = _probes(operator, cell, n_sites)
        probes = list(map(paulis_of, tables))
        self.size = max(math.hypot(*map(abs, probe.values())) for probe in probes) or 1.0
        probes = [{key: value / self.size for key, value in each.items()} for each in probes]

        # If A flips one spin out of the sector, the states are read one flip away from the samples.
        self.leaves = any(within(table, sector) is not table for table in tables)
        if self.leaves and any(len(x) != 1 for probe in probes for _, x in probe):
            raise ValueError(
                f"this operator leaves {sector}, so each of its terms must flip just one spin, as "
                "x, y, + and - do: measure the terms that keep the sector apart"
            )
        starts: list[Any] = [[site] for site in cell] if self.leaves else [[]]
        own = [string(x=sites) for sites in starts] + probes
        own += excitations(hamiltonian, probes, moves, count)
        n_bytes = 128 * len(self.q) * len(own) ** 2 + 64 * _BATCH * n_sites**2
        checks.memory("this spectrum", n_bytes, "give fewer wave_vectors, or use fewer sites")
        self._locals = [LocalValues(hamiltonian, psi, own, moves, sites) for sites in starts]

        phases = np.exp(-1j * self.q @ lattice.positions[:, : self.q.shape[1]].T)
        self._phases = phases[:, moves[:, 0]] / phases[:, :1] / n_sites**0.5
        self.probe = np.zeros((len(self.q), len(own) - len(starts)), complex)
        self.probe[:, : len(probes)] = phases[:, cell] if len(probes) > 1 else 1

    def sums(
        self,
        chains: BornChains,
        batches: Iterable[tuple[Array, Array]],
        n_places: float = 0,
        rows: Array | None = None,
        n_groups: int = 1,
    ) -> Array:
        """Σ weight × f* ⊗ (f, g), for each of ``n_groups`` of walkers and for each q.

        The first state is ψ itself. ``rows`` [q, state, B] replaces the B by a few sums of them.
        """
        size, n_starts = 1 + (self.probe if rows is None else rows).shape[1], len(self._locals)
        total = np.zeros((n_groups, len(self.q), size, 2 * size), complex)
        for spins, weights in batches:
            for start, local in itertools.product(range(0, len(spins), _BATCH), self._locals):
                roots = np.sqrt(weights[start : start + _BATCH])
                with single_precision_if(True):
                    energies, values = local(spins[start : start + _BATCH], chains, n_places)
                # Outside the sector, several samples lead to one configuration, and so share it.
                values *= roots / np.sqrt(np.mean(np.abs(values[:, :n_starts]) ** 2, axis=(0, 1)))
                parts = np.tensordot([self._phases.real, self._phases.imag], values, 1)
                for k, (real, imag) in enumerate(zip(*parts, strict=True)):
                    f, g = (each[n_starts:] for each in np.split(real + 1j * imag, 2))
                    f, g = (f, g) if rows is None else (rows[k] @ f, rows[k] @ g)
                    both = np.vstack([roots, f, roots * energies, g])
                    both = np.moveaxis(both.reshape(2 * size, -1, n_groups), -1, 0).copy()
                    total[:, k] += both[:, :size].conj() @ both.mT
        return total

    def matrices(self, sums: Array) -> tuple[Array, Array]:
        """N and K, with E as the mean of these very samples, and with ψ taken out of each state."""
        overlaps, energies = np.split(sums / sums[..., :1, :1], 2, axis=-1)
        energies = energies - energies[..., :1, :1].real * overlaps
        states = np.eye(overlaps.shape[-1])[:, 1:] + 0 * overlaps[..., 1:]
        states[..., 0, :] = 0 if self.leaves else -overlaps[..., 0, 1:]
        return states.conj().mT @ overlaps @ states, states.conj().mT @ energies @ states


def _probes(operator: Any, cell: list[int], n_sites: int) -> list[Any]:
    """The terms of A in one unit cell: those of each site, or all together."""
    if isinstance(operator, str):
        letter = checks.choice("operator", operator, [*"xyz+-n"])
        return [Operator(n_sites, [[letter, [[1, site]]]]).term_table for site in cell]
    checks.instance("operator", operator, Operator, f'Operator({n_sites}, [["x", [[1, 0]]]])')
    if not fits(operator, n_sites):
        raise ValueError(f"the operator has {operator.n_sites} sites: build it for {n_sites}")
    return [physical_terms(operator)]
