"""What training has to know of a Hamiltonian, found from its matrix elements.

Rules are read whole. A `diagonal`, and an `off_diagonal` of the user's own, are tried on a fixed
set of configurations, the probes.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..lattices.symmetry import Symmetry
from ..support.arrays import Array
from .rules import FlipTable
from .signs import sign_rotation

ROUNDING = 1e-11
_N_PROBES, _FEW_STATES = 96, 1024


class Traits:
    def __init__(self, hamiltonian: Any) -> None:
        self.hamiltonian, self.sector = hamiltonian, hamiltonian.sector
        self.unrotated = np.ones(self.sector.n_sites, dtype=np.int8)
        self._allowed: dict[tuple[Symmetry, bytes], bool] = {}
        self.is_checked = False
        self.is_least_magnetized: bool | None = None  # until `suitability` is asked

    @cached_property
    def probes(self) -> Array:
        """A small sector whole. Otherwise random spins, some sorted into long domains."""
        if self.sector.size <= _FEW_STATES:
            return self.sector.basis()
        rng = np.random.default_rng(0)
        spins = self.sector.random(_N_PROBES, rng)
        for row in spins[::3]:
            row[:] = np.roll(np.sort(row), rng.integers(len(row)))
        return spins

    @cached_property
    def flips(self) -> FlipTable:
        """The table of the rules, or one with the flips and elements that the probes meet."""
        if (table := self.hamiltonian._flip_table()) is not None:
            return table
        met: dict[tuple[tuple[int, ...], complex], None] = {}
        for rows, new_spins, element in self.hamiltonian.off_diagonal(self.probes):
            flipped = np.asarray(new_spins) != self.probes[rows]
            for row, value in zip(flipped, np.broadcast_to(element, len(flipped)), strict=True):
                if row.any():
                    met[tuple(np.flatnonzero(row)), value] = None
        lengths = np.array([len(sites) for sites, _ in met], dtype=int)
        flips = np.arange(lengths.max(initial=1)) < lengths[:, None]
        sites = np.zeros(flips.shape, dtype=int)
        sites[flips] = [site for row, _ in met for site in row]
        return FlipTable(np.array([value for _, value in met]), sites, np.ones_like(sites), flips)

    # Signs

    def has_signs(self, signs: Array) -> bool:
        """Whether an off-diagonal element is not negative after this rotation."""
        elements = self.flips.rotated(signs)
        return bool(np.any(np.abs(elements + np.abs(elements)) > ROUNDING * np.abs(elements)))

    @cached_property
    def signs(self) -> Array:
        """The rotation for ψ. One that leaves some signs is not worth a loss of symmetry."""
        if not self.has_signs(self.unrotated):
            return self.unrotated
        signs = sign_rotation(self.flips, self.sector.n_sites)
        is_useful = not self.has_signs(signs) or self.allows(self.unrotated_symmetry, signs)
        return signs if is_useful else self.unrotated

    @property
    def signs_remain(self) -> bool:
        return self.has_signs(self.signs)

    # Symmetry

    @cached_property
    def unrotated_symmetry(self) -> Symmetry:
        return self.sector.lattice.symmetry.subgroup(lambda g: self.keeps(g, self.unrotated))

    @cached_property
    def shared(self) -> Symmetry:
        """The group over which a plain RBM shares its weights."""
        lattice = self.sector.lattice
        # On a ring, the weights and biases alone must give ψ by the paper's formula.
        if self.is_uniform_ring:
            return lattice.chain(lattice.n_sites).translations
        return self.whole_symmetry

    @cached_property
    def whole_symmetry(self) -> Symmetry:
        """All that leaves H unchanged after the rotation."""
        lattice = self.sector.lattice
        known = lattice.chain(lattice.n_sites) if self.is_uniform_ring else lattice
        return known.symmetry.subgroup(lambda g: self.keeps(g, self.signs))

    @cached_property
    def is_uniform_ring(self) -> bool:
        step = np.roll(np.arange(self.sector.n_sites), -1)
        return self.sector.lattice._is_ring and self.keeps(step, self.signs)

    @cached_property
    def needs_visible_biases(self) -> bool:
        """Whether up and down differ, or phases remain, in a way that a bias can follow."""
        if self.is_uniform_ring:
            return False
        if self.sector.magnetization is not None and not self.shared.site_orbits.any():
            return False  # one bias for all sites would only scale ψ
        return self.signs_remain or not self.treats_up_and_down_alike

    @cached_property
    def treats_up_and_down_alike(self) -> bool:
        identity = np.arange(self.sector.n_sites)
        return not self.sector.magnetization and self.keeps(identity, self.signs, turn=-1)

    def allows(self, group: Symmetry, signs: Array) -> bool:
        """Whether the whole group leaves H unchanged, after this rotation."""
        key = group, signs.tobytes()
        if key not in self._allowed:
            self._allowed[key] = all(self.keeps(g, signs) for g in group.generators)
        return self._allowed[key]

    def keeps(self, permutation: Array, signs: Array, turn: int = 1) -> bool:
        """Whether the rotated H is the same after σᵢ → turn × σ_g(i)."""
        moved = np.ascontiguousarray(turn * self.probes[:, permutation])
        if not self._agree(self.hamiltonian.diagonal(moved), self._diagonal):
            return False
        identity = np.arange(len(permutation))
        if self.hamiltonian._flip_table() is not None:
            mark = self._mark_of_rules
            return self._agree(mark(permutation, signs, turn), mark(identity, signs, 1))
        mark = self._mark_of_probes
        return self._agree(mark(permutation, signs, turn), mark(identity, signs, 1))

    @cached_property
    def _diagonal(self) -> Array:
        return np.asarray(self.hamiltonian.diagonal(self.probes))

    def _agree(self, one: Array, other: Array) -> bool:
        size = max(np.abs(other).max(), np.abs(self.flips.elements).max(initial=0))
        return bool(np.abs(one - other).max() <= ROUNDING * size)

    # A mark is a sum over the terms, with random factors, that any change of a term alters.

    @cached_property
    def _factors(self) -> Array:
        """[site, spin is up, site is flipped]"""
        return np.random.default_rng(1).uniform(0.5, 1.5, (self.sector.n_sites, 2, 2))

    def _mark_of_rules(self, permutation: Array, signs: Array, turn: int) -> Array:
        table = self.flips
        is_up = (turn * table.spins > 0).astype(int)
        factors = self._factors[permutation[table.sites], is_up, table.flips.astype(int)]
        factors[:, 1:][table.sites[:, 1:] == table.sites[:, :1]] = 1  # the padding
        return np.sum(table.rotated(signs) * factors.prod(axis=1), keepdims=True)

    def _mark_of_probes(self, permutation: Array, signs: Array, turn: int) -> Array:
        moved = np.ascontiguousarray(turn * self.probes[:, permutation])
        angles, marks = turn * self._factors[permutation, 0, 0], np.zeros(len(moved), complex)
        for rows, new_spins, element in self.hamiltonian.off_diagonal(moved):
            sign = np.where(new_spins != moved[rows], signs, 1).prod(axis=1)
            np.add.at(marks, rows, element * sign * np.exp(1j * (new_spins @ angles)))
        return marks

    # Energy scales

    @cached_property
    def size(self) -> float:
        """The largest matrix element met."""
        return float(max(np.abs(self._diagonal).max(), np.abs(self.flips.elements).max(initial=0)))

    @cached_property
    def gershgorin_discs(self) -> tuple[Array, Array]:
        """The diagonal of a few rows of H from all along s, and the summed size of the rest."""
        walls = np.quantile(self.sector.wall_counts(), np.linspace(0, 1, 9), method="nearest")
        spins = self.sector.random_with_walls(walls.repeat(2), np.random.default_rng(0))
        radius = np.zeros(len(spins))
        for rows, _, element in self.hamiltonian.off_diagonal(spins):
            np.add.at(radius, rows, np.abs(element))
        return self.hamiltonian.diagonal(spins), radius

    @cached_property
    def middle_of_spectrum(self) -> float:
        """Roughly, and within the sector."""
        spins = self.sector.random(256, np.random.default_rng(0))
        return float(np.mean(self.hamiltonian.diagonal(spins)).real)

    @cached_property
    def infinite_temperature_energy(self) -> float:
        """The mean of the diagonal over all 2^N configurations.

        It is taken over the rows of a Hadamard matrix and their opposites, in which a product of
        two spins, or of any odd number, sums to zero exactly. Up to ten sites they are all 2^N.
        """
        n_sites = self.sector.n_sites
        n_bits = max(10, n_sites.bit_length())
        own = 2 ** np.arange(n_bits)
        others = np.random.default_rng(0).permutation(np.setdiff1d(np.arange(1, 2**n_bits), own))
        columns = np.concatenate([own, others])[:n_sites].astype(np.uint16)
        parity = np.bitwise_count(np.arange(2**n_bits, dtype=np.uint16)[:, None] & columns) % 2
        spins = 1 - 2 * parity.astype(np.int8)
        return float(np.mean([self.hamiltonian.diagonal(sign * spins) for sign in (1, -1)]).real)

    # The tails of the ground state, by which the presets go

    @cached_property
    def has_steep_tails(self) -> bool:
        """Whether ψ is positive but falls fast, since a sector's diagonal outweighs the rest."""
        if not self.takes_a_pool:
            return False
        diagonal, radius = self.gershgorin_discs
        return bool(np.ptp(diagonal) > radius.max() * (1 + 1e-9))

    @property
    def has_hard_tails(self) -> bool:
        """Whether ψ has zeros, or is steep."""
        return self.signs_remain or self.has_steep_tails

    @property
    def takes_a_pool(self) -> bool:
        """It hurts with signs and with no sector: see "Where the pool hurts" in the results."""
        return self.sector.magnetization is not None and not self.signs_remain
