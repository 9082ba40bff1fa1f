"""ψ a few flips away: by `flip_log_ratio` if the ansatz has its own, or else in full."""

import numpy as np

from ..support.arrays import Array
from .base import Ansatz


def has_cheap_ratios(psi: Ansatz) -> bool:
    return type(psi).flip_log_ratio is not Ansatz.flip_log_ratio


def log_amplitude_after(psi: Ansatz, new_spins: Array, spins: Array, log_psi: Array) -> Array:
    """log ψ of ``new_spins``, given that of ``spins``."""
    if not has_cheap_ratios(psi):
        return psi.log_amplitude(new_spins)
    flipped = new_spins != spins
    counts, result = np.count_nonzero(flipped, axis=1), log_psi.copy()
    for count in set(counts.tolist()) - {0}:
        rows = np.flatnonzero(counts == count)
        sites = (np.flatnonzero(flipped[rows]) % spins.shape[1]).reshape(-1, count)
        changes = psi.flip_log_ratio(spins[rows], sites)
        result = result.astype(np.result_type(result, changes), copy=False)
        result[rows] += changes
    return result


def xi_after(psi: Ansatz, new_spins: Array, spins: Array, xi: Array) -> Array:
    """ξ of ``new_spins``, given that of ``spins``."""
    if not has_cheap_ratios(psi):
        return -psi.log_density(new_spins)
    return -2 * log_amplitude_after(psi, new_spins, spins, -xi / 2).real


def log_bounded(log_ratio: Array) -> Array:
    """log 2r/(1 + |r|²), which has the same mean under |ψ|² as the ratio r, and no outliers."""
    return log_ratio + np.log(2) - np.logaddexp(0, 2 * log_ratio.real)
