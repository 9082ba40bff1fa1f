"""How far a network's other observables are from the ground state's, on the XXX ring."""

from functools import cache

import numpy as np

import weightedvmc as wv
from weightedvmc.exact.diagonalization import ExactState
from weightedvmc.measurement.observables import Correlations, Observables
from weightedvmc.studies.trials import Row
from weightedvmc.support.arrays import Array

MOST_EXACT_SITES = 24
RUN_LENGTHS = (8, 12)
# ⟨σᶻσᶻ⟩ of the infinite chain at the distances 1 to 5, which is known in closed form.
INFINITE_CHAIN = 4 * np.array(
    [-0.1477157269, 0.06067977, -0.0502486273, 0.034652777, -0.0308903666]
)


def observable_errors(psi: wv.Ansatz) -> Row:
    """By the full sum on a short ring, and by sampling on a long one."""
    return _exact_errors(psi) if psi.n_sites <= MOST_EXACT_SITES else _sampled_errors(psi)


def ring_correlations(n_sites: int, shorter: int = MOST_EXACT_SITES) -> Array:
    """⟨σᶻσᶻ⟩ at the distances 1 to 5. A ring differs from the infinite chain as 1/N²."""
    known = _ground_state(shorter)[1].zz.mean[1:6]
    return INFINITE_CHAIN + (known - INFINITE_CHAIN) * (shorter / n_sites) ** 2


def sampled_correlations(psi: wv.Ansatz, n_samples: int) -> tuple[Array, Array]:
    """The same for ψ, with error bars. `measure_observables` would spend its time on σˣσˣ."""
    zz = [lambda x, r=r: (x * np.roll(x, r, axis=1)).mean(axis=1) for r in range(1, 6)]
    found = wv.measure(psi, zz, n_samples, 0, hamiltonian=wv.Heisenberg(psi.n_sites))
    return found.mean, found.error


def _sampled_errors(psi: wv.Ansatz) -> Row:
    means, errors = sampled_correlations(psi, 1_000_000)
    row: Row = {
        "zz_error": float(np.sqrt(np.mean((means - ring_correlations(psi.n_sites)) ** 2))),
        "zz_noise": float(np.sqrt(np.mean(errors**2))),
    }
    for length in RUN_LENGTHS:
        pattern = dict.fromkeys(range(length), 1)
        found = wv.measure_probability(wv.Heisenberg(psi.n_sites), psi, pattern, 50_000, seed=0)
        row[f"log_run_{length}"] = found.log_mean
        row[f"log_run_{length}_error"] = found.relative_error
        row[f"run_{length}_doubted"] = bool(found.warnings)
    return row


def _full_sum(psi: wv.Ansatz) -> tuple[float, Observables]:
    """The energy, and those observables that a translation leaves alone."""
    chain = wv.Heisenberg(psi.n_sites)
    samples, wanted = wv.FullSumSampler(chain, by_orbits=True).sample(psi), Correlations(chain, psi)
    energy = samples.probabilities @ chain.local_energy(psi, samples.spins)
    return float(energy.real), wanted.split(wanted.summed(samples))


@cache
def _ground_state(n_sites: int) -> tuple[ExactState, Observables]:
    ground = wv.exact_diagonalization(wv.Heisenberg(n_sites))
    return ground, _full_sum(ground)[1]


def _exact_errors(psi: wv.Ansatz) -> Row:
    (ground, exact), (energy, found) = _ground_state(psi.n_sites), _full_sum(psi)
    s, errors = wv.neighbour_correlation(ground.basis), ground.amplitude_errors(psi)
    shells = [errors[s == shell].mean() for shell in np.unique(s[s > 0])]
    misses = np.abs([found.zz.mean - exact.zz.mean, found.xx.mean - exact.xx.mean])
    long_run = found.parallel_run.mean[-1] / exact.parallel_run.mean[-1]
    return {
        "true_error": (energy - ground.energy) / psi.n_sites,
        "tail_amplitude_error": float(np.mean(shells)),
        "correlation_error": float(misses.max()),
        "long_run_error": float(abs(np.log(long_run))),
    }
