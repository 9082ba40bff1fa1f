"""One trial of a study: what it is, and how a worker runs it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.models import named_model
from ..kernels.threads import asking_for_threads
from ..lattices.lattice import Lattice
from ..storage.descriptions import holds_code
from ..storage.folder import RunFolder
from ..support.blas import blas_threads
from ..support.interrupts import stopping_when
from ..training.jobs import resume, train
from ..training.presets import preset
from ..training.recipe import Recipe
from ..weights.named import named_weight

Row = dict[str, Any]

CASE = ("n_sites", "weight", "beta", "alpha")  # trials that agree on these are repeats
MEASURED = (
    "energy",
    "energy_error",
    "exact_energy",
    "error_per_site",
    "variance",
    "tail_error",
    "tail_error_error",
    "spurious_mode",
    "n_samples",
)
COLUMNS = (
    *CASE,
    "seed",
    "status",
    *MEASURED,
    "n_rollbacks",
    "training_seconds",
    "message",
    "v_score",
    "trusted",
)


@dataclass(frozen=True)
class Trial:
    """A point of the grid and a seed. A ``weight`` of "mixture" is the preset's own."""

    n_sites: int
    weight: str
    beta: float | None
    alpha: int
    seed: int
    preset: str = "quick"
    model: str = "heisenberg"
    couplings: dict[str, float] = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)
    lattice: Lattice | None = None  # a ring
    _is_alpha_chosen: bool = field(default=True, repr=False, compare=False)

    @property
    def name(self) -> str:
        """The name of its folder."""
        beta = "" if self.beta is None else f"-beta{self.beta}"
        return f"n{self.n_sites}-{self.weight}{beta}-alpha{self.alpha}-seed{self.seed}"

    def hamiltonian(self) -> Hamiltonian:
        """Its model."""
        return named_model(self.model, self.lattice or self.n_sites, **self.couplings)

    def recipe(self) -> Recipe:
        """Its settings. It never goes on by itself, so that all trials have equal lengths."""
        weight = (
            None if self.weight == "mixture" else named_weight(self.weight, self.n_sites, self.beta)
        )
        own = self.changes | {"weight": weight, "alpha": self.alpha, "patience": 1}
        return preset(self.preset, self.hamiltonian(), **own)

    def row(self, status: str, **values: Any) -> Row:
        """Its line of the CSV, with None for what is not given."""
        own = {name: getattr(self, name) for name in (*CASE, "seed")}
        return {**dict.fromkeys(COLUMNS), **own, "status": status, **values}


def leaves_alpha_to_the_preset(trial: Trial) -> bool:
    return not trial._is_alpha_chosen


def run_trial(trial: Trial, folder: Path, threads: int, beacon: Path | None = None) -> Row:
    """Start a trial, or carry on from its checkpoint. It stops once the file ``beacon`` goes."""
    # A worker that does not share the study's folder cannot see the beacon at all.
    watched = beacon if (folder.parent / "study.json").exists() else None
    with (
        asking_for_threads(threads),
        blas_threads(threads),
        stopping_when(lambda: watched is not None and not watched.exists()),
    ):
        # The stored recipe, which a retuned preset cannot change, unless it holds code.
        own = trial.recipe() if holds_code(trial.changes) else None
        repeats = sorted(
            folder.parent.glob(f"{folder.name.rpartition('seed')[0]}seed*/settings.json")
        )
        if RunFolder(folder).settings.exists():
            run = resume(folder, recipe=own)
        else:
            recipe = (
                RunFolder(repeats[0].parent).stored("recipe", own) if repeats else trial.recipe()
            )
            run = train(trial.hamiltonian(), recipe, seed=trial.seed, out=folder)
    result = run.report.as_dict()
    return trial.row(
        "done",
        **{name: result[name] for name in MEASURED},
        v_score=result["v_score"],
        trusted=result["verdict"]["trusted"],
        n_rollbacks=run.n_rollbacks,
        training_seconds=round(run.seconds, 1),
        message="; ".join(result["warnings"]),
    )
