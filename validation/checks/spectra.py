"""Spectra against exact levels and bounds, and the coverage of their error bars."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy

import weightedvmc as wv
from weightedvmc.measurement.spectrum import Spectrum
from weightedvmc.plots.spectrum import save_spectrum

from .records import Records, causes

SEED, N_COVERED, WIDTH, STRONG = 11, 20, 0.5, 0.05
OMEGA = np.linspace(0, 24, 600)


def _exact_poles(model: wv.Hamiltonian, wave_vectors: Any) -> Iterator[tuple[Any, Any]]:
    """By Lanczos's method from σᶻ_q ψ₀. As q and −q are alike, cos + sin is a real start."""
    matrix, spins = wv.hamiltonian_matrix(model), model.sector.basis().astype(float)
    (lowest,), ground = scipy.sparse.linalg.eigsh(matrix, 1, which="SA")
    for q in wave_vectors:
        angles = model.lattice.positions[:, : len(q)] @ q
        vector = ground[:, 0] * (spins @ (np.cos(angles) + np.sin(angles))) / model.n_sites**0.5
        if (norm := np.linalg.norm(vector)) < 1e-8:
            yield np.zeros(0), np.zeros(0)
            continue
        vector, before, diagonal, beside = vector / norm, 0, [], [0.0]
        for _ in range(80):
            new = matrix @ vector - beside[-1] * before
            diagonal.append(vector @ new)
            new -= diagonal[-1] * vector
            beside.append(float(np.linalg.norm(new)))
            before, vector = vector, new / beside[-1]
        levels, states = scipy.linalg.eigh_tridiagonal(diagonal, beside[1:-1])
        firsts = np.flatnonzero(np.diff(levels, prepend=-np.inf) > 1e-3)  # rounding repeats levels
        yield levels[firsts] - lowest, np.add.reduceat((norm * states[0]) ** 2, firsts)


def _against_exact(model: wv.Hamiltonian, found: Spectrum) -> dict[str, Any]:
    """The area between the two curves is taken as a share of the exact one."""
    misses, areas, lowest = [], [], found.lowest(STRONG)
    curves = found.broadened(OMEGA, WIDTH)
    for k, (levels, weights) in enumerate(_exact_poles(model, found.wave_vectors)):
        if len(levels):
            level = levels[weights > STRONG * weights.sum()][0]
            misses.append([lowest.mean[k] / level - 1, lowest.error[k] / level])
            exact = scipy.stats.norm.pdf(OMEGA[:, None], levels, WIDTH) @ weights
            areas.append(np.abs(curves[k] - exact).sum() / exact.sum())
    return {"worst pole": misses[np.abs(misses)[:, 0].argmax()], "curve": np.mean(areas)}


def _at(found: Spectrum, *turns: float) -> Any:
    """The lowest strong pole at q = π × turns, and its error."""
    pole = found.lowest(STRONG)[np.isclose(found.wave_vectors / np.pi, turns).all(axis=1).argmax()]
    return np.array([pole.mean, pole.error])


def _triplets(_: Any, found: Spectrum) -> dict[str, Any]:
    """Over the exact levels that arXiv:2507.10287 quotes."""
    return {"(pi, 0)": _at(found, 1, 0) / 9.69996, "(pi, pi)": _at(found, 1, 1) / 1.15016}


def _continuum(_: Any, found: Spectrum) -> dict[str, Any]:
    """Two spinons lie between 2π|sin q| and 4π|sin(q/2)|."""
    q, lowest = found.wave_vectors[:, 0], found.lowest(STRONG)
    lower, upper = 2 * np.pi * np.abs(np.sin(q)), 4 * np.pi * np.sin(q / 2)
    poles = zip(found.energies, found.weights, lower, upper, strict=True)
    inside = sum(weights[(a <= at) & (at <= b)].sum() for at, weights, a, b in poles)
    rows = np.flatnonzero((q > 0) & (q <= 0.75 * np.pi))
    k = rows[np.abs(lowest.mean[rows] / lower[rows] - 1).argmax()]
    worst = [lowest.mean[k] / lower[k] - 1, lowest.error[k] / lower[k]]
    return {"inside": inside / found.total_weight.mean.sum(), "worst pole": worst, "at q": q[k]}


def _magnons(_: Any, found: Spectrum) -> dict[str, Any]:
    return {"(pi, 0)": _at(found, 1, 0), "(pi/2, pi/2)": _at(found, 0.5, 0.5)}


CASES: dict[str, tuple[Callable[[], wv.Hamiltonian], Any]] = {
    "ring-20": (lambda: wv.Heisenberg(20), _against_exact),
    "torus-4": (lambda: wv.Heisenberg(wv.Lattice.square(4)), _against_exact),
    "ising-16": (lambda: wv.TransverseIsing(16), _against_exact),
    "j1j2-16": (lambda: wv.J1J2(16, 0.3), _against_exact),
    "torus-6": (lambda: wv.Heisenberg(wv.Lattice.square(6)), _triplets),
    "ring-100": (lambda: wv.Heisenberg(100), _continuum),
    "torus-12": (lambda: wv.Heisenberg(wv.Lattice.square(12)), _magnons),
}


def spectra(records: Records) -> Iterator[str]:
    """The defaults, from training to the poles. The pictures stay beside the networks."""

    def case(name: str, seed: int) -> dict[str, Any]:
        model, started = CASES[name][0](), time.process_time()
        psi = records.network(folder := f"spectrum-{name}-{seed}", model, seed=seed)
        trained = time.process_time()
        found = wv.measure_spectrum(model, psi, seed=seed)
        seconds = [trained - started, time.process_time() - trained]
        found.write_table(records.work / folder / "spectrum.csv")
        save_spectrum(found, records.work / folder / "spectrum.png")
        return CASES[name][1](model, found) | {"cpu": seconds, "doubts": causes(found)}

    for name in (name for name in CASES if name.startswith(records.cases or "")):
        for seed in records.seeds or [SEED]:
            row = records.row(f"{name}, seed {seed}", case, name, seed)
            yield ", ".join(f"{key}: {value}" for key, value in row.items())


def spectrum_coverage(records: Records) -> Iterator[str]:
    """How often one error bar covers the full sum, for all 0 < q ≤ π of rings of 12."""
    models = {"XXX": wv.Heisenberg(12), "Ising": wv.TransverseIsing(12), "J1-J2": wv.J1J2(12, 0.3)}
    options: Any = {"n_samples": 10_000, "wave_vectors": np.pi * np.arange(1, 7) / 6}

    def case(name: str) -> dict[str, Any]:
        psi = records.network(f"spectrum-coverage-{name}", models[name], seed=SEED, iterations=150)
        whole = wv.measure_spectrum(models[name], psi, seed=0, full_sum=True, **options)
        misses = defaultdict[str, list[float]](list)
        for seed in range(100, 100 + N_COVERED):
            found = wv.measure_spectrum(models[name], psi, seed=seed, **options)
            for k, poles in enumerate(found.energies):
                nearest = np.abs(poles[:, None] - whole.energies[k]).argmin(axis=1)
                energies = (poles - whole.energies[k][nearest]) / found.energy_errors[k]
                weights = (found.weights[k] - whole.weights[k][nearest]) / found.weight_errors[k]
                is_strong = found.weights[k] > STRONG * found.total_weight.mean[k]
                for kind, rows in (("strong", is_strong), ("weak", ~is_strong)):
                    misses[f"{kind} energies"] += list(energies[rows])
                    misses[f"{kind} weights"] += list(weights[rows])
        return {key: [np.sum(np.abs(bars) < 1), len(bars)] for key, bars in misses.items()}

    for name in models:
        row = records.row(name, case, name)
        counts = ((key, *value) for key, value in row.items() if isinstance(value, list))
        yield f"{name}: " + ", ".join(
            f"{key} {n / total:.0%} of {total}" for key, n, total in counts
        )


CHECKS = spectra, spectrum_coverage
