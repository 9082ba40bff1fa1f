"""The Jastrow factor. With h = vσ at hand, a ratio costs O(1) and a flip O(N)."""

import numpy as np

from .compilation import helper, serial
from .layout import Array


@helper
def add_row(fields: Array, row: int, couplings: Array, site: int, factor: float) -> None:
    """h += factor × one row of v. Nothing, if there are no couplings."""
    if len(couplings):
        for other in range(couplings.shape[1]):
            fields[row, other] += factor * couplings[site, other]


@helper
def set_fields(fields: Array, row: int, couplings: Array, spins: Array, sample: int) -> None:
    for site in range(spins.shape[1]):
        fields[row, site] = 0.0
    for site in range(len(couplings)):
        add_row(fields, row, couplings, site, np.float64(spins[sample, site]))


def pair_sums(orbits: Array, spins: Array) -> Array:
    """Σ σᵢσⱼ over the pairs of each orbit, with shape (n_samples, n_orbits)."""
    sums = np.zeros((orbits[0, 0], len(spins)), dtype=np.int32)
    _pair_sums(orbits, spins.T.astype(np.int32, order="C"), sums)
    return sums.T


@serial
def _pair_sums(orbits: Array, by_site: Array, sums: Array) -> None:
    for site in range(len(orbits)):
        for other in range(site):
            total, one, another = sums[orbits[site, other]], by_site[site], by_site[other]
            for sample in range(len(total)):
                total[sample] += one[sample] * another[sample]
