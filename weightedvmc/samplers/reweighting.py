"""Averages under |ψ|² from the samples of a wider weight."""

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..support.arrays import Array, normalised
from ..weights.metadynamics import Metadynamics
from ..weights.pools import Pool
from .base import Sampler, Samples
from .counts import share_out
from .mixture import MetropolisSampler

_ROUNDS = 20


def can_reweight(sampler: Sampler) -> bool:
    """A pool and metadynamics do not give the probability of each of their samples."""
    parts = (part for _, part in sampler.weight.components())
    is_walked = isinstance(sampler, MetropolisSampler)
    return not (is_walked and any(isinstance(part, Pool | Metadynamics) for part in parts))


def born_probabilities(sampler: Sampler, psi: Ansatz, samples: Samples) -> Array:
    """|ψ|²/ρ̃ for every sample. The norms of a mixture's parts are found as in MBAR.

    That is Shirts and Chodera's multistate Bennett acceptance ratio (arXiv:0801.1426).
    """
    if not isinstance(sampler, MetropolisSampler):
        return samples.born_probabilities  # type: ignore[return-value]
    shares, parts = zip(
        *sampler.weight.on_lattice(sampler.sector.lattice).components(), strict=True
    )
    counts, xi = share_out(len(samples.spins), shares)[:, None], -psi.log_density(samples.spins)
    logs = np.array([part.log_target(samples.spins, xi) for part in parts])
    log_norms = logs.max(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        log_mixture = np.logaddexp.reduce(logs - log_norms + np.log(counts))
        log_norms = scipy.special.logsumexp(logs - log_mixture, axis=1, keepdims=True)
    return normalised(-xi - log_mixture)
