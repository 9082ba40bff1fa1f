"""A time step for each configuration, and less weight for noisy ones. Both weight the samples.

A single ε must be short enough for the stiffest configuration, and is then too short for the rest.
As in Jacobi's iteration, each σ can have its own:

    d = E_loc − ⟨E_loc⟩,    D = R + |d|,    ε(σ) = ω/D,

where R = Σ |⟨σ|H|σ′⟩ ψ(σ′)/ψ(σ)| over σ′ ≠ σ. The target change of log ψ is then at most ω, and the
fastest rate of the evolution is 2ω, whatever the model and its unit of energy.
"""

import numpy as np

from ..support.arrays import Array, quantile

_HEAVIEST = 2.0  # the largest weight, in units of the 95th percentile of the weights


def local_fit(
    rates: Array, energies: Array, probabilities: Array, width: float | None, least: float
) -> tuple[Array, Array, float]:
    """The weight and the value d/D of each sample in the fit, and the typical D.

    The weight is proportional to D, which thus enters S̃ and cancels in g̃. So, apart from any
    muting of this ``width``, the fixed point is the paper's. D is at least ``least``.
    """
    # The median replaces ⟨E_loc⟩ until the outliers have been weighted down.
    misfit = np.abs(energies - quantile(energies.real, probabilities, 0.5))
    factors = muting(misfit, probabilities, width) if width else 1.0
    stiffness, typical = floored(rates + misfit, probabilities, least)
    # Near a zero of ψ, D is unbounded, and one sample would outweigh all the others.
    heaviest = _HEAVIEST * quantile(factors * stiffness, probabilities, 0.95)
    kept = probabilities * np.minimum(factors, heaviest / stiffness)
    kept /= kept.sum()

    residuals = energies - kept @ energies
    stiffness, _ = floored(rates + np.abs(residuals), probabilities, least)
    return kept * stiffness / typical, residuals / stiffness, typical


def floored(stiffness: Array, probabilities: Array, least: float) -> tuple[Array, float]:
    """D and its median, plus a tenth of that median and at least ``least``, so ω/D is finite."""
    median = _typical(stiffness, probabilities, 0.5)
    return np.maximum(stiffness + 0.1 * median, least), max(1.1 * median, least)


def muting(misfit: Array, probabilities: Array, width: float) -> Array:
    """A factor on each sample, which falls as 1/|d| beyond ``width`` × the upper quartile of |d|.

    The tails can be fitted only roughly, and their large |d| adds noise to the whole step.
    """
    return 1 / np.hypot(1, misfit / (width * _typical(misfit, probabilities, 0.75)))


def _typical(values: Array, probabilities: Array, level: float) -> float:
    """A quantile, kept above zero even if most of the samples are the same configuration."""
    mean = probabilities @ np.minimum(values, quantile(values, probabilities, 0.95))
    return float(quantile(values, probabilities, level) + 1e-6 * mean) or 1.0
