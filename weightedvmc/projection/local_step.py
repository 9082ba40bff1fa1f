"""A time step for each configuration, and the muting of noise. Both are weights on the samples.

One ε has to suit the stiffest configuration, and is far too short for all the others. As in
Jacobi's iteration, σ can have its own instead:

    d = E_loc − ⟨E_loc⟩,    D = R + |d|,    ε(σ) = ω/D,

where R = Σ |⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ)| over σ′ ≠ σ. No log ψ is then asked to change by more than ω, and
the fastest rate of the evolution is 2ω, whatever the model and its unit of energy.
"""

import numpy as np

from ..support.arrays import Array, quantile

_MOST_STIFFNESS = 1e6  # over the typical one. A larger weight would hide all others in rounding


def stiffness(rates: Array, residuals: Array, probabilities: Array) -> tuple[Array, float]:
    """D and its typical value. A tenth of the median is added, so that no step is endless."""
    own = rates + np.abs(residuals)
    median = _typical(own, probabilities)
    return own + 0.1 * median, 1.1 * median


def local_fit(
    rates: Array, energies: Array, probabilities: Array, shortest: float
) -> tuple[Array, Array, float]:
    """The weight and the value d/D of each sample in the fit, and the typical D.

    The weight is in proportion to D, which thus enters S̃ and cancels in g̃. So the step stops
    where the paper's does. ``shortest`` is added to D, and keeps ε(σ) below ω/``shortest``.
    """
    residuals = energies - probabilities @ energies
    own, typical = (part + shortest for part in stiffness(rates, residuals, probabilities))
    return probabilities * np.minimum(own / typical, _MOST_STIFFNESS), residuals / own, typical


def muted(rates: Array, energies: Array, probabilities: Array, width: float) -> Array:
    """The probabilities, lowered where |d|/D is over ``width`` times its median.

    The tails can be fitted only roughly, and their misfit is noise to the other samples. Since
    |d|/D is at most 1, a tail that goes badly wrong gets its weight back through D.
    """
    residuals = energies - quantile(energies.real, probabilities, 0.5)
    misfit = np.abs(residuals) / stiffness(rates, residuals, probabilities)[0]
    kept = probabilities / np.hypot(1, misfit / (width * _typical(misfit, probabilities)))
    return kept / kept.sum()


def _typical(values: Array, probabilities: Array) -> float:
    """The median, but never zero, as it is where one configuration is most of the samples."""
    mean = probabilities @ np.minimum(values, quantile(values, probabilities, 0.9))
    return float(quantile(values, probabilities, 0.5) + 1e-3 * mean) or 1.0
