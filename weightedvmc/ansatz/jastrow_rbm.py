"""The presets' network: an RBM times a Jastrow factor, which is again an RBM.

Since exp(v σᵢσⱼ) ∝ cosh(w σᵢ + w σⱼ) with cosh 2w = exp 2v, each coupling is one more feature.
"""

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..lattices.lattice import is_ring
from ..lattices.space import placed, space_of
from ..lattices.symmetry import Symmetry
from ..support import checks
from ..support.arguments import replaced
from ..support.arrays import Array
from .base import Ansatz, Product, sharing_of
from .jastrow import Jastrow
from .rbm import RBMAnsatz


def _of_the_plain_rbm(name: str) -> Any:
    return property(lambda psi: getattr(plain_rbm(psi), name))


@RBMAnsatz.register
class JastrowRBM(Product):
    """``rbm`` times the Jastrow factor of these N × N ``couplings``, which are zero by default.

    It is a product like any other, and can be read as the plain RBM that equals it up to a
    constant. On a ring that is the paper's, which shares over translations alone.
    """

    weights, biases, alpha = map(_of_the_plain_rbm, ("weights", "biases", "alpha"))
    visible_biases = property(lambda psi: psi.factors[0].visible_biases)

    def __init__(self, rbm: RBMAnsatz, couplings: ArrayLike | None = None) -> None:
        super().__init__(rbm, _checked_factor(rbm, couplings))
        self.lattice, self.signs, self._sharing = rbm.lattice, rbm.signs, sharing_of(rbm)
        self.paired, self.kind, self.fast = rbm.paired, rbm.kind, rbm.fast
        self.character, self.momentum_index = rbm.character, rbm.momentum_index
        translations = rbm.lattice.chain(max(self.n_sites, 3)).translations
        is_papers = is_ring(rbm.lattice) and translations <= rbm.symmetry
        self.symmetry = translations if is_papers else rbm.symmetry

    @classmethod
    @functools.wraps(vars(RBMAnsatz)["random"].__func__)
    def random(cls, *arguments: Any, **named: Any) -> "JastrowRBM":
        return cls(RBMAnsatz.random(*arguments, **named))

    def angles(self, spins: Array) -> Array:
        """θ of the plain RBM."""
        return plain_rbm(self).angles(spins)

    @property
    def factors(self) -> list[Any]:
        factors = super().factors
        factors[0].fast = factors[1].fast = self.fast
        return factors

    def _arguments(self) -> dict[str, Any]:
        rbm, jastrow = self.factors
        return {"rbm": rbm, "couplings": jastrow.couplings}

    def __repr__(self) -> str:
        rbm = self.factors[0]
        return (
            f"JastrowRBM({self.lattice}, {rbm.alpha} {self.kind} features "
            f"{'summed' if self.character else 'shared'} over a group of {len(rbm.symmetry)}, "
            f"times a Jastrow factor, {self.parameters.size} parameters)"
        )


def rbm_and_jastrow(psi: Ansatz) -> tuple[Any, Any]:
    """The RBM that gives ψ its symmetry and its kind, and a Jastrow factor. Either may be None."""
    if not isinstance(psi, Product):
        return psi if isinstance(psi, RBMAnsatz) else None, None
    match psi.factors:
        case [RBMAnsatz() as rbm, Jastrow() as jastrow] if (
            not isinstance(rbm, Product)
            and rbm.parameters.size + jastrow.parameters.size == psi.parameters.size
            and (rbm.symmetry is jastrow.symmetry or rbm.symmetry <= jastrow.symmetry)
        ):
            return rbm, jastrow
    return None, None


def rbm_of(psi: Ansatz) -> Any:
    return rbm_and_jastrow(psi)[0]


def plain_rbm(psi: Any) -> RBMAnsatz:
    """The RBM with a further feature for each coupling of ψ's Jastrow factor."""
    rbm, jastrow = rbm_and_jastrow(psi)
    if jastrow is None:
        return rbm
    if rbm.character is not None:
        raise AttributeError(
            "this network is a sum over a group, which no weights and biases can give: read "
            "psi.factors, or train with pilot_iterations=0 and no momentum_index"
        )
    n_own, group = rbm.alpha // (1 + rbm.paired), getattr(psi, "symmetry", rbm.symmetry)
    images = rbm.weights[:n_own, np.argsort(rbm.symmetry.leaders_over(group), axis=1)]
    biases = rbm.biases[:n_own].repeat(images.shape[1])
    own = np.column_stack([images.reshape(-1, rbm.n_sites), biases])
    rows = np.vstack([own, _as_features(jastrow.couplings / (1 + rbm.paired), group)])
    rows = np.vstack([rows, rows.conj()]) if rbm.paired else rows
    plain = replaced(rbm, weights=rows[:, :-1], biases=rows[:, -1], symmetry=group)
    return placed(plain, space_of(psi))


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
