"""The inner loops: products over one configuration's hidden units, and their updates.

``z`` holds many configurations, two rows each; ``row`` is the first row of one of them.
A ``flip`` is the (row, column) at which its factors start in the tables.
"""

import math
from typing import Any

import numpy as np

from .compilation import allocating_helper, helper
from .layout import Array
from .network import FIELD, PRESENT, SUM, Network
from .simd import (
    complex_lane_product,
    complex_scale,
    filled,
    lane_product,
    lanes,
    load,
    rescaled,
    store,
    tally_total,
)

Place = tuple[int, int]
_LOG_2 = math.log(2.0)


@helper
def place(network: Network, flip: int) -> Place:
    return network.places[flip, 0], network.places[flip, 1]


@helper
def single_flip(network: Network, site: int, spin: int) -> Place:
    return network.places[site, 0] + 1 - spin, network.places[site, 1]


@helper
def pack_at(array: Array, row: int, column: int) -> Any:
    """A pack of complex numbers, as (real, imaginary)."""
    return load(array, row, column), load(array, row + 1, column)


@helper
def put(array: Array, row: int, column: int, pack: Any) -> None:
    store(array, row, column, pack[0])
    store(array, row + 1, column, pack[1])


@helper
def times(a: Any, b: Any) -> Any:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@helper
def _norm(pack: Any) -> Any:
    return pack[0] * pack[0] + pack[1] * pack[1]


@helper
def flipped(z: Array, row: int, unit: int, tables: Array, first: Any, second: Any) -> Any:
    """One pack of z after up to two flips. numba drops the branch of a flip that is None."""
    pack = pack_at(z, row, unit)
    if first is not None:
        pack = times(pack, pack_at(tables, first[0], first[1] + unit))
    if second is not None:
        pack = times(pack, pack_at(tables, second[0], second[1] + unit))
    return pack


@helper
def apply_flips(z: Array, row: int, to_row: int, tables: Array, first: Any, second: Any) -> None:
    for unit in range(0, z.shape[1], lanes(z)):
        put(z, to_row, unit, flipped(z, row, unit, tables, first, second))


@helper
def _log_of(product: Any, tally: Any) -> float:
    product, tally = rescaled(product, tally)
    return math.log(lane_product(product)) + _LOG_2 * tally_total(tally)


@helper
def _times_norm(running: Any, pack: Any, network: Network) -> Any:
    """A running (product, tally, factors since rescaling) times the squared moduli of a pack."""
    product, tally, waiting = running[0] * _norm(pack), running[1], running[2] + 1
    if waiting == network.safe_factors:
        (product, tally), waiting = rescaled(product, tally), 0
    return product, tally, waiting


@helper
def log_norm(z: Array, row: int, network: Network, first: Any, second: Any) -> float:
    """log Π |1 + z|² as it would be after the flips, which may be None."""
    one = filled(z, 1.0)
    running = one, filled(z, 0.0), 0
    for unit in range(0, z.shape[1], lanes(z)):
        real, imag = flipped(z, row, unit, network.tables, first, second)
        running = _times_norm(running, (real + one, imag), network)
    return _log_of(running[0], running[1])


@helper
def _plus(pack: Any, tables: Array, flip: Place, unit: int) -> Any:
    """A pack plus G, the flip's stretch of the tables."""
    real, imag = pack_at(tables, flip[0], flip[1] + unit)
    return pack[0] + real, pack[1] + imag


@helper
def _last_plus(pack: Any, network: Network, flip: Place, last: int) -> Any:
    """`_plus` for the last pack, with one in the lanes that are padding."""
    real, imag = _plus(pack, network.tables, flip, last)
    present = load(network.all_up, PRESENT, last)
    return real * present + (filled(network.all_up, 1.0) - present), imag * present


@helper
def log_norm_after_swap(z: Array, row: int, network: Network, up: int, down: int) -> float:
    """`log_norm` after two flips, from 1 + zF/G = (zF + G)/G: F and G then share one table."""
    tables, last = network.tables, z.shape[1] - lanes(z)
    first, second = single_flip(network, up, 1), single_flip(network, down, 1)
    running = filled(z, 1.0), filled(z, 0.0), 0
    for unit in range(0, last, lanes(z)):
        pack = _plus(flipped(z, row, unit, tables, first, None), tables, second, unit)
        running = _times_norm(running, pack, network)
    pack = _last_plus(flipped(z, row, last, tables, first, None), network, second, last)
    return _log_of(running[0] * _norm(pack), running[1]) + 8 * network.by_site[down, SUM]


@helper
def three_log_norms(z: Array, row: int, network: Network, flips: Any) -> tuple[float, float, float]:
    """log Π |z + G|² for three stretches G of the tables, which share one pass over z."""
    tables, last = network.tables, z.shape[1] - lanes(z)
    a = b = c = filled(z, 1.0)
    tally_a = tally_b = tally_c = filled(z, 0.0)
    waiting = 0
    for unit in range(0, last, lanes(z)):
        pack, waiting = pack_at(z, row, unit), waiting + 1
        a = a * _norm(_plus(pack, tables, flips[0], unit))
        b = b * _norm(_plus(pack, tables, flips[1], unit))
        c = c * _norm(_plus(pack, tables, flips[2], unit))
        if waiting == network.safe_factors:
            a, tally_a = rescaled(a, tally_a)
            b, tally_b = rescaled(b, tally_b)
            c, tally_c = rescaled(c, tally_c)
            waiting = 0
    pack = pack_at(z, row, last)
    return (
        _log_of(a * _norm(_last_plus(pack, network, flips[0], last)), tally_a),
        _log_of(b * _norm(_last_plus(pack, network, flips[1], last)), tally_b),
        _log_of(c * _norm(_last_plus(pack, network, flips[2], last)), tally_c),
    )


@helper
def _complex_rescaled(product: Any, tally: Any) -> Any:
    scale, tally = complex_scale(product[0], product[1], tally)
    return (product[0] * scale, product[1] * scale), tally


@helper
def _complex_log_of(product: Any, tally: Any) -> complex:
    (real, imag), tally = _complex_rescaled(product, tally)
    total = complex_lane_product(real, imag)
    size = 0.5 * math.log(total.real**2 + total.imag**2) + _LOG_2 * tally_total(tally)
    return complex(size, math.atan2(total.imag, total.real))


@helper
def phase(z: Array, row: int, network: Network) -> float:
    """The angle of Π (1 + z)."""
    one = filled(z, 1.0)
    product, tally = (one, filled(z, 0.0)), filled(z, 0.0)
    for unit in range(0, z.shape[1], lanes(z)):
        real, imag = pack_at(z, row, unit)
        product, tally = _complex_rescaled(times(product, (real + one, imag)), tally)
    return _complex_log_of(product, tally).imag


@helper
def two_complex_logs(z: Array, row: int, network: Network, flips: Any) -> tuple[complex, complex]:
    """log Π (z + G), with its phase, for two stretches G. Three would not fit AVX2's registers."""
    tables, last = network.tables, z.shape[1] - lanes(z)
    a = b = filled(z, 1.0), filled(z, 0.0)
    tally_a = tally_b = filled(z, 0.0)
    waiting = 0
    for unit in range(0, last, lanes(z)):
        pack, waiting = pack_at(z, row, unit), waiting + 1
        a = times(a, _plus(pack, tables, flips[0], unit))
        b = times(b, _plus(pack, tables, flips[1], unit))
        if waiting == network.safe_factors:
            a, tally_a = _complex_rescaled(a, tally_a)
            b, tally_b = _complex_rescaled(b, tally_b)
            waiting = 0
    pack = pack_at(z, row, last)
    a = times(a, _last_plus(pack, network, flips[0], last))
    b = times(b, _last_plus(pack, network, flips[1], last))
    return _complex_log_of(a, tally_a), _complex_log_of(b, tally_b)


@allocating_helper
def set_units(z: Array, row: int, network: Network, spins: Array, sample: int) -> float:
    """Compute z afresh by flipping the down spins. Returns Σ field × spin."""
    flips, n_down, linear = np.empty((spins.shape[1], 2), dtype=np.int64), 0, 0.0
    for site in range(spins.shape[1]):
        flips[n_down, 0], flips[n_down, 1] = place(network, site)
        n_down += spins[sample, site] < 0
        linear += network.by_site[site, FIELD] * spins[sample, site]
    tables, last = network.tables, z.shape[1] - lanes(z)
    # With many features, take the same few at every shift first: they stay in the fastest cache.
    stride = network.stride if 3 * lanes(z) <= network.stride <= last // 2 else lanes(z)
    for first in range(0, stride, lanes(z)):
        for start in range(first, z.shape[1], 2 * stride):
            # Two packs at once, since one alone would wait on its own products.
            unit, other = min(start, last), min(start + stride, last)
            a, b = pack_at(network.all_up, 0, unit), pack_at(network.all_up, 0, other)
            for index in range(n_down):
                a = times(a, pack_at(tables, flips[index, 0], flips[index, 1] + unit))
                b = times(b, pack_at(tables, flips[index, 0], flips[index, 1] + other))
            put(z, row, unit, a)
            put(z, row, other, b)
    return linear


@helper
def log_density(network: Network, norm: float, linear: float) -> float:
    """log |ψ|² from the results of ``log_norm`` and ``set_units``."""
    return network.power * norm + network.constant + linear
