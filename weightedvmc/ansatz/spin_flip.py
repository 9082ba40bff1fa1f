"""Networks that are even or odd when all spins are flipped, whatever their parameters."""

from typing import Any

import numpy as np

from ..lattices.space import placed
from ..lattices.symmetry import checked_permutations
from ..support.arguments import arguments_of, replaced
from .base import Ansatz
from .general_rbm import is_even
from .jastrow_rbm import rbm_of, with_rbm
from .projected import ProjectedRBM


def even_or_odd(psi: Ansatz, is_odd: bool) -> Any:
    """A start like ``psi``, with ψ(−σ) = −ψ(σ) or ψ(σ). If it already is, it is returned.

    An odd one is a sum over the group, since a product of an even number of odd factors is even.
    """
    if (rbm := rbm_of(psi)) is None:
        raise ValueError(f"only an RBM can be given a spin_flip, not {psi}: leave out one of them")
    needs_sinh = bool(is_odd != (np.prod(rbm.signs) < 0))
    is_fixed = is_even(rbm) and "visible_biases" not in arguments_of(rbm)
    if is_fixed and needs_sinh == getattr(rbm, "odd", False):
        return psi
    if needs_sinh:
        # Its first feature starts as the spin of one site, and so has no zeros.
        weights = rbm.weights.copy()
        weights[0] = weights[0] / 10 + (np.arange(rbm.n_sites) == 0) / 2
        rows = checked_permutations(rbm.symmetry, rbm.n_sites)
        phases = rbm.character.phases if rbm.character else np.ones(len(rows))
        kept = {name: getattr(rbm, name) for name in ("lattice", "signs", "fast", "momentum_index")}
        rbm = ProjectedRBM(weights, None, phases=phases, odd=True, symmetry=rows, **kept)
    else:
        rbm = replaced(rbm, biases=None, **{"odd" if rbm.character else "visible_biases": None})
    return placed(with_rbm(psi, rbm), psi.space)
