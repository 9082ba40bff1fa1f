"""log |ψ|², sums of amplitude ratios and log-derivatives for a batch of configurations.

Thread t takes samples t, t + T, ..., with its own rows of scratch memory. A sample's
result does not depend on which thread computed it.
"""

import cmath
import math
from typing import Any, NamedTuple

import numba
import numpy as np

from .compilation import helper, threaded
from .factors import LOG_RATIO, START, ask, name_site, width
from .layout import Array, Cosets, Tables, plan_tables
from .network import Features, Network, aligned_zeros, lay_out
from .pairs import set_fields
from .simd import PACK_BYTES, filled, lanes, load, store
from .sums import any_log_norm, any_phase, phases_of, weigh_by_shares
from .threads import thread_count, threads_for
from .units import (
    apply_flips,
    log_density,
    place,
    set_units,
    single_flip,
    three_log_norms,
    two_complex_logs,
)

# Flips get tables of their own while those number at most this many for each of a single flip.
_TABLES_PER_SINGLE = 6


def scratch(network: Network, n_copies: int = 1, n_rows: int = 2) -> Array:
    n_columns = n_copies * network.all_up.shape[1] + (n_copies - 1) * PACK_BYTES
    return aligned_zeros(n_rows * thread_count(), n_columns, network.all_up.dtype.type)


def log_amplitudes(features: Features, plan: Tables, spins: Array, with_phase: bool) -> Array:
    """log |ψ| of each configuration, and perhaps i × its phase, without any Jastrow factor."""
    network, result = lay_out(features, plan), np.zeros((len(spins), 2))
    with threads_for(spins.size * features.n_units):
        _log_amplitudes(network, spins, with_phase, scratch(network), result)
    if not with_phase:
        return result[:, 0]
    if features.phases is None:  # cosh θ = (1 + z) exp(−θ)/2
        result[:, 1] += np.einsum("ni,i->n", spins, (features.visible - features.site_sums()).imag)
        result[:, 1] -= features.cosets.order * features.biases.imag.sum()
    return result.view(complex)[:, 0]


@threaded
def _log_amplitudes(
    network: Network, spins: Array, with_phase: bool, z: Array, result: Array
) -> None:
    n_threads = len(z) // 2
    for thread in numba.prange(n_threads):
        row = 2 * np.int64(thread)
        for sample in range(row // 2, len(spins), n_threads):
            linear = set_units(z, row, network, spins, sample)
            norm = any_log_norm(z, row, network, None, phases_of(network))
            result[sample, 0] = log_density(network, norm, linear) / 2
            if with_phase:
                result[sample, 1] = any_phase(z, row, network, phases_of(network))


class Terms(NamedTuple):
    """The terms of an operator, in the order in which the kernel takes them.

    If a flip multiplies z by F, then 1 + zF = F (z + G), where G = 1/F is the table of the
    reverse flip. That saves a complex product, and ΠF is known. Where tables for whole terms
    would be too many, as at long range, only a term's last site is flipped in this way. Its
    other sites are flipped first, once for all the terms that share them.
    """

    tables: Tables  # their flips are the terms' and then one that flips nothing
    order: Array  # [term]: its number as given
    conditions: Array  # [term, site, (site, spin, whether it is flipped first)]
    first_flips: Array  # [term]: equal for terms that flip the same sites first; 0 for none
    changes: Array  # [term, site]: of the spin


def plan_terms(cosets: Cosets, sites: Array, spins: Array, flips: Array, whole: bool) -> Terms:
    """From the sites that each term reads, the spins that it needs, and which of them flip.

    ``whole`` allows tables for whole terms.
    """

    def tables_for(chosen: Array, most: float) -> Tables | None:
        nothing = np.zeros((1, sites.shape[1]), dtype=np.int64)
        reverse = np.vstack([-spins * chosen, nothing])
        return plan_tables(cosets, np.vstack([sites, nothing]), reverse, most)

    last, tables = flips, tables_for(flips, _TABLES_PER_SINGLE * 2 * len(cosets.sites))
    if tables is None or not whole:
        # Leaving a down spin for last lets all exchanges with one up spin share its flip.
        rank = np.where(flips, sites + len(cosets.cycle) * (spins < 0), -1)
        last = np.arange(sites.shape[1]) == rank.argmax(axis=1)[:, None]
        tables = tables_for(last, np.inf)
        assert tables is not None
    first = flips & ~last
    shapes = np.vstack([np.zeros(sites.shape[1]), np.sort((sites + 1) * spins * first, axis=1)])
    labels = np.unique(shapes, axis=0, return_inverse=True)[1].ravel()
    labels = labels[1:] - labels[0]

    singles, own, nothing = np.split(tables.places, [len(cosets.cycle), -1])
    order = np.lexsort((own[:, 0], labels))  # terms of one table find it in the cache
    tables = tables._replace(places=np.vstack([singles, own[order], nothing]))
    conditions = np.stack([sites, spins, first], axis=-1)[order].astype(np.int32)
    return Terms(tables, order, conditions, labels[order], (-2 * spins * flips)[order])


class PairTerms(NamedTuple):
    """What a Jastrow factor adds to each term's log ratio: Σ change × h at its sites, + within."""

    real: Array  # the parts of v, with no rows if they are zero
    imag: Array
    changes: Array
    within: Array
    others: Array  # and any further factors

    @staticmethod
    def of(features: Features, terms: Terms) -> "PairTerms":
        couplings, sites, changes = features.couplings, terms.conditions[..., 0], terms.changes
        within = np.zeros(len(sites), dtype=complex)
        if len(couplings):
            among = couplings[sites[:, :, None], sites[:, None]]
            within += np.einsum("ti,tij,tj->t", changes, among, changes) / 2
        imag = couplings.imag if np.iscomplexobj(couplings) else couplings[:0]
        parts = couplings.real.copy(), imag.copy()
        return PairTerms(*parts, changes.astype(float), within, features.others)


@helper
def set_both_fields(fields: Array, pairs: PairTerms, spins: Array, sample: int) -> None:
    set_fields(fields, 0, pairs.real, spins, sample)
    set_fields(fields, 1, pairs.imag, spins, sample)
    ask(pairs.others, START, fields, 0, spins, sample, 0)


@helper
def name_flips(fields: Array, pairs: PairTerms, conditions: Array, term: int, n_sites: int) -> int:
    """Name the sites that a term flips, and count them."""
    count = 0
    for index in range(conditions.shape[1]):
        if pairs.changes[term, index]:
            name_site(fields, 0, n_sites, count, conditions[term, index, 0])
            count += 1
    return count


@helper
def pair_log_ratio(
    fields: Array, pairs: PairTerms, conditions: Array, term: int, spins: Array, sample: int
) -> complex:
    total = pairs.within[term]
    if len(pairs.others):
        count = name_flips(fields, pairs, conditions, term, spins.shape[1])
        total += ask(pairs.others, LOG_RATIO, fields, 0, spins, sample, count)
    for index in range(conditions.shape[1]):
        site = conditions[term, index, 0]
        total += pairs.changes[term, index] * complex(fields[0, site], fields[1, site])
    return total


class Ratios(NamedTuple):
    """An operator's terms as one network meets them."""

    conditions: Array
    first_flips: Array
    known: Array  # [term]: the part of its log ratio that no configuration changes
    elements: Array
    positive: bool  # whether the RBM is

    @staticmethod
    def of(features: Features, terms: Terms, elements: Array) -> "Ratios":
        sites, first = terms.conditions[..., 0], terms.conditions[..., 2]
        sums = 2 * features.site_sums().real if features.paired else features.site_sums()
        by_site = features.visible[sites] + (1 - 2 * first) * sums[sites]
        return Ratios(
            terms.conditions,
            terms.first_flips,
            (terms.changes * by_site).sum(axis=1, dtype=complex),
            elements[terms.order].astype(complex),
            features.paired or not np.iscomplexobj(features.weights),
        )


def ratio_sums(
    features: Features,
    terms: Terms,
    elements: Array,
    spins: Array,
    bounded: bool,
    dtype: Any,
    each: Array,
) -> tuple[Array, Array]:
    """For each configuration, Σ element × ψ(σ′)/ψ(σ) over its terms, and the sum of their sizes.

    Unless it is empty, ``each`` [sample, term] gets the parts of that sum.
    """
    network, ratios = lay_out(features, terms.tables, dtype), Ratios.of(features, terms, elements)
    pairs = PairTerms.of(features, terms)
    sums, sizes = np.zeros(len(spins), dtype=complex), np.zeros(len(spins))
    with threads_for(spins.size * features.n_units):
        z = scratch(network, n_rows=4)
        _ratio_sums(network, spins, ratios, pairs, bounded, z, sums, sizes, terms.order, each)
    is_real = ratios.positive and not (np.iscomplexobj(elements) or len(features.others))
    return sums.real if is_real else sums, sizes


@helper
def list_terms(conditions: Array, spins: Array, sample: int, listed: Array) -> int:
    listed[0], n_listed = len(conditions), 1  # the flip of nothing, which gives ψ(σ)
    for term in range(len(conditions)):
        holds = True
        for index in range(conditions.shape[1]):
            holds &= spins[sample, conditions[term, index, 0]] == conditions[term, index, 1]
        listed[n_listed] = term
        n_listed += holds
    return n_listed


@helper
def _flip_first_sites(z: Array, row: int, network: Network, conditions: Array, term: int) -> int:
    """The row of z that has them flipped."""
    current = row
    for index in range(conditions.shape[1]):
        if conditions[term, index, 2]:
            flip = single_flip(network, conditions[term, index, 0], conditions[term, index, 1])
            apply_flips(z, current, row + 2, network.tables, flip, None)
            current = row + 2
    return current


@helper
def list_ratios(
    z: Array,
    row: int,
    network: Network,
    fields: Array,
    ratios: Ratios,
    pairs: PairTerms,
    spins: Array,
    sample: int,
    bounded: bool,
    listed: Array,
    values: Array,
) -> int:
    """Each term that applies, and its element × ψ(σ′)/ψ(σ), from place 1 up to the one returned."""
    conditions, first_flips, positive = ratios.conditions, ratios.first_flips, ratios.positive
    n_sites, power = spins.shape[1], network.power / 2
    n_listed, start = list_terms(conditions, spins, sample, listed), 0
    while start < n_listed:  # through the runs of terms that flip the same sites first
        label, end, current = 0, start + 1, row
        if start > 0:
            label = first_flips[listed[start]]
            current = _flip_first_sites(z, row, network, conditions, listed[start])
        while end < n_listed and first_flips[listed[end]] == label:
            end += 1
        for i in range(start, end, 3 if positive else 2):
            three = (
                place(network, n_sites + listed[i]),
                place(network, n_sites + listed[min(i + 1, end - 1)]),
                place(network, n_sites + listed[min(i + 2, end - 1)]),
            )
            if positive:
                a, b, c = three_log_norms(z, current, network, three)
                values[i], values[i + 1], values[i + 2] = power * a, power * b, power * c
            else:
                values[i], values[i + 1] = two_complex_logs(z, current, network, three[:2])
        start = end
    for i in range(1, n_listed):
        log_ratio = values[i] - values[0] + ratios.known[listed[i]]
        log_ratio += pair_log_ratio(fields, pairs, conditions, listed[i], spins, sample)
        if bounded:
            size = abs(log_ratio.real)
            log_ratio -= log_ratio.real + size + math.log(0.5 + 0.5 * math.exp(-2 * size))
        if positive and len(pairs.others) == 0:
            values[i] = ratios.elements[listed[i]] * math.exp(log_ratio.real)
        else:
            values[i] = ratios.elements[listed[i]] * cmath.exp(log_ratio)
    return n_listed


@helper
def magnitude(value: complex) -> float:
    """abs of a complex number is slow, and most ratios are real."""
    return abs(value.real) if value.imag == 0 else abs(value)


@threaded
def _ratio_sums(
    network: Network,
    spins: Array,
    ratios: Ratios,
    pairs: PairTerms,
    bounded: bool,
    z: Array,
    sums: Array,
    sizes: Array,
    order: Array,
    each: Array,
) -> None:
    n_threads = len(z) // 4
    for thread in numba.prange(n_threads):
        row = 4 * np.int64(thread)
        listed = np.empty(len(ratios.conditions) + 2, dtype=np.int64)
        values = np.empty(len(listed) + 2, dtype=np.complex128)
        fields = np.empty((2, width(pairs.others, spins.shape[1])))
        for sample in range(row // 4, len(spins), n_threads):
            set_units(z, row, network, spins, sample)
            set_both_fields(fields, pairs, spins, sample)
            n_listed = list_ratios(
                z, row, network, fields, ratios, pairs, spins, sample, bounded, listed, values
            )
            total, size = 0j, 0.0
            for i in range(1, n_listed):
                total += values[i]
                size += magnitude(values[i])
                if each.size:
                    each[sample, order[listed[i]]] = values[i]
            sums[sample], sizes[sample] = total, size


def log_derivatives(
    features: Features,
    plan: Tables,
    spins: Array,
    n_trained: int,
    has_biases: bool,
    size: int,
    dtype: Any,
) -> Array:
    """∂ log ψ by the first ``n_trained`` features' weights, row by row, and then by any biases.

    The rest of the ``size`` columns are left for the caller to fill.
    """
    network, cosets = lay_out(features, plan, dtype), features.cosets
    n_weights = n_trained * spins.shape[1]
    is_complex = np.iscomplexobj(features.weights) and not features.paired
    # Where the real and the imaginary parts go in a row of floats: the first weight's column,
    # the first bias's column, the stride between columns, and a factor.
    if features.paired:
        layout = [(0, 2 * n_weights, 1, 2), (n_weights, 2 * n_weights + n_trained, 1, -2)]
    elif is_complex:
        layout = [(0, 2 * n_weights, 2, 1), (1, 2 * n_weights + 1, 2, 1)]
    else:
        layout = [(0, n_weights, 1, 1)]
    result = np.empty((len(spins), size * (1 + is_complex)))
    source = cosets.source.reshape(len(cosets.sites), -1)
    columns = len(features.weights), n_trained, has_biases, np.array(layout)
    rows = scratch(network), scratch(network, 2)
    with threads_for(spins.size * features.n_units):
        _log_derivatives(network, spins, cosets.sites, source, *columns, *rows, result)
    return result.view(np.complex128) if is_complex else result


@helper
def _doubled_tanh(z: Array, row: int, n_units: int, tanh: Array) -> None:
    """tanh θ = (z − 1)/(z + 1), written twice over so that a shift is an offset."""
    one = filled(z, 1.0)
    for unit in range(0, n_units, lanes(z)):
        real, imag = load(z, row, unit) + one, load(z, row + 1, unit)
        factor = (one + one) / (real * real + imag * imag)
        store(tanh, row, unit, one - real * factor)
        store(tanh, row + 1, unit, imag * factor)
    for part in (row, row + 1):
        for unit in range(n_units):
            tanh[part, n_units + unit] = tanh[part, unit]


@helper
def _shifted_sum(tanh: Array, row: int, starts: Array, n_starts: int, out: Array) -> None:
    """Add up shifted copies of a row, four packs at a time to keep the adders busy."""
    step = lanes(tanh)
    for unit in range(0, out.shape[1], 4 * step):
        a = b = c = d = filled(tanh, 0.0)
        for index in range(n_starts):
            column = starts[index] + unit
            a, b = a + load(tanh, row, column), b + load(tanh, row, column + step)
            c, d = c + load(tanh, row, column + 2 * step), d + load(tanh, row, column + 3 * step)
        for index, pack in enumerate((a, b, c, d)):
            if unit + index * step < out.shape[1]:
                store(out, row, unit + index * step, pack)


@threaded
def _log_derivatives(
    network: Network,
    spins: Array,
    cycles: Array,
    source: Array,
    n_features: int,
    n_trained: int,
    has_biases: bool,
    layout: Array,
    z: Array,
    tanh: Array,
    result: Array,
) -> None:
    """Σ_g σ_g(i) tanh θ_g is twice the sum over up spins, less the sum over all."""
    n_threads, n_sites, order = len(z) // 2, spins.shape[1], source.shape[1]
    for thread in numba.prange(n_threads):
        row = 2 * np.int64(thread)
        starts = np.empty(cycles.shape[1], dtype=np.int64)
        over_up = np.zeros((len(layout), n_sites, n_features))
        for sample in range(row // 2, len(spins), n_threads):
            set_units(z, row, network, spins, sample)
            _doubled_tanh(z, row, order * n_features, tanh)
            weigh_by_shares(tanh, z, row, network, phases_of(network))
            for cycle in range(len(cycles)):
                n_up = 0
                for phase in range(cycles.shape[1]):
                    starts[n_up] = phase * network.stride
                    n_up += spins[sample, cycles[cycle, phase]] > 0
                for part in range(len(layout) if n_up else 0):
                    _shifted_sum(tanh, row + part, starts, n_up, z)
                    for element in range(order):
                        i = np.uint64(source[cycle, element])  # unsigned indices vectorise
                        for feature in range(n_features):
                            unit = np.uint64(element * n_features + feature)
                            over_up[part, i, feature] += z[row + part, unit]
            for part in range(len(layout)):
                stride, factor = layout[part, 2], layout[part, 3]
                for feature in range(n_trained):
                    total = 0.0
                    for element in range(order):
                        total += tanh[row + part, element * n_features + feature]
                    if has_biases:
                        result[sample, layout[part, 1] + stride * feature] = factor * total
                    for site in range(n_sites):
                        column = layout[part, 0] + stride * (feature * n_sites + site)
                        result[sample, column] = factor * (2 * over_up[part, site, feature] - total)
                        over_up[part, site, feature] = 0.0
