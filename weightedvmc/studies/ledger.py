"""A study's record, which restricts it to one model and, at each size, to one recipe."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..hamiltonians.models import MODELS
from ..storage.descriptions import describe, rebuild
from ..storage.files import blaming, read_json, write_csv, write_json
from ..storage.migration import upgraded_study
from .summary import Study
from .trials import CASE, COLUMNS, Row, Trial

_ASKED = "preset", "model", "couplings", "changes", "lattice"


class Ledger:
    """study.json: what was asked for at each of the ``sizes``, and the ``rows`` of the tables."""

    def __init__(self, folder: Path, trials: Sequence[Trial]) -> None:
        self.folder, self.path = folder, folder / "study.json"
        self.sizes: dict[str, Any] = {}
        self.rows: dict[str, Row] = {}
        if self.path.exists():
            self._read()
        self.trials = [self._as_begun(trial) for trial in trials]
        for trial in {trial.n_sites: trial for trial in self.trials}.values():
            self._check_runs(trial)
        for name in () if self.path.exists() else ("trials.csv", "summary.csv", "energies.png"):
            if (folder / name).exists():
                raise FileExistsError(f"a study would overwrite {folder / name}: move that file")
        self.record({x.name: x.row("unfinished") for x in self.trials if x.name not in self.rows})

    def _read(self) -> None:
        stored = read_json(self.path)
        with blaming(self.path, "is not the record of a study"):
            stored = upgraded_study(stored)
            self.sizes = stored["sizes"]
            for name, row in stored["rows"].items():
                self.rows[name] = {**dict.fromkeys(COLUMNS), **row, "status": row["status"]}
            Study(list(self.rows.values())).summary()  # which fails unless they hold numbers

    def record(self, rows: dict[str, Row]) -> None:
        """Store these trials' rows, and write the tables again."""
        self.rows |= rows
        write_json(self.path, {"sizes": self.sizes, "rows": self.rows})
        write_csv(self.folder / "trials.csv", list(self.rows.values()))
        write_csv(self.folder / "summary.csv", Study(list(self.rows.values())).summary())

    def _as_begun(self, trial: Trial) -> Trial:
        """Check a trial against the first of its size, and give it that lattice and alpha."""
        asked = describe({name: getattr(trial, name) for name in _ASKED})
        first = self.sizes.setdefault(str(trial.n_sites), asked)
        lattice = rebuild(first["lattice"])
        if (
            any(first[name] != asked[name] for name in ("preset", "couplings", "changes"))
            or _graph(lattice) != _graph(trial.lattice)
            or any(_model(size) != _model(asked) for size in self.sizes.values())
        ):
            raise _another(self.folder)
        alpha = trial.alpha if trial.is_alpha_chosen else first.setdefault("alpha", trial.alpha)
        return replace(trial, lattice=lattice, alpha=alpha)

    def _check_runs(self, one: Trial) -> None:
        """A trial follows the stored run of another seed. If there is none it gets the current
        recipe, so all the runs of its size must have that too. So must a run that the record has
        lost."""
        done = {name for name, row in self.rows.items() if row["status"] == "done"}
        asked = [trial for trial in self.trials if trial.n_sites == one.n_sites]
        is_new = any(trial.name not in done and not trial.repeats(self.folder) for trial in asked)
        rows = [row for row in self.rows.values() if row["n_sites"] == one.n_sites]
        for case in Study(rows + [trial.row("asked") for trial in asked]).cases():
            own = replace(one, **{name: case[0][name] for name in CASE})
            runs = own.repeats(self.folder)
            if is_new and not runs and any(row["status"] == "done" for row in case):
                raise _another(self.folder)  # we cannot check, since those runs were deleted
            for run in (run for run in runs if is_new or run.path.name not in self.rows):
                stored, today = run.read_settings(), describe(own.recipe())
                is_alike = stored["hamiltonian"] == describe(own.hamiltonian())
                if not is_alike or today | stored["recipe"] != today:
                    raise _another(run.path)


def _graph(lattice: Any) -> Any:
    return lattice and describe(lattice) | {"permutations": None}


def _model(asked: dict[str, Any]) -> Any:
    """No column names the model, so all sizes share it. Its defaults are filled in here."""
    build, coupling = MODELS[asked["model"]]
    default = inspect.signature(build).parameters[coupling].default
    return asked["model"], {coupling: default} | asked["couplings"]


def _another(path: Path) -> FileExistsError:
    return FileExistsError(
        f"{path} holds a study with another model or recipe, or another lattice: choose another "
        "folder"
    )
