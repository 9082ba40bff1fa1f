"""The wave vectors that fit a lattice, and the usual path through them."""

import itertools
from typing import Any

import numpy as np

from ..support.arrays import Array
from .crystals import Crystal

# The corners of each path, in units of the reciprocal vectors.
_HEXAGON = [(0, 0), (2 / 3, 1 / 3), (1 / 2, 1 / 2), (0, 0)]
_CORNERS: dict[str, Any] = {
    "chain": [(0, 0), (1 / 2, 0)],
    "ladder": [(0, 0), (1 / 2, 0), (1 / 2, 1 / 2), (0, 1 / 2)],
    "square": [(0, 0), (1 / 2, 0), (1 / 2, 1 / 2), (0, 0)],
}


def fitting_waves(crystal: Crystal, asked: Any = None) -> Array:
    """Rows (q,) on a chain, and (qx, qy) in a plane. Those ``asked`` for may be rounded."""
    size = 1 if crystal.name == "chain" else 2
    if asked is None:
        along_chain = 2 * np.pi * np.arange(crystal.shape[0])[:, None] / crystal.shape[0]
        return along_chain if size == 1 else crystal.wave_vectors()
    q = np.asarray(asked, dtype=float)
    q = q.reshape(-1, 1) if size == 1 and q.ndim < 2 else np.atleast_2d(q)
    if q.shape[1:] != (size,) or not (q.size and np.isfinite(q).all()):
        example = "[[3.14159]]" if size == 1 else "[[3.14159, 0]]"
        raise ValueError(f"wave_vectors must be rows such as {example}, not {asked!r:.40}")
    sides = (crystal.vectors * np.c_[list(crystal.shape)])[:size, :size] / (2 * np.pi)
    turns = q @ sides.T  # of the phase, once round the lattice in each direction
    whole = np.where(crystal.periodic[:size], np.rint(turns), turns)
    nearest, misfit = whole @ np.linalg.inv(sides.T), np.abs(turns - whole).max(axis=1)
    if misfit[worst := misfit.argmax()] > 0.05:
        raise ValueError(
            f"the wave vector {q[worst].tolist()} does not fit this lattice's periods: the nearest "
            f"that does is {nearest[worst].round(5).tolist()}"
        )
    return nearest


def usual_path(crystal: Crystal, q: Array) -> tuple[list[int], list[int]]:
    """The rows of q that lie on the path, in order, and the indices of the corners among them."""
    is_ladder = crystal.name == "square" and crystal.shape[1] == 2
    corners = np.array(_CORNERS.get("ladder" if is_ladder else crystal.name, _HEXAGON))
    points = q @ crystal.vectors[:, : q.shape[1]].T / (2 * np.pi)
    rows: list[int] = []
    for start, end in itertools.pairwise(corners):
        shares = (points - start) @ (end - start) / np.sum((end - start) ** 2)
        places = start + np.clip(shares, 0, 1)[:, None] * (end - start)
        on_it = np.flatnonzero(np.isclose(places, points).all(axis=1))
        rows += [row for row in on_it[np.argsort(shares[on_it])].tolist() if [row] != rows[-1:]]
    is_corner = np.isclose(points[rows, None], corners).all(axis=2).any(axis=1)
    return rows, np.flatnonzero(is_corner).tolist()
