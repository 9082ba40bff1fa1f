"""The error against the time, beside NetKet's. NetKet has to be installed to compute its rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.measurement.statistics import with_error
from weightedvmc.plots import save_figure

from ..torus_tails import GROUND_ENERGIES
from .records import Records, causes, pair

SEED, MINUTES = 11, (1, 3, 10)


def _ours(records: Records, name: str, model: wv.Hamiltonian, minutes: float) -> dict[str, Any]:
    run = records.trained(f"{name}, {minutes} min", model, "accurate", seed=SEED, minutes=minutes)
    excess = wv.measure_excess(model, run.psi, 600_000, SEED)
    row = {"training": run.seconds, "parameters": run.psi.parameters.size}
    return row | {"energy": pair(run.energy), "excess": pair(excess), "doubts": causes(excess)}


def _theirs(model: wv.Hamiltonian) -> dict[str, Any]:
    from ..benchmark.netket import training_curve

    return training_curve(model.lattice, 60 * MINUTES[-1])


def budgets(records: Records) -> Iterator[str]:
    """Our error is the excess on the ring, where a plain mean cannot resolve it."""
    problems = {
        "XXX ring of 100": (wv.Heisenberg(100), wv.bethe_energy(100)),
        "Heisenberg torus of 100": (wv.Heisenberg(wv.Lattice.square(10)), GROUND_ENERGIES[10]),
    }
    figure = Figure(figsize=(8.5, 3.4), layout="constrained")
    for axes, (name, (model, exact)) in zip(figure.subplots(1, 2), problems.items(), strict=True):
        points = []
        for minutes in MINUTES:
            row = records.row(f"{name}, {minutes} min", _ours, records, name, model, minutes)
            plain = np.subtract(row["energy"], [exact, 0])
            error = np.divide(row["excess"] if "ring" in name else plain, -exact)
            points.append([row["training"] / 60, *error])
            yield f"{row['case']}: {with_error(*error)} after {row['training']:.0f} s of training"
        axes.errorbar(*np.transpose(points), fmt="o-", label="weightedvmc, one run a point")
        row = records.row(f"{name}, NetKet", _theirs, model)
        errors, bars = 1 - np.divide(row["energy"], exact), np.divide(row["error"], -exact)
        axes.errorbar(np.divide(row["times"], 60), errors, bars, fmt="s-", label="NetKet, one run")
        yield f"{row['case']}: {with_error(errors[-1], bars[-1])} after {row['times'][-1]:.0f} s"
        axes.set(xscale="log", yscale="log", title=name, xlabel="minutes of training")
        axes.set_ylabel("relative error of the energy")
    axes.legend()
    save_figure(figure, records.path.with_suffix(".png"))


CHECKS = (budgets,)
