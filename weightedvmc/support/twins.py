"""The one place that chooses between a NumPy formula and its fast twin in ``kernels``.

A formula names its twin with `fast_twin`. The twin is a function below with the same arguments.
It unpacks the objects into arrays for a kernel, or returns None to leave the work to the formula.
"""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np
from numba.core import config

from ..kernels import estimators, gram, layout, metropolis, pairs, walls
from ..kernels.compilation import announce
from ..kernels.network import FIELD, Features, as_terms, fits, lay_out, may_overflow, table_bytes
from . import checks
from .arrays import Array
from .blas import can_limit_blas

if TYPE_CHECKING:
    from ..hamiltonians.rules import FlipTable
    from ..lattices.lattice import Lattice
    from ..lattices.symmetry import Symmetry
    from ..samplers.moves import Proposal

Formula = TypeVar("Formula", bound=Callable[..., Any])

# Exact classes only, since a subclass may have changed a formula.
_KNOWN_TO_KERNELS: set[type] = set()
Kind = TypeVar("Kind", bound=type)


def known_to_kernels(kind: Kind) -> Kind:
    """Mark a class whose formulas the kernels repeat."""
    _KNOWN_TO_KERNELS.add(kind)
    return kind


def fast_twin(twin: Callable[..., Any]) -> Callable[[Formula], Formula]:
    """Let ``twin`` stand in for a formula whenever it can. ``__wrapped__`` is the formula alone."""

    def decorate(formula: Formula) -> Formula:
        @functools.wraps(formula)
        def choose(*arguments: Any, **named: Any) -> Any:
            # Without the compiler, a debugger steps through the formulas.
            result = None if config.DISABLE_JIT else twin(*arguments, **named)  # type: ignore[attr-defined]
            return formula(*arguments, **named) if result is None else result

        return cast(Formula, choose)

    return decorate


def _factors(psi: Any) -> tuple[Any, Any] | None:
    """The RBM of a network that the kernels know, and its Jastrow factor or None."""
    if walks_in_numpy(psi) or not psi.fast:
        return None
    rbm, jastrow = getattr(psi, "factors", (psi, None))
    return rbm, jastrow


def kernel_features(psi: Any) -> tuple[Features, Symmetry] | None:
    """The independent parameters of ψ and their group, if the kernels can take it."""
    return (factors := _factors(psi)) and _features_of(*factors)


def _features_of(rbm: Any, jastrow: Any) -> tuple[Features, Symmetry] | None:
    n_features = rbm.alpha // (1 + rbm.paired)
    features = Features(
        rbm.weights[:n_features],
        rbm.biases[:n_features],
        rbm.visible_biases,
        rbm.paired,
        rbm.symmetry._cosets,
        np.empty((0, rbm.n_sites)) if jastrow is None else jastrow.couplings,
    )
    if rbm.character is not None:
        features = as_terms(features, rbm.character._by_cosets)
    return (features, rbm.symmetry) if fits(features.weights, features.biases) else _too_large()


def _too_large() -> Any:
    announce("the weights are too large for the kernels, so NumPy takes over, far more slowly")


def _unless_overflowed(features: Features, result: Array) -> Array | None:
    return result if features.phases is None or np.isfinite(result).all() else _too_large()


# A step of the NumPy walk costs about the same for one walker as for this many.
WALKERS_IN_NUMPY = 256


def walks_in_numpy(psi: Any) -> bool:
    return not {type(psi), type(getattr(psi, "_families", [psi])[0])} <= _KNOWN_TO_KERNELS


# Plans depend on the geometry alone, so they are kept from one iteration to the next.


@functools.lru_cache(maxsize=8)
def _single_flips(symmetry: Symmetry) -> layout.Tables:
    return layout.single_flips(symmetry._cosets)


@functools.lru_cache(maxsize=8)
def _exchanges(symmetry: Symmetry, bonds: bytes) -> layout.Tables:
    return metropolis.plan_exchanges(
        symmetry._cosets, np.frombuffer(bonds, np.int64).reshape(-1, 2)
    )


@functools.lru_cache(maxsize=8)
def _terms(symmetry: Symmetry, table: FlipTable) -> estimators.Terms:
    return estimators.plan_terms(symmetry._cosets, table.sites, table.spins, table.flips)


@functools.lru_cache(maxsize=8)
def _neighbours(lattice: Lattice) -> Array:
    return walls.neighbour_table(lattice._pairs, lattice.n_sites)


def _fitting(features: Features, plan: layout.Tables) -> layout.Tables:
    what = f"the tables of {features.n_units:,} hidden units"
    checks.memory(what, table_bytes(features, plan), "lower alpha")
    return plan


def log_density(psi: Any, spins: Array) -> Array | None:
    if (found := kernel_features(psi)) is None:
        return None
    features, group = found
    plan = _fitting(features, _single_flips(group))
    return _unless_overflowed(features, estimators.log_densities(features, plan, spins))


def log_amplitude(psi: Any, spins: Array) -> Array | None:
    is_positive = psi.kind != "complex" and (psi.signs > 0).all()
    density = log_density(psi, spins) if is_positive else None
    return None if density is None else density / 2


def pair_sums(jastrow: Any, spins: Array) -> Array | None:
    return pairs.pair_sums(jastrow.symmetry.pair_orbits, spins) if jastrow.fast else None


def jastrow_log_amplitude(jastrow: Any, spins: Array) -> Array | None:
    if not jastrow.fast or len(jastrow.parameters) > jastrow.n_sites:  # the sums would be large
        return None
    # Not a matrix product, which would wake BLAS's threads.
    return np.einsum("np,p->n", jastrow.log_derivatives(spins), jastrow.parameters)


def log_derivatives(psi: Any, spins: Array) -> Array | None:
    if (factors := _factors(psi)) is None or (found := _features_of(factors[0], None)) is None:
        return None
    (features, group), (rbm, jastrow), size = found, factors, psi.parameters.size
    plan = _fitting(features, _single_flips(group))
    columns = rbm.alpha // (1 + rbm.paired), not rbm._is_even, size
    result = estimators.log_derivatives(features, plan, spins, *columns)
    rest = rbm._orbit_sums(spins)
    if jastrow is not None:
        rest = np.hstack([rest, jastrow.log_derivatives(spins)])
    result[:, size - rest.shape[1] :] = rest
    return _unless_overflowed(features, result)


def off_diagonal_sum(operator: Any, psi: Any, spins: Array, bounded: bool = False) -> Array | None:
    found, table = kernel_features(psi), operator._flip_table()
    if found is None or table is None or len(table.elements) == 0:
        return None
    (features, group), elements = found, table.rotated(psi.signs)
    if features.phases is not None:
        plan = _fitting(features, _single_flips(group))
        conditions = np.stack([table.sites, table.spins, table.flips], axis=-1)
        sums = estimators.ratio_sums_of_a_sum(features, plan, conditions, elements, spins, bounded)
        return _unless_overflowed(features, sums)
    terms = _terms(group, table)
    _fitting(features, terms.tables)
    return estimators.ratio_sums(features, terms, elements, spins, bounded)


def wang_landau_walk(
    lattice: Lattice, spins: Array, swaps: bool, log_sizes: Array, increment: float, uniforms: Array
) -> Array:
    records = np.empty((len(uniforms), lattice.n_sites), dtype=np.int8)
    arguments = spins, swaps, log_sizes, increment, uniforms, records
    walls.wang_landau_walk(_neighbours(lattice), *arguments)
    return records


def stirred(lattice: Lattice, spins: Array, swaps: bool, uniforms: Array) -> Array:
    spins = spins.copy()
    walls.stir(_neighbours(lattice), spins, swaps, uniforms)
    return spins


def half_gram(matrix: Array, of_rows: bool) -> Array | None:
    is_shareable = can_limit_blas() and sys.byteorder == "little"
    return gram.half_gram(matrix, of_rows) if is_shareable else None


def walk(
    psi: Any,
    target: Any,
    spins: Array,
    proposal: Proposal,
    uniforms: Array,
    thinning: int,
    single_precision: bool = False,
) -> tuple[Array, Array, int] | None:
    if (found := kernel_features(psi)) is None or type(target) not in _KNOWN_TO_KERNELS:
        return None
    features, group = found
    is_single = single_precision and features.phases is None
    is_single = is_single and fits(features.weights, features.biases, np.float32)
    lattice, n_up = proposal.lattice, int(np.count_nonzero(spins[0] > 0))
    plan = _fitting(features, _exchanges(group, lattice._pairs.tobytes()))
    network = lay_out(features, plan, np.float32 if is_single else np.float64)
    graph = metropolis.Graph(lattice._pairs, _neighbours(lattice), proposal.thresholds, n_up)
    arguments = spins, graph, uniforms, thinning
    if not hasattr(target, "potential"):
        tables = _weight_tables(target, psi, spins, len(lattice._pairs))
        fields = getattr(target, "fields", None)
        if fields is not None:  # the kernel takes them for a part of log |ψ|²
            network.by_site[:, FIELD] += fields
        records, xi, n_moves = metropolis.walk(network, tables, *arguments)
        if n_moves < 0:
            return None  # the formula names a weight that is not finite
        return records, xi if fields is None else xi + (records * fields).sum(axis=2), n_moves

    weight = target.weight
    if callable(weight.cv) or may_overflow(features):  # this kernel would not notice
        return None
    sizes = target.lower, target.width, float(weight.height), float(weight.delta_t)
    bias = metropolis.BiasTables(weight.cv == "xi", *sizes, target.potential)
    return metropolis.walk_with_bias(network, bias, *arguments)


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
