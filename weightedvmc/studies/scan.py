"""One model at many values of a coupling, each started from its neighbour."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.couplings import as_hamiltonian
from ..measurement.statistics import Measurement
from ..measurement.tables import (
    as_rows,
    as_text,
    checked_observables,
    joined,
    measure_each,
    rehearse,
)
from ..storage.files import PathLike, write_csv
from ..storage.folder import RunFolder
from ..storage.migration import runs_of_scan
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from ..training.jobs import Run, resume, run_planned
from ..training.plan import planned, was_asked_for


@dataclass(frozen=True, repr=False)
class Scan:
    """For each of the ``values``, one of the ``runs``, as `train` returns it.

    ``measurements`` has the "energy" and each observable by its name, with an entry for each value.
    """

    values: Array
    runs: list[Run]
    measurements: dict[str, Measurement]

    def _columns(self) -> dict[str, Any]:
        trusted = [bool(run.report.verdict and run.report.verdict.trusted) for run in self.runs]
        return {"value": self.values, **self.measurements, "trusted": np.array(trusted)}

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The lines of scan.csv."""
        return as_rows(self._columns())

    def __repr__(self) -> str:
        return as_text(self._columns())


def scan(
    model: Callable[[Any], Hamiltonian],
    values: Iterable[float],
    preset: str = "quick",
    *,
    observables: Mapping[str, Any] | None = None,
    n_samples: int | None = None,
    seed: int | None = None,
    out: PathLike | None = None,
    progress: bool = False,
    **changes: Any,
) -> Scan:
    """Train ``model(value)`` at each value, and measure it there.

    At each value, the network from the previous value competes with a new start. So the scan does
    not lag behind a level crossing.

    Parameters
    ----------
    observables
        A dictionary from names to anything that `measure` takes, or to a pair (list, ``combine``).
    n_samples
        The number of samples for each observable.
    out
        A folder for every run, scan.csv and scan.png. With the same folder, a scan continues and
        keeps the values that are already done.
    changes
        As for `train`.
    """
    if not callable(model) or not isinstance(values, Iterable):
        raise TypeError("a scan takes a function and its values: scan(lambda h: ..., [0.5, 1.0])")
    points, observables = list(values), checked_observables(observables, "value", "energy")
    checks.integer("the number of values", len(points))
    stored, seed = {} if out is None else runs_of_scan(Path(out)), checks.recorded_seed(seed)
    points += sorted(stored.keys() - {checks.number("a value of the scan", x) for x in points})
    models = [as_hamiltonian(model(value)) for value in points]
    rehearse(observables, models[0].space)
    if out is not None and not stored and any(Path(out).glob("scan.*")):
        raise FileExistsError(f"a scan would overwrite scan.csv or scan.png in {out}: move them")
    for value, path in stored.items():
        hamiltonian = RunFolder(path).stored("hamiltonian", models[points.index(value)])
        if not was_asked_for(RunFolder(path).read_settings(), hamiltonian, preset, changes):
            raise FileExistsError(f"{out} holds a scan with other settings: choose another folder")

    runs: list[Run] = []
    for index, (value, hamiltonian) in enumerate(zip(map(float, points), models, strict=True)):
        # The warnings are given below, with their values.
        with warnings.catch_warnings(action="ignore", category=checks.VMCWarning):
            if value in stored:
                runs.append(resume(stored[value], hamiltonian=hamiltonian, progress=progress))
                continue
            neighbour = runs[-1].psi if runs else None
            settings = planned(hamiltonian, preset, seed + index, None, neighbour, **changes)
            own = out and Path(out, "runs", repr(value))
            runs.append(run_planned(settings, own, False, progress))

    columns = {"energy": joined([run.energy for run in runs])}
    columns |= measure_each([run.psi for run in runs], observables, n_samples, seed)
    for value, run in zip(points, runs, strict=True):
        warn_of(f"at {value}, {doubt}" for doubt in run.energy.warnings)
    result = Scan(np.array(points, dtype=float), runs, columns)
    if out is not None:
        from ..plots.series import plot_scan, save_panels  # matplotlib is slow to import

        write_csv(Path(out, "scan.csv"), result.rows)
        save_panels(plot_scan, result, columns, Path(out, "scan.png"))
    return result
