"""Networks that are even or odd when all spins are flipped, whatever their parameters."""

from typing import Any

import numpy as np

from ..lattices.space import placed
from ..lattices.symmetry import checked_permutations
from ..support.arguments import arguments_of, replaced
from ..support.arrays import Array
from .base import Ansatz
from .jastrow_rbm import rbm_of, with_rbm
from .projected import ProjectedRBM


def reading_one_spin(weights: Array) -> Array:
    """With the first feature on one site. Its sinh θ is then that spin: odd, and never zero."""
    first = weights[0] / 10 + (np.arange(weights.shape[1]) == 0) / 2
    return np.vstack([first, weights[1:]])


def even_or_odd(psi: Ansatz, is_odd: bool) -> Any:
    """A start like ``psi``, with ψ(−σ) = −ψ(σ) or ψ(σ). If it already is, it is returned.

    An odd one is a sum over the group, since a product of an even number of odd factors is even.
    """
    if (rbm := rbm_of(psi)) is None:
        raise ValueError(f"only an RBM can be given a spin_flip, not {psi}: leave out one of them")
    needs_sinh = bool(is_odd != (np.prod(rbm.signs) < 0))
    is_fixed = rbm.is_even and "visible_biases" not in arguments_of(rbm)
    if is_fixed and needs_sinh == getattr(rbm, "odd", False):
        return psi
    if needs_sinh:
        weights = reading_one_spin(rbm.weights)
        rows = checked_permutations(rbm.symmetry, rbm.n_sites)
        phases = rbm.character.phases if rbm.character else np.ones(len(rows))
        kept = {name: getattr(rbm, name) for name in ("lattice", "signs", "fast", "momentum_index")}
        rbm = ProjectedRBM(weights, None, phases=phases, odd=True, symmetry=rows, **kept)
    else:
        rbm = replaced(rbm, biases=None, **{"odd" if rbm.character else "visible_biases": None})
    return placed(with_rbm(psi, rbm), psi.space)
