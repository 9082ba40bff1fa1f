"""A determinant of pair amplitudes: a singlet that has the signs of a spin liquid from the start.

Think of each up spin and each down spin as a fermion, and let f_ij be the amplitude of a singlet
pair on the sites i and j. With exactly one fermion on every site (Gutzwiller's projection),

    φ(σ) = ± det f[up sites, down sites],

where ± is the sign of the permutation that sorts the sites into ups and downs.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels import determinant
from ..kernels.network import VANISHING
from ..lattices.lattice import Lattice, converted
from ..lattices.sector import sector_of
from ..lattices.space import Space
from ..lattices.spins import in_chunks, sign_angle, takes_spins
from ..support.arrays import Array
from ..support.twins import has_twin
from .base import Ansatz, Kernels
from .checks import checked_images, checked_pairs, checked_signs


class PairProduct(Ansatz):
    """ψ(σ) = Σ_g χ_g φ(σ_g), with φ(σ) = ± det f[up sites, down sites], at zero magnetization.

    `fermi_sea` makes one that suits a Hamiltonian. Multiply it by an RBM, as `train` does.

    Parameters
    ----------
    pairs
        f: a real, symmetric N × N matrix. Its diagonal plays no part, and its zeros stay zero.
    lattice
        By default a ring.
    symmetry
        Permutations that leave f unchanged, apart from a sign on each site. Pairs that they
        exchange share one parameter.
    images, phases
        The permutations g, where σ_g is ``spins[:, g]``, and χ_g = ±1. By default there is no sum.
    signs
        ±1 for each site. ψ is given in the basis that is rotated wherever it is −1.
    """

    def __init__(
        self,
        pairs: ArrayLike,
        *,
        lattice: Lattice | None = None,
        symmetry: Any = (),
        images: Any = None,
        phases: ArrayLike | None = None,
        signs: ArrayLike | None = None,
    ) -> None:
        f, self.symmetry = checked_pairs(pairs, symmetry)
        self.n_sites = len(f)
        self.images, self.phases = checked_images(images, phases, self.n_sites)
        self.signs = checked_signs(signs, self.n_sites)
        sector = sector_of(converted(lattice) or self.n_sites, True, None)
        if sector.n_sites != self.n_sites:
            raise ValueError(f"pairs of {self.n_sites} sites do not belong to {lattice}")
        self.lattice = sector.lattice
        self.space = Space(sector, tuple(np.flatnonzero(self.signs < 0).tolist()))
        self.parameters = f[tuple(self.symmetry.leading_pairs.T)]
        self.pair_signs = np.sign(f) * np.sign(self._spread(self.parameters))

    def _spread(self, values: Array) -> Array:
        return np.append(values, 0)[self.symmetry.pair_orbits]

    @property
    def pairs(self) -> Array:
        """f, with zeros on its diagonal."""
        return self.pair_signs * self._spread(self.parameters)

    @property
    def nudged_pairs(self) -> Array:
        """f, perturbed by 1e-8: symmetry makes some matrices singular and we need inverses."""
        f, sites = self.pairs, 1 + np.arange(self.n_sites)
        return f + 1e-8 * np.abs(f).max() * np.cos(np.outer(sites, sites))

    def _sites(self, spins: Array) -> tuple[Array, Array]:
        """The up sites as a column and the down sites as a row, for each sample and image."""
        order = np.argsort(-spins[:, self.images], axis=2, kind="stable")
        up, down = np.split(order, 2, axis=2)
        return up[..., :, None], down[..., None, :]

    def _terms(self, up: Array, down: Array) -> tuple[Array, Array]:
        """The log of the sum, and each term's share of it."""
        signs, logs = np.linalg.slogdet(self.nudged_pairs[up, down])
        sorting = (-1.0) ** up.sum(axis=(2, 3))  # up to a sign that is the same for all σ
        largest = logs.max(axis=1)
        terms = self.phases * sorting * signs * np.exp(logs - largest[:, None])
        total, floor = terms.sum(axis=1), VANISHING * np.abs(terms).sum(axis=1)
        total = np.where(np.abs(total) < floor, floor, total)
        return largest + np.log(total + 0j), terms / total[:, None]

    @takes_spins
    @has_twin
    @in_chunks
    def log_amplitude(self, spins: Array) -> Array:
        """log ψ, whose imaginary part is a multiple of π."""
        logs = self._terms(*self._sites(spins))[0] + sign_angle(spins, self.signs)
        return np.where(spins.sum(axis=1) == 0, logs, -np.inf)

    @takes_spins
    @has_twin
    @in_chunks
    def log_derivatives(self, spins: Array) -> Array:
        """∂ log det A/∂A_ab = (A⁻¹)_ba, with each image counted by its share of the sum."""
        up, down = self._sites(spins)
        shares = self._terms(up, down)[1][..., None, None]
        by_entry = shares * np.linalg.inv(self.nudged_pairs[up, down]).mT
        result = np.zeros((len(spins), self.parameters.size))
        places = np.arange(len(spins))[:, None, None, None], self.symmetry.pair_orbits[up, down]
        np.add.at(result, places, self.pair_signs[up, down] * by_entry)
        return result

    def kernels(self) -> Kernels:
        """Each walker keeps its inverses, and a move updates them in O(N²)."""
        table = determinant.tabulated(self.nudged_pairs, self.signs, self.images, self.phases)
        functions = determinant.start, determinant.log_ratio, determinant.move
        return Kernels(table, determinant.memory_for(table), *functions)

    @property
    def _chunk_size(self) -> int:
        return 2**22 // (len(self.images) * self.n_sites**2)

    def _arguments(self) -> dict[str, Any]:
        names = "pairs", "lattice", "images", "phases", "signs"
        found = {name: getattr(self, name) for name in names}
        return found | {"symmetry": self.symmetry.generators}

    def __repr__(self) -> str:
        return (
            f"PairProduct({self.lattice}, a sum of {len(self.images)}, "
            f"{self.parameters.size} parameters)"
        )
