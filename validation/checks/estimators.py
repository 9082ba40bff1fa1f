"""How often an error bar covers the truth, and how often the search finds the right sector."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

import weightedvmc as wv

from ..suite import sweep
from .records import Records

N_SEEDS, N_SITES, N_SAMPLES = 200, 10, 12_800
MOMENTS = [lambda spins, n=n: spins.mean(axis=1) ** n for n in (2, 4)]
MEANS: dict[str, dict[str, Any]] = {
    "an operator": {"observable": wv.Operator(N_SITES, [["xx", [[1, 0, 3]]], ["z", [[1, 1]]]])},
    "a combination": {"observable": MOMENTS, "combine": lambda m2, m4: 1 - m4 / (3 * m2**2)},
}


def _vector(ring: wv.Hamiltonian, psi: wv.Ansatz) -> Any:
    vector = np.exp(ring.physical_log_amplitude(psi, ring.sector.basis()))
    return vector / np.linalg.norm(vector)


def _misses(ring: wv.Hamiltonian, psi: Any, other: Any, seeds: range) -> dict[str, Any]:
    """For each estimator and seed, the distance from the full sum in error bars."""
    state, whole = _vector(ring, psi), wv.full_sum_observables(ring, psi, wave_vectors=[0.7])
    exact = {name: wv.measure(psi, full_sum=True, **what).mean for name, what in MEANS.items()}
    exact["fidelity"] = abs(np.vdot(state, _vector(ring, other))) ** 2
    exact["entropy"] = -np.log(np.sum(np.linalg.svdvals(state.reshape(32, 32)) ** 4))
    exact["correlation"] = whole.zz_matrix.mean[1, 4]
    exact["structure factor"] = whole.structure_factor.mean[0]
    exact["probability"] = np.sum(abs(state[1::4]) ** 2)
    misses = defaultdict(list)
    for seed in seeds:
        size: Any = {"n_samples": N_SAMPLES, "seed": seed}
        results: dict[str, Any] = {name: wv.measure(psi, **x, **size) for name, x in MEANS.items()}
        results["fidelity"] = wv.measure_fidelity(psi, other, **size)
        results["entropy"] = wv.measure_entropy(psi, range(5), **size)
        results["probability"] = wv.measure_probability(ring, psi, {0: 1, 1: -1}, **size)
        found = {name: (each.mean, each.error) for name, each in results.items()}
        curves = wv.measure_observables(ring, psi, wave_vectors=[0.7], **size)
        found["correlation"] = curves.zz_matrix.mean[1, 4], curves.zz_matrix.error[1, 4]
        found["structure factor"] = (
            curves.structure_factor.mean[0],
            curves.structure_factor.error[0],
        )
        for name, (mean, error) in found.items():
            misses[name].append(round((mean - exact[name]).real / error, 2))
    return {"misses": misses}


def coverage(records: Records) -> Iterator[str]:
    """On both sides of the transition of an Ising ring of 10."""
    rings = {field: wv.TransverseIsing(N_SITES, field) for field in (0.4, 1.5)}

    def batch(field: float, first: int) -> dict[str, Any]:
        states = {h: records.network(f"coverage-{h}", ring, seed=0) for h, ring in rings.items()}
        psi, (other,) = states.pop(field), states.values()
        return _misses(rings[field], psi, other, range(first, first + 50))

    for field in rings:
        starts = range(0, N_SEEDS, 50)
        rows = [records.row(f"field {field}, from seed {n}", batch, field, n) for n in starts]
        for name in rows[0]["misses"]:
            misses = np.abs([row["misses"][name] for row in rows])
            yield f"field {field}, {name}: {np.mean(misses < 1):.1%}, at worst {misses.max()} bars"


def sectors(records: Records) -> Iterator[str]:
    """The random Hamiltonians of the validation suite, each with sector="lowest"."""
    rows = [records.row(f"seed {seed}", sweep.run_case, seed) for seed in range(3000, 3200)]
    yield f"within 1e-3 of E0: {sum(abs(row.get('error', 1)) <= 1e-3 for row in rows)}"
    for key in ("outcome", "blind"):
        yield f"{key}: {dict(Counter(row[key] for row in rows))}"


CHECKS = coverage, sectors
