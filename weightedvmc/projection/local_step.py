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


def local_fit(
    rates: Array, energies: Array, probabilities: Array, width: float | None, least: float
) -> tuple[Array, Array, float]:
    """The weight and the value d/D of each sample in the fit, and the typical D.

    The weight is in proportion to D, which thus enters S̃ and cancels in g̃. So, but for any
    muting of this ``width``, the step stops where the paper's does. D is at least ``least``.
    """
    # The median stands in for ⟨E_loc⟩ until the outliers have been weighted down.
    misfit = np.abs(energies - quantile(energies.real, probabilities, 0.5))
    factors = muting(misfit, probabilities, width) if width else 1.0
    stiffness, typical = floored(rates + misfit, probabilities, least)
    # Near a zero of ψ, D has no limit, and one sample would outweigh all the others.
    heaviest = _HEAVIEST * quantile(factors * stiffness, probabilities, 0.95)
    kept = probabilities * np.minimum(factors, heaviest / stiffness)
    kept /= kept.sum()

    residuals = energies - kept @ energies
    stiffness, _ = floored(rates + np.abs(residuals), probabilities, least)
    return kept * stiffness / typical, residuals / stiffness, typical


def floored(stiffness: Array, probabilities: Array, least: float) -> tuple[Array, float]:
    """D and its median, raised by a tenth of that median and to ``least``: no step is endless."""
    median = _typical(stiffness, probabilities, 0.5)
    return np.maximum(stiffness + 0.1 * median, least), max(1.1 * median, least)


def muting(misfit: Array, probabilities: Array, width: float) -> Array:
    """A factor on each sample, which falls as 1/|d| beyond ``width`` × the upper quartile of |d|.

    The tails can be fitted only roughly, and their misfit |d| is noise to the other samples.
    """
    return 1 / np.hypot(1, misfit / (width * _typical(misfit, probabilities, 0.75)))


def _typical(values: Array, probabilities: Array, level: float) -> float:
    """A quantile, but never zero, as it is where one configuration is most of the samples."""
    mean = probabilities @ np.minimum(values, quantile(values, probabilities, 0.95))
    return float(quantile(values, probabilities, level) + 1e-6 * mean) or 1.0
