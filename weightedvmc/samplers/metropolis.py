"""The Metropolis rule for one weight: propose, accept and record, for all walkers at once."""

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.neighbours import xi_after
from ..support.arrays import Array
from ..support.twins import has_twin
from ..weights.base import Sampling
from ..weights.metadynamics import Bias
from .moves import Proposal, propose


def accepts(log_ratio: Array, uniform: Array) -> Array:
    """True with probability min(1, ρ̃(σ′)/ρ̃(σ))."""
    return uniform < np.exp(np.minimum(log_ratio, 0))


@has_twin
def walk(
    psi: Ansatz,
    sampling: Sampling,
    spins: Array,
    proposal: Proposal,
    uniforms: Array,
    thinning: int,
    single_precision: bool = False,  # used only by the kernel
) -> tuple[Array, Array, int]:
    """Walk from ``spins``, and record the walkers after every ``thinning`` proposals.

    ``uniforms`` has shape (n_walkers, n_steps, 4): three for the proposal, and one to accept it.
    Returns the recorded spins, their ξ and the number of moves made.
    """
    log_target, xi = sampling.weight.log_target, -psi.log_density(spins)
    records, record_xi, n_moves = [], [], 0
    for step, numbers in enumerate(uniforms.swapaxes(0, 1), start=1):
        # Propose.
        new_spins = propose(spins, proposal, numbers[:, :3])
        new_xi = xi_after(psi, new_spins, spins, xi)

        # Accept.
        if sampling.bias is None:
            accepted = accepts(log_target(new_spins, new_xi) - log_target(spins, xi), numbers[:, 3])
        else:
            bins = sampling.bias.bins(spins, xi), sampling.bias.bins(new_spins, new_xi)
            accepted = accepts_in_turn(sampling.bias, *bins, xi - new_xi, numbers[:, 3])
        n_moves += int(np.count_nonzero(accepted & (new_spins != spins).any(axis=1)))
        spins, xi = np.where(accepted[:, None], new_spins, spins), np.where(accepted, new_xi, xi)

        # Record.
        if step % thinning == 0:
            records.append(spins)
            record_xi.append(xi)
    return np.array(records), np.array(record_xi), n_moves


def accepts_in_turn(
    bias: Bias, here: Array, there: Array, log_born: Array, uniform: Array
) -> Array:
    """The Metropolis rule with metadynamics. Each walker adds to the bias before the next moves."""
    accepted = np.zeros(len(uniform), dtype=bool)
    for walker, (old, new) in enumerate(zip(here, there, strict=True)):
        log_ratio = log_born[walker] + bias.potential[old] - bias.potential[new]
        accepted[walker] = accepts(log_ratio, uniform[walker])
        bias.deposit(new if accepted[walker] else old)
    return accepted
