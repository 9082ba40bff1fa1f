"""Metropolis walks under a fixed weight, and under a metadynamics bias.

Each proposal reads four uniform numbers, as the NumPy walk does: the kind of move, two
choices of site, and the acceptance. With equal numbers the two take the same path.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from .compilation import helper, threaded, threads_for
from .network import FIRST_EXTRA, Array, Network, aligned_zeros, lay_out
from .units import (
    apply_flips,
    log_density,
    log_norm,
    log_norm_after_swap,
    place,
    set_units,
    single_flip,
)

EXCHANGE, SWAP, FLIP, STAY = range(4)
_BOND_FLIPS = ([(0, 1), (1, -1)], [(0, -1), (1, 1)])

# A function of ξ is tabulated at centre + sinh(u): finely near the walkers, and out to ±10⁶.
_XI_POINTS, _XI_REACH = 2**14, 14.5


class WeightTables(NamedTuple):
    """log μ = slope × ξ + of_walls[number of domain walls] + of_xi interpolated on xi_grid."""

    slope: float
    of_walls: Array
    xi_grid: Array  # empty if there is no such term
    of_xi: Array


def xi_grid(centre: float) -> Array:
    return centre + np.sinh(np.linspace(-_XI_REACH, _XI_REACH, _XI_POINTS + 1))


def lay_out_for_walk(weights: Array, biases: Array, paired: bool, dtype: Any) -> Network:
    return lay_out(weights, biases, paired, _BOND_FLIPS, dtype)


@helper
def _propose(
    spins: Array, walker: int, thresholds: Array, uniforms: Array, step: int
) -> tuple[int, int, int]:
    """The kind of move and the sites that it flips."""
    n_sites, choice = spins.shape[1], uniforms[walker, step, 0]
    if thresholds[EXCHANGE] <= choice < thresholds[SWAP]:
        up_rank = int(uniforms[walker, step, 1] * (n_sites // 2))
        down_rank = int(uniforms[walker, step, 2] * (n_sites // 2))
        up = down = n_up = 0
        for site in range(n_sites):
            n_up += spins[walker, site] > 0
            up += n_up <= up_rank
            down += site + 1 - n_up <= down_rank
        return SWAP, up, down
    site = int(uniforms[walker, step, 1] * n_sites)
    if choice >= thresholds[SWAP]:
        return FLIP, site, site
    right = site + 1 if site + 1 < n_sites else 0
    return (STAY if spins[walker, site] == spins[walker, right] else EXCHANGE), site, right


@helper
def _flip_spin(spins: Array, walker: int, site: int) -> int:
    """Flip one spin, and return the change in the number of domain walls."""
    right = site + 1 if site + 1 < spins.shape[1] else 0
    change = spins[walker, site] * (spins[walker, site - 1] + spins[walker, right])
    spins[walker, site] = -spins[walker, site]
    return change


@helper
def _flip_spins(spins: Array, walker: int, move: tuple[int, int, int]) -> int:
    kind, first, second = move
    change = _flip_spin(spins, walker, first)
    return change if kind == FLIP else change + _flip_spin(spins, walker, second)


@helper
def _count_walls(spins: Array, walker: int) -> int:
    walls = 0
    for site in range(spins.shape[1]):
        walls += spins[walker, site] != spins[walker, site - 1]
    return walls


@helper
def _leading_flip(network: Network, move: tuple[int, int, int], spin: int) -> tuple[int, int]:
    if move[0] == EXCHANGE:
        return place(network, FIRST_EXTRA if spin > 0 else FIRST_EXTRA + 2, move[1])
    return single_flip(network, move[1], spin)


@helper
def _look_ahead(
    z: Array,
    row: int,
    network: Network,
    spins: Array,
    walker: int,
    move: tuple[int, int, int],
    magnetization: int,
) -> tuple[float, int, int]:
    """ξ, the change in the walls and the magnetization, were the move made."""
    spin = spins[walker, move[1]]
    if move[0] == SWAP:
        norm = log_norm_after_swap(z, row, network, move[1], move[2])
    else:
        norm = log_norm(z, row, network, _leading_flip(network, move, spin))
    if move[0] == FLIP:
        magnetization -= 2 * spin
    change = _flip_spins(spins, walker, move)
    _flip_spins(spins, walker, move)
    return -log_density(network, norm, magnetization), change, magnetization


@helper
def _make_move(
    z: Array, row: int, network: Network, spins: Array, walker: int, move: tuple[int, int, int]
) -> None:
    flip = _leading_flip(network, move, spins[walker, move[1]])
    if move[0] == SWAP:
        apply_flips(z, row, network.tables, flip, single_flip(network, move[2], -1))
    else:
        apply_flips(z, row, network.tables, flip, None)
    _flip_spins(spins, walker, move)


@helper
def _start(
    z: Array, row: int, network: Network, spins: Array, walker: int
) -> tuple[float, int, int]:
    magnetization = set_units(z, row, network, spins, walker)
    xi = -log_density(network, log_norm(z, row, network, None), magnetization)
    return xi, _count_walls(spins, walker), magnetization


@helper
def _record(
    spins: Array, walker: int, xi: float, index: int, records: Array, record_xi: Array
) -> None:
    record_xi[index, walker] = xi
    for site in range(spins.shape[1]):
        records[index, walker, site] = spins[walker, site]


@helper
def _log_target(weight: WeightTables, xi: float, walls: int) -> float:
    value = (weight.slope - 1) * xi + weight.of_walls[walls]
    if len(weight.xi_grid):
        grid, table = weight.xi_grid, weight.of_xi
        u = math.asinh(xi - grid[_XI_POINTS // 2])
        cell = min(max(int((u / _XI_REACH + 1) * (_XI_POINTS // 2)), 0), _XI_POINTS - 1)
        fraction = (xi - grid[cell]) / (grid[cell + 1] - grid[cell])
        value += table[cell] + fraction * (table[cell + 1] - table[cell])
    return value


def _empty_records(spins: Array, n_records: int) -> tuple[Array, Array]:
    return np.empty((n_records, *spins.shape), dtype=np.int8), np.empty((n_records, len(spins)))


def walk(
    network: Network,
    weight: WeightTables,
    spins: Array,
    thresholds: Array,
    uniforms: Array,
    thinning: int,
) -> tuple[Array, Array, int]:
    """Recorded spins, their ξ and the number of moves made: −1 if log μ was not finite."""
    records, record_xi = _empty_records(spins, uniforms.shape[1] // thinning)
    moves = np.zeros(len(spins), dtype=np.int64)
    with threads_for(uniforms[..., 0].size * network.all_up.shape[1]):
        z = aligned_zeros(
            2 * numba.get_num_threads(), network.all_up.shape[1], network.all_up.dtype.type
        )
        _walk(network, weight, spins, thresholds, uniforms, thinning, z, records, record_xi, moves)
    return records, record_xi, int(moves.sum()) if moves.min() >= 0 else -1


@threaded
def _walk(
    network: Network,
    weight: WeightTables,
    starts: Array,
    thresholds: Array,
    uniforms: Array,
    thinning: int,
    z: Array,
    records: Array,
    record_xi: Array,
    moves: Array,
) -> None:
    n_threads = len(z) // 2
    for thread in numba.prange(n_threads):
        row = 2 * np.int64(thread)
        spins = starts.copy()  # private, or the threads would fight over its cache lines
        for walker in range(row // 2, len(spins), n_threads):
            xi, walls, magnetization = _start(z, row, network, spins, walker)
            target = _log_target(weight, xi, walls)
            n_moves, finite = 0, math.isfinite(target)
            for index in range(len(records)):
                for step in range(index * thinning, (index + 1) * thinning):
                    move = _propose(spins, walker, thresholds, uniforms, step)
                    if move[0] == STAY:
                        continue
                    new_xi, change, new_magnetization = _look_ahead(
                        z, row, network, spins, walker, move, magnetization
                    )
                    new_target = _log_target(weight, new_xi, walls + change)
                    finite = finite and math.isfinite(new_target)
                    if uniforms[walker, step, 3] < math.exp(min(new_target - target, 0.0)):
                        _make_move(z, row, network, spins, walker, move)
                        xi, walls, magnetization = new_xi, walls + change, new_magnetization
                        target, n_moves = new_target, n_moves + 1
                _record(spins, walker, xi, index, records, record_xi)
            moves[walker] = n_moves if finite else -1


class BiasTables(NamedTuple):
    """A metadynamics bias. The walk adds to ``potential`` in place."""

    on_xi: bool  # otherwise on s
    lower: float
    width: float
    height: float
    delta_t: float
    potential: Array


@helper
def _bin(bias: BiasTables, xi: float, walls: int, n_sites: int) -> int:
    value = xi if bias.on_xi else 1 - 2 * walls / n_sites
    return int(min(max(np.ceil((value - bias.lower) / bias.width), 0.0), len(bias.potential) - 1.0))


def walk_with_bias(
    network: Network,
    bias: BiasTables,
    spins: Array,
    thresholds: Array,
    uniforms: Array,
    thinning: int,
) -> tuple[Array, Array, int]:
    """Recorded spins, their ξ and the number of moves made."""
    records, record_xi = _empty_records(spins, uniforms.shape[1] // thinning)
    z = aligned_zeros(2 * len(spins), network.all_up.shape[1], network.all_up.dtype.type)
    with threads_for(z.size // 2):
        moves = _walk_with_bias(
            network, bias, spins.copy(), thresholds, uniforms, thinning, z, records, record_xi
        )
    return records, record_xi, moves


@threaded
def _walk_with_bias(
    network: Network,
    bias: BiasTables,
    spins: Array,
    thresholds: Array,
    uniforms: Array,
    thinning: int,
    z: Array,
    records: Array,
    record_xi: Array,
) -> int:
    """The costly ξ′ does not depend on the bias, so all walkers find theirs in parallel.

    They then accept and deposit one after another, exactly as in the paper.
    """
    n_walkers, n_sites = spins.shape
    n_steps, n_moves = uniforms.shape[1], 0
    xi, new_xi = np.empty(n_walkers), np.empty(n_walkers)
    counts = np.empty((n_walkers, 4), dtype=np.int64)  # walls and magnetization, then proposed
    moves = np.empty((n_walkers, 3), dtype=np.int64)  # STAY unless proposed, and then accepted
    for step in range(n_steps + 1):
        for index in numba.prange(n_walkers):
            walker = np.int64(index)
            row = 2 * walker
            if step == 0:
                xi[walker], counts[walker, 0], counts[walker, 1] = _start(
                    z, row, network, spins, walker
                )
            elif moves[walker, 0] != STAY:
                _make_move(
                    z,
                    row,
                    network,
                    spins,
                    walker,
                    (moves[walker, 0], moves[walker, 1], moves[walker, 2]),
                )
                xi[walker] = new_xi[walker]
                counts[walker, 0], counts[walker, 1] = counts[walker, 2], counts[walker, 3]
            if step > 0 and step % thinning == 0:
                _record(spins, walker, xi[walker], step // thinning - 1, records, record_xi)
            moves[walker, 0] = STAY
            if step < n_steps:
                move = _propose(spins, walker, thresholds, uniforms, step)
                moves[walker, 0], moves[walker, 1], moves[walker, 2] = move
                if move[0] != STAY:
                    new_xi[walker], change, counts[walker, 3] = _look_ahead(
                        z, row, network, spins, walker, move, counts[walker, 1]
                    )
                    counts[walker, 2] = counts[walker, 0] + change
        for other in range(n_walkers if step < n_steps else 0):
            here = _bin(bias, xi[other], counts[other, 0], n_sites)
            if moves[other, 0] != STAY:
                there = _bin(bias, new_xi[other], counts[other, 2], n_sites)
                log_ratio = xi[other] - new_xi[other] + bias.potential[here] - bias.potential[there]
                if uniforms[other, step, 3] < math.exp(min(log_ratio, 0.0)):
                    here, n_moves = there, n_moves + 1
                else:
                    moves[other, 0] = STAY
            _deposit(bias, here)
    return n_moves


@helper
def _deposit(bias: BiasTables, index: int) -> None:
    bias.potential[index] += bias.height * math.exp(-bias.potential[index] / bias.delta_t)
