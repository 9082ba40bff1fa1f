"""Ratios and derivatives of a sum of pair determinants.

Read f as the linear map y = f x. For one configuration, take x and y at the up sites as the inputs,
and those at the down sites as the outputs. The matrix T of that map holds the inverse of
f[up, down]. Exchanging two spins multiplies φ by the determinant of the 2 × 2 block of T between
them, and makes T take two steps of Gauss–Jordan elimination. Each step subtracts a product u vᵀ.
Eight of these are collected and subtracted in one pass, which is as fast as a matrix product.
"""

import math
from typing import Any

import numba
import numpy as np

from .compilation import allocating_helper, helper, serial, threaded
from .layout import Array
from .network import VANISHING, aligned_zeros
from .simd import filled, load, store
from .threads import thread_count, threads_for

_DELAY = _LANES = 8
# An image's rows of memory, from its ``top``: u, v, where each x and each y stands, notes, and T.
_U, _V, _X, _Y, _NOTES, _T = 0, 8, 16, 17, 18, 19
_SHARE, _PENDING, _WEAR = range(3)
_MOST_WEAR = 1e5  # a pivot p adds |p| + 1/|p| roundings. Beyond this many, T is made afresh
_NEVER = -700.0  # the log ratio of a flip that changes the magnetization


def tabulated(pairs: Array, signs: Array, images: Array, phases: Array) -> Array:
    """Rows of f/scale; the signs and log scale; and for each image, where each site goes and χ."""
    scale = np.abs(pairs).max()
    rows = np.vstack([pairs / scale, signs, np.argsort(images, axis=1)])
    return np.column_stack([rows, np.hstack([np.zeros(len(pairs)), np.log(scale), phases])])


def memory_for(table: Array) -> int:
    n_sites = table.shape[1] - 1
    return (len(table) - n_sites - 1) * (_T + n_sites) * (n_sites + -n_sites % _LANES) + _LANES


@helper
def _load_column(m: Array, top: int, size: int, column: int) -> int:
    """Put a column of T into the next u, and return that row."""
    pending = int(m[top + _NOTES, _PENDING])
    u = top + _U + pending
    for row in range(size):
        m[u, row] = m[top + _T + row, column]
    for k in range(pending):
        factor = filled(m, m[top + _V + k, column])
        for j in range(0, size, _LANES):
            store(m, u, j, load(m, u, j) - factor * load(m, top + _U + k, j))
    return u


@helper
def _pivot(m: Array, top: int, size: int, row: int, column: int) -> float:
    """Let an output and an input change places, after `_load_column`. Returns their entry."""
    pending = int(m[top + _NOTES, _PENDING])
    u, v = top + _U + pending, top + _V + pending
    pivot = m[u, row]
    inverse = filled(m, 1 / pivot)
    for j in range(0, size, _LANES):
        entries = load(m, top + _T + row, j)
        for k in range(pending):
            entries = entries - filled(m, m[top + _U + k, row]) * load(m, top + _V + k, j)
        store(m, v, j, entries * inverse)
    m[u, row] += 1
    m[v, column] -= 1 / pivot
    m[top + _NOTES, _PENDING] = pending + 1
    if pending + 1 == _DELAY:
        _flush(m, top, size)
    return pivot


@serial
def _flush(m: Array, top: int, size: int) -> None:
    u, v = top + _U, top + _V
    for k in range(int(m[top + _NOTES, _PENDING]), _DELAY):
        m[v + k] = 0
    for row in range(size):
        a, b = filled(m, m[u, row]), filled(m, m[u + 1, row])
        c, d = filled(m, m[u + 2, row]), filled(m, m[u + 3, row])
        e, f = filled(m, m[u + 4, row]), filled(m, m[u + 5, row])
        g, h = filled(m, m[u + 6, row]), filled(m, m[u + 7, row])
        for j in range(0, size, _LANES):
            entries = load(m, top + _T + row, j) - a * load(m, v, j) - b * load(m, v + 1, j)
            entries = entries - c * load(m, v + 2, j) - d * load(m, v + 3, j)
            entries = entries - e * load(m, v + 4, j) - f * load(m, v + 5, j)
            store(m, top + _T + row, j, entries - g * load(m, v + 6, j) - h * load(m, v + 7, j))
    m[top + _NOTES, _PENDING] = 0


@serial
def _eliminate(m: Array, top: int, size: int, rows: Array, columns: Array) -> tuple[float, float]:
    """The sign and the log of det T[rows, columns]. ``rows`` ends as each column's partner."""
    sign, log = 1.0, 0.0
    for step in range(len(columns)):
        u, best, largest = _load_column(m, top, size, columns[step]), step, 0.0
        for other in range(step, len(rows)):
            if abs(m[u, rows[other]]) > largest:
                best, largest = other, abs(m[u, rows[other]])
        rows[step], rows[best] = rows[best], rows[step]
        pivot = _pivot(m, top, size, rows[step], columns[step])
        sign, log = -sign if (pivot < 0) != (best != step) else sign, log + math.log(largest)
    return sign, log


@helper
def _sort_sites(table: Array, image: int, spins: Array, sites: Array) -> float:
    """Write the image's up sites and its down sites into two rows. Returns χ × their sign."""
    n_sites, n_up, n_down = len(spins), 0, 0
    sign = table[n_sites + 1 + image, n_sites]
    for site in range(n_sites):
        sites[2, int(table[n_sites + 1 + image, site])] = spins[site]
        sign *= table[n_sites, site] if spins[site] < 0 else 1.0
    for site in range(n_sites):
        if sites[2, site] > 0:
            sites[0, n_up], n_up, sign = site, n_up + 1, -sign if site % 2 else sign
        else:
            sites[1, n_down], n_down = site, n_down + 1
    return sign


@helper
def _floored(total: float, sizes: float) -> float:
    return total if abs(total) >= VANISHING * sizes else VANISHING * sizes


@helper
def _log(value: float) -> complex:
    return complex(math.log(abs(value)), math.pi if value < 0 else 0.0)


@allocating_helper
def _rows_of(memory: Array, n_sites: int) -> Any:
    """The memory as rows that start on a cache line."""
    first = (-np.int64(memory.ctypes.data) % 64) // 8
    return memory[first : first + len(memory) - _LANES].reshape(-1, n_sites + -n_sites % _LANES)


@serial
def start(table: Array, memory: Array, spins: Array) -> complex:
    n_sites, half = len(spins), len(spins) // 2
    m, sites = _rows_of(memory, n_sites), np.empty((3, n_sites), np.int64)
    if spins.sum() != 0:
        return complex(-np.inf)
    reference, total, sizes = 0.0, 0.0, 0.0
    for image, top in enumerate(range(0, len(m), _T + n_sites)):
        sign = _sort_sites(table, image, spins, sites)
        m[top : top + _T] = 0
        for row in range(n_sites):
            for column in range(n_sites):
                m[top + _T + row, column] = table[row, column]
            m[top + _T + row, n_sites:] = 0
            m[top + _X, row] = m[top + _Y, row] = row
        own_sign, log = _eliminate(m, top, n_sites, sites[0, :half], sites[1, :half])
        for k in range(half):
            m[top + _Y, sites[0, k]], m[top + _X, sites[1, k]] = sites[1, k], sites[0, k]
        reference = log if image == 0 else reference
        term = m[top + _NOTES, _SHARE] = sign * own_sign * math.exp(log - reference)
        total, sizes = total + term, sizes + abs(term)
    total = _floored(total, sizes)
    m[_NOTES :: _T + n_sites, _SHARE] /= total
    return _log(total) + reference + half * table[n_sites, n_sites]


@helper
def _entry(m: Array, top: int, output: float, given: float) -> float:
    row, column = np.uint64(output), np.uint64(given)
    value = m[top + _T + int(output), column]
    for k in range(int(m[top + _NOTES, _PENDING])):
        value -= m[top + _U + k, row] * m[top + _V + k, column]
    return value


@helper
def _block(m: Array, top: int, up: int, down: int) -> tuple[float, float, float, float]:
    x_up, y_up, x_down, y_down = (
        m[top + _X, up],
        m[top + _Y, up],
        m[top + _X, down],
        m[top + _Y, down],
    )
    return (
        _entry(m, top, x_down, x_up),
        _entry(m, top, x_down, y_up),
        _entry(m, top, y_down, x_up),
        _entry(m, top, y_down, y_up),
    )


@serial
def _larger_ratio(m: Array, top: int, places: Array, spins: Array, sites: Array) -> float:
    """Of a flip of more than two spins: the determinant of a larger block."""
    size, ups, downs = len(sites), sites[spins[sites] > 0], sites[spins[sites] < 0]
    block = np.zeros((_T + size, size + -size % _LANES))
    for i in range(size):
        for j in range(size):
            output = m[top + _X + i % 2, int(places[downs[i // 2]])]
            block[_T + i, j] = _entry(m, top, output, m[top + _X + j % 2, int(places[ups[j // 2]])])
    sign, log = _eliminate(block, 0, size, np.arange(size), np.arange(size))
    return sign * math.exp(log)


@serial
def log_ratio(table: Array, memory: Array, spins: Array, sites: Array) -> complex:
    n_sites, change, sign = len(spins), 0, 1.0
    for site in sites:
        change, sign = change + spins[site], sign * table[n_sites, site]
    if change != 0:
        return complex(_NEVER)
    m, total, sizes = _rows_of(memory, n_sites), 0.0, 0.0
    if m[_NOTES, _WEAR] > _MOST_WEAR:
        start(table, memory, spins)
    up, down = (sites[0], sites[1]) if spins[sites[0]] > 0 else (sites[1], sites[0])
    for image in range(len(table) - n_sites - 1):
        top, places = image * (_T + n_sites), n_sites + 1 + image
        if len(sites) == 2:
            a, b, c, d = _block(m, top, int(table[places, up]), int(table[places, down]))
            term = m[top + _NOTES, _SHARE] * (a * d - b * c)
        else:
            term = m[top + _NOTES, _SHARE] * _larger_ratio(m, top, table[places], spins, sites)
        total, sizes = total + term, sizes + abs(term)
    return _log(sign * _floored(total, sizes + VANISHING))


@serial
def move(table: Array, memory: Array, spins: Array, sites: Array) -> None:
    n_sites, total, sizes = len(spins), 0.0, 0.0
    m, wear = _rows_of(memory, n_sites), 0.0 if len(sites) == 2 else np.inf
    up, down = (sites[0], sites[1]) if spins[sites[0]] > 0 else (sites[1], sites[0])
    for image in range(len(table) - n_sites - 1 if len(sites) == 2 else 0):
        top, places = image * (_T + n_sites), n_sites + 1 + image
        i, j, own_wear = int(table[places, up]), int(table[places, down]), 0.0
        a, b, c, d = _block(m, top, i, j)
        is_crossed = abs(c) > abs(a)  # the larger pivot goes first
        for step in range(2):
            given, output = top + _X + step, top + _X + (step != is_crossed)
            _load_column(m, top, n_sites, int(m[given, i]))
            size = abs(_pivot(m, top, n_sites, int(m[output, j]), int(m[given, i])))
            m[given, i], m[output, j] = m[output, j], m[given, i]
            own_wear += size + 1 / size
        term = m[top + _NOTES, _SHARE] = m[top + _NOTES, _SHARE] * (a * d - b * c)
        total, sizes, wear = total + term, sizes + abs(term), max(wear, own_wear)
    m[_NOTES :: _T + n_sites, _SHARE] /= _floored(total, sizes)
    m[_NOTES, _WEAR] += wear


def logs_and_derivatives(
    table: Array, orbits: Array, pair_signs: Array, n_parameters: int, spins: Array
) -> tuple[Array, Array]:
    """log ψ and, unless ``n_parameters`` is zero, O. These need only the inverse of f[up, down]."""
    logs, derivatives = np.empty(len(spins), complex), np.zeros((len(spins), n_parameters))
    half = spins.shape[1] // 2
    with threads_for(len(spins) * (len(table) - 2 * half - 1) * half**2):
        m = aligned_zeros(thread_count() * (_T + half), half, np.float64)
        _logs_and_derivatives(table, orbits, pair_signs, spins, m, logs, derivatives)
    return logs, derivatives / np.exp(table[2 * half, 2 * half])


@threaded
def _logs_and_derivatives(
    table: Array, orbits: Array, pair_signs: Array, spins: Array, m: Array, logs: Array, out: Array
) -> None:
    height = _T + spins.shape[1] // 2
    n_threads = len(m) // height
    for thread in numba.prange(n_threads):
        top = height * np.int64(thread)
        for sample in range(top // height, len(spins), n_threads):
            logs[sample] = _one_sample(
                table, orbits, pair_signs, spins[sample], m, top, out[sample]
            )


@serial
def _one_sample(
    table: Array, orbits: Array, pair_signs: Array, spins: Array, m: Array, top: int, out: Array
) -> complex:
    n_sites, half = len(spins), len(spins) // 2
    if spins.sum() != 0:
        return complex(-np.inf)
    sites, reference, total, sizes = np.empty((3, n_sites), np.int64), 0.0, 0.0, 0.0
    by_pair = np.zeros((n_sites if len(out) else 0, n_sites))
    for image in range(len(table) - n_sites - 1):
        sign, rows = _sort_sites(table, image, spins, sites), np.arange(half)
        for a in range(half):
            for b in range(half):
                m[top + _T + a, b] = table[sites[0, a], np.uint64(sites[1, b])]
        m[top + _NOTES, _PENDING] = 0
        own_sign, log = _eliminate(m, top, half, rows, np.arange(half))
        reference = log if image == 0 else reference
        term = sign * own_sign * math.exp(log - reference)
        total, sizes = total + term, sizes + abs(term)
        if len(out):
            _flush(m, top, half)
            ups = sites[0][rows].astype(np.uint64)  # column a now holds the y of ups[a]
            for b in range(half):
                inverse, own = m[top + _T + rows[b]], by_pair[sites[1, b]]
                for a in range(half):
                    own[ups[a]] += term * inverse[a]
    total = _floored(total, sizes)
    for i in range(len(by_pair)):
        for j in range(i):
            out[np.uint64(orbits[i, j])] += pair_signs[i, j] * (by_pair[i, j] + by_pair[j, i])
    out /= total
    return _log(total) + reference + half * table[n_sites, n_sites]
