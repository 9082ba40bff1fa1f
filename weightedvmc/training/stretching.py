"""A starting point for a long ring, from the trained features of a shorter one.

A trained feature has a core of a few sites, which hardly depends on N, and a far field with a
smooth and a staggered part. Cores take long to form and are cheap to find on a short ring.
"""

from typing import Any

import numpy as np
import scipy

from ..ansatz.base import Ansatz
from ..ansatz.general_rbm import RBMAnsatz
from ..ansatz.jastrow_rbm import JastrowRBM, rbm_of
from ..samplers.base import Sampler
from ..samplers.mixture import MetropolisSampler
from ..support.arguments import replaced
from ..support.arrays import Array

# The exponents by which stretching weakens the smooth and the staggered far field. At full strength
# it ruins the tails. With no sector it couples to Σσᶻ, so its sum must be kept.
_IN_A_SECTOR, _OTHERWISE = (0.4, 0.5), (1.0, 1.0)


def stretched(shorter: Ansatz, start: Ansatz, in_sector: bool = True) -> Any:
    """``start``, with its first features and any Jastrow factor taken from ``shorter``."""
    old, new = rbm_of(shorter), rbm_of(start)
    if old is None or new is None:
        raise TypeError("only an RBMAnsatz has features to stretch")
    weights, biases, rows = new.weights.copy(), new.biases.copy(), np.arange(old.alpha)
    if new.paired:
        rows[old.alpha // 2 :] += (new.alpha - old.alpha) // 2
    weights[rows] = [_stretch(_centred(row), new.n_sites, in_sector) for row in old.weights]
    biases[rows] = old.biases
    new = replaced(new, weights=weights, biases=None if new.is_even else biases)
    if not (isinstance(shorter, JastrowRBM) and isinstance(start, JastrowRBM)):
        return new

    # With no sector the far fields' couplings set the magnetization, so the total is stretched.
    before, after = (0 if in_sector else _couplings_of(rbm) for rbm in (old, new))
    total = shorter.factors[1].couplings[0] + before
    total[0] = total[1]  # no coupling, but a dip here would spread when stretched
    row = np.fft.ifftshift(_stretch(np.fft.fftshift(total), new.n_sites, in_sector)) - after
    row[0] = 0
    return JastrowRBM(new, scipy.linalg.circulant(row + np.roll(row[::-1], 1)) / 2)


def hand_on_walkers(shorter: Sampler, longer: Sampler) -> None:
    """Start every other walker from the shorter ring's configurations, repeated to fill the ring.

    In an ordered phase, random walkers freeze into domains. If none is left in the ordered state,
    nothing pulls ψ back to it. In a sector, a repeated configuration would not keep its Sz.
    """
    assert isinstance(shorter, MetropolisSampler) and isinstance(longer, MetropolisSampler)
    if longer.sector.magnetization is None:
        sites = np.arange(longer.sector.n_sites) % shorter.sector.n_sites
        for old, new in zip(shorter.walkers.values(), longer.walkers.values(), strict=False):
            new.spins[::2] = np.resize(old.spins[:, sites], new.spins[::2].shape)


def _couplings_of(rbm: RBMAnsatz) -> Array:
    """What log cosh θ ≈ θ²/2 gives the pairs of site 0."""
    units = rbm.weights[:, rbm.symmetry.table]
    couplings = np.einsum("kg,kgi->i", units[..., 0], units)
    return couplings.real if rbm.paired else couplings


def _centred(feature: Array) -> Array:
    """The translate that is roughest in the middle. It gives the same ψ."""
    length = len(feature)
    roughness = np.abs(feature - np.roll(feature, 1)) ** 2
    angle = np.angle(roughness @ np.exp(2j * np.pi * np.arange(length) / length))
    return np.roll(feature, length // 2 - round(angle * length / (2 * np.pi)))


def _stretch(feature: Array, n_sites: int, in_sector: bool) -> Array:
    length = len(feature)
    old, new = np.arange(length) - length // 2, np.arange(n_sites) - n_sites // 2
    # A conformal map of one ring onto the other, which keeps distances near the core.
    source = length / np.pi * np.arctan(n_sites / length * np.tan(np.pi * (new + 0.5) / n_sites))
    thinning = np.gradient(source)

    def mapped(values: Array) -> Array:
        return np.interp(source, old + 0.5, values, period=length)

    smooth = (np.roll(feature, 1) + 2 * feature + np.roll(feature, -1)) / 4
    staggered = (-1.0) ** old * (feature - smooth)
    if in_sector:
        smooth -= (smooth[0] + smooth[-1]) / 2  # at Sz = 0, a constant changes nothing
    powers = _IN_A_SECTOR if in_sector else _OTHERWISE
    far = mapped(smooth) * thinning ** powers[0], mapped(staggered) * thinning ** powers[1]
    return far[0] + (-1.0) ** new * far[1]
