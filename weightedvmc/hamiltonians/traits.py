"""The signs, the symmetry and the scale of a Hamiltonian, found from its matrix elements.

A table of flips is read completely. A `diagonal`, and an `off_diagonal` of the user's own, are
tried on a fixed set of configurations, the probes.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..lattices.sector import Sector
from ..lattices.signs import Flip, after_rotation, sign_rotation
from ..lattices.symmetry import Symmetry
from ..support.arrays import Array
from .terms import Terms, rotated

ROUNDING = 1e-11
_N_PROBES, _FEW_STATES = 96, 1024


class Traits:
    def __init__(self, operator: Any, spin_flip: int | None) -> None:
        self.operator, self.terms = operator, operator.terms
        self.sector: Sector = operator.sector
        self.spin_flip = int(spin_flip) if spin_flip and self.sector.can_turn_over else None
        self._off_diagonal = Terms(self.terms.flips if self.terms else {})
        self.unrotated = np.ones(self.sector.n_sites, dtype=np.int8)
        self._allowed: dict[tuple[Symmetry, bytes], bool] = {}
        self.is_checked = False
        self.candidates: dict[bool, list[Sector]] = {}  # kept for `candidate_sectors`

    @cached_property
    def probes(self) -> Array:
        """Every state of a small sector. Otherwise random spins, some sorted into long domains."""
        if self.sector.size <= _FEW_STATES:
            return self.sector.basis()
        rng = np.random.default_rng(0)
        spins = self.sector.random(_N_PROBES, rng)
        for row in spins[::3]:
            row[:] = np.roll(np.sort(row), rng.integers(len(row)))
        return spins

    @cached_property
    def flips(self) -> list[Flip]:
        """The off-diagonal elements of the table, or else those found at the probes."""
        if self.terms is not None:
            return list(dict.fromkeys((term.flipped, z) for term, z in self.terms.flips.items()))
        met: dict[Flip, None] = {}
        for rows, new_spins, element in self.operator.off_diagonal(self.probes):
            changed = np.asarray(new_spins) != self.probes[rows]
            for row, value in zip(changed, np.broadcast_to(element, len(changed)), strict=True):
                if row.any():
                    met[tuple(np.flatnonzero(row).tolist()), value] = None
        return list(met)

    # Signs

    def has_signs(self, signs: Array) -> bool:
        """Whether an off-diagonal element is not negative after this rotation."""
        elements = after_rotation(self.flips, signs)
        return bool(np.any(np.abs(elements + np.abs(elements)) > ROUNDING * np.abs(elements)))

    @cached_property
    def signs(self) -> Array:
        """The rotation for ψ. One that leaves some signs is not worth a loss of symmetry."""
        if not self.has_signs(self.unrotated):
            return self.unrotated
        signs = sign_rotation(self.flips, self.sector.n_sites)
        is_useful = not self.has_signs(signs) or self.allows(self.unrotated_symmetry, signs)
        return signs if is_useful else self.unrotated

    @cached_property
    def signs_remain(self) -> bool:
        """Whether the lowest state may change sign, even after the rotation."""
        return self.has_signs(self.signs) or self.is_odd(self.signs)

    def is_odd(self, signs: Array) -> bool:
        """Whether a spin flip was named under which ψ(−σ) = −ψ(σ), after this rotation."""
        return (self.spin_flip or 0) * int(np.prod(signs * self.operator.space.signs)) < 0

    # Symmetry

    @cached_property
    def unrotated_symmetry(self) -> Symmetry:
        return self.sector.lattice.symmetry.subgroup(lambda g: self.keeps(g, self.unrotated))

    @cached_property
    def whole_symmetry(self) -> Symmetry:
        """The symmetry group of H after the rotation."""
        lattice = self.sector.lattice
        known = lattice.chain(lattice.n_sites) if self.is_uniform_ring else lattice
        return known.symmetry.subgroup(lambda g: self.keeps(g, self.signs))

    @cached_property
    def is_uniform_ring(self) -> bool:
        step = np.roll(np.arange(self.sector.n_sites), -1)
        return self.sector.lattice.is_ring and self.keeps(step, self.signs)

    @cached_property
    def treats_up_and_down_alike(self) -> bool:
        identity = np.arange(self.sector.n_sites)
        return self.sector.can_turn_over and self.keeps(identity, self.signs, turn=-1)

    def allows(self, group: Symmetry, signs: Array) -> bool:
        """Whether the whole group leaves H unchanged, after this rotation."""
        key = group, signs.tobytes()
        if key not in self._allowed:
            self._allowed[key] = all(self.keeps(g, signs) for g in group.generators)
        return self._allowed[key]

    def keeps(self, permutation: Array, signs: Array, turn: int = 1) -> bool:
        """Whether the rotated H is the same after σᵢ → turn × σ_g(i)."""
        moved = np.ascontiguousarray(turn * self.probes[:, permutation])
        change = np.abs(self.operator.diagonal(moved) - self._diagonal).max()
        return bool(change <= ROUNDING * self.size) and self.keeps_flips(permutation, signs, turn)

    def keeps_flips(self, permutation: Array, signs: Array, turn: int) -> bool:
        """`keeps`, for the off-diagonal elements alone."""
        if self.terms is not None:
            terms = rotated(self._off_diagonal, tuple(np.flatnonzero(signs < 0).tolist()))
            return terms.is_kept_by(permutation.tolist(), turn < 0)
        moved = np.ascontiguousarray(turn * self.probes[:, permutation])
        angles = np.random.default_rng(1).uniform(0.5, 1.5, len(signs))
        before = self.on_a_wave(self.probes, angles, signs) - self._diagonal
        after = self.on_a_wave(moved, turn * angles[permutation], signs)
        change = after - self.operator.diagonal(moved) - before
        return bool(np.abs(change).max() <= ROUNDING * self.size)

    def on_a_wave(self, spins: Array, angles: Array, signs: Array) -> Array:
        """The rotated H times exp(i angles·σ), which any change of a term alters."""
        values = np.array(self.operator.diagonal(spins), dtype=complex)
        for rows, new_spins, element in self.operator.off_diagonal(spins):
            sign = np.where(new_spins != spins[rows], signs, 1).prod(axis=1)
            np.add.at(values, rows, element * sign * np.exp(1j * (new_spins @ angles)))
        return values

    # Energy scales

    @cached_property
    def _diagonal(self) -> Array:
        return np.asarray(self.operator.diagonal(self.probes))

    @cached_property
    def size(self) -> float:
        """The largest matrix element found."""
        return float(max([np.abs(self._diagonal).max(), *(abs(z) for _, z in self.flips)]))

    @cached_property
    def gershgorin_discs(self) -> tuple[Array, Array]:
        """For a few rows of H across all s: the diagonal element, and Σ |off-diagonal ones|."""
        walls = np.quantile(self.sector.wall_counts(), np.linspace(0, 1, 9), method="nearest")
        spins = self.sector.random_with_walls(walls.repeat(2), np.random.default_rng(0))
        radius = np.zeros(len(spins))
        for rows, _, element in self.operator.off_diagonal(spins):
            np.add.at(radius, rows, np.abs(element))
        return self.operator.diagonal(spins), radius

    @cached_property
    def middle_of_spectrum(self) -> float:
        """A rough mean of the spectrum within the sector."""
        spins = self.sector.random(256, np.random.default_rng(0))
        return float(np.mean(self.operator.diagonal(spins)).real)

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
        return float(np.mean([self.operator.diagonal(sign * spins) for sign in (1, -1)]).real)
