"""Metropolis walks under a fixed weight, and under a metadynamics bias.

Each proposal reads four uniform numbers, as the NumPy walk does: the kind of move, two
choices of site, and the acceptance. With equal numbers the two take the same path.
"""

import math
from typing import Any, NamedTuple

import numba
import numpy as np

from .compilation import helper, serial, threaded
from .factors import LOG_RATIO, MOVE, START, ask, name_site, width
from .layout import Array, Cosets, Tables, plan_tables, single_flips
from .network import FIELD, Network, aligned_zeros
from .pairs import add_row, set_fields
from .sums import amplitude, any_log_norm, phases_of
from .threads import threads_for
from .units import (
    apply_flips,
    log_density,
    log_norm,
    log_norm_after_swap,
    place,
    set_units,
    single_flip,
)
from .walls import count_walls, flip_spin

EXCHANGE, SWAP, FLIP, TERM, PARALLEL, STAY = range(6)  # the last two are never asked for
Move = tuple[int, int, int, int]  # its kind, its two sites, and an exchange's flip in the tables
_MOST_BOND_TABLES = 8  # more would not stay in the cache; exchanges are then made as swaps
_LEAP = 15.0  # in ξ. Such a move meets a zero of ψ, where a factor's ratio is mostly rounding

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


class Graph(NamedTuple):
    """What a walk needs to know of the lattice and the sector."""

    bonds: Array
    neighbours: Array
    thresholds: Array  # the cumulative probabilities of the kinds of move
    n_up: int
    terms: Array  # the two sites that each flips, or one site twice


def plan_exchanges(cosets: Cosets, bonds: Array) -> Tables:
    """Tables for each bond's exchange, from ↑↓ and from ↓↑, if few enough serve them all."""
    spins = np.tile([[1, -1], [-1, 1]], (len(bonds), 1))
    tables = plan_tables(cosets, bonds.repeat(2, axis=0), spins, _MOST_BOND_TABLES)
    return tables or single_flips(cosets)


@helper
def _propose(
    spins: Array, walker: int, network: Network, graph: Graph, uniforms: Array, step: int
) -> Move:
    n_sites, choice = spins.shape[1], uniforms[walker, step, 0]
    if choice >= graph.thresholds[FLIP]:
        first = int(uniforms[walker, step, 1] * n_sites)
        second = int(uniforms[walker, step, 2] * n_sites)
        if choice < graph.thresholds[TERM]:
            term = int(uniforms[walker, step, 1] * len(graph.terms))
            first, second = graph.terms[term, 0], graph.terms[term, 1]
        if first == second:
            return (FLIP if choice < graph.thresholds[TERM] else STAY), first, first, 0
        if spins[walker, first] == spins[walker, second]:
            return PARALLEL, first, second, 0
        return (SWAP, first, second, 0) if spins[walker, first] > 0 else (SWAP, second, first, 0)
    if choice >= graph.thresholds[SWAP]:
        site = int(uniforms[walker, step, 1] * n_sites)
        return FLIP, site, site, 0
    if choice >= graph.thresholds[EXCHANGE]:
        up_rank = int(uniforms[walker, step, 1] * graph.n_up)
        down_rank = int(uniforms[walker, step, 2] * (n_sites - graph.n_up))
        up = down = n_up = 0
        for site in range(n_sites):
            n_up += spins[walker, site] > 0
            up += n_up <= up_rank
            down += site + 1 - n_up <= down_rank
        return (SWAP if max(up, down) < n_sites else STAY), up, down, 0
    bond = int(uniforms[walker, step, 1] * len(graph.bonds))
    first, second = graph.bonds[bond, 0], graph.bonds[bond, 1]
    if spins[walker, first] == spins[walker, second]:
        return STAY, first, second, 0
    is_down = spins[walker, first] < 0
    if len(network.places) > n_sites:
        return EXCHANGE, first, second, n_sites + 2 * bond + is_down
    return (SWAP, second, first, 0) if is_down else (SWAP, first, second, 0)


@helper
def _flip_spins(spins: Array, walker: int, move: Move, graph: Graph) -> int:
    change = flip_spin(spins, walker, move[1], graph.neighbours)
    if move[0] != FLIP:
        change += flip_spin(spins, walker, move[2], graph.neighbours)
    return change


@helper
def _leading_flip(network: Network, move: Move, spin: int) -> tuple[int, int]:
    if move[0] == EXCHANGE:
        return place(network, move[3])
    return single_flip(network, move[1], spin)


@helper
def _norm_after(z: Array, row: int, network: Network, move: Move, spin: int, phases: Any) -> float:
    flip = _leading_flip(network, move, spin)
    if move[0] in (EXCHANGE, FLIP):
        return any_log_norm(z, row, network, flip, phases)
    second = single_flip(network, move[2], -1 if move[0] == SWAP else spin)
    if phases is not None:
        return 2 * math.log(abs(amplitude(z, row, network, flip, second)))
    if move[0] == PARALLEL:
        return log_norm(z, row, network, flip, second)
    return log_norm_after_swap(z, row, network, move[1], move[2])


@helper
def _ask_others(
    action: int, fields: Array, row: int, network: Network, spins: Array, walker: int, move: Move
) -> float:
    if len(network.others) == 0:
        return 0.0
    name_site(fields, row, spins.shape[1], 0, move[1])
    name_site(fields, row, spins.shape[1], 1, move[2])
    return 2 * ask(network.others, action, fields, row, spins, walker, 1 + (move[0] != FLIP)).real


@helper
def _look_ahead(
    z: Array,
    fields: Array,
    row: int,
    network: Network,
    graph: Graph,
    spins: Array,
    walker: int,
    move: Move,
    linear: float,
    phases: Any,
) -> tuple[float, int, float]:
    """ξ, the change in the walls and the part of −ξ outside the units, were the move made."""
    spin, partner = spins[walker, move[1]], spins[walker, move[2]]
    norm = _norm_after(z, row, network, move, spin, phases)
    other = 0.0 if move[0] == FLIP else network.by_site[move[2], FIELD] + fields[row, move[2]]
    linear -= (
        2 * spin * (network.by_site[move[1], FIELD] + fields[row, move[1]] + spin * partner * other)
    )
    if len(network.couplings):  # a pair that flips together keeps its product
        linear += 4.0 * spin * partner * network.couplings[move[1], move[2]]
    linear += _ask_others(LOG_RATIO, fields, row, network, spins, walker, move)
    change = _flip_spins(spins, walker, move, graph)
    spins[walker, move[2]], spins[walker, move[1]] = partner, spin
    return -log_density(network, norm, linear), change, linear


@helper
def _make_move(
    z: Array, fields: Array, row: int, network: Network, spins: Array, walker: int, move: Move
) -> None:
    spin, partner = spins[walker, move[1]], spins[walker, move[2]]
    flip = _leading_flip(network, move, spin)
    if move[0] in (SWAP, PARALLEL):
        apply_flips(z, row, row, network.tables, flip, single_flip(network, move[2], partner))
    else:
        apply_flips(z, row, row, network.tables, flip, None)
    add_row(fields, row, network.couplings, move[1], -2.0 * spin)
    if move[0] != FLIP:
        add_row(fields, row, network.couplings, move[2], -2.0 * partner)
    _ask_others(MOVE, fields, row, network, spins, walker, move)
    spins[walker, move[2]], spins[walker, move[1]] = -partner, -spin


@serial
def _start(
    z: Array, fields: Array, row: int, network: Network, graph: Graph, spins: Array, walker: int
) -> tuple[float, int, float]:
    linear = set_units(z, row, network, spins, walker)
    set_fields(fields, row, network.couplings, spins, walker)
    for site in range(spins.shape[1]):
        linear += fields[row, site] * spins[walker, site] / 2
    linear += 2 * ask(network.others, START, fields, row, spins, walker, 0).real
    xi = -log_density(network, any_log_norm(z, row, network, None, phases_of(network)), linear)
    return xi, count_walls(spins, walker, graph.neighbours), linear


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
    graph: Graph,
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
        _walk(network, weight, spins, graph, uniforms, thinning, z, records, record_xi, moves)
    return records, record_xi, int(moves.sum()) if moves.min() >= 0 else -1


@threaded
def _walk(
    network: Network,
    weight: WeightTables,
    starts: Array,
    graph: Graph,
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
        fields = np.empty((row + 1, width(network.others, spins.shape[1])))
        phases = phases_of(network)
        for walker in range(row // 2, len(spins), n_threads):
            state = _start(z, fields, row, network, graph, spins, walker)
            moves[walker] = _walk_one(
                z,
                fields,
                row,
                network,
                graph,
                spins,
                walker,
                state,
                phases,
                weight,
                uniforms,
                thinning,
                records,
                record_xi,
            )


@helper
def _walk_one(
    z: Array,
    fields: Array,
    row: int,
    network: Network,
    graph: Graph,
    spins: Array,
    walker: int,
    state: tuple[float, int, float],
    phases: Any,
    weight: WeightTables,
    uniforms: Array,
    thinning: int,
    records: Array,
    record_xi: Array,
) -> int:
    xi, walls, linear = state
    target = _log_target(weight, xi, walls)
    n_moves, finite = 0, math.isfinite(target)
    for index in range(len(records)):
        for step in range(index * thinning, (index + 1) * thinning):
            move = _propose(spins, walker, network, graph, uniforms, step)
            if move[0] == STAY:
                continue
            new_xi, change, new_linear = _look_ahead(
                z, fields, row, network, graph, spins, walker, move, linear, phases
            )
            new_target = _log_target(weight, new_xi, walls + change)
            finite = finite and math.isfinite(new_target)
            if uniforms[walker, step, 3] < math.exp(min(new_target - target, 0.0)):
                _make_move(z, fields, row, network, spins, walker, move)
                if len(network.others) and abs(new_xi - xi) > _LEAP:
                    new_xi, _, new_linear = _start(z, fields, row, network, graph, spins, walker)
                    new_target = _log_target(weight, new_xi, walls + change)
                xi, walls, linear = new_xi, walls + change, new_linear
                target, n_moves = new_target, n_moves + 1
        _record(spins, walker, xi, index, records, record_xi)
    return n_moves if finite else -1


class BiasTables(NamedTuple):
    """A metadynamics bias. The walk adds to ``potential`` in place."""

    on_xi: bool  # otherwise on s
    lower: float
    width: float
    height: float
    delta_t: float
    potential: Array


@helper
def _bin(bias: BiasTables, xi: float, walls: int, n_bonds: int) -> int:
    value = xi if bias.on_xi else 1 - 2 * walls / n_bonds
    return int(min(max(np.ceil((value - bias.lower) / bias.width), 0.0), len(bias.potential) - 1.0))


def walk_with_bias(
    network: Network,
    bias: BiasTables,
    spins: Array,
    graph: Graph,
    uniforms: Array,
    thinning: int,
) -> tuple[Array, Array, int]:
    """Recorded spins, their ξ and the number of moves made."""
    records, record_xi = _empty_records(spins, uniforms.shape[1] // thinning)
    z = aligned_zeros(2 * len(spins), network.all_up.shape[1], network.all_up.dtype.type)
    with threads_for(z.size // 2):
        moves = _walk_with_bias(
            network, bias, spins.copy(), graph, uniforms, thinning, z, records, record_xi
        )
    return records, record_xi, moves


@threaded
def _walk_with_bias(
    network: Network,
    bias: BiasTables,
    spins: Array,
    graph: Graph,
    uniforms: Array,
    thinning: int,
    z: Array,
    records: Array,
    record_xi: Array,
) -> int:
    """The costly ξ′ does not depend on the bias, so all walkers find theirs in parallel.

    They then accept and deposit one after another, exactly as in the paper.
    """
    n_walkers, n_bonds = len(spins), len(graph.bonds)
    n_steps, n_moves = uniforms.shape[1], 0
    xi, new_xi = np.empty(n_walkers), np.empty(n_walkers)
    fields = np.empty((len(z), width(network.others, spins.shape[1])))
    linear = np.empty((n_walkers, 2))  # now, and proposed
    walls = np.empty((n_walkers, 2), dtype=np.int64)
    moves = np.empty((n_walkers, 4), dtype=np.int64)  # STAY unless proposed, and then accepted
    for step in range(n_steps + 1):
        for index in numba.prange(n_walkers):
            walker = np.int64(index)
            row, is_fresh = 2 * walker, step == 0
            if step > 0 and moves[walker, 0] != STAY:
                made = moves[walker, 0], moves[walker, 1], moves[walker, 2], moves[walker, 3]
                _make_move(z, fields, row, network, spins, walker, made)
                is_fresh = len(network.others) > 0 and abs(new_xi[walker] - xi[walker]) > _LEAP
                xi[walker] = new_xi[walker]
                walls[walker, 0], linear[walker, 0] = walls[walker, 1], linear[walker, 1]
            if is_fresh:
                xi[walker], walls[walker, 0], linear[walker, 0] = _start(
                    z, fields, row, network, graph, spins, walker
                )
            if step > 0 and step % thinning == 0:
                _record(spins, walker, xi[walker], step // thinning - 1, records, record_xi)
            moves[walker, 0] = STAY
            if step < n_steps:
                move = _propose(spins, walker, network, graph, uniforms, step)
                moves[walker, 0], moves[walker, 1], moves[walker, 2], moves[walker, 3] = move
                if move[0] != STAY:
                    new_xi[walker], change, linear[walker, 1] = _look_ahead(
                        z,
                        fields,
                        row,
                        network,
                        graph,
                        spins,
                        walker,
                        move,
                        linear[walker, 0],
                        phases_of(network),
                    )
                    walls[walker, 1] = walls[walker, 0] + change
        for other in range(n_walkers if step < n_steps else 0):
            here = _bin(bias, xi[other], walls[other, 0], n_bonds)
            if moves[other, 0] != STAY:
                there = _bin(bias, new_xi[other], walls[other, 1], n_bonds)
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
