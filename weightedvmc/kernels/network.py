"""An RBM as the kernels hold it. A complex array takes two rows, real and then imaginary."""

from typing import Any, NamedTuple

import numpy as np

from .compilation import serial
from .layout import Array, Cosets, Tables
from .simd import PACK_BYTES

VANISHING = 1e-13  # a sum below this share of its terms' sizes is rounding, and is raised to it
PRESENT = 2  # the row of ``all_up`` that is one for a unit and zero for padding

# |1 + z|² is about exp(4|θ|), and has to stay below the largest float.
LARGEST_ANGLE = {np.float64: 170.0, np.float32: 20.0}
_LARGEST_TERM = 600.0  # the log of a product that is never rescaled
_LARGEST_SWING = 85.0  # a flip changes θ by up to twice this, and estimators square exp(2Δθ)


class Features(NamedTuple):
    """The independent parameters of an RBM."""

    weights: Array
    biases: Array
    visible: Array  # a bias for each site
    paired: bool  # whether each feature also stands for its complex conjugate
    cosets: Cosets
    couplings: Array  # v of a Jastrow factor, N × N. With no rows if there is none
    others: Array  # any further factors: see ``factors``
    kept: Any  # their tables, to which ``others`` points
    phases: Array | None = None  # χ for each element of the group, if ψ sums over them

    @property
    def n_units(self) -> int:
        return len(self.weights) * self.cosets.order

    def site_sums(self) -> Array:
        """For each site, the sum of its weights over all hidden units."""
        by_cycle = self.weights.sum(axis=0)[self.cosets.source].sum(axis=(1, 2))
        return by_cycle[self.cosets.cycle]


class Network(NamedTuple):
    all_up: Array  # z when every spin is up. The padding is zero, so its 1 + z is one
    tables: Array  # what each kind of flip multiplies z by
    places: Array  # [flip, (row, column)]. Flip i < N turns site i down; two rows on, up
    by_site: Array  # [site, (FIELD, SUM)]
    stride: int  # the units in one step of p
    power: float  # log |ψ|² = power × log Π|1 + z|² + constant + Σ field × spin
    constant: float
    safe_factors: int  # how many factors a product can take before it must be rescaled
    couplings: Array  # 2 Re v: a walk adds Σ_{i<j} coupling × σᵢσⱼ to log |ψ|²
    others: Array


class SumNetwork(NamedTuple):
    """A `Network` whose log |ψ|² is log |Σ_g χ_g Π (present + z)|² + constant."""

    all_up: Array
    tables: Array
    places: Array
    by_site: Array
    stride: int
    power: float
    constant: float
    safe_factors: int
    couplings: Array
    others: Array
    phases: Array
    width: int  # the units of one term


FIELD, SUM = 0, 1  # the latter is the real part of `site_sums`


def fits(weights: Array, biases: Array, dtype: Any = np.float64, n_flipped: int = 1) -> bool:
    """Whether z, and a table of so many flips, stay in the range of ``dtype`` for any spins."""
    swing = np.abs(weights.real).sum(axis=1)
    largest = swing + np.abs(biases.real)
    # A swap squares a table entry, exp(±4W), times a sum that may be as small as rounding.
    steepest = 4 * n_flipped * np.abs(weights.real).max()
    return bool(
        max(largest.max(), steepest) <= LARGEST_ANGLE[dtype] and swing.max() <= _LARGEST_SWING
    )


def as_terms(features: Features, phases: Array) -> Features:
    """The features of a sum over the group.

    Π cosh θ is Π (1 + z) × exp(−Σθ), up to a constant. So a last feature has that exponential as
    its z, and features of zeros before it fill the last pack.
    """
    both = np.column_stack([features.weights, features.biases])
    padding = np.zeros((-(len(both) + 1) % (PACK_BYTES // 8), both.shape[1]))
    both = np.vstack([both, padding, -both.sum(axis=0) / 2])
    return features._replace(weights=both[:, :-1], biases=both[:, -1], phases=phases)


def may_overflow(features: Features) -> bool:
    """Whether a term of a sum could, for the worst configuration. That is seldom met."""
    if features.phases is None:
        return False
    largest = np.abs(features.weights.real).sum() + np.abs(features.biases.real).sum()
    return bool(2 * largest > _LARGEST_TERM)


def aligned_zeros(n_rows: int, n_columns: int, dtype: Any) -> Array:
    """Zeros whose rows are padded to whole packs and start on a cache line."""
    row_bytes = -(-n_columns * np.dtype(dtype).itemsize // PACK_BYTES) * PACK_BYTES
    memory = np.zeros(n_rows * row_bytes + PACK_BYTES, dtype=np.uint8)
    start = -memory.ctypes.data % PACK_BYTES
    return memory[start : start + n_rows * row_bytes].view(dtype).reshape(n_rows, -1)


def table_bytes(features: Features, plan: Tables) -> int:
    """The memory that `lay_out` takes in float64."""
    return 16 * plan.factors[:, 0].size * len(features.weights)


def lay_out(features: Features, plan: Tables, dtype: Any = np.float64) -> Any:
    """Tabulate an RBM, as a `Network` or a `SumNetwork`."""
    weights, biases, n_units = features.weights, features.biases, features.n_units
    (n_tables, n_flipped, n_steps, n_leaders), order = plan.factors.shape, features.cosets.order
    stride = n_leaders * len(weights)

    all_up = aligned_zeros(3, n_units, dtype)
    z = np.tile(np.exp(2 * (biases + weights.sum(axis=1))), order)
    all_up[:, :n_units] = z.real, z.imag, np.ones(n_units)

    growth = np.exp(4 * weights.T)
    factors = np.vstack([1 / growth, growth, np.ones(len(weights))]).astype(complex, order="C")
    tables = aligned_zeros(2 * n_tables, n_steps * stride + 16, dtype)  # a pack may overhang
    _fill(tables, factors, plan.factors.reshape(n_tables, n_flipped, -1))

    power, sums = 1.0 + features.paired, features.site_sums().real
    constant = -2 * power * float(order * biases.real.sum() + n_units * np.log(2))
    by_site = np.column_stack([2 * (features.visible.real - power * sums), sums])
    safe_factors = _safe_factors(weights, biases, n_flipped, dtype)
    places = plan.places * [2, stride]
    beside = 2 * features.couplings.real, features.others
    network = Network(
        all_up, tables, places, by_site, stride, power, constant, safe_factors, *beside
    )
    if features.phases is None:
        return network
    width = len(weights)
    all_up[PRESENT, width - 1 :: width], by_site[:] = 0, 0
    return SumNetwork(*network._replace(constant=-(width - 1) * np.log(4)), features.phases, width)


@serial
def _fill(tables: Array, factors: Array, rows: Array) -> None:
    n_features = factors.shape[1]
    for table in range(len(rows)):
        for element in range(rows.shape[2]):
            for feature in range(n_features):
                product = factors[rows[table, 0, element], feature]
                for flipped in range(1, rows.shape[1]):
                    product *= factors[rows[table, flipped, element], feature]
                tables[2 * table, element * n_features + feature] = product.real
                tables[2 * table + 1, element * n_features + feature] = product.imag


def _safe_factors(weights: Array, biases: Array, n_flipped: int, dtype: Any) -> int:
    """How many factors |z + G|² stay in range together, be they all largest or all smallest."""
    sizes, limits = np.abs(weights.real), np.finfo(dtype)
    log_z = 2 * (sizes.sum(axis=1) + np.abs(biases.real)).max()
    log_g = 4 * n_flipped * sizes.max()
    # At a zero of cosh θ, rounding leaves about eps × |G| of the sum.
    widest = 2 * max(np.logaddexp(log_z, log_g), log_g - np.log(limits.eps))
    return max(1, int(-np.log(limits.tiny) / widest))
