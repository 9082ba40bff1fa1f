"""What `accurate` reaches in a given time, and NetKet beside it, which its rows need installed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.exact import is_quick_to_diagonalize
from weightedvmc.kernels.threads import asking_for_threads
from weightedvmc.measurement.statistics import with_error
from weightedvmc.plots import save_figure

from .presets import cases
from .records import Records, causes, pair

NETKET_MINUTES = 4


@dataclass(frozen=True)
class Timed:
    """A case of the check `presets`, its time and cores, and its curve's shorter times."""

    case: str
    minutes: int
    cores: int = 1
    shorter: tuple[int, ...] = ()
    first_seed: int = 21

    @property
    def seeds(self) -> range:
        return range(self.first_seed, self.first_seed + (3 if self.minutes < 20 else 1))

    @cached_property
    def model(self) -> wv.Hamiltonian:
        return cases()[self.case].model(np.random.default_rng(0))

    @cached_property
    def exact(self) -> Any:
        return cases()[self.case].exact or wv.exact_energy(self.model)


RING, TORUS = Timed("xxx-100", 10, shorter=(1, 3)), Timed("square-10x10", 30, shorter=(1, 3))
TIMED = (
    RING,
    Timed("xxx-100", 10, cores=2, first_seed=31),
    Timed("xxx-200", 45, first_seed=22),
    Timed("xxx-200", 45, cores=2, first_seed=22),
    Timed("xxz-100", 10, cores=2, first_seed=31),
    TORUS,
    Timed("j1j2-6x6", 30),
    Timed("kagome-2x3", 5),
)


def _trained(records: Records, name: str, timed: Timed, minutes: int, seed: int) -> dict[str, Any]:
    model, is_ring = timed.model, timed.case.startswith("xx")
    options = {"minutes": minutes, "measurement_samples": 30_000 if is_ring else 100_000}
    run = records.trained(name, model, "accurate", seed=seed, **options)
    result, walk = run.report.as_dict(), []
    excess = [run.energy.mean - timed.exact, run.energy.error]
    if is_quick_to_diagonalize(model):
        excess = [wv.full_sum_energy(model, run.psi) - timed.exact, 0.0]
    elif is_ring:  # a mean over samples cannot resolve it
        found = wv.measure_excess(model, run.psi, 600_000, seed)
        excess, walk = pair(found), causes(found)
    return {
        "excess": excess,
        "energy": pair(run.energy),
        "variance": run.energy.variance,
        "samples": run.energy.n_samples,
        "tail": [result["tail_error"], result["tail_error_error"]],
        "parameters": run.psi.parameters.size,
        "training": run.seconds,
        "rollbacks": run.n_rollbacks,
        "doubts": [doubt["cause"] for doubt in result["verdict"]["doubts"]] + walk,
    }


def row_of(records: Records, timed: Timed, minutes: int, seed: int) -> Any:
    cores = timed.cores
    name = f"{timed.case}, {minutes} min{f' on {cores} cores' * (cores > 1)}, seed {seed}"
    with asking_for_threads(cores):
        return records.row(name, _trained, records, name, timed, minutes, seed)


def _theirs(model: wv.Hamiltonian) -> dict[str, Any]:
    from ..benchmark.netket import training_curve

    return training_curve(model.lattice, 60 * NETKET_MINUTES)


def netket_row(records: Records, timed: Timed) -> Any:
    return records.row(f"{timed.case}, NetKet", _theirs, timed.model)


def _shown(mean: float, error: float) -> str:
    return with_error(mean, error) if error else f"{mean:.2e}"


def _line(row: dict[str, Any], timed: Timed) -> str:
    relative, a_site = (np.divide(row["excess"], by) for by in (-timed.exact, timed.model.n_sites))
    return (
        f"{row['case']}: relative error {_shown(*relative)}, {_shown(*a_site)} per site, "
        f"tails {with_error(*row['tail'])}, {row['training']:.0f} s of training, {row['doubts']}"
    )


def budgets(records: Records) -> Iterator[str]:
    for timed in TIMED:
        if f"{timed.case}-on-{timed.cores}".startswith(records.cases or ""):
            for seed in records.seeds or timed.seeds:
                yield _line(row_of(records, timed, timed.minutes, seed), timed)
    if records.cases:
        return
    figure = Figure(figsize=(8.5, 3.4), layout="constrained")
    titles = "XXX ring of 100", "10 × 10 Heisenberg torus"
    for axes, timed, title in zip(figure.subplots(1, 2), (RING, TORUS), titles, strict=True):
        rows = [
            row_of(records, timed, each, timed.first_seed)
            for each in (*timed.shorter, timed.minutes)
        ]
        yield from (_line(row, timed) for row in rows[:-1])
        errors, bars = np.transpose([row["excess"] for row in rows]) / -timed.exact
        minutes = [row["training"] / 60 for row in rows]
        axes.errorbar(minutes, errors, bars, fmt="o-", label="weightedvmc, one run a point")
        row = netket_row(records, timed)
        errors, bars = (
            1 - np.divide(row["energy"], timed.exact),
            np.divide(row["error"], -timed.exact),
        )
        axes.errorbar(np.divide(row["times"], 60), errors, bars, fmt="s-", label="NetKet, one run")
        yield f"{row['case']}: {with_error(errors[-1], bars[-1])} after {row['times'][-1]:.0f} s"
        axes.set(xscale="log", yscale="log", title=title, xlabel="minutes of training")
        axes.set_ylabel("relative error of the energy")
    axes.legend()
    save_figure(figure, records.path.with_suffix(".png"))


CHECKS = (budgets,)
