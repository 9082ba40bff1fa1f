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
from .simd import lane, lanes, load
from .units import apply_flips, flipped, log_norm, phase, single_flip, times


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
    even, odd = network.phases[element], 1.0 + 0.0j  # two chains, which need not wait on each other
    for index in range(0, lanes(z), 2):
        even *= complex(lane(product[0], index), lane(product[1], index))
        odd *= complex(lane(product[0], index + 1), lane(product[1], index + 1))
    return even * odd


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


@helper
def amplitude_after(z: Array, row: int, network: Any, conditions: Array, term: int) -> complex:
    """Each flip is made only once another follows it, since the last need not be stored."""
    current, waiting = row, (-1, -1)
    for index in range(conditions.shape[1]):
        if conditions[term, index, 2]:
            if waiting[0] >= 0:
                apply_flips(z, current, row + 2, network.tables, waiting, None)
                current = row + 2
            waiting = single_flip(network, conditions[term, index, 0], conditions[term, index, 1])
    return amplitude(z, current, network, waiting, None)
