"""The same model in NetKet, which only the benchmark's environment has.

`python -m validation netket` compares log ψ, local energies, one update and saved files.
"""

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import flax
import netket as nk
import numpy as np

import weightedvmc as wv
from weightedvmc.support.arrays import Array

from .suite.common import Check


def _as_kernel(values: Array, alpha: int) -> dict[str, Any]:
    """A vector in our order of parameters, as RBMSymm's tree."""
    kernel = values[:-alpha].reshape(alpha, 1, -1)
    return {"Dense": {"kernel": kernel, "bias": values[-alpha:]}}


def netket_state(
    psi: wv.RBMAnsatz, n_samples: int, chunk_size: int | None = None, **sampler: Any
) -> tuple[Any, Any]:
    """NetKet's Hamiltonian, and an MCState with ψ's parameters and swaps. For a ring or a torus."""
    side = round(psi.n_sites**0.5)
    graph = nk.graph.Chain(psi.n_sites) if psi.lattice.is_ring else nk.graph.Square(side)
    hilbert = nk.hilbert.Spin(1 / 2, psi.n_sites, total_sz=0)
    hamiltonian = nk.operator.Heisenberg(hilbert, graph, sign_rule=True)
    model = nk.models.RBMSymm(
        symmetries=graph.translation_group(),
        alpha=psi.alpha,
        use_visible_bias=False,
        param_dtype=complex,
    )
    moves = nk.sampler.MetropolisExchange(hilbert, graph=graph, d_max=psi.n_sites // 2, **sampler)
    state = nk.vqs.MCState(
        moves,
        model,
        n_samples=n_samples,
        n_discard_per_chain=0,
        chunk_size=chunk_size,
        seed=0,
        sampler_seed=0,
    )
    state.parameters = _as_kernel(psi.parameters, psi.alpha)
    return hamiltonian, state


def compare() -> list[Check]:
    hamiltonian, psi = wv.Heisenberg(12), wv.RBMAnsatz.random(12, 4, "complex", 0.1, seed=0)
    operator, state = netket_state(psi, 512, n_chains=16)
    spins = np.array(state.samples).reshape(-1, 12)
    log_ratio = psi.log_amplitude(spins) - np.array(state.log_value(spins))
    local_energies = hamiltonian.local_energy(psi, spins)
    theirs = state.local_estimators(operator)
    theirs = np.array(getattr(theirs, "data", theirs)).ravel()

    step_size, shift = 0.01, 1e-3
    driver = nk.driver.VMC_SR(
        operator, nk.optimizer.Sgd(step_size / 2), variational_state=state, diag_shift=shift
    )
    driver.run(1, show_progress=False, callback=(seen := _SampleKeeper()))
    after = driver.state.parameters["Dense"]
    their_delta = np.append(np.ravel(after["kernel"]), after["bias"]) - psi.parameters
    samples = wv.Samples(seen.spins, np.full(len(seen.spins), 1 / len(seen.spins)))
    update = wv.ProjectionStep(step_size, shift).update(
        psi, samples, hamiltonian.local_energy(psi, seen.spins)
    )
    return [
        Check("psi", 0, np.abs(np.exp(log_ratio) - 1).max(), 1e-12),
        Check("local energies", 0, np.abs(local_energies - theirs).max(), 1e-10),
        Check(
            "one update, relative",
            0,
            float(np.linalg.norm(update.delta - their_delta) / np.linalg.norm(their_delta)),
            1e-8,
        ),
    ]


def exchange_files() -> Iterator[Check]:
    """NetKet loads what we write, on its own graphs, and agrees on ψ and on the energy."""
    chain, square = nk.graph.Chain(10), nk.graph.Square(4)
    options = {"param_dtype": complex}
    cases: dict[str, tuple[Any, Any, Any]] = {
        "chain, RBMSymm": (
            chain,
            None,
            nk.models.RBMSymm(chain.translation_group(), alpha=2, **options),
        ),
        "square, space group": (
            square,
            square.space_group(),
            nk.models.RBMSymm(square.space_group(), alpha=16, **options),
        ),
        "square, RBM": (square, [], nk.models.RBM(alpha=1 / 8, **options)),
    }
    for name, (graph, group, model) in cases.items():
        psi = wv.RBMAnsatz.random(graph, 2, "paired", 0.05, seed=0, symmetry=group)
        hilbert = nk.hilbert.Spin(1 / 2, graph.n_nodes, total_sz=0)
        state, spins = nk.vqs.FullSumState(hilbert, model), np.array(hilbert.all_states())[::50]
        with tempfile.TemporaryDirectory() as folder:
            wv.save_ansatz(psi, path := Path(folder, "psi.mpack"))
            state.variables = flax.serialization.from_bytes(state.variables, path.read_bytes())
        ratios = np.exp(np.array(state.log_value(spins)) - psi.log_amplitude(spins))
        yield Check(f"{name}: psi", 0, np.abs(ratios - 1).max(), 1e-11)
        energy = state.expect(nk.operator.Heisenberg(hilbert, graph)).mean.real
        yield Check(
            f"{name}: energy", float(energy), wv.full_sum_energy(wv.Heisenberg(graph), psi), 1e-9
        )


class _SampleKeeper:
    """A callback that keeps the samples which the driver drew for its step."""

    def __call__(self, step: int, log: Any, driver: Any) -> bool:
        self.spins = np.array(driver.state.samples).reshape(-1, driver.state.hilbert.size)
        return True


def main(_: list[str]) -> int:
    warnings.simplefilter("ignore")
    results = [*compare(), *exchange_files()]
    print(f"NetKet {nk.__version__}")
    for result in results:
        print("{:<28} {:>13} {:>13} {:>10}  {}".format(*result.cells()))
    return int(not all(result.passed for result in results))
