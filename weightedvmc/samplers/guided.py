"""Sampling a state Aψ, whose amplitudes are expensive, by using its network's fast walk.

Many steps of that walk form one proposal. It obeys detailed balance for the network, so it is
accepted with the ratio of the two distributions alone.
"""

import numpy as np

from ..hamiltonians.applied import AppliedState
from ..support.arrays import Array
from ..weights.base import Sampling
from .metropolis import accepts, walk
from .moves import Proposal


def guided_walk(
    psi: AppliedState,
    sampling: Sampling,
    spins: Array,
    proposal: Proposal,
    uniforms: Array,
    thinning: int,
    single_precision: bool = False,
) -> tuple[Array, Array, int]:
    """As `walk`. The last uniform number of each proposal decides whether to accept it."""
    if sampling.bias is not None or thinning < 2:
        return walk(psi, sampling, spins, proposal, uniforms, thinning, single_precision)
    target, xi, records, n_moves = sampling.weight.log_target, -psi.log_density(spins), [], 0
    surplus = target(spins, xi) - target(spins, -psi.network.log_density(spins))
    for stretch in np.split(uniforms, uniforms.shape[1] // thinning, axis=1):
        arguments = proposal, stretch[:, :-1].copy(), thinning - 1, single_precision
        (new_spins,), _, count = walk(psi.network, sampling, spins, *arguments)
        new_xi = -psi.log_density(new_spins)
        new = target(new_spins, new_xi) - target(new_spins, -psi.network.log_density(new_spins))
        accepted = accepts(new - surplus, stretch[:, -1, 3])
        spins = np.where(accepted[:, None], new_spins, spins)
        xi, surplus = np.where(accepted, new_xi, xi), np.where(accepted, new, surplus)
        n_moves += round(count * accepted.mean())
        records.append((spins, xi))
    return np.array([spins for spins, _ in records]), np.array([xi for _, xi in records]), n_moves
