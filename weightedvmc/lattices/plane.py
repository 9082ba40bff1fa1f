"""Distances on a graph whose sites have positions, across any periodic boundaries."""

import itertools

import numpy as np
import scipy

from ..support.arrays import Array

_ROUNDING = 1e-3  # of a bond's length: positions are often typed with a few digits
_MOST_STEPS = 6  # a site in the plane has no more nearest neighbours


def distances_in_plane(positions: Array, bonds: Array) -> Array | None:
    """Between every two sites. None unless the bonds join exactly the nearest ones."""
    steps = np.diff(positions[np.vstack([bonds, bonds[:, ::-1]])], axis=1)[:, 0]
    lengths = np.linalg.norm(steps, axis=1)
    if not 0 < (reach := (1 + _ROUNDING) * lengths.min()) < np.inf:
        return None
    short, long = (_distinct(steps[rows], reach) for rows in (lengths < reach, lengths >= reach))
    if len(short) > _MOST_STEPS or len(long) > _MOST_STEPS**2:
        return None

    def after(shift: Array) -> Array:
        return scipy.spatial.distance.cdist(positions, positions + shift)

    is_bond = np.eye(len(positions), dtype=bool)
    is_bond[tuple(bonds.T)] = is_bond[tuple(bonds.T[::-1])] = True

    def is_period(shift: Array) -> bool:
        """Whether the shifted sites overlap no site, and touch only their bonded neighbours."""
        apart = after(shift)
        return bool(apart.min() > reach / 2 and is_bond[apart < reach].all())

    # A long bond is a short one plus a period.
    shifts = _distinct((long[:, None] - short).reshape(-1, 2), reach)
    periods, distances = [np.zeros(2), *filter(is_period, shifts)], after(np.zeros(2))
    for one, other in itertools.combinations_with_replacement(periods, 2):
        np.minimum(distances, after(one + other), out=distances)
    if not np.array_equal(distances < reach, is_bond):
        return None
    values, places = np.unique(distances, return_inverse=True)
    is_new = np.diff(values, prepend=-np.inf) > _ROUNDING * reach
    return values[is_new][np.cumsum(is_new) - 1][places].reshape(distances.shape).round(9)


def _distinct(vectors: Array, unit: float) -> Array:
    """One of each set that differ only by rounding."""
    close = scipy.spatial.KDTree(vectors).query_pairs(10 * _ROUNDING * unit, output_type="ndarray")
    return np.delete(vectors, close[:, 1], axis=0)
