"""What is known of the ground state's magnetization without solving for it.

Each function takes the traits of H in the whole space, since within one sector a field is constant.
"""

import numpy as np

from ..lattices.signs import after_rotation, sign_rotation
from ..lattices.spins import products
from .arithmetic import physical_terms
from .terms import Terms
from .traits import ROUNDING, Traits


def favoured_direction(traits: Traits) -> int | None:
    """If only a uniform field breaks spin-flip symmetry, the sign that it favours, or 0."""
    spins = np.vstack([np.ones_like(traits.probes[0]), traits.probes])
    gain = np.real(traits.operator.diagonal(-spins) - traits.operator.diagonal(spins))
    rounding = ROUNDING * traits.size
    is_uniform = np.abs(gain - gain[0] * spins.mean(axis=1)).max() <= rounding
    if not (is_uniform and traits.keeps_flips(np.arange(spins.shape[1]), traits.unrotated, -1)):
        return None
    return int(np.sign(gain[0])) if abs(gain[0]) > rounding else 0


def ground_magnetization(traits: Traits) -> int | None:
    """Σσᶻ of a ground state, if a theorem gives it. H must conserve that."""
    read = traits.terms.flips if traits.terms else [sites for sites, _ in traits.flips]
    if set(map(len, read)) == {2}:
        return _of_pairs(traits)
    return traits.sector.n_sites % 2 if conserves_spin(traits) else None


def conserves_spin(traits: Traits) -> bool:
    """Whether H commutes with Σσ⁺. Every multiplet then has a member of the least magnetization."""
    if not traits.operator.is_all_terms:
        return False
    commutator = Terms.of(
        product
        for term, z in physical_terms(traits.operator).elements.items()
        for site, _ in term
        for product in (((*term, (site, "+")), z), (((site, "+"), *term), -z))
    )
    return not commutator.elements


def _of_pairs(traits: Traits) -> int | None:
    """The theorems for H = Σ K (σˣσˣ + σʸσʸ) + J σᶻσᶻ over pairs + Σ h σᶻ."""
    n_sites, diagonal = traits.sector.n_sites, traits.operator.diagonal
    pairs, pair_of = np.unique([sites for sites, _ in traits.flips], axis=0, return_inverse=True)

    # J and h are read off from flipping one and two spins, and must explain the whole diagonal.
    flipped = np.ones((len(pairs), n_sites), dtype=np.int8)
    np.put_along_axis(flipped, pairs, -1, axis=1)
    batches = np.ones((1, n_sites), np.int8), 1 - 2 * np.eye(n_sites, dtype=np.int8), flipped
    none, one, two = (np.real(diagonal(spins)).astype(float) for spins in batches)
    zz, rounding = (two - one[pairs].sum(axis=1) + none) / 4, 100 * ROUNDING * traits.size
    h = (none - one) / 2 - np.bincount(pairs.ravel(), zz.repeat(2), n_sites)
    zz, h = (np.where(np.abs(values) > rounding, values, 0) for values in (zz, h))
    spins = np.vstack([traits.probes, batches[0], -batches[0], batches[1]])
    if np.ptp(np.real(diagonal(spins)) - products(spins, pairs, zz) - spins @ h) > rounding:
        return None
    j, k = zz[pair_of.ravel()], np.array([z for _, z in traits.flips]) / 2

    if not h.any():
        # With K = J up to a sign rotation, H is isotropic.
        relative = [(at, -z * np.sign(each)) for (at, z), each in zip(traits.flips, j, strict=True)]
        turned = after_rotation(relative, sign_rotation(relative, n_sites)) / 2
        if np.all(np.abs(turned + np.abs(j)) + np.abs(np.abs(j) - np.abs(k)) <= rounding):
            return n_sites % 2
        # With |J| ≤ −K the ground state is positive along x too, and so overlaps that sector.
        if np.all(np.abs(j) <= np.abs(k) + rounding) and not traits.signs_remain:
            return n_sites % 2
    if traits.terms is None:  # a user's own code may give one pair's K in several parts
        return None

    # Lieb and Mattis: with |K| ≤ |J|, a configuration that satisfies every J and h has an overlap
    # with the ground state, since both are positive along x.
    if np.all(np.abs(k) <= np.abs(j) + rounding) and not k.imag.any():
        wishes = [*zip(map(tuple, pairs.tolist()), zz, strict=True)]
        wishes += [((site,), field) for site, field in enumerate(h)]
        classical = sign_rotation(wishes, n_sites)
        if np.all(after_rotation(wishes, classical) <= 0):
            return int(classical.sum())

    # Saturation: at each site the field outweighs what a flipped spin can gain from its bonds.
    gains = np.zeros(len(pairs))
    np.maximum.at(gains, pair_of.ravel(), j + np.abs(k))
    needed = np.bincount(pairs.ravel(), gains.repeat(2), n_sites)
    return next((way * n_sites for way in (1, -1) if np.all(-way * h >= needed - rounding)), None)
