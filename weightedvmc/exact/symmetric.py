"""Across a gap below its rounding, an eigensolver mixes states of different symmetry."""

from typing import Any

import numpy as np

from ..hamiltonians.traits import Traits
from ..lattices.signs import sign_of
from ..support.arrays import Array
from .eigensolver import onto_level


def symmetric_state(traits: Traits, matrix: Any, energy: float, state: Array) -> Array:
    """A lowest state of the ``matrix`` with the symmetry of H, given one that may lack it."""
    signs = sign_of(basis := traits.sector.basis(), traits.signs)
    if not traits.signs_remain:
        # The ground state is positive, and is the part of the uniform state in the lowest level.
        # That part is small, so a second pass makes it precise.
        level = onto_level(matrix, onto_level(matrix, signs, energy, 1e-13), energy, 1e-13)
        return level / np.linalg.norm(level)
    images = [traits.sector.rows_of(basis[:, g]) for g in traits.whole_symmetry.generators]
    for rows in [np.arange(len(basis))[::-1]] * traits.treats_up_and_down_alike + images:
        orbit, moved = [signs * state], rows
        while not np.array_equal(moved, np.arange(len(basis))):
            orbit, moved = [*orbit, orbit[0][moved]], rows[moved]
        waves = signs * np.fft.ifft(orbit, axis=0)  # one for each phase that the symmetry can give
        norms = np.linalg.norm(waves, axis=1)
        parts = [np.real_if_close(waves[k] / norms[k], 1e6) for k in np.flatnonzero(norms > 1e-4)]
        state = min(parts, key=lambda part: np.vdot(part, matrix @ part).real)
    return state
