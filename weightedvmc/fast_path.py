"""The fast copies, or twins, of the formulas. Each unpacks objects into arrays for a kernel.

A student never has to read this. ``support/twins`` decides whether a twin may be used.
"""

import contextlib
import functools
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np

from .ansatz import base as ansatz
from .ansatz import neighbours
from .ansatz.base import Ansatz, Kernels, Product
from .ansatz.general_rbm import RBMAnsatz
from .ansatz.jastrow import Jastrow
from .ansatz.jastrow_rbm import JastrowRBM, rbm_and_jastrow
from .ansatz.pair_product import PairProduct
from .ansatz.projected import ProjectedRBM
from .ansatz.rbm import RBM
from .hamiltonians import base as operator
from .hamiltonians import paulis
from .hamiltonians.terms import REVERSE, ROW, Terms
from .kernels import (
    continuous,
    determinant,
    estimators,
    factors,
    gram,
    layout,
    metropolis,
    pairs,
    sum_ratios,
    walls,
)
from .kernels.network import FIELD, Features, as_terms, fits, lay_out, may_overflow, table_bytes
from .lattices import shells
from .lattices import spins as configurations
from .lattices.characters import Character
from .lattices.lattice import Lattice
from .lattices.space import zero_outside
from .lattices.symmetry import Symmetry, longest_free_cycle
from .projection import linear_algebra
from .samplers import diffusion, moves
from .samplers import metropolis as walk
from .support import checks
from .support.arrays import Array
from .support.blas import can_limit_blas
from .support.progress import announce
from .support.twins import is_as_tested, is_plain, twin_of, watch_formulas
from .weights.base import Born, Sampling
from .weights.collective import CVWeight
from .weights.fields import SiteFields
from .weights.metadynamics import GrowingBias, Metadynamics
from .weights.tempering import Tempered

# A step of the NumPy walk costs about the same for one walker as for this many.
WALKERS_IN_NUMPY = 256
_SHARED = [module.__name__ for module in (ansatz, neighbours, configurations)]
_SHARED += [RBM.__module__, RBMAnsatz.__module__]
_NO_PARTS = np.zeros((0, 0), complex)
_is_rough = ContextVar("is_rough", default=False)


@contextlib.contextmanager
def single_precision_if(is_allowed: bool) -> Iterator[None]:
    """Within it, a large product's local energies and log-derivatives may come from float32."""
    token = _is_rough.set(is_allowed)
    try:
        yield
    finally:
        _is_rough.reset(token)


def _flat(psi: Any) -> list[Any]:
    is_product = is_plain(psi, Product, JastrowRBM)
    return [part for factor in psi.factors for part in _flat(factor)] if is_product else [psi]


def _factors(psi: Ansatz) -> tuple[Any, Any, list[Any]] | None:
    """An RBM, a Jastrow factor or None, and all other factors, if they have kernels."""
    parts = _flat(psi)
    if not (all(part.fast for part in parts) and is_as_tested(*_SHARED)):
        return None
    rbm = next((part for part in parts if is_plain(part, RBMAnsatz, ProjectedRBM)), None)
    jastrow = next((part for part in parts if is_plain(part, Jastrow)), None)
    others = [part for part in parts if part is not rbm and part is not jastrow]
    if any(type(part).kernels is Ansatz.kernels for part in others):
        return None
    return rbm or RBMAnsatz(np.zeros((1, psi.n_sites)), None), jastrow, others


def walks_in_numpy(psi: Ansatz) -> bool:
    return _factors(psi) is None


def kernel_features(psi: Ansatz, spins: Array | None = None) -> tuple[Features, Symmetry] | None:
    """The independent parameters of ψ and their group, if the kernels can take it."""
    return (parts := _factors(psi)) and _features_of(*parts, spins)


def _features_of(
    rbm: Any, jastrow: Any = None, others: Any = (), spins: Any = None
) -> tuple[Features, Symmetry] | None:
    own = [_own_kernels(part, spins) for part in others]
    if not all(own):
        return None
    n_features = rbm.alpha // (1 + rbm.paired)
    features = Features(
        rbm.weights[:n_features],
        rbm.biases[:n_features],
        rbm.visible_biases,
        rbm.paired,
        _cosets(rbm.symmetry),
        np.empty((0, rbm.n_sites)) if jastrow is None else jastrow.couplings,
        factors.listed(own, rbm.n_sites),
        own,
    )
    if rbm.character is not None:
        features = as_terms(features, _phases(rbm.character))
    return (features, rbm.symmetry) if fits(features.weights, features.biases) else _too_large()


def _own_kernels(factor: Ansatz, spins: Array) -> Kernels | None:
    """A factor's own kernels, if they agree with its formula at the first configuration."""
    if (own := factor.kernels()) is None or len(spins) == 0:
        return None
    table = np.ascontiguousarray(np.atleast_2d(own.table), np.result_type(own.table, 1.0, float))
    log_psi = factors.jitted(own.start)(table, np.zeros(own.memory, table.dtype), spins[0].copy())
    if not abs(np.expm1(log_psi - factor.log_amplitude(spins[:1])[0])) < 1e-6:
        return _left_to_numpy(f"the kernels of {type(factor).__name__} do not give its log psi")
    return own._replace(table=table)


def _left_to_numpy(reason: str) -> Any:
    announce(f"{reason}, so NumPy is used instead, which is much slower")


def _too_large() -> Any:
    return _left_to_numpy("the weights are too large for the kernels")


def _unless_overflowed(features: Features, result: Array) -> Array | None:
    return result if features.phases is None or np.isfinite(result).all() else _too_large()


# Plans depend on the geometry alone, so they are kept from one iteration to the next.


@functools.lru_cache(maxsize=16)
def _cosets(group: Symmetry) -> layout.Cosets:
    """The group split into cycles, along which the kernels' tables are contiguous."""
    powers = longest_free_cycle(group.table)
    return layout.Cosets.of(powers, group.leaders_over(powers))


@functools.lru_cache(maxsize=8)
def _phases(character: Character) -> Array:
    """χ, in the order of the kernels' hidden units."""
    cosets = _cosets(character.group)
    return character.of(cosets.powers[:, cosets.leaders].reshape(-1, character.group.n_sites))


@functools.lru_cache(maxsize=8)
def _conditions(terms: Terms) -> tuple[Array, Array]:
    """The elements, and [term, place, (site, spin, whether it flips)]. A short term is padded."""
    width = max(map(len, terms.flips))
    rows = [
        [(site, ROW[letter], letter in REVERSE) for site, letter in term] for term in terms.flips
    ]
    padded = [row + [(*row[0][:2], False)] * (width - len(row)) for row in rows]
    return np.array(list(terms.flips.values())), np.array(padded, dtype=np.int64)


@functools.lru_cache(maxsize=8)
def _single_flips(symmetry: Symmetry) -> layout.Tables:
    return layout.single_flips(_cosets(symmetry))


@functools.lru_cache(maxsize=8)
def _exchanges(symmetry: Symmetry, bonds: bytes) -> layout.Tables:
    return metropolis.plan_exchanges(
        _cosets(symmetry), np.frombuffer(bonds, np.int64).reshape(-1, 2)
    )


@functools.lru_cache(maxsize=8)
def _plan(symmetry: Symmetry, terms: Terms, whole: bool = True) -> estimators.Terms:
    sites, spins, flips = np.moveaxis(_conditions(terms)[1], -1, 0)
    return estimators.plan_terms(_cosets(symmetry), sites, spins, flips > 0, whole)


@functools.lru_cache(maxsize=8)
def _neighbours(lattice: Lattice) -> Array:
    return walls.neighbour_table(lattice.pairs, lattice.n_sites)


def _fitting(features: Features, plan: layout.Tables) -> layout.Tables:
    what = f"the tables of {features.n_units:,} hidden units"
    checks.memory(what, table_bytes(features, plan), "lower alpha")
    return plan


def _dtype(features: Features, plan: layout.Tables, is_rough: bool) -> type:
    """The precision of an estimator that reads these tables."""
    is_single, n_flipped = is_rough and features.phases is None, plan.factors.shape[1]
    is_single = is_single and fits(features.weights, features.biases, np.float32, n_flipped)
    return np.float32 if is_single else np.float64


def _step_dtype(features: Features, plan: layout.Tables) -> type:
    """For a small network, compiling a float32 kernel would take more time than it saves."""
    is_large = features.n_units * len(features.visible) > 50_000
    return _dtype(features, plan, _is_rough.get() and is_large)


def _logs(rbm: Any, spins: Array, with_phase: bool) -> Array | None:
    if not is_plain(rbm, RBMAnsatz, ProjectedRBM) or (found := kernel_features(rbm)) is None:
        return None
    features, group = found
    plan = _fitting(features, _single_flips(group))
    logs = estimators.log_amplitudes(features, plan, spins, with_phase)
    return _unless_overflowed(features, logs)


@twin_of(RBMAnsatz.log_density)
def _log_density(psi: Any, spins: Array) -> Array | None:
    return None if (logs := _logs(psi, spins, False)) is None else 2 * logs


@twin_of(ansatz.any_log)
def _any_log(psi: Any, spins: Array) -> Array | None:
    spins = configurations.as_spins(spins, psi.n_sites)
    if (parts := _flat(psi))[0] is not psi:
        return np.sum([ansatz.any_log(part, spins) for part in parts], axis=0)
    if (logs := _logs(psi, spins, getattr(psi, "kind", None) == "complex")) is None:
        return None
    return zero_outside(lambda *_: logs + configurations.sign_angle(spins, psi.signs))(psi, spins)


@twin_of(RBMAnsatz.log_amplitude)
def _log_amplitude(psi: Any, spins: Array) -> Array | None:
    is_positive = psi.kind != "complex" and (psi.signs > 0).all()
    return _logs(psi, spins, False) if is_positive else None


@twin_of(Jastrow.pair_sums)
def _pair_sums(jastrow: Any, spins: Array) -> Array | None:
    return pairs.pair_sums(jastrow.symmetry.pair_orbits, spins) if jastrow.fast else None


@twin_of(Jastrow.log_amplitude)
def _jastrow_log_amplitude(jastrow: Any, spins: Array) -> Array | None:
    if (
        not (jastrow.fast and is_plain(jastrow, Jastrow))
        or len(jastrow.parameters) > jastrow.n_sites
    ):  # the sums would be large
        return None
    # A matrix product would start BLAS's threads.
    return np.einsum("np,p->n", jastrow.log_derivatives(spins), jastrow.parameters)


def _determinants(psi: Any, spins: Array, n_parameters: int) -> tuple[Array, Array] | None:
    if not (psi.fast and is_plain(psi, PairProduct)):
        return None
    shared = psi.symmetry.pair_orbits, psi.pair_signs, n_parameters
    return determinant.logs_and_derivatives(psi.kernels().table, *shared, spins)


@twin_of(PairProduct.log_amplitude)
def _pair_log_amplitude(psi: Any, spins: Array) -> Array | None:
    return (both := _determinants(psi, spins, 0)) and both[0]


@twin_of(PairProduct.log_derivatives)
def _pair_log_derivatives(psi: Any, spins: Array) -> Array | None:
    return (both := _determinants(psi, spins, psi.parameters.size)) and both[1]


@twin_of(RBMAnsatz.log_derivatives, ProjectedRBM.log_derivatives, Product.log_derivatives)
def _log_derivatives(psi: Any, spins: Array) -> Array | None:
    """For an RBM times a Jastrow factor, in one matrix. Other products use the formula."""
    rbm, jastrow = rbm_and_jastrow(psi)
    if rbm is None or (parts := _factors(psi)) is None or parts[2]:
        return None
    if (found := _features_of(rbm)) is None:
        return None
    (features, group), size = found, psi.parameters.size
    plan = _fitting(features, _single_flips(group))
    columns = rbm.alpha // (1 + rbm.paired), not rbm.is_even, size, _step_dtype(features, plan)
    result = estimators.log_derivatives(features, plan, spins, *columns)
    rest = rbm.orbit_sums(spins)
    if jastrow is not None:
        rest = np.hstack([rest, jastrow.log_derivatives(spins)])
    result[:, size - rest.shape[1] :] = rest
    return _unless_overflowed(features, result)


def _meeting(a: Any, psi: Ansatz, spins: Array) -> tuple[Features, Symmetry, Terms, Array] | None:
    """A network, and an operator's terms with their elements in the network's sign basis."""
    if not ((terms := a.terms) and terms.flips and (parts := _factors(psi))):
        return None
    if (found := _features_of(*parts, spins)) is None:
        return None
    (features, group), (elements, conditions), signs = found, _conditions(terms), parts[0].signs
    if (signs < 0).any():
        elements = elements * np.where(conditions[..., 2], signs[conditions[..., 0]], 1).prod(
            axis=1
        )
    return features, group, terms, elements


@twin_of(operator.off_diagonal_sums)
def _off_diagonal_sums(
    a: Any, psi: Ansatz, spins: Array, bounded: bool = False, each: Array = _NO_PARTS
) -> Any:
    if (found := _meeting(a, psi, spins := np.ascontiguousarray(spins))) is None:
        return None
    features, group, terms, elements = found
    if features.phases is not None:
        plan = _plan(group, terms, False)
        both = sum_ratios.ratio_sums(features, plan, elements, spins, bounded, each)
        return None if _unless_overflowed(features, both[0]) is None else both
    plan = _plan(group, terms)
    dtype = _step_dtype(features, _fitting(features, plan.tables))
    sums, sizes = estimators.ratio_sums(features, plan, elements, spins, bounded, dtype, each)
    is_real = features.kept and np.isrealobj(elements * psi.log_amplitude(spins[:1]))
    return sums.real if is_real else sums, sizes


@twin_of(paulis.term_values)
def _term_values(a: Any, psi: Ansatz, spins: Array) -> Array | None:
    each = np.zeros((len(spins), len(a.term_table.flips)), complex)
    if (both := _off_diagonal_sums(a, psi, spins, False, each)) is None:
        return None
    return each.real if np.isrealobj(both[0]) else each


@twin_of(diffusion.jumps)
def _jumps(
    hamiltonian: Any, psi: Ansatz, spins: Array, uniforms: Array, single_precision: bool = False
) -> Any:
    found = _meeting(hamiltonian, psi, spins) if is_as_tested(operator.__name__) else None
    if found is None or found[0].phases is not None:
        return None
    features, group, terms, elements = found
    plan = _plan(group, terms)
    dtype = _dtype(features, _fitting(features, plan.tables), single_precision)
    return continuous.jumps(features, plan, elements, spins, uniforms, dtype)


@twin_of(shells.wang_landau_walk)
def _wang_landau_walk(
    lattice: Lattice, spins: Array, swaps: bool, log_sizes: Array, increment: float, uniforms: Array
) -> Array:
    records = np.empty((len(uniforms), lattice.n_sites), dtype=np.int8)
    arguments = spins, swaps, log_sizes, increment, uniforms, records
    walls.wang_landau_walk(_neighbours(lattice), *arguments)
    return records


@twin_of(shells.stirred)
def _stirred(lattice: Lattice, spins: Array, swaps: bool, uniforms: Array) -> Array:
    spins = spins.copy()
    walls.stir(_neighbours(lattice), spins, swaps, uniforms)
    return spins


@twin_of(linear_algebra.half_gram)
def _half_gram(matrix: Array, of_rows: bool) -> Array | None:
    is_shareable = can_limit_blas() and sys.byteorder == "little"
    return gram.half_gram(matrix, of_rows) if is_shareable else None


@twin_of(walk.walk)
def _walk(
    psi: Any,
    sampling: Sampling,
    spins: Array,
    proposal: moves.Proposal,
    uniforms: Array,
    thinning: int,
    single_precision: bool = False,
) -> tuple[Array, Array, int] | None:
    weight, bias = sampling.weight, sampling.bias
    is_known = is_plain(weight, Born, Tempered, CVWeight, SiteFields, Metadynamics)
    is_known = (
        is_known and is_plain(sampling, Sampling, GrowingBias) and is_as_tested(moves.__name__)
    )
    if not is_known or proposal.terms.shape[1] > 2 or not (found := kernel_features(psi, spins)):
        return None
    features, group = found
    is_single = single_precision and features.phases is None
    is_single = is_single and fits(features.weights, features.biases, np.float32)
    lattice, n_up = proposal.lattice, int(np.count_nonzero(spins[0] > 0))
    plan = _fitting(features, _exchanges(group, lattice.pairs.tobytes()))
    network = lay_out(features, plan, np.float32 if is_single else np.float64)
    graph = metropolis.Graph(
        lattice.pairs, _neighbours(lattice), proposal.thresholds, n_up, proposal.terms
    )
    arguments = spins, graph, uniforms, thinning
    if bias is None:
        tables = _weight_tables(weight, psi, spins, len(lattice.pairs))
        fields = getattr(weight, "fields", None)
        if fields is not None:  # the kernel treats them as a part of log |ψ|²
            network.by_site[:, FIELD] += fields
        records, xi, n_moves = metropolis.walk(network, tables, *arguments)
        if n_moves < 0:
            return None  # the formula reports a weight that is not finite
        xi = xi if fields is None else xi + (records * fields).sum(axis=2)
        return _checked(psi, features, thinning, (records, xi, n_moves))

    if callable(weight.cv) or may_overflow(features):  # this kernel cannot detect an overflow
        return None
    sizes = bias.lower, bias.width, float(weight.height), float(weight.delta_t)
    bias = metropolis.BiasTables(weight.cv == "xi", *sizes, bias.potential)
    return _checked(psi, features, thinning, metropolis.walk_with_bias(network, bias, *arguments))


def _checked(psi: Ansatz, features: Features, thinning: int, walked: Any) -> Any:
    """A walk adds up a factor's ratios, so its last ξ shows any mistake in them."""
    records, xi, _ = walked
    # In single precision, each hidden unit adds some rounding at each step, often of one sign.
    rounding = 0.02 + 1e-8 * features.n_units * thinning * len(xi)
    if features.kept and not np.allclose(-xi[-1], psi.log_density(records[-1]), 1e-4, rounding):
        raise ValueError(f"the kernels of {psi} give a wrong log psi: fix log_ratio or move")
    return walked


def _weight_tables(weight: Any, psi: Any, spins: Array, n_bonds: int) -> metropolis.WeightTables:
    """Apart from fields, a weight in the kernels is log μ = (1 − beta) ξ + of_s(s) + of_xi(ξ)."""
    of_s, of_xi = getattr(weight, "of_s", None), getattr(weight, "of_xi", None)
    by_walls, grid, by_xi = np.zeros(n_bonds + 1), np.empty(0), np.empty(0)
    if of_s is not None or of_xi is not None:
        xi = -psi.log_density(spins)
        weight.log_target(spins, xi)  # refuses a function that returns the wrong shape
    # The tables reach values that no walker may visit. The kernel reports those it meets.
    with np.errstate(all="ignore"):
        if of_s is not None:
            by_walls += of_s(1 - 2 * np.arange(n_bonds + 1) / n_bonds)
        if of_xi is not None:
            grid = metropolis.xi_grid(float(np.median(xi)))
            by_xi = np.zeros_like(grid) + of_xi(grid)
    return metropolis.WeightTables(1.0 - getattr(weight, "beta", 1.0), by_walls, grid, by_xi)


watch_formulas()
