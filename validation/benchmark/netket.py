"""Timings of NetKet on the paper preset's work, with compilation left out.

A whole iteration takes minutes, so its settings are chosen part by part, and the best are
then timed together.
"""

import time
from collections.abc import Callable
from typing import Any

import jax
import netket as nk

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
