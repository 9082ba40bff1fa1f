"""An RBM times a Jastrow factor, written out as one larger RBM.

Since exp(v σᵢσⱼ) ∝ cosh(w σᵢ + w σⱼ) with cosh 2w = exp 2v, each coupling is one more feature.
"""

import numpy as np

from ..lattices.space import placed
from ..lattices.symmetry import Symmetry
from ..support import checks
from ..support.arguments import replaced
from ..support.arrays import Array
from .base import Ansatz
from .general_rbm import RBMAnsatz
from .jastrow_rbm import rbm_and_jastrow


def plain_rbm(psi: Ansatz) -> RBMAnsatz:
    """The `RBMAnsatz` that equals ψ up to a constant. On a ring it has the paper's form."""
    rbm, jastrow = rbm_and_jastrow(psi)
    if rbm is None or rbm.character is not None:
        raise ValueError(
            f"no weights and biases can give {psi}, as it is not a product of cosh factors: train "
            "with pilot_iterations=0 and no momentum_index, or save it as an .npz"
        )
    if jastrow is None:
        return rbm
    n_own, group = rbm.alpha // (1 + rbm.paired), rbm.symmetry
    if rbm.lattice.is_ring and (shifts := rbm.lattice.chain(psi.n_sites).translations) <= group:
        group = shifts  # so a mirror image is one more feature too
    images = rbm.weights[:n_own, np.argsort(rbm.symmetry.leaders_over(group), axis=1)]
    biases = rbm.biases[:n_own].repeat(images.shape[1])
    own = np.column_stack([images.reshape(-1, rbm.n_sites), biases])
    rows = np.vstack([own, _as_features(jastrow.couplings / (1 + rbm.paired), group)])
    rows = np.vstack([rows, rows.conj()]) if rbm.paired else rows
    plain = replaced(rbm, weights=rows[:, :-1], biases=rows[:, -1], symmetry=group)
    return placed(plain, psi.space)


def _as_features(couplings: Array, group: Symmetry) -> Array:
    first, second = group.leading_pairs.T
    what = f"writing out {len(first):,} couplings as features"
    checks.memory(what, 64 * len(first) * group.n_sites, "read psi.factors instead")
    # The group maps a feature onto each pair of its orbit this many times.
    repeats = 2 * len(group) / np.bincount(group.pair_orbits.ravel())[:-1]
    v = couplings[first, second] / repeats
    sign = np.where(v.real < 0, -1, 1)  # so that a real v gets a real w
    w = np.arcsinh(np.sqrt(np.expm1(2 * sign * v) / 2))  # cosh 2w = exp 2v, without rounding
    rows = np.zeros((len(v), group.n_sites + 1), dtype=w.dtype)
    rows[range(len(v)), first], rows[range(len(v)), second] = w, sign * w
    return rows
