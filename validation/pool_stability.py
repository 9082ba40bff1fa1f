"""Why the flat pool destabilises some models: the step, linearised by the full sum.

Near a fixed point a small change x of the parameters obeys (S̃ + η) dx/dτ = −Ã x, with
Ã = Cov(O, ∂E_loc). Under |ψ|² that is the Hessian of the energy, and every x decays. Under another
weight it need not be, and an eigenvalue with a negative real part grows whatever the step size.

Where the step is stable and the pool still hurts, whole runs tell a long step from a noisy one.
"""

import warnings
from typing import Any

import numpy as np
import scipy

import weightedvmc as wv
from weightedvmc.projection.base import centred

MODELS = {
    "XXX": wv.Heisenberg(16),
    "XXZ, jz = 2": wv.Heisenberg(16, 2.0),
    "Ising, field 0.5": wv.TransverseIsing(14, 0.5),
    "J1-J2, j2 = 0.45": wv.J1J2(16, 0.45),
}
WEIGHTS = {"Born": wv.Born(), "tempered": wv.MixedTempering(0.5), "pool": wv.UniformCV(0.25)}


def rates(model: wv.Hamiltonian, psi: wv.Ansatz, weight: wv.WeightFunction) -> tuple[float, ...]:
    """The slowest and the fastest rate of decay, and the root mean square of E_loc − E."""
    samples = wv.FullSumSampler(model, weight).sample(psi)
    values = np.exp(psi.log_amplitude(samples.spins))[:, None]
    matrix, derivatives = wv.hamiltonian_matrix(model), psi.log_derivatives(samples.spins)
    energies = matrix @ values / values
    changes = matrix @ (values * derivatives) / values - energies * derivatives
    rows, changes, energies = (
        centred(part, samples.probabilities) for part in (derivatives, changes, energies)
    )
    overlap = rows.conj().T @ rows + 1e-4 * np.eye(rows.shape[1])
    found = scipy.linalg.eigvals(rows.conj().T @ changes, overlap)
    return found.real.min(), np.abs(found).max(), float(np.linalg.norm(energies))


def variance_after(model: wv.Hamiltonian, seed: int, **changes: Any) -> str:
    try:
        run = wv.train(model, seed=seed, measurement_samples=20_000, **changes)
    except wv.DivergenceError:
        return "diverged"
    return f"{run.energy.variance:.1e} ({run.n_rollbacks} rollbacks)"


def with_pool(share: float) -> wv.WeightFunction:
    """The presets' mixture, with this share of the pool."""
    return wv.Mixture([(0.7 - share, wv.Born()), (0.3, wv.Tempered(0.5)), (share, wv.FlatPool())])


def print_runs() -> None:
    model, length = wv.TransverseIsing(30, 0.5), 500
    steps = wv.preset("quick", model, iterations=length).step_size
    assert isinstance(steps, wv.Schedule)
    shorter = wv.Schedule([(iteration, step / 2) for iteration, step in steps.points])
    variants: dict[str, dict[str, Any]] = {
        "no pool": {},
        "25%": {"weight": with_pool(0.25)},
        "25%, half the step": {"weight": with_pool(0.25), "step_size": shorter, "boost": 0},
        "25%, 1000 samples": {"weight": with_pool(0.25), "n_samples": 1000},
        "2.5%": {"weight": with_pool(0.025)},
    }
    for label, changes in variants.items():
        cells = (variance_after(model, seed, iterations=length, **changes) for seed in range(3))
        print(f"{model}, {label}: variance", ", ".join(cells), flush=True)


def print_rates() -> None:
    for name, model in MODELS.items():
        for seed in range(3):
            recipe = wv.preset("quick", model, alpha=4, weight=WEIGHTS["tempered"], iterations=400)
            vmc = recipe.build(model, seed)
            vmc.run(recipe.iterations)
            cells = (
                "{}: rates {:.2g} to {:.3g}, residual {:.2g}".format(
                    label, *rates(model, vmc.psi, each)
                )
                for label, each in WEIGHTS.items()
            )
            print(f"{name}, seed {seed}.", "; ".join(cells), flush=True)


def main() -> None:
    warnings.simplefilter("ignore", wv.VMCWarning)
    print_rates()
    print_runs()


if __name__ == "__main__":
    main()
