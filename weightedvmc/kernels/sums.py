"""The inner loops of a network that sums over its group: Σ_g χ_g Π_k cosh θ_kg.

The hidden units of one g fill whole packs. See `network.as_terms` for what they hold.
"""

import cmath
import math
from typing import Any

from numba.extending import overload

from .compilation import helper
from .layout import Array
from .network import PRESENT, VANISHING
from .simd import complex_lane_product, lanes, load
from .units import flipped, log_norm, phase, times


def phases_of(network: Any) -> Array | None:
    """χ, or None for a product. Within a kernel this is known as it compiles, and costs nothing."""
    return getattr(network, "phases", None)


@overload(phases_of, strict=False)
def _phases_of(network: Any) -> Any:
    if "phases" in network.fields:
        return lambda network: network.phases
    return lambda network: None


@helper
def _term(z: Array, row: int, network: Any, element: int, first: Any, second: Any) -> complex:
    """One g's term as it would be after the flips, which may be None."""
    start = element * network.width
    product = _factors(z, row, network, start, first, second)
    for unit in range(start + lanes(z), start + network.width, lanes(z)):
        product = times(product, _factors(z, row, network, unit, first, second))
    return network.phases[element] * complex_lane_product(product[0], product[1])


@helper
def _factors(z: Array, row: int, network: Any, unit: int, first: Any, second: Any) -> Any:
    real, imag = flipped(z, row, unit, network.tables, first, second)
    return real + load(network.all_up, PRESENT, unit), imag


@helper
def amplitude(z: Array, row: int, network: Any, first: Any, second: Any) -> complex:
    """ψ, up to a constant factor, as it would be after the flips."""
    total, rough_size = 0j, 0.0
    for element in range(len(network.phases)):
        term = _term(z, row, network, element, first, second)
        total, rough_size = total + term, rough_size + abs(term.real) + abs(term.imag)
    if abs(total.real) + abs(total.imag) > 2 * VANISHING * rough_size:
        return total
    if not math.isfinite(rough_size):
        return complex(math.nan)  # which the caller notices, as it would not a ratio of zero
    floor = 0.0
    for element in range(len(network.phases)):
        floor += VANISHING * abs(_term(z, row, network, element, first, second))
    return total if abs(total) >= floor else complex(floor)


@helper
def any_log_norm(z: Array, row: int, network: Any, flip: Any, phases: Any) -> float:
    """`log_norm`, for a product or a sum."""
    if phases is not None:
        return 2 * math.log(abs(amplitude(z, row, network, flip, None)))
    return log_norm(z, row, network, flip, None)


@helper
def any_phase(z: Array, row: int, network: Any, phases: Any) -> float:
    """`phase`, for a product or a sum."""
    if phases is not None:
        return cmath.phase(amplitude(z, row, network, None, None))
    return phase(z, row, network)


@helper
def weigh_by_shares(tanh: Array, z: Array, row: int, network: Any, phases: Any) -> None:
    """Multiply both copies of each tanh θ by its term's share of the sum, if there is a sum."""
    if phases is not None:
        total = amplitude(z, row, network, None, None)
        for element in range(len(phases)):
            share = _term(z, row, network, element, None, None) / total
            for unit in range(element * network.width, (element + 1) * network.width):
                value = share * complex(tanh[row, unit], tanh[row + 1, unit])
                for column in (unit, unit + len(phases) * network.width):
                    tanh[row, column], tanh[row + 1, column] = value.real, value.imag
