"""The inner loops: products over one configuration's hidden units, and their updates.

``z`` holds many configurations, two rows each; ``row`` is the first row of one of them.
A ``flip`` is the (row, column) at which its factors start in the tables.
"""

import math
from typing import Any

from .compilation import helper
from .network import FLIP_DOWN, FLIP_UP, PRESENT, Array, Network
from .simd import (
    complex_scale,
    filled,
    lane,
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
def place(network: Network, table_row: int, site: int) -> Place:
    return table_row, (network.n_sites - site) * network.n_features


@helper
def single_flip(network: Network, site: int, spin: int) -> Place:
    return place(network, FLIP_UP if spin > 0 else FLIP_DOWN, site)


@helper
def _flipped(z: Array, row: int, unit: int, tables: Array, first: Any, second: Any) -> Any:
    """One pack of z after up to two flips. numba drops the branch of a flip that is None."""
    real, imag = load(z, row, unit), load(z, row + 1, unit)
    if first is not None:
        a, b = load(tables, first[0], first[1] + unit), load(tables, first[0] + 1, first[1] + unit)
        real, imag = real * a - imag * b, real * b + imag * a
    if second is not None:
        a, b = (
            load(tables, second[0], second[1] + unit),
            load(tables, second[0] + 1, second[1] + unit),
        )
        real, imag = real * a - imag * b, real * b + imag * a
    return real, imag


@helper
def apply_flips(z: Array, row: int, tables: Array, first: Any, second: Any) -> None:
    for unit in range(0, z.shape[1], lanes(z)):
        real, imag = _flipped(z, row, unit, tables, first, second)
        store(z, row, unit, real)
        store(z, row + 1, unit, imag)


@helper
def _times_norm(running: Any, pack: Any) -> Any:
    """A running (product, tally) times the squared moduli of a pack."""
    real, imag = pack
    return rescaled(running[0] * (real * real + imag * imag), running[1])


@helper
def _log_of(running: Any) -> float:
    return math.log(lane_product(running[0])) + _LOG_2 * tally_total(running[1])


@helper
def log_norm(z: Array, row: int, tables: Array, first: Any, second: Any) -> float:
    """log Π |1 + z|² as it would be after the flips."""
    one = filled(z, 1.0)
    running = one, filled(z, 0.0)
    for unit in range(0, z.shape[1], lanes(z)):
        real, imag = _flipped(z, row, unit, tables, first, second)
        running = _times_norm(running, (real + one, imag))
    return _log_of(running)


@helper
def _plus(z: Array, row: int, unit: int, tables: Array, flip: Place, present: Any) -> Any:
    """One pack of z + G, with G from the tables. Lanes that are not ``present`` hold one."""
    real = load(z, row, unit) + load(tables, flip[0], flip[1] + unit)
    imag = load(z, row + 1, unit) + load(tables, flip[0] + 1, flip[1] + unit)
    if present is not None:
        real, imag = real * present + (filled(z, 1.0) - present), imag * present
    return real, imag


@helper
def three_log_norms(z: Array, row: int, network: Network, flips: Any) -> tuple[float, float, float]:
    """log Π |z + G|² for three stretches G of the tables, which share one pass over z."""
    tables, last = network.tables, z.shape[1] - lanes(z)
    a = b = c = filled(z, 1.0), filled(z, 0.0)
    for unit in range(0, last, lanes(z)):
        a = _times_norm(a, _plus(z, row, unit, tables, flips[0], None))
        b = _times_norm(b, _plus(z, row, unit, tables, flips[1], None))
        c = _times_norm(c, _plus(z, row, unit, tables, flips[2], None))
    present = load(network.all_up, PRESENT, last)
    return (
        _log_of(_times_norm(a, _plus(z, row, last, tables, flips[0], present))),
        _log_of(_times_norm(b, _plus(z, row, last, tables, flips[1], present))),
        _log_of(_times_norm(c, _plus(z, row, last, tables, flips[2], present))),
    )


@helper
def _times_complex(running: Any, pack: Any) -> Any:
    """A running (real, imaginary, tally) times a pack."""
    real, imag = pack
    x, y = running[0] * real - running[1] * imag, running[0] * imag + running[1] * real
    scale, tally = complex_scale(x, y, running[2])
    return x * scale, y * scale, tally


@helper
def _complex_log_of(running: Any, n_lanes: int) -> complex:
    product = 1.0 + 0.0j
    for index in range(n_lanes):
        product *= complex(lane(running[0], index), lane(running[1], index))
    size = 0.5 * math.log(product.real**2 + product.imag**2) + _LOG_2 * tally_total(running[2])
    return complex(size, math.atan2(product.imag, product.real))


@helper
def three_complex_logs(
    z: Array, row: int, network: Network, flips: Any
) -> tuple[complex, complex, complex]:
    """log Π (z + G), with its phase, for three stretches G of the tables."""
    tables, last = network.tables, z.shape[1] - lanes(z)
    a = b = c = filled(z, 1.0), filled(z, 0.0), filled(z, 0.0)
    for unit in range(0, last, lanes(z)):
        a = _times_complex(a, _plus(z, row, unit, tables, flips[0], None))
        b = _times_complex(b, _plus(z, row, unit, tables, flips[1], None))
        c = _times_complex(c, _plus(z, row, unit, tables, flips[2], None))
    present = load(network.all_up, PRESENT, last)
    a = _times_complex(a, _plus(z, row, last, tables, flips[0], present))
    b = _times_complex(b, _plus(z, row, last, tables, flips[1], present))
    c = _times_complex(c, _plus(z, row, last, tables, flips[2], present))
    return _complex_log_of(a, lanes(z)), _complex_log_of(b, lanes(z)), _complex_log_of(c, lanes(z))


@helper
def set_units(z: Array, row: int, network: Network, spins: Array, sample: int) -> int:
    """Compute z afresh by flipping the down spins, two at a time. Returns the magnetization."""
    for unit in range(0, z.shape[1], lanes(z)):
        store(z, row, unit, load(network.all_up, 0, unit))
        store(z, row + 1, unit, load(network.all_up, 1, unit))
    waiting, magnetization = -1, 0
    for site in range(network.n_sites):
        magnetization += spins[sample, site]
        if spins[sample, site] > 0:
            continue
        if waiting < 0:
            waiting = site
        else:
            apply_flips(
                z,
                row,
                network.tables,
                single_flip(network, waiting, 1),
                single_flip(network, site, 1),
            )
            waiting = -1
    if waiting >= 0:
        apply_flips(z, row, network.tables, single_flip(network, waiting, 1), None)
    return magnetization


@helper
def log_density(network: Network, norm: float, magnetization: int) -> float:
    """log |ψ|² from the result of ``log_norm``."""
    value = norm + 2 * (network.constant + network.slope.real * magnetization)
    return 2 * value if network.paired else value
