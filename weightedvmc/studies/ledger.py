"""A study's record, which decides how it goes on."""

import hashlib
import inspect
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..hamiltonians.models import MODELS
from ..storage.descriptions import describe, rebuild
from ..storage.files import FileFormatError, check_numbers, read_json, write_csv, write_json
from ..storage.folder import RunFolder
from ..support import checks
from ..training.presets import preset
from .summary import Study
from .trials import CASE, COLUMNS, MEASURED, Row, Trial, leaves_alpha_to_the_preset

# The alphas that format 1 gave by default, which it did not mark.
_FIRST_ALPHAS = {"quick": (16,), "accurate": (24, 32, 48)}


def _read_entries(path: Path) -> dict[str, Any]:
    content = read_json(path)
    try:
        for entry in content["trials"].values():
            (_, _, _, _, *_), row = entry["settings"], entry["row"]
            for name in (*CASE, "seed", "status"):
                row[name]
            done = ("energy", "energy_error") if row["status"] == "done" else ()
            given = (name for name in ("beta", *MEASURED) if row.get(name) is not None)
            check_numbers(path, row, {"n_sites", "alpha", "seed", *done, *given})
    except FileFormatError:
        raise
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise FileFormatError(f"{path} is not the record of a study: it lacks {error}") from None
    return dict(content["trials"])


def _case(row: Row) -> Row:
    return {name: row[name] for name in CASE}


def _digest(recipe: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:16]


def _same_bonds(one: Any, other: Any) -> bool:
    names = "bonds", "weights", "colours"
    return all(describe(getattr(one, name)) == describe(getattr(other, name)) for name in names)


def _settings(trial: Trial) -> list[Any]:
    lattice = [] if trial.lattice is None else [trial.lattice]
    return describe([trial.preset, trial.model, trial.couplings, trial.changes, *lattice])


def _model(settings: list[Any]) -> tuple[str, dict[str, Any]]:
    """Its name, and its couplings with their default filled in."""
    build, own = MODELS[checks.choice("model", settings[1], MODELS)]
    return settings[1], {own: inspect.signature(build).parameters[own].default} | settings[2]


class Ledger:
    """study.json, which holds each trial's settings and row, and the tables made from it."""

    def __init__(self, folder: Path, trials: Sequence[Trial]) -> None:
        self.folder, self.path = folder, folder / "study.json"
        self.entries = _read_entries(self.path) if self.path.exists() else {}
        self._check_tables()
        self.trials = [self._with_stored_alpha(self._on_stored_lattice(each)) for each in trials]
        self._check_unlisted_runs()
        self._check_one_recipe()
        for trial in self.trials:
            settings = _settings(trial)
            self.entries.setdefault(
                trial.name, {"settings": settings, "row": trial.row("unfinished")}
            )
            if leaves_alpha_to_the_preset(trial):
                self.entries[trial.name]["default_alpha"] = True
            # Rows are averaged by N, weight, β and α, so these must agree on all else. And no
            # column names the model.
            for entry in self.entries.values():
                is_alike = entry["row"]["n_sites"] != trial.n_sites or entry["settings"] == settings
                if not is_alike or _model(entry["settings"]) != _model(settings):
                    raise self._another(folder)
        self._write()

    @staticmethod
    def _another(path: Path) -> FileExistsError:
        return FileExistsError(
            f"{path} holds a study with another model or recipe, or another lattice: choose "
            "another folder"
        )

    def _check_tables(self) -> None:
        """A file with one of our names is replaced only if we wrote it."""
        is_study = self.path.exists()
        for name in ("trials.csv", "summary.csv", "energies.png"):
            if not (path := self.folder / name).exists():
                continue
            if path.suffix == ".csv":  # a spreadsheet may have saved it again
                start = re.findall(rb"[a-z_]+", path.read_bytes()[:400].replace(b"\0", b""))[:5]
                is_study = b",".join(start).decode() in (
                    ",".join((*CASE, fifth)) for fifth in ("seed", "quantity")
                )
            if not is_study:
                raise FileExistsError(
                    f"a study would overwrite {path}, which it did not write: move that file, or "
                    "choose another folder"
                )

    def _check_unlisted_runs(self) -> None:
        """A run that study.json has lost would be taken up again, so it has to be this study's."""
        by_size = {trial.n_sites: trial for trial in self.trials}
        for path in self.folder.glob("n*-alpha*-seed*/settings.json"):
            size = path.parent.name[1:].partition("-")[0]
            if path.parent.name in self.entries or not (
                trial := by_size.get(size.isdecimal() and int(size))
            ):
                continue
            stored = RunFolder(path.parent).read_settings()
            changes = describe({key: x for key, x in trial.changes.items() if x is not None})
            if stored["hamiltonian"] != describe(trial.hamiltonian()) or any(
                stored["recipe"].get(key, value) != value for key, value in changes.items()
            ):
                raise self._another(path.parent)

    def _on_stored_lattice(self, trial: Trial) -> Trial:
        """A graph goes on with the symmetry that it had when the study began."""
        for entry in self.entries.values() if trial.lattice else ():
            for stored in rebuild(entry["settings"][4:]):
                if _same_bonds(stored, trial.lattice) and describe(stored) != describe(
                    trial.lattice
                ):
                    trial = replace(trial, lattice=stored)
                    alpha = preset(trial.preset, trial.hamiltonian()).alpha
                    return (
                        replace(trial, alpha=alpha) if leaves_alpha_to_the_preset(trial) else trial
                    )
            if entry["row"]["n_sites"] == trial.n_sites:
                break
        return trial

    def _with_stored_alpha(self, trial: Trial) -> Trial:
        """One that leaves α to the preset gets what the preset gave when the study began."""
        alphas = [
            row["alpha"]
            for entry in self.entries.values()
            if (row := entry["row"])["n_sites"] == trial.n_sites
            if entry.get("default_alpha")
            or row["alpha"] == trial.alpha
            or ("trusted" not in row and row["alpha"] in _FIRST_ALPHAS.get(trial.preset, ()))
        ]
        is_open = leaves_alpha_to_the_preset(trial) and alphas and trial.alpha not in alphas
        return replace(trial, alpha=alphas[0]) if is_open else trial

    def _check_one_recipe(self) -> None:
        """A trial follows the stored run of another seed. With none it gets today's recipe, so
        the trials that it is averaged or compared with must have had that too."""
        rows = {name: entry["row"] for name, entry in self.entries.items()}
        done = {name for name, row in rows.items() if row["status"] == "done"}
        stored = {name for name in rows if RunFolder(self.folder / name).settings.exists()}
        followed = [_case(rows[name]) for name in stored]
        waiting = (each for each in self.trials if each.name not in done)
        new = {each.n_sites: each for each in waiting if _case(vars(each)) not in followed}
        for name in sorted(done | stored):
            if trial := new.get(rows[name]["n_sites"]):
                today = describe(replace(trial, **_case(rows[name])).recipe())
                had = (
                    self._recipe(name, today)
                    if name in stored
                    else self.entries[name].get("recipe")
                )
                if had != _digest(today):
                    raise self._another(self.folder)

    def _recipe(self, name: str, today: dict[str, Any]) -> str:
        """The digest of a trial's recipe, which outlasts the trial's folder."""
        run = RunFolder(self.folder / name)
        return _digest(today | (run.read_settings()["recipe"] if run.settings.exists() else {}))

    def row(self, trial: Trial) -> Row:
        return {**dict.fromkeys(COLUMNS), **self.entries[trial.name]["row"]}

    def record(self, trial: Trial, row: Row) -> None:
        self.entries[trial.name]["row"] = row
        if row["status"] == "done":
            self.entries[trial.name]["recipe"] = self._recipe(trial.name, describe(trial.recipe()))
        self._write()

    def _study(self) -> Study:
        return Study(
            [{name: entry["row"].get(name) for name in COLUMNS} for entry in self.entries.values()]
        )

    def _write(self) -> None:
        write_json(self.path, {"trials": self.entries})
        write_csv(self.folder / "trials.csv", self._study().rows)
        write_csv(self.folder / "summary.csv", self._study().summary())

    def draw(self) -> None:
        from matplotlib.figure import Figure  # slow to import

        from ..plots import save_figure
        from .box_plot import plot_study

        study = self._study()
        figure = Figure(figsize=(max(5, 1.3 * len(study.cases()) + 1), 4.5), layout="constrained")
        plot_study(study, figure.subplots())
        save_figure(figure, self.folder / "energies.png")
