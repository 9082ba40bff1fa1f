"""A time step for each configuration, and the muting of noise. Both are weights on the samples.

One ε has to suit the stiffest configuration, and is far too short for all the others. As in
Jacobi's iteration, σ can have its own instead:

    d = E_loc − ⟨E_loc⟩,    D = R + |d|,    ε(σ) = ω/D,

where R = Σ |⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ)| over σ′ ≠ σ. No log ψ is then asked to change by more than ω, and
the fastest rate of the evolution is 2ω, whatever the model and its unit of energy.
"""

import numpy as np

from ..support.arrays import Array, quantile

_HEAVIEST = 2.0  # a sample's weight, over the 95th percentile of the weights


def stiffness(rates: Array, residuals: Array, probabilities: Array) -> tuple[Array, float]:
    """D and its typical value. A tenth of the median is added, so that no step is endless."""
    own = rates + np.abs(residuals)
    median = _typical(own, probabilities, 0.5)
    return own + 0.1 * median, 1.1 * median


def muting(energies: Array, probabilities: Array, width: float) -> Array:
    """A factor on each sample, which falls as 1/|d| beyond ``width`` × the upper quartile of |d|.

    The tails can be fitted only roughly, and their misfit is noise to the other samples.
    """
    misfit = np.abs(energies - quantile(energies.real, probabilities, 0.5))
    return 1 / np.hypot(1, misfit / (width * _typical(misfit, probabilities, 0.75)))


def local_fit(
    rates: Array, energies: Array, probabilities: Array, factors: Array, shortest: float
) -> tuple[Array, Array, float]:
    """The weight and the value d/D of each sample in the fit, and the typical D.

    The weight is in proportion to D, which thus enters S̃ and cancels in g̃. So, but for the
    ``factors`` of any muting, the step stops where the paper's does. ``shortest`` is added to D,
    and keeps ε(σ) below ω/``shortest``.
    """
    residuals = energies - quantile(energies.real, probabilities, 0.5)
    own, typical = (part + shortest for part in stiffness(rates, residuals, probabilities))
    # Near a zero of ψ, D has no limit, and one sample would outweigh all the others.
    heaviest = _HEAVIEST * quantile(factors * own, probabilities, 0.95)
    kept = probabilities * np.minimum(factors, heaviest / own)
    kept /= kept.sum()
    residuals = energies - kept @ energies
    own = stiffness(rates, residuals, probabilities)[0] + shortest
    return kept * own / typical, residuals / own, typical


def _typical(values: Array, probabilities: Array, level: float) -> float:
    """A quantile, but never zero, as it is where one configuration is most of the samples."""
    mean = probabilities @ np.minimum(values, quantile(values, probabilities, 0.95))
    return float(quantile(values, probabilities, level) + 1e-6 * mean) or 1.0
