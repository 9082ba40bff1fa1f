"""Hands a Metropolis walk to the kernels, when they can take the ansatz and the weight."""

from collections.abc import Callable

import numpy as np

from .ansatz import Ansatz, kernel_features
from .kernels import metropolis as kernel
from .kernels.network import fits
from .metadynamics import Bias
from .metropolis import Walk
from .spins import Array
from .weights import Born, CVWeight, Tempered, WeightFunction, non_finite_weight

# The arguments of `metropolis.walk` after ψ and the target.
Walker = Callable[[Array, Array, Array, int], Walk]


def fast_walk(
    psi: Ansatz, target: WeightFunction | Bias, spins: Array, single_precision: bool
) -> Walker | None:
    """The fast twin of `metropolis.walk` for walkers that are now at ``spins``, if there is one."""
    features = kernel_features(psi)
    if features is None:
        return None
    dtype = np.float32 if single_precision and fits(*features[:2], np.float32) else np.float64
    network = kernel.lay_out_for_walk(*features, dtype)

    if isinstance(target, Bias):
        weight = target.weight
        if callable(weight.cv):
            return None
        bias = kernel.BiasTables(
            weight.cv == "xi",
            target.lower,
            target.width,
            float(weight.height),
            float(weight.delta_t),
            target.potential,
        )
        return lambda *arguments: Walk(*kernel.walk_with_bias(network, bias, *arguments))

    tables = _tabulate(target, psi, spins)
    if tables is None:
        return None

    def walk(spins: Array, thresholds: Array, uniforms: Array, thinning: int) -> Walk:
        result = Walk(*kernel.walk(network, tables, spins, thresholds, uniforms, thinning))
        if result.n_moves < 0:
            raise non_finite_weight(target)
        return result

    return walk


def _tabulate(weight: WeightFunction, psi: Ansatz, spins: Array) -> kernel.WeightTables | None:
    # Exact types only: a subclass may have changed the formula.
    slope, of_walls, grid, of_xi = 0.0, np.zeros(psi.n_sites + 1), np.empty(0), np.empty(0)
    if type(weight) is Tempered:
        slope = 1.0 - weight.beta
    elif type(weight) is CVWeight:
        xi = -psi.log_density(spins)
        weight.log_target(spins, xi)  # refuses a function that returns the wrong shape
        # The tables reach values that no walker may visit. The kernel reports those it meets.
        with np.errstate(all="ignore"):
            if weight.of_s is not None:
                of_walls += weight.of_s(1 - 2 * np.arange(psi.n_sites + 1) / psi.n_sites)
            if weight.of_xi is not None:
                grid = kernel.xi_grid(float(np.median(xi)))
                of_xi = np.zeros_like(grid) + weight.of_xi(grid)
    elif type(weight) is not Born:
        return None
    return kernel.WeightTables(slope, of_walls, grid, of_xi)
