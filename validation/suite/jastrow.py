"""Two rings whose ground state is a Jastrow factor, which check the kernels at N = 100.

With up spins at x_a, ψ = Π_{a<b} sin(π(x_b − x_a)/N) to the power 1 for the XX ring, and to the
power 2 for Haldane and Shastry's. Every local energy must then be E₀.
"""

from collections.abc import Iterator

import numpy as np
import scipy
from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.ansatz.jastrow_rbm import JastrowRBM
from weightedvmc.fast_path import kernel_features

from .common import Check

N_SITES = 100
_SINES = np.sin(np.pi * np.arange(1, N_SITES) / N_SITES)


def ground_state(power: int) -> JastrowRBM:
    """A pair of up spins is (1 + σᵢ)(1 + σⱼ)/4, and at Sz = 0 only its σᵢσⱼ matters."""
    couplings = scipy.linalg.circulant(np.append(0, power * np.log(_SINES) / 4))
    return JastrowRBM(wv.RBMAnsatz(np.zeros((1, N_SITES)), None), couplings)


def haldane_shastry() -> wv.Hamiltonian:
    strengths = (np.pi / N_SITES / _SINES) ** 2
    pairs = [[strengths[j - i - 1], i, j] for j in range(N_SITES) for i in range(j)]
    terms = [[letters, pairs] for letters in ("xx", "yy", "zz")]
    return wv.CouplingHamiltonian(N_SITES, terms, marshall=True)


def exact_rings(figure: Figure) -> Iterator[Check]:
    ax, xx = figure.subplots(), wv.Heisenberg(N_SITES, jz=0.0)
    rings = {
        "XX": (xx, 1, -4 / np.sin(np.pi / N_SITES)),
        "Haldane-Shastry": (haldane_shastry(), 2, -(np.pi**2) / 6 * (N_SITES + 5 / N_SITES)),
    }
    for name, (hamiltonian, power, energy) in rings.items():
        psi = ground_state(power)
        yield Check(f"{name}, N = 100: runs in the kernels", 1, kernel_features(psi) is not None, 0)
        # In the tails, the long-range terms of both signs cancel beyond double precision.
        weight = wv.UniformCV(0.5) if hamiltonian is xx else wv.Born()
        spins = wv.MetropolisSampler(xx, weight, 400, seed=0, burn_in=100).sample(psi).spins
        errors = np.abs(hamiltonian.local_energy(psi, spins) / energy - 1)
        yield Check(f"{name}, N = 100: worst relative error of E_loc", 0, errors.max(), 1e-9)
        ax.semilogy(wv.neighbour_correlation(spins), errors + 1e-17, ".", label=name)

    # Local energies that are all equal say nothing of the walk. Free fermions' s does.
    sampler = wv.MetropolisSampler(xx, n_samples=20_000, seed=0, n_walkers=50, burn_in=100)
    s = wv.neighbour_correlation(sampler.sample(ground_state(1)).spins).reshape(-1, 50).mean(axis=0)
    expected = -((2 / N_SITES / _SINES[0]) ** 2)
    yield Check("XX, N = 100: s, to 4 error bars", expected, s.mean(), 4 * s.std(ddof=1) / 50**0.5)
    ax.set(xlabel="s", ylabel="$|E_{loc}/E_0 - 1|$", title="Exact Jastrow states, N = 100")
    ax.legend()
