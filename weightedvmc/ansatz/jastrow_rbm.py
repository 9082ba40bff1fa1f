"""The presets' network: an RBM times a Jastrow factor, which is again an RBM.

Since exp(v σᵢσⱼ) ∝ cosh(w σᵢ + w σⱼ) with cosh 2w = exp 2v, each coupling is one more feature.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..lattices.spins import takes_spins
from ..lattices.symmetry import Symmetry
from ..support import checks, twins
from ..support.arrays import Array
from .jastrow import Jastrow
from .product import Product
from .rbm import RBMAnsatz


@twins.known_to_kernels
class JastrowRBM(Product, RBMAnsatz):
    """``rbm`` times the Jastrow factor of these N × N ``couplings``, which are zero by default.

    Its ``weights``, ``biases``, ``alpha`` and ``symmetry`` are those of the plain RBM that equals
    it up to a constant. On a ring, that is the paper's, which shares over translations alone.
    """

    def __init__(self, rbm: RBMAnsatz, couplings: ArrayLike | None = None) -> None:
        super().__init__(rbm, _checked_factor(rbm, couplings))
        self.lattice, self.signs = rbm.lattice, rbm.signs
        self.paired, self.fast = rbm.paired, rbm.fast
        self.character, self.momentum_index = rbm.character, rbm.momentum_index
        translations = rbm.lattice.chain(max(self.n_sites, 3)).translations
        is_ring = rbm.lattice._is_ring and translations <= rbm.symmetry
        self.symmetry = translations if is_ring else rbm.symmetry

    @property
    def factors(self) -> list[Any]:
        factors: list[Any] = super().factors
        factors[0].fast = factors[1].fast = self.fast
        return factors

    @takes_spins
    @twins.fast_twin(twins.log_derivatives)
    def log_derivatives(self, spins: Array) -> Array:
        return super().log_derivatives(spins)

    def _written_out(self) -> Array:
        """A row of weights and a bias for each feature of the plain RBM."""
        rbm, jastrow = self.factors
        if rbm.character is not None:
            raise AttributeError(
                "this network is a sum over a group, which no weights and biases can give: read "
                "psi.factors, or train with pilot_iterations=0 and no momentum_index"
            )
        n_own = rbm.alpha // (1 + self.paired)
        images = rbm.weights[:n_own, np.argsort(rbm.symmetry.leaders_over(self.symmetry), axis=1)]
        own = np.column_stack(
            [images.reshape(-1, self.n_sites), rbm.biases[:n_own].repeat(images.shape[1])]
        )
        rows = np.vstack([own, _as_features(jastrow.couplings / (1 + self.paired), self.symmetry)])
        return np.vstack([rows, rows.conj()]) if self.paired else rows

    @property
    def weights(self) -> Array:
        """W of the plain RBM."""
        return self._written_out()[:, :-1]

    @property
    def biases(self) -> Array:
        """b of the plain RBM."""
        return self._written_out()[:, -1]

    @property
    def alpha(self) -> int:  # type: ignore[override]
        """The features of the plain RBM."""
        return len(self._written_out())

    @property
    def visible_biases(self) -> Array:
        return self.factors[0].visible_biases

    def _plain(self) -> RBMAnsatz:
        """The plain RBM."""
        kept = self.factors[0]._geometry() | {"symmetry": self.symmetry, "paired": self.paired}
        rows = self._written_out()
        return RBMAnsatz(rows[:, :-1], rows[:, -1], **kept)

    def _arguments(self) -> dict[str, Any]:
        rbm, jastrow = self.factors
        return {"rbm": rbm, "couplings": jastrow.couplings}


def rbm_of(psi: RBMAnsatz) -> RBMAnsatz:
    """The factor that has ψ's trained features and all its symmetry."""
    return psi.factors[0] if isinstance(psi, JastrowRBM) else psi


def _as_features(couplings: Array, group: Symmetry) -> Array:
    first, second = group.leading_pairs.T
    what = f"writing out {len(first):,} couplings as features"
    checks.memory(what, 64 * len(first) * group.n_sites, "read psi.factors instead")
    # The group carries a feature onto each pair of its orbit this many times.
    repeats = 2 * len(group) / np.bincount(group.pair_orbits.ravel())[:-1]
    v = couplings[first, second] / repeats
    sign = np.where(v.real < 0, -1, 1)  # so that a real v gets a real w
    w = np.arcsinh(np.sqrt(np.expm1(2 * sign * v) / 2))  # cosh 2w = exp 2v, without rounding
    rows = np.zeros((len(v), group.n_sites + 1), dtype=w.dtype)
    rows[range(len(v)), first], rows[range(len(v)), second] = w, sign * w
    return rows


def _checked_factor(rbm: RBMAnsatz, couplings: ArrayLike | None) -> Jastrow:
    shape, dtype = (rbm.n_sites,) * 2, rbm.parameters.dtype
    matrix = np.zeros(shape) if couplings is None else np.asarray(couplings)
    if matrix.shape == shape and np.can_cast(matrix.dtype, dtype) and np.isfinite(matrix).all():
        factor = Jastrow(matrix.astype(dtype), rbm.symmetry)
        if np.allclose(factor.couplings, matrix, rtol=1e-9, atol=1e-12):
            return factor
    raise ValueError(
        f"the Jastrow couplings must be a symmetric {shape[0]} x {shape[0]} matrix of finite "
        "numbers with a zero diagonal and the network's symmetry, and real unless it is complex"
    )
