"""Timings of NetKet on the paper preset's work and in training, with compilation left out.

A whole iteration takes minutes, so its settings are chosen part by part, and the best are
then timed together.
"""

import time
from collections.abc import Callable
from typing import Any

import jax
import netket as nk
import numpy as np

import weightedvmc as wv

from ..netket_twin import netket_state
from .ours import paper_state, torus_state


def _second_call(task: Callable[[], Any]) -> dict[str, float]:
    jax.block_until_ready(task())
    started = time.perf_counter()
    jax.block_until_ready(task())
    return {"seconds": time.perf_counter() - started}


def _stepper(operator: Any, state: Any, options: dict[str, Any]) -> Callable[[], Any]:
    options = {
        **options,
        "linear_solver": getattr(nk.optimizer.solver, options.get("linear_solver", "cholesky")),
    }
    driver = nk.driver.VMC_SR(
        operator, nk.optimizer.Sgd(1e-3 / 2), variational_state=state, diag_shift=1e-3, **options
    )

    def step() -> Any:
        driver.run(1, show_progress=False)
        return driver.state.parameters

    return step


def local_energies(chunk_size: int) -> dict[str, float]:
    """A tenth of the samples, with the time scaled up."""
    operator, state = netket_state(
        paper_state("trained"), 200, chunk_size, n_chains=100, sweep_size=1
    )
    return {"seconds": 10 * _second_call(lambda: state.expect(operator).mean)["seconds"]}


def solve(options: dict[str, Any]) -> dict[str, float]:
    """The update alone: one proposal a sample, and a diagonal operator."""
    _, state = netket_state(paper_state("trained"), 2000, 500, n_chains=100, sweep_size=1)
    return _second_call(_stepper(nk.operator.spin.sigmaz(state.hilbert, 0), state, options))


def iteration(chunk_size: int, options: dict[str, Any]) -> dict[str, float]:
    """100 walkers, 2000 samples that are 100 proposals apart, and the update."""
    operator, state = netket_state(
        paper_state("trained"), 2000, chunk_size, n_chains=100, sweep_size=100
    )
    return _second_call(_stepper(operator, state, options))


def torus_iteration(chunk_size: int, options: dict[str, Any]) -> dict[str, float]:
    """The twin of ours."""
    operator, state = netket_state(torus_state(), 1000, chunk_size, n_chains=100, sweep_size=100)
    return _second_call(_stepper(operator, state, options))


def _trained(
    lattice: wv.Lattice, j2: float, alpha: int, n_samples: int, step: float, seconds: float
) -> Any:
    """Times and energies of an RBMSymm under SPRING. ``step`` is the rate times the bonds."""
    bonds = [(*map(int, bond), 0) for bond in lattice.bonds]
    second: Any = np.argwhere(np.triu(np.isclose(lattice.distances, 2**0.5))) if j2 else []
    graph = nk.graph.Graph(edges=bonds + [(*map(int, pair), 1) for pair in second])
    hilbert = nk.hilbert.Spin(1 / 2, lattice.n_sites, total_sz=0)
    couplings = {"J": [1, j2], "sign_rule": [True, False]} if j2 else {"sign_rule": True}
    operator = nk.operator.Heisenberg(hilbert, graph, **couplings).to_jax_operator()
    start = jax.nn.initializers.normal(0.01)
    model = nk.models.RBMSymm(
        nk.utils.HashableArray(np.array(lattice.translations.table)),
        alpha=alpha,
        use_visible_bias=False,
        use_hidden_bias=False,
        kernel_init=start,
        param_dtype=complex if j2 else float,
    )
    moves = nk.sampler.MetropolisExchange(
        hilbert, graph=graph, n_chains=64, sweep_size=lattice.n_sites // 2
    )
    state = nk.vqs.MCState(moves, model, n_samples=n_samples, n_discard_per_chain=0, seed=0)
    rate = nk.optimizer.Sgd(step / len(lattice.bonds))
    driver = nk.driver.VMC_SR(
        operator, rate, variational_state=state, diag_shift=1e-3, momentum=0.9, use_ntk=True
    )
    driver.run(2, show_progress=False)
    log, times, started = nk.logging.RuntimeLog(), [0.0], time.perf_counter()
    while times[-1] < seconds:
        driver.run(1, out=log, show_progress=False)
        times.append(time.perf_counter() - started)
    return np.array(times[1:]), np.real(log.data["Energy"].Mean)


def training_curve(lattice: wv.Lattice, seconds: float, j2: float = 0.0) -> dict[str, Any]:
    """The recipe that does best in a tenth of the time, with its mean energy in five windows."""

    def late_energy(recipe: tuple[int, int, float]) -> float:
        energies = _trained(lattice, j2, *recipe, seconds / 10)[1]
        return float(np.nan_to_num(energies[-len(energies) // 5 :].mean()))

    best = min([(1, 256, 0.4), (2, 128, 0.4), (2, 128, 0.2), (4, 128, 0.4)], key=late_energy)
    times, energies = _trained(lattice, j2, *best, seconds)
    ends = seconds * np.geomspace(0.1, 1, 5)
    windows = [energies[(times > 0.7 * end) & (times <= end)] for end in ends]
    blocks = np.array([[part.mean() for part in np.array_split(each, 8)] for each in windows])
    found = {"energy": blocks.mean(axis=1), "error": blocks.std(axis=1, ddof=1) / 8**0.5}
    return found | {"times": ends, "recipe": best, "iterations": len(times)}
