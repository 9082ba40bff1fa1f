"""The presets' network: an RBM times a Jastrow factor."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .base import Ansatz, Product
from .general_rbm import RBMAnsatz
from .jastrow import Jastrow


class JastrowRBM(Product):
    """``rbm`` times the Jastrow factor of these N × N ``couplings``, which are zero by default.

    Its ``alpha``, ``kind``, ``lattice`` and ``symmetry`` are those of the RBM.
    """

    def __init__(self, rbm: RBMAnsatz, couplings: ArrayLike | None = None) -> None:
        super().__init__(rbm, _checked_factor(rbm, couplings))
        self.alpha, self.kind, self.paired = rbm.alpha, rbm.kind, rbm.paired
        self.lattice, self.symmetry, self.signs = rbm.lattice, rbm.symmetry, rbm.signs
        self.character, self.momentum_index = rbm.character, rbm.momentum_index
        self.fast, self.sharing = rbm.fast, rbm.sharing

    def _arguments(self) -> dict[str, Any]:
        rbm, jastrow = self.factors
        return {"rbm": rbm, "couplings": jastrow.couplings}

    def __repr__(self) -> str:
        return (
            f"JastrowRBM({self.lattice}, {self.alpha} {self.kind} features "
            f"{'summed' if self.character else 'shared'} over a group of {len(self.symmetry)}, "
            f"times a Jastrow factor, {self.parameters.size} parameters)"
        )


def rbm_and_jastrow(psi: Ansatz) -> tuple[Any, Any]:
    """The RBM that gives ψ its symmetry and its kind, and a Jastrow factor. Either may be None."""
    match psi.factors if isinstance(psi, Product) else [psi]:
        case [RBMAnsatz() as rbm]:
            return rbm, None
        case [RBMAnsatz() as rbm, Jastrow() as jastrow] if (
            rbm.parameters.size + jastrow.parameters.size == psi.parameters.size
            and (rbm.symmetry is jastrow.symmetry or rbm.symmetry <= jastrow.symmetry)
        ):
            return rbm, jastrow
    return None, None


def rbm_of(psi: Ansatz) -> Any:
    return rbm_and_jastrow(psi)[0]


def with_rbm(psi: Ansatz, rbm: RBMAnsatz) -> Any:
    """``rbm``, times any Jastrow factor of ψ."""
    jastrow = rbm_and_jastrow(psi)[1]
    return rbm if jastrow is None else JastrowRBM(rbm, jastrow.couplings)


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
