"""An RBM laid out for the kernels.

Hidden units are ordered [shift][feature]. A complex array takes two rows, real and then
imaginary. Each table is stored reversed and doubled, so that the factors for flipping
site m are a contiguous stretch that starts at column (N − m) × n_features.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .simd import PACK_BYTES

Array = NDArray[Any]
Flip = Sequence[tuple[int, int]]  # the (offset, spin before) of each site that flips

# The first row of the tables that every network has. Further tables follow in order.
FLIP_UP, FLIP_DOWN, FIRST_EXTRA = 0, 2, 4

PRESENT = 2  # the row of ``all_up`` that is one for a unit and zero for padding

# |1 + z|² is about exp(4|θ|), and has to stay below the largest float.
LARGEST_ANGLE = {np.float64: 170.0, np.float32: 20.0}
_LARGEST_SWING = 85.0  # a flip changes θ by up to twice this, and estimators square exp(2Δθ)


class Network(NamedTuple):
    all_up: Array  # z when every spin is up. The padding is zero, so its 1 + z is one
    tables: Array  # what each kind of flip multiplies z by
    n_sites: int
    n_features: int
    paired: bool  # whether each feature also stands for its complex conjugate
    constant: float  # Re log Π cosh θ = log |Π(1 + z)| + constant + Re slope × magnetization
    slope: complex
    safe_factors: int  # how many factors a product can take before it must be rescaled


def fits(weights: Array, biases: Array, dtype: Any = np.float64) -> bool:
    """Whether z stays in the range of ``dtype`` for every configuration."""
    swing = np.abs(weights.real).sum(axis=1)
    largest = swing + np.abs(biases.real)
    # A swap squares a table entry, exp(±4W), times a sum that may be as small as rounding.
    steepest = 4 * np.abs(weights.real).max()
    return bool(
        max(largest.max(), steepest) <= LARGEST_ANGLE[dtype] and swing.max() <= _LARGEST_SWING
    )


def aligned_zeros(n_rows: int, n_columns: int, dtype: Any) -> Array:
    """Zeros whose rows are padded to whole packs and start on a cache line."""
    row_bytes = -(-n_columns * np.dtype(dtype).itemsize // PACK_BYTES) * PACK_BYTES
    memory = np.zeros(n_rows * row_bytes + PACK_BYTES, dtype=np.uint8)
    start = -memory.ctypes.data % PACK_BYTES
    return memory[start : start + n_rows * row_bytes].view(dtype).reshape(n_rows, -1)


def lay_out(
    weights: Array, biases: Array, paired: bool, flips: Sequence[Flip] = (), dtype: Any = np.float64
) -> Network:
    """Tabulate an RBM, with one extra table for each of ``flips``."""
    n_features, n_sites = weights.shape
    n_units = n_features * n_sites

    all_up = aligned_zeros(3, n_units, dtype)
    z = np.tile(np.exp(2 * (biases + weights.sum(axis=1))), n_sites)
    all_up[:, :n_units] = z.real, z.imag, np.ones(n_units)

    growth = np.exp(4 * weights.T)
    factor_of_spin = {-1: growth, 1: 1 / growth}
    all_flips = [[(0, 1)], [(0, -1)], *flips]
    tables = aligned_zeros(2 * len(all_flips), 2 * n_units + PACK_BYTES, dtype)
    sites = np.arange(n_sites)
    for index, flip in enumerate(all_flips):
        factors = np.ones_like(growth)
        for offset, spin in flip:
            factors *= factor_of_spin[spin][(offset - sites) % n_sites]
        for start in (0, n_units):
            tables[2 * index, start : start + n_units] = factors.real.ravel()
            tables[2 * index + 1, start : start + n_units] = factors.imag.ravel()

    constant = float(-n_sites * biases.real.sum() - n_units * np.log(2))
    slope = -complex(weights.sum())
    safe_factors = _safe_factors(weights, biases, max(map(len, all_flips)), dtype)
    return Network(all_up, tables, n_sites, n_features, paired, constant, slope, safe_factors)


def _safe_factors(weights: Array, biases: Array, n_flipped: int, dtype: Any) -> int:
    """How many factors |z + G|² stay in range together, be they all largest or all smallest."""
    sizes, limits = np.abs(weights.real), np.finfo(dtype)
    log_z = 2 * (sizes.sum(axis=1) + np.abs(biases.real)).max()
    log_g = 4 * n_flipped * sizes.max()
    # At a zero of cosh θ, rounding leaves about eps × |G| of the sum.
    widest = 2 * max(np.logaddexp(log_z, log_g), log_g - np.log(limits.eps))
    return max(1, int(-np.log(limits.tiny) / widest))
