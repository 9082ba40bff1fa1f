"""A pool that is nearly flat along any collective variable: the paper's Gaussian windows."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..lattices.spins import neighbour_correlation
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from ..weights.checks import evaluate_cv
from ..weights.pools import StoredPool
from .metropolis import accepts
from .moves import propose
from .proposals import proposal_of

PAPER_CENTRES = tuple(-1.06 + 0.04 * i for i in range(1, 53))


def window_pool(
    hamiltonian: Hamiltonian,
    cv: Callable[[Array], Array] = neighbour_correlation,
    centres: ArrayLike = PAPER_CENTRES,
    width: float = 0.04,
    *,
    n_walkers: int = 10,
    n_records: int = 50,
    thinning: int = 200,
    seed: checks.Seed = None,
) -> StoredPool:
    """Sample each window p_i ∝ exp(−(cv − centre_i)²/2 width²), and pool the samples.

    Each window has ``n_walkers`` chains. They discard a burn-in as long as half their run, and then
    keep ``n_records`` samples, ``thinning`` proposals apart. The windows default to the paper's,
    which ran longer: ``n_records=1000, thinning=2000``. Use the result in ``UniformCV(pool=...)``,
    and store it with `save_pool`. In a full sum, the pool represents exactly the configurations
    that it holds.
    """
    check_hamiltonian(hamiltonian)
    checks.number("width", width, above=0)
    checks.integer("n_records", n_records)
    checks.integer("thinning", thinning)
    centres = np.repeat(np.asarray(centres, dtype=float), checks.integer("n_walkers", n_walkers))
    if centres.size == 0 or not np.isfinite(centres).all():
        raise ValueError("centres must be a list of finite numbers, one for each window")
    sector, rng = hamiltonian.sector, checks.generator(seed)
    checks.memory("this pool", 3 * n_records * centres.size * sector.n_sites, "lower n_records")

    # Start each window from the nearest of a broad set of configurations.
    candidates = sector.random_with_walls(rng.choice(sector.wall_counts(), 4096), rng)
    values = evaluate_cv(cv, candidates, sector.lattice)
    spins = candidates[np.abs(values - centres[:, None]).argmin(axis=1)]

    def log_window(spins: Array) -> Array:
        return -((evaluate_cv(cv, spins, sector.lattice) - centres) ** 2) / (2 * width**2)

    proposal, current = proposal_of(hamiltonian), log_window(spins)
    records = []
    for _ in range(n_records + n_records // 2):
        for uniforms in rng.random((thinning, len(spins), 4)):
            new_spins = propose(spins, proposal, uniforms)
            proposed = log_window(new_spins)
            accepted = accepts(proposed - current, uniforms[:, 3])
            spins = np.where(accepted[:, None], new_spins, spins)
            current = np.where(accepted, proposed, current)
        records.append(spins)

    if np.mean(current < -50) > 0.5:
        message = "most windows lie over ten widths from any value of the collective variable"
        warn_of([f"{message}: give centres and a width that suit its range"])
    return StoredPool(np.concatenate(records[-n_records:]))
