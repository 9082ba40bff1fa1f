"""`cool` with its defaults, against all the levels of a ring and against free fermions."""

import functools
import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy

import weightedvmc as wv
from weightedvmc.dynamics import cooling
from weightedvmc.dynamics.job import Observer
from weightedvmc.dynamics.thermodynamics import energy_and_heat
from weightedvmc.hamiltonians.sectors import conserved_sectors, in_sector
from weightedvmc.support.arrays import Array, normalised

from .records import Records, causes, pair

Curve = Callable[[float], tuple[float, float]]  # the energy and the specific heat at a temperature
MODELS: dict[str, Any] = {
    "XXX": wv.Heisenberg,
    "Ising": wv.TransverseIsing,
    "J1-J2": functools.partial(wv.J1J2, j2=0.5),
}
OTHERS: dict[str, Any] = {
    "XXZ": functools.partial(wv.Heisenberg, jz=2.0),
    "J1-J2 at 0.3": functools.partial(wv.J1J2, j2=0.3),
    "J1-J2 at 0.8": functools.partial(wv.J1J2, j2=0.8),
}


def ring_levels(model: wv.Hamiltonian) -> Array:
    """Every level, from one block for each magnetization and momentum."""
    levels, n_sites = [], model.n_sites
    for sector in conserved_sectors(model):
        matrix = wv.hamiltonian_matrix(in_sector(model, sector.magnetization))
        leaders = sector.orbits(sector.basis(), model.lattice.translations)[0]
        rows = np.ravel([sector.rows_of(np.roll(leaders, j, axis=1)) for j in range(n_sites)])
        shifts, columns = np.divmod(np.arange(rows.size), len(leaders))
        for k in 2 * np.pi * np.arange(n_sites) / n_sites:
            waves = scipy.sparse.csc_array((np.exp(1j * k * shifts), (rows, columns)))
            norms = scipy.sparse.linalg.norm(waves, axis=0)
            waves = waves[:, norms > 1e-6] / norms[norms > 1e-6]
            levels.append(np.linalg.eigvalsh((waves.conj().T @ matrix @ waves).toarray()))
    return np.concatenate(levels)


def from_levels(levels: Array, temperature: float) -> tuple[Any, Any]:
    weights = normalised(-levels / temperature)
    return (energy := float(weights @ levels)), weights @ (levels - energy) ** 2 / temperature**2


def free_fermions(n_sites: int, field: float, temperature: float) -> tuple[float, float]:
    """The Ising ring: antiperiodic fermions in even number, and periodic ones in odd number."""
    momenta = np.pi * np.arange(2 * n_sites) / n_sites
    halves = np.hypot(field - np.cos(momenta), np.sin(momenta))
    halves[0], step = field - 1, 1e-3
    angles = np.outer(1 / temperature + step * np.arange(-1, 2), halves).reshape(3, n_sites, 2)
    z = np.cosh(angles).prod(axis=1).sum(axis=1) + np.sinh(angles).prod(axis=1) @ [-1, 1]
    logs = np.log(z)
    return (logs[0] - logs[2]) / (2 * step), np.diff(logs, 2)[0] / (step * temperature) ** 2


@functools.cache
def exact_curve(name: str, n_sites: int) -> Curve:
    if name == "Ising":
        return functools.partial(free_fermions, n_sites, 1.0)
    return functools.partial(from_levels, ring_levels((MODELS | OTHERS)[name](n_sites)))


def _cooled(name: str, n_sites: int, lowest: float, seed: int, **options: Any) -> dict[str, Any]:
    temperatures, curve = sorted({8, 4, 2, 1.4, 1, lowest})[::-1], exact_curve(name, n_sites)
    started = time.process_time()
    warm = wv.cool((MODELS | OTHERS)[name](n_sites), temperatures, seed=seed, **options)
    return {
        "temperatures": temperatures,
        "energy": pair(warm.energy),
        "specific_heat": pair(warm.specific_heat),
        "exact": np.transpose([curve(each) for each in temperatures]),
        "peak": max(curve(each)[1] for each in np.arange(0.3, 4, 0.02)),
        "mismatch": warm.mismatch,
        "lag": warm.lag,
        "trusted": warm.trusted,
        "doubts": causes(warm),
        "steps": warm.n_steps,
        "cpu_seconds": time.process_time() - started,
    }


def thermal_rings(records: Records) -> Iterator[str]:
    """The largest errors over the temperatures: of E, and of C as a share of its peak."""
    cases = [*((name, 12, 1.0) for name in MODELS), ("XXX", 16, 0.8), ("Ising", 40, 1.0)]
    for case, seed in itertools.product(cases, records.seeds or [0]):
        label = f"{case[0]} {case[1]}, seed {seed}"
        if not label.startswith(records.cases or ""):
            continue
        row = records.row(label, _cooled, *case, seed)
        words, scales = [], (np.abs(row["exact"][0]), row["peak"])
        for key, exact, scale in zip(
            ("energy", "specific_heat"), row["exact"], scales, strict=True
        ):
            misses, errors = 100 * (np.array(row[key]) - [exact, np.zeros(len(exact))]) / scale
            worst = np.abs(misses).argmax()
            at = row["temperatures"][worst]
            words.append(f"{key} {misses[worst]:+.2f} +/- {errors[worst]:.2f}% at T = {at:g}")
        trusted = f"{sum(row['trusted'])} of {len(row['trusted'])} trusted"
        yield f"{label}: {', '.join(words)}, {trusted}, {row['cpu_seconds']:.0f} s"


def thermal_verdict(records: Records) -> Iterator[str]:
    """Rings of 8 with too few features and samples. A result is wrong beyond 1% in E, 5% in C."""
    trusted, misses = [], []
    for name, alpha in itertools.product(OTHERS, (2, 6)):
        starved = functools.partial(_cooled, alpha=alpha, n_samples=600)
        row = records.row(f"{name}, alpha {alpha}", starved, name, 8, 0.7, 3)
        found = np.array([row["energy"][0], row["specific_heat"][0]])
        scales = np.broadcast_arrays(row["exact"][0], row["peak"])
        misses += np.abs(100 * (found - row["exact"]) / scales).T.tolist()
        trusted += row["trusted"]
    for label, chosen in ("trusted", trusted), ("not trusted", np.logical_not(trusted)):
        own = np.array(misses)[chosen]
        worst = own.max(axis=0, initial=0).round(1)
        wrong = np.any(own > [1, 5], axis=1).sum()
        yield f"{label}: {wrong} of {len(own)} wrong, up to {worst[0]}% in E, {worst[1]}% in C"


def _deviations(name: str, n_trials: int) -> dict[str, Any]:
    """Of fresh walks over the states of one run, from their full sums and in standard errors."""
    settings = {"hamiltonian": MODELS[name](8), "temperatures": [3, 1], "seed": 1, "alpha": 8}
    settings |= {"n_samples": 1000, "full_sum": False, "shift": 1e-5, "tolerance": 0.02}
    integrator = cooling.integrator_for(settings := settings | {"observables": []})
    warm, observer = (
        cooling.follow(integrator, settings, None, False),
        Observer(integrator, settings),
    )
    walkers, found = integrator.sampler.state(), []

    def means(psi: Any, temperature: float, is_summed: bool) -> Array:
        integrator.sampler.restore(walkers)  # so that dE/dT is that of the same velocity
        observer.is_summed = is_summed
        own = energy_and_heat(psi, temperature, 0.0, integrator, observer)[:2]
        square = observer.mean(psi, lambda spins: spins.sum(axis=1) ** 2)
        return np.column_stack([pair(own), pair(square)])

    for state in zip(warm.states, warm.temperatures, strict=True):
        exact, trials = means(*state, True)[0], (means(*state, False) for _ in range(n_trials))
        found += [(mean - exact) / error for mean, error in trials]
    return dict(zip(("energy", "specific_heat", "z_squared"), np.transpose(found), strict=True))


def thermal_coverage(records: Records) -> Iterator[str]:
    """How often one standard error covers the full sum, on rings of 8."""
    rows = [records.row(name, _deviations, name, 15) for name in MODELS]
    for key in ("energy", "specific_heat", "z_squared"):
        sizes = np.abs([row[key] for row in rows])
        yield f"{key}: {np.sum(sizes < 1)} of {sizes.size}, at most {sizes.max():.1f} errors off"


CHECKS = thermal_rings, thermal_verdict, thermal_coverage
