"""One model at many values of a coupling, each started from its neighbour."""

import secrets
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..hamiltonians.base import Hamiltonian, in_basis_of
from ..hamiltonians.couplings import as_hamiltonian
from ..measurement.means import measure
from ..measurement.statistics import Measurement, with_error
from ..measurement.suitability import certain_doubts
from ..storage.files import PathLike
from ..storage.folder import RunFolder
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from ..training.jobs import Run, resume, train
from .summary import write_csv

_CHOOSES_A_START = ("alpha", "kind", "scale", "jastrow", "warm_up", "pilot_iterations")


@dataclass(frozen=True, repr=False)
class Scan:
    """For each of the ``values``, one of the ``runs``, as `train` returns it.

    ``measurements`` has the "energy" and each observable by its name, with an entry for each value.
    """

    values: Array
    runs: list[Run]
    measurements: dict[str, Measurement]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The lines of scan.csv."""
        rows = [{"value": value} for value in self.values.tolist()]
        for index, (row, run) in enumerate(zip(rows, self.runs, strict=True)):
            for name, found in self.measurements.items():
                row |= {name: found.mean[index].item(), f"{name}_error": found.error[index].item()}
            row["trusted"] = bool(run.report.verdict and run.report.verdict.trusted)
        return rows

    def __repr__(self) -> str:
        lines = [["value", *self.measurements, "trusted"]]
        for row in self.rows:
            cells = [with_error(row[name].real, row[f"{name}_error"]) for name in self.measurements]
            lines.append([f"{row['value']:g}", *cells, "yes" if row["trusted"] else "NO"])
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)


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

    A start from the neighbour lags behind a level crossing. So the scan goes through the values
    from each end, and keeps the lower energy at each.

    Parameters
    ----------
    observables
        By name: what `measure` takes, or a pair of a list and its ``combine``.
    n_samples
        For each of those.
    out
        A folder for every run, scan.csv and scan.png. Given it again, a scan carries on.
    changes
        As for `train`.
    """
    if not callable(model) or not isinstance(values, Iterable):
        raise TypeError("a scan takes a function and its values: scan(lambda h: ..., [0.5, 1.0])")
    points, observables = list(values), dict(observables or {})
    grid = np.array([checks.number("a value of the scan", value) for value in points])
    checks.integer("the number of values", len(points))
    if "energy" in observables or "value" in observables:
        raise ValueError('the table has the columns "value" and "energy": choose other names')
    models = [as_hamiltonian(model(value)) for value in points]
    seed = secrets.randbits(32) if seed is None else checks.integer("seed", seed, minimum=0)
    if out is not None and not Path(out, "up").is_dir() and any(Path(out).glob("scan.*")):
        raise FileExistsError(f"a scan would overwrite scan.csv or scan.png in {out}: move them")

    found: list[list[Run]] = [[] for _ in points]
    order = list(range(len(points)))
    for way, indices in (("up", order), ("down", order[::-1]))[: len(points)]:
        last = None
        for index in indices:
            folder = None if out is None else Path(out, way, repr(float(grid[index])))
            with warnings.catch_warnings():  # those of the runs that are kept are given below
                warnings.simplefilter("ignore", checks.VMCWarning)
                options = {"seed": seed + 2 * index + (way == "down"), "progress": progress}
                last = _point(models[index], last, folder, preset, changes, options)
            found[index].append(last)
    runs = [min(two, key=lambda run: (run.energy.spurious_mode, run.energy.mean)) for two in found]

    columns: dict[str, list[Any]] = {"energy": [run.energy for run in runs]}
    for name, wanted in observables.items():
        wanted, combine = wanted if isinstance(wanted, tuple) else (wanted, None)
        columns[name] = [measure(r.psi, wanted, n_samples, r.seed, combine=combine) for r in runs]
    for value, run in zip(points, runs, strict=True):
        warn_of(f"at {value}, {doubt}" for doubt in run.energy.warnings)
    result = Scan(grid, runs, {name: _joined(column) for name, column in columns.items()})
    if out is not None:
        _write(result, Path(out))
    return result


def _point(
    hamiltonian: Hamiltonian,
    neighbour: Run | None,
    folder: Path | None,
    preset: str,
    changes: dict[str, Any],
    options: dict[str, Any],
) -> Run:
    if folder is not None and RunFolder(folder).settings.exists():
        return resume(folder, hamiltonian=hamiltonian, progress=options["progress"])
    # A network that lacks the size, the signs or the freedom for this point would only mislead.
    if neighbour and "sector" not in changes and _suits(hamiltonian, neighbour.psi):
        changes = {key: x for key, x in changes.items() if key not in _CHOOSES_A_START}
        options = options | {"ansatz": neighbour.psi}
    return train(hamiltonian, preset, out=folder, **options, **changes)


def _suits(hamiltonian: Hamiltonian, psi: Any) -> bool:
    is_here = psi.lattice == hamiltonian.sector.lattice
    return is_here and not certain_doubts(in_basis_of(hamiltonian, psi), psi)


def _joined(column: list[Any]) -> Measurement:
    mean, error = (np.array([getattr(each, name) for each in column]) for name in ("mean", "error"))
    if mean.ndim > 1:
        raise ValueError("an observable of a scan is one number: give each its own name")
    doubts = tuple(dict.fromkeys(doubt for each in column for doubt in each.warnings))
    return Measurement(mean, error, column[0].n_samples, doubts)


def _write(result: Scan, folder: Path) -> None:
    from matplotlib.figure import Figure  # slow to import

    from ..plots import plot_scan, save_figure

    write_csv(folder / "scan.csv", result.rows)
    figure = Figure(figsize=(4 * len(result.measurements), 3.5), layout="constrained")
    axes = figure.subplots(1, len(result.measurements), squeeze=False)[0]
    for name, ax in zip(result.measurements, axes, strict=True):
        plot_scan(result, name, ax)
    save_figure(figure, folder / "scan.png")
