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
from ..measurement.statistics import Measurement
from ..measurement.suitability import certain_doubts
from ..measurement.tables import as_rows, as_text, checked_observables, joined, measure_each
from ..storage.files import PathLike, write_csv
from ..storage.folder import RunFolder
from ..support import checks
from ..support.arrays import Array
from ..support.doubts import warn_of
from ..training.jobs import Run, resume, train

_CHOOSES_A_START = ("alpha", "kind", "scale", "jastrow", "warm_up", "pilot_iterations")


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
    points, observables = list(values), checked_observables(observables, "value", "energy")
    grid = np.array([checks.number("a value of the scan", value) for value in points])
    checks.integer("the number of values", len(points))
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

    columns = {"energy": joined([run.energy for run in runs])}
    columns |= measure_each([run.psi for run in runs], observables, n_samples, seed)
    for value, run in zip(points, runs, strict=True):
        warn_of(f"at {value}, {doubt}" for doubt in run.energy.warnings)
    result = Scan(grid, runs, columns)
    if out is not None:
        from ..plots.series import plot_scan, save_panels  # matplotlib is slow to import

        write_csv(Path(out, "scan.csv"), result.rows)
        save_panels(plot_scan, result, columns, Path(out, "scan.png"))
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
