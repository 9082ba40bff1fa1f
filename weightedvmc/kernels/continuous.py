"""The walk in continuous time. It reads one uniform number a jump, as the NumPy walk does."""

import numba
import numpy as np

from .compilation import helper, threaded
from .estimators import (
    PairTerms,
    Ratios,
    Terms,
    list_ratios,
    magnitude,
    name_flips,
    scratch,
    set_both_fields,
)
from .factors import MOVE, ask, width
from .layout import Array
from .network import Features, Network, lay_out
from .pairs import add_row
from .threads import threads_for
from .units import apply_flips, set_units, single_flip


def jumps(
    features: Features, terms: Terms, elements: Array, spins: Array, uniforms: Array, dtype: type
) -> tuple[Array, Array, Array]:
    """The configurations met, and at all but the last the total rate and Re Σ H ψ′/ψ."""
    network, ratios = lay_out(features, terms.tables, dtype), Ratios.of(features, terms, elements)
    pairs = PairTerms.of(features, terms)
    path = np.empty((len(spins), uniforms.shape[1] + 1, spins.shape[1]), dtype=np.int8)
    path[:, 0], sums = spins, np.empty((*uniforms.shape, 2))
    with threads_for(path.size * features.n_units):
        z = scratch(network, n_rows=4)
        _jumps(network, ratios, pairs, terms.order, uniforms, z, path, sums)
    return path, sums[..., 0], sums[..., 1]


@helper
def _flip(
    z: Array, row: int, network: Network, fields: Array, pairs: PairTerms, site: int, spin: int
) -> None:
    apply_flips(z, row, row, network.tables, single_flip(network, site, spin), None)
    add_row(fields, 0, pairs.real, site, -2.0 * spin)
    add_row(fields, 1, pairs.imag, site, -2.0 * spin)


@helper
def _chosen(rates: Array, uniform: float, total: float) -> int:
    left = uniform * total
    for term in range(len(rates)):
        left -= rates[term]
        if left < 0:
            return term
    return -1


@threaded
def _jumps(
    network: Network,
    ratios: Ratios,
    pairs: PairTerms,
    order: Array,
    uniforms: Array,
    z: Array,
    path: Array,
    sums: Array,
) -> None:
    n_threads, n_sites, places = len(z) // 4, path.shape[2], np.empty_like(order)
    for place in range(len(order)):
        places[order[place]] = place
    for thread in numba.prange(n_threads):
        row = 4 * np.int64(thread)
        listed = np.empty(len(order) + 2, dtype=np.int64)
        values = np.empty(len(listed) + 2, dtype=np.complex128)
        fields, rates = np.empty((2, width(pairs.others, n_sites))), np.zeros(len(order))
        for walker in range(row // 4, len(path), n_threads):
            spins = path[walker]
            set_units(z, row, network, spins, 0)
            set_both_fields(fields, pairs, spins, 0)
            for step in range(uniforms.shape[1]):
                n_listed = list_ratios(
                    z, row, network, fields, ratios, pairs, spins, step, False, listed, values
                )
                total = energy = 0.0
                for i in range(1, n_listed):
                    rate = magnitude(values[i])
                    rates[order[listed[i]]] = rate
                    total, energy = total + rate, energy + values[i].real
                sums[walker, step, 0], sums[walker, step, 1] = total, energy
                term = _chosen(rates, uniforms[walker, step], total)
                for i in range(1, n_listed):
                    rates[order[listed[i]]] = 0.0
                for site in range(n_sites):
                    spins[step + 1, site] = spins[step, site]
                if term >= 0 and len(pairs.others):
                    count = name_flips(fields, pairs, ratios.conditions, places[term], n_sites)
                    ask(pairs.others, MOVE, fields, 0, spins, step, count)
                for index in range(pairs.changes.shape[1] if term >= 0 else 0):
                    if pairs.changes[places[term], index]:
                        site = ratios.conditions[places[term], index, 0]
                        _flip(z, row, network, fields, pairs, site, spins[step, site])
                        spins[step + 1, site] = -spins[step, site]
