"""The defaults on models whose diagonal is far larger than their flips."""

import itertools
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.kernels.threads import asking_for_threads
from weightedvmc.measurement.statistics import with_error

from .records import Records, causes, pair

SEEDS = range(31, 36)
FIELDS = 7.1, -9.3, 4.6, -6.5, 7.3, 0.8, -4.0, -1.5, -9.4, -7.5, 3.4, 2.9


def rydberg_ring(n_sites: int, radius: float) -> wv.Hamiltonian:
    """Σ σˣ/2 − 2 Σ n + Σ (radius/r)⁶ n n, with r counted along the ring."""
    sites = range(n_sites)
    pairs = [[(radius / min(j - i, n_sites - j + i)) ** 6, i, j] for j in sites for i in range(j)]
    terms = [["x", [[0.5, i] for i in sites]], ["n", [[-2.0, i] for i in sites]], ["nn", pairs]]
    return wv.CouplingHamiltonian(n_sites, terms, zero_magnetization=False)


def _field(strengths: Any) -> wv.Operator:
    return wv.Operator(len(strengths), [["z", [[h, site] for site, h in enumerate(strengths)]]])


def stiff_models(records: Records) -> Iterator[str]:
    """`train` with no option but the seed, against exact diagonalization."""
    models = {
        "Rydberg 12": rydberg_ring(12, 2.3),
        "Rydberg 16": rydberg_ring(16, 3.2),
        "random fields": wv.Heisenberg(12, magnetization=0) + _field(FIELDS),
        "pinned Ising": wv.TransverseIsing(16, 0.6) - _field([0.001] * 16),
    }
    ground = cache(lambda name: wv.exact_diagonalization(models[name]))

    def trained(name: str, seed: int) -> dict[str, Any]:
        run = wv.train(models[name], seed=seed)
        return {
            "infidelity": 1 - ground(name).fidelity(run.psi),
            "error": 1 - wv.full_sum_energy(models[name], run.psi) / ground(name).energy,
            "iterations": len(run.history),
            "training": run.seconds,
            "doubts": causes(run.energy),
        }

    for name, seed in itertools.product(models, SEEDS):
        row = records.row(f"{name}, seed {seed}", trained, name, seed)
        yield f"{row['case']}: infidelity {row['infidelity']:.1e}, {row['doubts']}"


def rydberg_order(records: Records) -> Iterator[str]:
    """A ring of 48 in five minutes. With every third atom excited, the order would be 1."""
    model, wave = rydberg_ring(48, 2.3), np.exp(2j * np.pi * np.arange(48) / 3)

    def trained(seed: int) -> dict[str, Any]:
        with asking_for_threads(2):
            run = wv.train(model, "accurate", seed=seed, minutes=5)
        excess: Any = run.report.excess
        order = wv.measure(run.psi, lambda spins: np.abs((spins > 0) @ wave / 16) ** 2, seed=seed)
        return {
            "energy": pair(run.energy),
            "excess": np.divide(pair(excess), -run.energy.mean),
            "is_lower_bound": run.report.as_dict()["excess_is_lower_bound"],
            "order": pair(order),
            "training": run.seconds,
            "doubts": causes(run.energy),
        }

    row = records.row(f"seed {SEEDS[0]}", trained, SEEDS[0])
    yield f"order {with_error(*row['order'])}, relative excess {with_error(*row['excess'])}"


CHECKS = stiff_models, rydberg_order
