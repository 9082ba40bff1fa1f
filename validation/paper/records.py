"""The small tables from which every figure is drawn."""

import csv
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import weightedvmc as wv
from weightedvmc.measurement.statistics import Measurement
from weightedvmc.storage.files import write_csv
from weightedvmc.studies.trials import Row, Trial
from weightedvmc.support.arrays import Array

from .observables import observable_errors

HISTOGRAM_SAMPLES = 4000


def key(trial: Trial) -> str:
    return f"{trial.preset}/{trial.name}"


def _read(path: Path) -> list[Row]:
    def parse(text: str) -> Any:
        try:
            return (
                {"": None, "True": True, "False": False}[text]
                if text in ("", "True", "False")
                else json.loads(text)
            )
        except ValueError:
            return text

    if not path.exists():
        return []
    with path.open(encoding="utf-8") as file:
        return [{name: parse(text) for name, text in row.items()} for row in csv.DictReader(file)]


class Records:
    """trials.csv has a row for each trial, and curves.csv has one for each of its curves."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.rows = {row["trial"]: row for row in _read(folder / "trials.csv")}
        self.curves = {(row["trial"], row["curve"]): row for row in _read(folder / "curves.csv")}

    def is_done(self, trial: Trial) -> bool:
        return self.rows.get(key(trial), {}).get("status") == "done"

    def of(self, trials: list[Trial]) -> list[Row]:
        """The rows of those trials that have been run, failures included."""
        return [self.rows[key(trial)] for trial in trials if key(trial) in self.rows]

    def curve(self, row: Row, name: str) -> Measurement:
        stored = self.curves[row["trial"], name]
        x, mean, error = (np.array(stored[part]) for part in ("x", "mean", "error"))
        return Measurement(mean, error, x=x)

    def add(self, trial: Trial, row: Row, run_folder: Path, with_observables: bool) -> None:
        """The row names the commit in the environment variable COMMIT."""
        row = {"trial": key(trial), **row, "commit": os.environ.get("COMMIT")}
        if row["status"] == "done":
            psi = wv.load_ansatz(run_folder)
            row |= observable_errors(psi) if with_observables else {}
            for name, curve in _curves(trial, psi) if trial.seed == 0 else ():
                rounded = {
                    part: [float(f"{value:.4g}") for value in getattr(curve, part)]
                    for part in ("x", "mean", "error")
                }
                self.curves[key(trial), name] = {"trial": key(trial), "curve": name, **rounded}
        self.rows[key(trial)] = row
        self.folder.mkdir(parents=True, exist_ok=True)
        if self.curves:
            write_csv(self.folder / "curves.csv", list(self.curves.values()))
        blank = dict.fromkeys(name for row in self.rows.values() for name in row)
        write_csv(self.folder / "trials.csv", [blank | row for row in self.rows.values()])


def _histogram(values: Array, edges: Array) -> Measurement:
    counts, _ = np.histogram(values, edges)
    scale = len(values) * np.diff(edges)
    return Measurement(counts / scale, np.sqrt(counts) / scale, x=(edges[1:] + edges[:-1]) / 2)


def _curves(trial: Trial, psi: wv.RBMAnsatz) -> Iterator[tuple[str, Measurement]]:
    """Tails and histograms. ψ is not normalised, so ξ is counted from the Néel state's."""
    chain, n_sites = trial.hamiltonian(), trial.n_sites
    neel = np.resize([1, -1], (1, n_sites))
    origin = -psi.log_density(neel)[0]
    tails = wv.measure_tails(chain, psi, wv.bethe_energy(n_sites), seed=0)
    by_xi = tails.binned("xi")
    yield "tails s", tails.binned("s")
    yield "tails xi", Measurement(by_xi.mean, by_xi.error, x=by_xi.x - origin)

    weights = {"": trial.recipe().weight}
    if trial.weight == "born":  # Figure 1 tempers one and the same ψ
        weights |= {f" beta={beta}": wv.MixedTempering(beta) for beta in (0.8, 0.5)}
    for suffix, weight in weights.items():
        sampler = wv.MetropolisSampler(chain, weight, HISTOGRAM_SAMPLES, seed=0, start=neel)
        for _ in range(5):  # the bins of metadynamics widen from call to call
            spins = sampler.sample(psi).spins
        xi = -psi.log_density(spins) - origin
        yield (
            f"histogram s{suffix}",
            _histogram(
                wv.neighbour_correlation(spins), np.arange(-1 - 2 / n_sites, 1, 4 / n_sites)
            ),
        )
        yield f"histogram xi{suffix}", _histogram(xi, np.histogram_bin_edges(xi, 25))
