"""log |ψ|², sums of amplitude ratios and log-derivatives for a batch of configurations.

Thread t takes samples t, t + T, ..., with its own rows of scratch memory. A sample's
result does not depend on which thread computed it.
"""

import cmath
import math
from collections.abc import Sequence

import numba
import numpy as np

from .compilation import helper, threaded, threads_for
from .network import FIRST_EXTRA, Array, Network, aligned_zeros, lay_out
from .simd import PACK_BYTES, filled, lanes, load, store
from .units import log_density, log_norm, place, set_units, three_log_norms, two_complex_logs

# What a rule asks of each site: its offset, the spin it must have, and whether it flips.
Rule = Sequence[tuple[int, int, bool]]


def _scratch(network: Network, n_copies: int = 1) -> Array:
    n_columns = n_copies * network.all_up.shape[1] + (n_copies - 1) * PACK_BYTES
    return aligned_zeros(2 * numba.get_num_threads(), n_columns, np.float64)


def log_densities(weights: Array, biases: Array, paired: bool, spins: Array) -> Array:
    """log |ψ|² of each configuration."""
    network, result = lay_out(weights, biases, paired), np.empty(len(spins))
    with threads_for(spins.size * weights.size):
        _log_densities(network, spins, _scratch(network), result)
    return result


@threaded
def _log_densities(network: Network, spins: Array, z: Array, result: Array) -> None:
    n_threads = len(z) // 2
    for thread in numba.prange(n_threads):
        row = 2 * np.int64(thread)
        for sample in range(row // 2, len(spins), n_threads):
            magnetization = set_units(z, row, network, spins, sample)
            norm = log_norm(z, row, network, None)
            result[sample] = log_density(network, norm, magnetization)


def ratio_sums(
    weights: Array, biases: Array, paired: bool, spins: Array, rules: Sequence[Rule]
) -> Array:
    """For each configuration and rule, Σ ψ(σ′)/ψ(σ) over the sites where the rule applies.

    If a flip multiplies z by F, then 1 + zF = F (z + G), where G = 1/F is the table of the
    reverse flip. That saves a complex product, and ΠF follows from the magnetization.
    """
    flips = [[(offset, -spin) for offset, spin, flipped in rule if flipped] for rule in rules]
    network = lay_out(weights, biases, paired, [*flips, []])
    changes = np.array([-2 * sum(spin for _, spin in flip) for flip in flips], dtype=np.int64)
    # Short rules repeat their first condition, which fills the array and changes nothing.
    width = max(map(len, rules), default=1)
    conditions = np.empty((len(rules), width, 2), dtype=np.int64)
    for index, rule in enumerate(rules):
        padded = [*rule, *[rule[0]] * (width - len(rule))]
        conditions[index] = [(offset % network.n_sites, spin) for offset, spin, _ in padded]

    positive = paired or not np.iscomplexobj(weights)
    result = np.zeros((len(spins), len(rules)), dtype=np.complex128)
    with threads_for(spins.size * weights.size):
        _ratio_sums(network, spins, conditions, changes, positive, _scratch(network), result)
    return result.real if positive else result


@helper
def _applies(conditions: Array, rule: int, spins: Array, sample: int, site: int) -> bool:
    n_sites, holds = spins.shape[1], True
    for index in range(conditions.shape[1]):
        other = site + conditions[rule, index, 0]
        holds &= spins[sample, other - n_sites * (other >= n_sites)] == conditions[rule, index, 1]
    return holds


@helper
def _list_flips(
    network: Network, conditions: Array, spins: Array, sample: int, flips: Array
) -> int:
    flips[0, 0], flips[0, 1] = FIRST_EXTRA + 2 * len(conditions), 0
    n_flips = 1
    for rule in range(len(conditions)):
        for site in range(network.n_sites):
            flips[n_flips, 0], flips[n_flips, 1] = place(network, FIRST_EXTRA + 2 * rule, site)
            n_flips += _applies(conditions, rule, spins, sample, site)
    return n_flips


@helper
def _flip_at(flips: Array, index: int, n_flips: int) -> tuple[int, int]:
    index = min(index, n_flips - 1)
    return flips[index, 0], flips[index, 1]


@threaded
def _ratio_sums(
    network: Network,
    spins: Array,
    conditions: Array,
    changes: Array,
    positive: bool,
    z: Array,
    result: Array,
) -> None:
    n_threads = len(z) // 2
    power = 1.0 if network.paired else 0.5  # from Π|1 + z|² to a positive ψ
    for thread in numba.prange(n_threads):
        row = 2 * np.int64(thread)
        # The table row and column of each flip. The first flips nothing, which gives ψ(σ).
        flips = np.empty((len(conditions) * network.n_sites + 3, 2), dtype=np.int64)
        logs = np.empty(len(flips), dtype=np.complex128)
        for sample in range(row // 2, len(spins), n_threads):
            set_units(z, row, network, spins, sample)
            n_flips = _list_flips(network, conditions, spins, sample, flips)
            for i in range(0, n_flips, 3 if positive else 2):
                three = (
                    _flip_at(flips, i, n_flips),
                    _flip_at(flips, i + 1, n_flips),
                    _flip_at(flips, i + 2, n_flips),
                )
                if positive:
                    a, b, c = three_log_norms(z, row, network, three)
                    logs[i], logs[i + 1], logs[i + 2] = power * a, power * b, power * c
                else:
                    logs[i], logs[i + 1] = two_complex_logs(z, row, network, three[:2])
            for i in range(1, n_flips):
                rule = (flips[i, 0] - FIRST_EXTRA) // 2
                log_ratio = logs[i] - logs[0] + 2 * power * network.slope * changes[rule]
                result[sample, rule] += (
                    math.exp(log_ratio.real) if positive else cmath.exp(log_ratio)
                )


def log_derivatives(weights: Array, biases: Array, paired: bool, spins: Array) -> Array:
    """∂ log ψ by the weights, row by row, and then by the biases."""
    network = lay_out(weights, biases, paired)
    n_features, n_units = len(weights), weights.size
    # Where the real and the imaginary parts go in a row of floats: the first weight's column,
    # the first bias's column, the stride between columns, and a factor.
    if paired:
        layout = [(0, 2 * n_units, 1, 2), (n_units, 2 * n_units + n_features, 1, -2)]
    elif np.iscomplexobj(weights):
        layout = [(0, 2 * n_units, 2, 1), (1, 2 * n_units + 1, 2, 1)]
    else:
        layout = [(0, n_units, 1, 1)]
    result = np.empty((len(spins), len(layout) * (n_units + n_features)))
    with threads_for(spins.size * weights.size):
        _log_derivatives(
            network, spins, np.array(layout), _scratch(network), _scratch(network, 2), result
        )
    return result.view(np.complex128) if np.iscomplexobj(weights) and not paired else result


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
    network: Network, spins: Array, layout: Array, z: Array, tanh: Array, result: Array
) -> None:
    n_threads, n_sites, n_features = len(z) // 2, network.n_sites, network.n_features
    for thread in numba.prange(n_threads):
        row = 2 * np.int64(thread)
        starts = np.empty(n_sites, dtype=np.int64)
        for sample in range(row // 2, len(spins), n_threads):
            set_units(z, row, network, spins, sample)
            _doubled_tanh(z, row, n_sites * n_features, tanh)
            n_up = 0
            for site in range(n_sites):
                starts[n_up] = site * n_features
                n_up += spins[sample, site] > 0
            for part in range(len(layout)):
                # Σ_j σ_{i+j} tanh θ_j is twice the sum over up spins, less the sum over all.
                _shifted_sum(tanh, row + part, starts, n_up, z)
                stride, factor = layout[part, 2], layout[part, 3]
                for feature in range(n_features):
                    total = 0.0
                    for shift in range(n_sites):
                        total += tanh[row + part, shift * n_features + feature]
                    result[sample, layout[part, 1] + stride * feature] = factor * total
                    for i in range(n_sites):
                        over_up = z[row + part, (n_sites - i if i else 0) * n_features + feature]
                        column = layout[part, 0] + stride * (feature * n_sites + i)
                        result[sample, column] = factor * (2 * over_up - total)
