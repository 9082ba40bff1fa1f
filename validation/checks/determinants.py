"""Large frustrated lattices, where a determinant gives the signs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.measurement.statistics import with_error
from weightedvmc.plots import save_figure

from ..energies import EXACT
from .records import Records, causes, pair

SEED = 41
_SQUARE = wv.Lattice.square
# The lattice, j2, the preset, and its minutes.
CASES: dict[str, tuple[wv.Lattice, float, str, float | None]] = {
    "default-10x10-0.5": (_SQUARE(10), 0.5, "quick", None),
    "default-10x10-0.4": (_SQUARE(10), 0.4, "quick", None),
    "default-10x10-0.6": (_SQUARE(10), 0.6, "quick", None),
    "default-8x8-0.5": (_SQUARE(8), 0.5, "quick", None),
    "timed-6x6": (_SQUARE(6), 0.5, "accurate", 28),
    "timed-10x10": (_SQUARE(10), 0.5, "accurate", 28),
    "timed-14x14": (_SQUARE(14), 0.5, "accurate", 10),
    "timed-kagome-4x4": (wv.Lattice.kagome(4), 0.0, "accurate", 8),
    "timed-triangular-12x12": (wv.Lattice.triangular(12), 0.0, "accurate", 25),
}
_MINUTES = 1, 3
_SHORT = {f"short-10x10-{each}": (_SQUARE(10), 0.5, "quick", each) for each in _MINUTES}
_WALKERS, _BURN_IN, _SWEEPS = 16, 10, 30


def plain_check(model: Any, j2: float, psi: wv.Ansatz, seed: int) -> dict[str, Any]:
    """A Metropolis walk and local energies that use nothing of ψ but its amplitudes."""
    rng, rows, bonds = np.random.default_rng(seed), np.arange(_WALKERS), model.lattice.pairs
    spins, energies = model.sector.random(_WALKERS, rng), []

    def exchanged(spins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        new_spins, own = spins.copy(), np.arange(len(spins))[:, None]
        new_spins[own, ends] = spins[own, ends[:, ::-1]]
        return new_spins

    logs = psi.log_amplitude(spins).real
    for _ in range(_BURN_IN + _SWEEPS):
        for _ in range(model.n_sites):
            new_spins = exchanged(spins, rng.choice(bonds, _WALKERS))
            new_logs = psi.log_amplitude(new_spins).real
            moved = rows[np.log(rng.random(_WALKERS)) < 2 * (new_logs - logs)]
            spins[moved], logs[moved] = new_spins[moved], new_logs[moved]
        energies.append(model.local_energy(psi, spins).real)

    # σᵢ·σⱼ is twice the exchange of the two spins, minus one.
    second = np.argwhere(np.triu(np.isclose(model.lattice.distances, 2**0.5))) if j2 else bonds[:0]
    ends, couplings = np.vstack([bonds, second]), np.repeat([1, j2], [len(bonds), len(second)])
    mismatch = 0.0
    for row, energy in zip(spins[:4], energies[-1], strict=False):
        near = np.vstack([row, exchanged(np.tile(row, (len(ends), 1)), ends)])
        physical = model.physical_log_amplitude(psi, near)
        plain = couplings @ (2 * np.exp(physical[1:] - physical[0]) - 1)
        mismatch = max(mismatch, abs(plain.real - energy))
    means = np.mean(energies[_BURN_IN:], axis=0)
    return {"plain": [means.mean(), means.std(ddof=1) / _WALKERS**0.5], "mismatch": mismatch}


def _trained(records: Records, name: str, seed: int) -> dict[str, Any]:
    lattice, j2, preset, minutes = (CASES | _SHORT)[name]
    model = wv.J1J2(lattice, j2) if j2 else wv.Heisenberg(lattice)
    run = records.trained(f"{name}-{seed}", model, preset, seed=seed, minutes=minutes)
    return {
        "energy": pair(run.energy),
        "variance": run.energy.variance,
        "samples": run.energy.n_samples,
        "network": repr(run.psi),
        "iterations": len(run.history),
        "training": run.seconds,
        "doubts": causes(run.energy),
    }


def _checked(records: Records, name: str, seed: int) -> dict[str, Any]:
    lattice, j2, *_ = CASES[name]
    model = wv.J1J2(lattice, j2) if j2 else wv.Heisenberg(lattice)
    return plain_check(model, j2, wv.load_ansatz(records.work / f"{name}-{seed}"), seed)


def determinants(records: Records) -> Iterator[str]:
    for name in (name for name in CASES if name.startswith(records.cases or "")):
        for seed in records.seeds or (SEED,):
            row = records.row(f"{name}, seed {seed}", _trained, records, name, seed)
            plain = records.row(f"{name}, seed {seed}, plain", _checked, records, name, seed)
            yield (
                f"{row['case']}: {with_error(*row['energy'])} in {row['seconds']:.0f} s with "
                f"{row['threads']} threads, {row['doubts']}. By a plain walk "
                f"{with_error(*plain['plain'])}, with local energies {plain['mismatch']:.0e} apart"
            )


def _theirs() -> dict[str, Any]:
    from ..benchmark.netket import training_curve

    return training_curve(_SQUARE(10), 180, 0.5)


def frustrated_curves(records: Records) -> Iterator[str]:
    """The error against the time of training, beside NetKet, which its row needs installed."""
    lowest, figure = EXACT["J1-J2 at 0.5, 10 x 10"], Figure((4.5, 3.2), layout="constrained")
    axes, theirs = figure.subplots(), records.row("NetKet", _theirs)
    ours = [
        records.row(
            f"{minutes} min, seed {SEED}", _trained, records, f"short-10x10-{minutes}", SEED
        )
        for minutes in _MINUTES
    ]
    energies, errors = np.transpose([row["energy"] for row in ours])
    curves = {
        "weightedvmc, one run a point": ([row["training"] for row in ours], energies, errors),
        "NetKet, one run": (theirs["times"], theirs["energy"], theirs["error"]),
    }
    for label, (times, energies, errors) in curves.items():
        relative = 1 - np.divide(energies, lowest), np.divide(errors, -lowest)
        axes.errorbar(np.divide(times, 60), *relative, fmt="o-", label=label)
        yield f"{label}: {with_error(energies[-1], errors[-1])} after {times[-1]:.0f} s"
    axes.set(yscale="log", title="J1–J2 at 0.5, 10 × 10", xlabel="minutes of training")
    axes.set_ylabel("relative error of the energy")
    axes.legend()
    save_figure(figure, records.path.with_suffix(".png"))


def _scanned(records: Records) -> dict[str, Any]:
    lattice: Any = _SQUARE(8)
    signs = [[sign / 2, site] for site, sign in enumerate(lattice.sublattice)]
    # A network is not quite a singlet, so one axis alone would be biased.
    x, y, z = (wv.Operator(lattice.n_sites, [[axis, signs]]) for axis in "xyz")
    found = wv.scan(
        lambda j2: wv.J1J2(lattice, j2),
        [0.0, 0.2, 0.4, 0.5, 0.6],
        observables={"order": (x @ x + y @ y + z @ z) / (3 * lattice.n_sites)},
        n_samples=4000,
        seed=SEED,
        out=records.work / "melting",
        measurement_samples=4000,
    )
    row = {name: pair(each) for name, each in found.measurements.items()}
    return row | {"j2": found.values, "networks": [repr(run.psi) for run in found.runs]}


def melting(records: Records) -> Iterator[str]:
    """The staggered structure factor of the 8 × 8 torus, as frustration melts its order."""
    row = records.row(f"8 x 8, seed {SEED}", _scanned, records)
    figure = Figure(figsize=(4.5, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.errorbar(row["j2"], row["order"][0], row["order"][1], fmt="o-", label="weightedvmc")
    axes.plot(0, 3.7939, "k*", markersize=10, label="quantum Monte Carlo (Sandvik)")
    axes.set(
        xlabel="j2", ylabel="S(π, π) per axis, with S = σ/2", ylim=(0, None), title="J1–J2, 8 × 8"
    )
    axes.legend()
    save_figure(figure, records.path.with_suffix(".png"))
    for j2, *values in zip(row["j2"], *row["energy"], *row["order"], strict=True):
        yield f"j2 = {j2}: energy {with_error(*values[:2])}, S {with_error(*values[2:])}"


CHECKS = determinants, frustrated_curves, melting
