"""One quench here and in NetKet's TDVP, with the error of each. NetKet has to be installed.

    python -m validation benchmark --only netket_quench

The Ising ring of 12 at the field 1 starts from +x. Both are timed after compilation.
"""

import time
from typing import Any

import jax
import netket as nk
import netket.experimental as nkx
import numpy as np
import scipy

import weightedvmc as wv

from ..suite.dynamics import true_angles

N_SITES, END = 12, 0.5
RING = wv.TransverseIsing(N_SITES)


def theirs(alpha: int, n_samples: int, step: float) -> tuple[float, float]:
    graph, hilbert = nk.graph.Chain(N_SITES), nk.hilbert.Spin(1 / 2, N_SITES)
    hamiltonian = nk.operator.IsingJax(hilbert, graph, h=1.0, J=-1.0)
    small = jax.nn.initializers.normal(0.01)
    model = nk.models.RBMSymm(
        symmetries=graph.translation_group(),
        alpha=alpha,
        param_dtype=complex,
        kernel_init=small,
        use_visible_bias=False,
        use_hidden_bias=False,
    )
    state = nk.vqs.MCState(
        nk.sampler.MetropolisLocal(hilbert, n_chains=64), model, n_samples=n_samples, seed=0
    )
    solver = nk.optimizer.solver.pinv_smooth(rtol=1e-10, rtol_smooth=1e-8)
    tensor = nk.optimizer.qgt.QGTJacobianDense(holomorphic=True, diag_shift=0.0)
    driver = nkx.TDVP(hamiltonian, state, nkx.dynamics.Heun(step), qgt=tensor, linear_solver=solver)
    driver.run(step, show_progress=False)
    started = time.perf_counter()
    driver.run(END - step, show_progress=False)
    assert np.isclose(driver.t, END)
    found = np.asarray(driver.state.to_array())
    seconds = (time.perf_counter() - started) * END / (END - step)
    start = np.full(len(found), len(found) ** -0.5 + 0j)
    exact = scipy.sparse.linalg.expm_multiply(-1j * END * hamiltonian.to_sparse().tocsr(), start)
    return seconds, 1 - abs(np.vdot(exact, found)) ** 2


def ours(**options: Any) -> tuple[float, float]:
    motion = wv.evolve(RING, "x", [END], seed=0, **options)
    return motion.seconds, np.sin(true_angles(RING, "x", motion)[0]) ** 2


def main() -> None:
    wv.evolve(RING, "x", [0.01], seed=0)
    for options in (
        {},
        {"alpha": 6, "n_samples": 1000, "tolerance": 0.01},
        {"alpha": 3, "n_samples": 400, "tolerance": 0.03},
    ):
        print("ours, {}: {:.2f} s, infidelity {:.1e}".format(options, *ours(**options)), flush=True)
    for settings in ((4, 1024, 0.01), (4, 4096, 0.005)):
        text = "NetKet, alpha, samples and step {}: {:.2f} s, infidelity {:.1e}"
        print(text.format(settings, *theirs(*settings)), flush=True)
