"""The ground state's own means: those in the middle of long paths, weighted by exp(−X)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian, traits_of
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from .chains import BornChains
from .excess import chains_for_paths, no_plateau, paths_from, until_settled, usual_jumps
from .plateau import Windows, ladder, plateau, relaxation
from .statistics import Measurement, jackknife_error

_SETTLED = 3e-4  # of the mean


def ground_state_mean(
    hamiltonian: Hamiltonian,
    psi: Ansatz,
    local: Callable[[Array], Array],
    result: Callable[[Array], Any],
    n_samples: int | None,
    target_error: float | None,
    seed: checks.Seed,
    progress: bool,
) -> Measurement:
    """The ``result`` of the means of the ``local`` values, which depend on the spins alone."""
    if traits_of(hamiltonian).signs_remain:
        raise ValueError(
            f"{hamiltonian} has signs that no rotation removes, so paths cannot reach its ground "
            "state: measure in lanczos_step(H, psi) instead, which lies nearer to it than psi"
        )
    chains, usual = chains_for_paths(hamiltonian, psi, seed, progress), usual_jumps(psi)
    found = until_settled(
        lambda size: _from_paths(chains, local, result, size), usual, n_samples, target_error
    )
    doubts = (*chains.network_doubts(), *found.warnings)
    warn_of(doubts, stacklevel=3)
    return Measurement(found.mean, found.error, found.n_samples, doubts)


def _from_paths(
    chains: BornChains,
    local: Callable[[Array], Array],
    result: Callable[[Array], Any],
    n_jumps: int,
) -> Measurement:
    paths = paths_from(chains, n_jumps)
    relaxed, *_ = relaxation(chains, paths)

    def values_at(times: slice) -> Array:
        spins = paths.spins(times)
        batches = np.array_split(spins.reshape(-1, paths.n_sites), 1 + spins.size // 2**20)
        return np.concatenate([local(batch) for batch in batches]).reshape(*spins.shape[:2], -1)

    # Each half of a window has to relax, since its middle is reached from both ends.
    rungs = list(ladder(paths)) or [Windows(0, 1, 0 * paths.integral, 1 + 0 * paths.integral)]
    long = [each for each in rungs if each.length * paths.step >= 2 * relaxed]
    values = np.array(
        [[result(row) for row in each.middle_mean(values_at)] for each in long or rungs[-1:]]
    )
    rung = plateau(values, np.full(len(long), True), _SETTLED)
    time, chosen = rungs[-1].length * paths.step, values[-1 if rung is None else rung]
    doubts = (no_plateau("the mean may not be the ground state's yet", time),) * (rung is None)
    return Measurement(chosen[0], jackknife_error(chosen), paths.n_jumps, doubts)
