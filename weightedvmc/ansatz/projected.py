"""A projection onto a symmetry: a sum over the group, where the RBM has a product."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.network import VANISHING
from ..lattices.characters import Character
from ..lattices.space import zero_outside
from ..lattices.spins import in_chunks, sign_angle, takes_spins
from ..lattices.symmetry import checked_permutations
from ..support.arrays import Array
from ..support.twins import has_twin
from .general_rbm import RBMAnsatz
from .rbm import log_cosh


class ProjectedRBM(RBMAnsatz):
    """ψ(σ) = Σ_g χ_g Π_k cosh θ_kg, with the angles of `RBMAnsatz`.

    ``phases`` are χ on the generators of the ``symmetry``. If they were chosen to give a momentum
    that the user asked for, ``momentum_index`` names it. If ψ is ``odd``, the biases are fixed: the
    first is iπ/2, which turns its cosh into i sinh, and the others are zero.
    """

    character: Character

    def __init__(
        self,
        weights: ArrayLike,
        biases: ArrayLike | None,
        *,
        phases: Any,
        momentum_index: Any = None,
        odd: bool = False,
        **options: Any,
    ) -> None:
        self.odd = bool(odd)
        super().__init__(np.asarray(weights) + 0j, None if odd else biases, **options)
        self.character = Character(self.symmetry, phases)
        self.momentum_index = None if momentum_index is None else tuple(map(int, momentum_index))
        if self._visible.size or self.paired:
            raise ValueError("a projected network has no visible biases, and is not paired")

    @property
    def biases(self) -> Array:
        return 0.5j * np.pi * (np.arange(self.alpha) == 0) if self.odd else super().biases

    def _terms(self, angles: Array) -> tuple[Array, Array]:
        """The log of the sum, and each term's share of it."""
        logs = log_cosh(angles).sum(axis=1)
        largest = logs.real.max(axis=1)
        terms = self.character.of(self.symmetry) * np.exp(logs - largest[:, None])
        total, floor = terms.sum(axis=1), VANISHING * np.abs(terms).sum(axis=1)
        # A configuration whose own symmetry does not fit χ has no amplitude, and no log.
        total = np.where(np.abs(total) < floor, floor, total)
        return largest + np.log(total), terms / total[:, None]

    @takes_spins
    @zero_outside
    @in_chunks
    def log_amplitude(self, spins: Array) -> Array:
        """log ψ = log Σ_g χ_g Π_k cosh θ_kg."""
        return self._terms(self.angles(spins))[0] + sign_angle(spins, self.signs)

    @takes_spins
    @has_twin
    @in_chunks
    def log_derivatives(self, spins: Array) -> Array:
        """As in `RBMAnsatz`, with each g weighted by its share of the sum."""
        angles = self.angles(spins)
        tanh = self._terms(angles)[1][:, None] * np.tanh(angles)
        by_weight = (tanh @ spins[:, self.symmetry.table]).reshape(len(spins), -1)
        return np.hstack([by_weight, tanh.sum(axis=2)[:, : self._n_biases]])

    def _arguments(self) -> dict[str, Any]:
        rows = checked_permutations(self.symmetry, self.n_sites)
        own: dict[str, Any] = {"symmetry": rows, "phases": self.character.phases}
        asked = {"momentum_index": self.momentum_index} if self.momentum_index else {}
        return super()._arguments() | own | asked | ({"odd": True} if self.odd else {})

    def __repr__(self) -> str:
        return f"ProjectedRBM({self.lattice}, a group of {len(self.symmetry)}, alpha={self.alpha})"
