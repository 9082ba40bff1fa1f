"""Sums of amplitude ratios for a network that sums over its group.

Each g only permutes the sites. So one small table of the features serves them all, and stays in
the fastest cache while every neighbour of a sample meets that g.
"""

import cmath
import math
from typing import NamedTuple

import numba
import numpy as np

from .compilation import helper, threaded
from .estimators import PairTerms, Terms, list_terms, pair_log_ratio, set_both_fields
from .factors import width
from .layout import Array
from .network import VANISHING, Features, aligned_zeros
from .simd import complex_lane_product, lanes, load
from .threads import thread_count, threads_for
from .units import pack_at, put, times

ALL_UP, PRESENT = -4, -2  # the last rows of the table


class Flips(NamedTuple):
    table: Array  # what turning a site down multiplies z by; 2N rows on, up
    rows: Array  # [g, site + N × whether it is turned up]: its row of the table
    phases: Array
    conditions: Array
    first_flips: Array
    last: Array  # [term]: its last flip, as a column of ``rows``


def ratio_sums(
    features: Features, terms: Terms, elements: Array, spins: Array, bounded: bool, each: Array
) -> tuple[Array, Array]:
    """`estimators.ratio_sums`, for terms that have no tables of their own."""
    cosets, weights, n_sites = features.cosets, features.weights.T, spins.shape[1]
    present = np.arange(weights.shape[1]) < weights.shape[1] - 1
    all_up = np.exp(2 * (features.biases + weights.sum(axis=0)))
    values = np.vstack([np.exp(-4 * weights), np.exp(4 * weights), all_up, present])
    table = aligned_zeros(2 * len(values), weights.shape[1], np.float64)
    table[::2], table[1::2] = values.real, values.imag

    period = cosets.sites.shape[1]
    read = cosets.source[cosets.cycle, (np.arange(period)[:, None] - cosets.phase) % period]
    read = read.transpose(0, 2, 1).reshape(-1, n_sites)
    sites, needed, first = np.moveaxis(terms.conditions, -1, 0)
    last = np.sum((sites + n_sites * (needed < 0)) * (terms.changes != 0) * (1 - first), axis=1)
    rows = np.ascontiguousarray(2 * np.hstack([read, read + n_sites]))
    assert features.phases is not None
    flips = Flips(table, rows, features.phases, terms.conditions, terms.first_flips, last)

    pairs = PairTerms.of(features, terms)
    sums, sizes = np.empty(len(spins), dtype=complex), np.zeros(len(spins))
    elements = elements[terms.order].astype(complex)
    with threads_for(spins.size * features.n_units):
        z = aligned_zeros(8 * thread_count(), table.shape[1], np.float64)
        _ratio_sums_of_a_sum(
            flips, spins, pairs, elements, bounded, z, sums, sizes, terms.order, each
        )
    return sums, sizes


@helper
def _multiply(z: Array, row: int, to_row: int, table: Array, flip: int) -> None:
    for unit in range(0, z.shape[1], lanes(z)):
        put(z, to_row, unit, times(pack_at(z, row, unit), pack_at(table, flip, unit)))


@helper
def _product(z: Array, row: int, table: Array, flip: int | None) -> complex:
    """Π (present + z), as it would be after the flip."""
    product = pack_at(z, row, 0)
    for unit in range(0, z.shape[1], lanes(z)):
        pack = pack_at(z, row, unit)
        if flip is not None:
            pack = times(pack, pack_at(table, flip, unit))
        pack = pack[0] + load(table, len(table) + PRESENT, unit), pack[1]
        product = times(product, pack) if unit else pack
    return complex_lane_product(product[0], product[1])


@helper
def _add_terms(
    z: Array, row: int, flips: Flips, g: int, down: Array, listed: Array, values: Array
) -> float:
    """Add g's term of ψ(σ) to the first value, and of ψ(σ′) to the rest. Returns its size."""
    table, rows, conditions = flips.table, flips.rows, flips.conditions
    for unit in range(0, z.shape[1], lanes(z)):
        put(z, row, unit, pack_at(table, len(table) + ALL_UP, unit))
    for index in range(len(down)):
        _multiply(z, row, row, table, rows[g, down[index]])
    own, label, current = flips.phases[g] * _product(z, row, table, None), 0, row
    values[0] += own
    for i in range(1, len(listed)):
        term = listed[i]
        if flips.first_flips[term] != label:
            label, current = flips.first_flips[term], row
            for index in range(conditions.shape[1]):
                if conditions[term, index, 2]:
                    is_down = conditions[term, index, 1] < 0
                    flip = rows[g, conditions[term, index, 0] + is_down * rows.shape[1] // 2]
                    _multiply(z, current, row + 2, table, flip)
                    current = row + 2
        values[i] += flips.phases[g] * _product(z, current, table, rows[g, flips.last[term]])
    return abs(own)


@threaded
def _ratio_sums_of_a_sum(
    flips: Flips,
    spins: Array,
    pairs: PairTerms,
    elements: Array,
    bounded: bool,
    z: Array,
    sums: Array,
    sizes: Array,
    order: Array,
    each: Array,
) -> None:
    n_threads, n_sites = len(z) // 8, spins.shape[1]
    for thread in numba.prange(n_threads):
        row = 8 * np.int64(thread)  # with rows to spare, so that no cache line is fought over
        listed, down = (
            np.empty(len(elements) + 2, dtype=np.int64),
            np.empty(n_sites, dtype=np.int64),
        )
        fields = np.empty((2, width(pairs.others, n_sites)))
        values = np.empty(len(listed), dtype=np.complex128)
        for sample in range(row // 8, len(spins), n_threads):
            set_both_fields(fields, pairs, spins, sample)
            n_listed, n_down = list_terms(flips.conditions, spins, sample, listed), 0
            for site in range(n_sites):
                down[n_down] = site
                n_down += spins[sample, site] < 0
            for i in range(n_listed):
                values[i] = 0
            size, total = 0.0, 0j
            for g in range(len(flips.phases)):
                size += _add_terms(z, row, flips, g, down[:n_down], listed[:n_listed], values)
            here = values[0] if abs(values[0]) >= VANISHING * size else complex(VANISHING * size)
            for i in range(1, n_listed):
                beside = pair_log_ratio(fields, pairs, flips.conditions, listed[i], spins, sample)
                ratio = values[i] / here * cmath.exp(beside)
                if bounded:
                    ratio = 2 * ratio / (1 + abs(ratio) ** 2)
                total += elements[listed[i]] * ratio
                sizes[sample] += abs(elements[listed[i]] * ratio)
                if each.size:
                    each[sample, order[listed[i]]] = elements[listed[i]] * ratio
            sums[sample] = total if math.isfinite(size) else math.nan
