"""A study's record, which decides how it goes on."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..storage.descriptions import describe
from ..storage.files import FileFormatError, read_json, write_json
from ..storage.folder import RunFolder
from ..support.doubts import warn_of
from .summary import Study, write_csv
from .trials import CASE, COLUMNS, Row, Trial, leaves_alpha_to_the_preset

# The alphas that format 1 gave by default, which it did not mark.
_FIRST_ALPHAS = {"quick": (16,), "accurate": (24, 32, 48)}


def _read_entries(path: Path) -> dict[str, Any]:
    content = read_json(path)
    try:
        for entry in content["trials"].values():
            for name in ("settings", "row"):
                entry[name]
            for name in (*CASE, "seed", "status"):
                entry["row"][name]
    except (KeyError, TypeError, AttributeError) as error:
        raise FileFormatError(f"{path} is not the record of a study: it lacks {error}") from None
    return dict(content["trials"])


class Ledger:
    """study.json, which holds each trial's settings and row, and the tables made from it."""

    def __init__(self, folder: Path, trials: Sequence[Trial]) -> None:
        self.folder, self.path = folder, folder / "study.json"
        self.entries = _read_entries(self.path) if self.path.exists() else {}
        self.trials = [self._with_stored_alpha(trial) for trial in trials]
        self._warn_of_another_recipe()
        for trial in self.trials:
            settings = describe([trial.preset, trial.model, trial.couplings, trial.changes])
            settings += [] if trial.lattice is None else [describe(trial.lattice)]
            self.entries.setdefault(
                trial.name, {"settings": settings, "row": trial.row("unfinished")}
            )
            if leaves_alpha_to_the_preset(trial):
                self.entries[trial.name]["default_alpha"] = True
            # Rows are averaged by N, weight, β and α, so these must agree on all else.
            for entry in self.entries.values():
                if entry["row"]["n_sites"] == trial.n_sites and entry["settings"] != settings:
                    raise FileExistsError(
                        f"{folder} holds a study with another model or recipe, or another lattice: "
                        "choose another folder"
                    )
        self._write()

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

    def _warn_of_another_recipe(self) -> None:
        """More seeds take their case's stored recipe, but a new case has only today's."""
        rows = {name: entry["row"] for name, entry in self.entries.items()}
        cases = {tuple(row[key] for key in CASE) for row in rows.values()}
        new = {t.n_sites: t for t in self.trials if tuple(getattr(t, k) for k in CASE) not in cases}
        for name, row in rows.items():
            if trial := new.pop(row["n_sites"], None):
                today = describe(replace(trial, **{key: row[key] for key in CASE}).recipe())
                with contextlib.suppress(OSError, ValueError):  # it has not begun, or holds code
                    if describe(RunFolder(self.folder / name).stored("recipe")) != today:
                        message = (
                            f"{name} was trained with another recipe than {trial.name} will be"
                        )
                        warn_of([f"{message}, so compare them in a new folder"], stacklevel=4)

    def row(self, trial: Trial) -> Row:
        return {**dict.fromkeys(COLUMNS), **self.entries[trial.name]["row"]}

    def record(self, trial: Trial, row: Row) -> None:
        self.entries[trial.name]["row"] = row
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
