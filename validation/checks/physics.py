"""Physics with a known answer: a critical point, central charges, and low levels."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

import weightedvmc as wv
from weightedvmc.measurement.statistics import with_error
from weightedvmc.support.arrays import Array

from ..suite.jastrow import N_SITES, ground_state
from .records import Records, causes, pair

SEED = 11
BINDER_FIELDS = np.array([0.98, 1.0, 1.02])


def _zero(x: Array, values: Array, errors: Array) -> str:
    """Where the parabola through three points is zero, with the error of resampling them."""
    noise = np.random.default_rng(0).normal(size=(1000, 3)) * errors
    roots = np.array([np.roots(np.polyfit(x, y, 2)) for y in (values, *(values + noise))]).real
    nearest = roots[range(len(roots)), np.abs(roots - x[1]).argmin(axis=1)]
    return with_error(nearest[0], nearest[1:].std())


def binder(records: Records) -> Iterator[str]:
    """The Binder cumulants of Ising rings cross at the critical field, 1."""
    fields, sizes = BINDER_FIELDS, (16, 32, 64)
    moments = [lambda spins, n=n: spins.mean(axis=1) ** n for n in (2, 4)]

    def curve(n_sites: int) -> dict[str, Any]:
        found = wv.scan(
            lambda field: wv.TransverseIsing(n_sites, field),
            fields,
            observables={"binder": (moments, lambda m2, m4: 1 - m4 / (3 * m2**2))},
            n_samples=1_000_000,
            seed=SEED,
            out=records.work / f"binder-{n_sites}",
            measurement_samples=50_000,
        )
        trusted = [row["trusted"] for row in found.rows]
        return {"binder": pair(found.measurements["binder"]), "trusted": trusted}

    curves = {n: np.array(records.row(f"N = {n}", curve, n)["binder"]) for n in sizes}
    for one, other in itertools.pairwise(sizes):
        difference = curves[one][0] - curves[other][0], np.hypot(curves[one][1], curves[other][1])
        yield f"N = {one} and {other} cross at the field {_zero(fields, *difference)}"


def central_charges(records: Records) -> Iterator[str]:
    """S₂ = (c/4) ln sin(πℓ/N) + a constant, and on the XX ring a term that alternates."""
    lengths = np.arange(3, 17)

    def entropies(name: str, model: wv.Hamiltonian) -> dict[str, Any]:
        psi = records.network(f"entropy-{name}", model, seed=SEED)
        found = [wv.measure_entropy(psi, range(n), 400_000, seed=int(n)) for n in lengths]
        return {"entropy": list(map(pair, found)), "doubts": list(map(causes, found))}

    chord = np.sin(np.pi * lengths / 32)
    terms = np.column_stack([np.log(chord) / 4, chord**0, (-1) ** lengths / chord])
    for name, model, count in ("Ising", wv.TransverseIsing(32), 2), ("XX", wv.Heisenberg(32, 0), 3):
        means, errors = np.array(records.row(name, entropies, name, model)["entropy"]).T
        inverse = np.linalg.pinv(terms[:, :count] / errors[:, None])[0]
        yield f"{name}: c = {with_error(inverse @ (means / errors), np.sum(inverse**2) ** 0.5)}"


def half_ring_entropy(records: Records) -> Iterator[str]:
    """Half of the XX ring of 100 in its exact Jastrow state, beside free fermions."""
    gaps = np.arange(1, N_SITES // 2)
    row = np.append(0.5, np.sin(np.pi * gaps / 2) / (N_SITES * np.sin(np.pi * gaps / N_SITES)))
    occupations = np.linalg.eigvalsh(scipy.linalg.toeplitz(row))
    exact = -np.log(occupations**2 + (1 - occupations) ** 2).sum()

    def entropy(seed: int) -> dict[str, Any]:
        ring, half = wv.Heisenberg(N_SITES, jz=0.0), range(N_SITES // 2)
        found = wv.measure_entropy(ground_state(1), half, 500_000, seed, hamiltonian=ring)
        return {"entropy": pair(found), "doubts": causes(found)}

    for seed in range(SEED, SEED + 3):
        found = records.row(f"seed {seed}", entropy, seed)
        yield f"{with_error(*found['entropy'])} for {exact:.5f}, in {found['seconds']:.0f} s"


def _levels(hamiltonian: wv.Hamiltonian, count: int) -> Array:
    matrix = wv.hamiltonian_matrix(hamiltonian)
    return np.sort(scipy.sparse.linalg.eigsh(matrix, count + 3, which="SA")[0])[:count]


def excited_states(records: Records) -> Iterator[str]:
    """The three lowest levels of two rings of 16."""
    models = {"Ising": wv.TransverseIsing(16), "J1-J2": wv.J1J2(16, 0.3)}

    def level(name: str, seed: int, index: int) -> dict[str, Any]:
        folders = [f"level-{name}-{seed}-{each}" for each in range(index + 1)]
        lower = [wv.load_ansatz(records.work / folder) for folder in folders[:-1]]
        run = records.trained(folders[-1], models[name], seed=seed, orthogonal_to=lower)
        exact = _levels(models[name], 3)
        error = (wv.full_sum_energy(models[name], run.psi) - exact[index]) / -exact[0]
        return {"error": error, "training": run.seconds, "doubts": causes(run.energy)}

    for case in itertools.product(models, (13, 14), range(3)):
        row = records.row("{}, seed {}, level {}".format(*case), level, *case)
        yield f"{row['case']}: {row['error']:.1e} of |E0|, {row['seconds']:.0f} s {row['doubts']}"


def singlet_triplet(records: Records) -> Iterator[str]:
    """Where the lowest singlet and triplet at momentum π cross, on the J1–J2 ring of 16."""
    couplings = np.array([0.2, 0.24, 0.28])

    def splitting(j2: float) -> dict[str, Any]:
        ring = wv.J1J2(16, j2)
        options: Any = {"seed": SEED, "momentum_index": 8, "iterations": 1000}
        triplet = wv.train(wv.J1J2(16, j2, magnetization=2), **options)
        first = wv.train(ring, **options)
        second = wv.train(ring, orthogonal_to=[first.psi], **options)
        # At Sz = 0 the two may mix, which leaves the sum of their energies alone.
        means, errors = np.array([pair(run.energy) for run in (first, second, triplet)]).T
        exact = _levels(ring, 3)[1:].sum() - 2 * _levels(triplet.report.hamiltonian, 1)[0]
        return {"found": [means @ [1, 1, -2], np.linalg.norm(errors * [1, 1, 2])], "exact": exact}

    rows = [records.row(f"j2 = {j2}", splitting, j2) for j2 in couplings]
    for row in rows:
        yield f"{row['case']}: singlet - triplet = {with_error(*row['found'])}, for {row['exact']}"
    found, exact = (np.array([row[key] for row in rows]) for key in ("found", "exact"))
    yield f"they cross at {_zero(couplings, *found.T)}"
    yield f"the exact levels cross at {_zero(couplings, exact, 0 * exact)[:6]}"


CHECKS = binder, central_charges, half_ring_entropy, excited_states, singlet_triplet
