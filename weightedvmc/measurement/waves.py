"""The matrices of `poles` at each wave vector, as means of local values.

With f_a = (B_a ψ)/ψ and g_b = ([H, B_b] ψ)/ψ, they are N_ab = ⟨f_a* f_b⟩ and K_ab = ⟨f_a* g_b⟩.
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
from ..hamiltonians.paulis import LocalValues, commutator, paulis_of, shortened, string
from ..hamiltonians.terms import within
from ..lattices.zone import fitting_waves
from ..support import checks
from ..support.arrays import Array
from .excitations import excitations

N_WALKERS, _BATCH = 32, 256


class Waves:
    """The ``probe`` is A_q/``size``, as a row of coefficients of the B for each ``q``."""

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
        checks.memory("this spectrum", 128 * len(self.q) * len(own) ** 2, "give fewer wave_vectors")
        strings = paulis_of(terms)
        both = own + [shortened(commutator(strings, each), sector) for each in own]
        self._locals = [LocalValues(both, moves, psi, sites) for sites in starts]

        phases = np.exp(-1j * self.q @ lattice.positions[:, : self.q.shape[1]].T)
        self._phases = phases[:, moves[:, 0]] / phases[:, :1] / n_sites**0.5
        self.probe = np.zeros((len(self.q), len(own) - len(starts)), complex)
        self.probe[:, : len(probes)] = phases[:, cell] if len(probes) > 1 else 1

    def sums(
        self, batches: Iterable[tuple[Array, Array]], rows: Array | None = None, n_groups: int = 1
    ) -> Array:
        """Σ weight × (1, f)* ⊗ (1, f, g), for each of ``n_groups`` of walkers and for each q.

        ``rows`` [q, state, B] replaces the B by a few sums of them.
        """
        size = 1 + (self.probe if rows is None else rows).shape[1]
        total = np.zeros((n_groups, len(self.q), size, 2 * size - 1), complex)
        for spins, weights in batches:
            for start, local in itertools.product(range(0, len(spins), _BATCH), self._locals):
                part, n_starts = slice(start, start + _BATCH), len(self._locals)
                with single_precision_if(True):
                    values, roots = local(spins[part]), np.sqrt(weights[part])
                # Outside the sector, several samples lead to one configuration, and so share it.
                values *= roots / np.sqrt(np.mean(np.abs(values[:, :n_starts]) ** 2, axis=(0, 1)))
                parts = np.tensordot([self._phases.real, self._phases.imag], values, 1)
                for k, (real, imag) in enumerate(zip(*parts, strict=True)):
                    f, g = (each[n_starts:] for each in np.split(real + 1j * imag, 2))
                    f, g = (f, g) if rows is None else (rows[k] @ f, rows[k] @ g)
                    both = np.vstack([roots, f, g]).reshape(2 * size - 1, -1, n_groups)
                    both = np.moveaxis(both, -1, 0).copy()
                    total[:, k] += both[:, :size].conj() @ both.mT
        return total

    def matrices(self, sums: Array) -> tuple[Array, Array]:
        """N and K, once ψ itself has been taken out of each state."""
        means = sums / sums[..., :1, :1]
        elastic = 0 if self.leaves else means[..., 1:, :1] * means[..., :1, 1:]
        overlaps, energies = np.split(means[..., 1:, 1:] - elastic, 2, axis=-1)
        return overlaps, energies


def _probes(operator: Any, cell: list[int], n_sites: int) -> list[Any]:
    """The terms of A in one unit cell: those of each site, or all together."""
    if isinstance(operator, str):
        letter = checks.choice("operator", operator, [*"xyz+-n"])
        return [Operator(n_sites, [[letter, [[1, site]]]]).term_table for site in cell]
    checks.instance("operator", operator, Operator, f'Operator({n_sites}, [["x", [[1, 0]]]])')
    if not fits(operator, n_sites):
        raise ValueError(f"the operator has {operator.n_sites} sites: build it for {n_sites}")
    return [physical_terms(operator)]
