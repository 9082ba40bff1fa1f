"""How many samples and walkers each part of a mixture gets."""

from typing import Any

import numpy as np

from ..support import checks
from ..support.arrays import Array
from ..support.schedules import value_at


def share_out(total: int, shares: Any) -> Array:
    """Whole numbers that sum to ``total``, none of them zero, in proportion to ``shares``."""
    ideal = total * np.array(shares) / sum(shares)
    counts = np.maximum(np.round(ideal).astype(int), 1)
    while counts.size and (excess := int(np.sign(counts.sum() - total))):
        counts[counts.argmax()] -= excess
    return counts


def sample_counts(sampler: Any, shares: Array, is_pool: Array) -> Array:
    """The number of samples for each part, in the next call of a `MetropolisSampler`."""
    total: Any = value_at(sampler.n_samples, sampler.n_calls)
    if callable(sampler.n_samples):
        total = round(checks.number("the scheduled n_samples", total))
    total = checks.integer("n_samples", total, minimum=len(shares))
    n_bytes = total * (3 * sampler.sector.n_sites + 40)
    checks.memory(f"{total:,} samples", n_bytes, "lower n_samples")
    counts = share_out(total, shares)
    if sampler.pool_samples is not None:
        if not is_pool.any():
            raise ValueError(f"pool_samples needs a weight with a pool, not {sampler.weight}")
        drawn = checks.integer("pool_samples", sampler.pool_samples, is_pool.sum(), 10**7)
        counts[is_pool] = share_out(drawn, shares[is_pool])
        counts[~is_pool] = share_out(total, shares[~is_pool])
    return counts
