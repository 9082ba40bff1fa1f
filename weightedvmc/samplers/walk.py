"""The Metropolis rule in plain NumPy, for all walkers at once."""

import numpy as np

from ..ansatz.base import Ansatz
from ..ansatz.neighbours import xi_after
from ..support.arrays import Array
from ..support.twins import has_twin
from ..weights.base import Sampling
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
    single_precision: bool = False,  # for the twin alone
) -> tuple[Array, Array, int]:
    """Walk from ``spins``, and record the walkers after every ``thinning`` proposals.

    ``uniforms`` has shape (n_walkers, n_steps, 4): three numbers propose, and one accepts.
    Returns the recorded spins, their ξ and the number of moves made.
    """
    xi = -psi.log_density(spins)
    records, record_xi, n_moves = [], [], 0
    for step in range(uniforms.shape[1]):
        new_spins = propose(spins, proposal, uniforms[:, step])
        new_xi = xi_after(psi, new_spins, spins, xi)
        accepted = sampling.decide((spins, xi), (new_spins, new_xi), uniforms[:, step, 3], accepts)

        n_moves += int(np.count_nonzero(accepted & (new_spins != spins).any(axis=1)))
        spins, xi = np.where(accepted[:, None], new_spins, spins), np.where(accepted, new_xi, xi)
        if (step + 1) % thinning == 0:
            records.append(spins)
            record_xi.append(xi)
    return np.array(records), np.array(record_xi), n_moves
