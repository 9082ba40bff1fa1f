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
from ..support.interrupts import BEACON, stop_if_asked
from ..training.jobs import resume, train
from ..training.presets import preset
from ..training.recipe import Recipe
from ..weights.named import named_weight

Row = dict[str, Any]

CASE = ("n_sites", "weight", "beta", "alpha")  # trials that agree on these are repeats
_ENERGY = "energy", "energy_error", "exact_energy", "error_per_site", "variance"
MEASURED = (*_ENERGY, "tail_error", "tail_error_error", "spurious_mode", "n_samples")
_OF_THE_RUN = "n_rollbacks", "training_seconds", "message", "v_score", "trusted"
COLUMNS = (*CASE, "seed", "status", *MEASURED, *_OF_THE_RUN)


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
    is_alpha_chosen: bool = field(default=True, repr=False, compare=False)

    @property
    def name(self) -> str:
        """The name of its folder."""
        beta = "" if self.beta is None else f"-beta{self.beta}"
        return f"n{self.n_sites}-{self.weight}{beta}-alpha{self.alpha}-seed{self.seed}"

    def hamiltonian(self) -> Hamiltonian:
        """Its model."""
        return named_model(self.model, self.lattice or self.n_sites, **self.couplings)

    def recipe(self) -> Recipe:
        """Its settings. A trial is never extended, so that all trials have equal lengths."""
        is_named = self.weight != "mixture"
        weight = named_weight(self.weight, self.n_sites, self.beta) if is_named else None
        own = self.changes | {"weight": weight, "alpha": self.alpha, "patience": 1}
        return preset(self.preset, self.hamiltonian(), **own)

    def row(self, status: str, **values: Any) -> Row:
        """Its line of the CSV, with None for what is not given."""
        own = {name: getattr(self, name) for name in (*CASE, "seed")}
        return {**dict.fromkeys(COLUMNS), **own, "status": status, **values}

    def repeats(self, study: Path) -> list[RunFolder]:
        """The runs that a study's folder holds of this case, with any seed."""
        found = study.glob(f"{self.name.rpartition('seed')[0]}seed*/settings.json")
        return [RunFolder(path.parent) for path in sorted(found)]


def run_trial(trial: Trial, beacon: Path, threads: int) -> Row:
    """Start a trial in the folder of the ``beacon``, or continue from its checkpoint."""
    folder, repeats = beacon.with_name(trial.name), trial.repeats(beacon.parent)
    # It follows the stored recipe, which a retuned preset cannot change. Files hold no code.
    own, token = trial.recipe() if holds_code(trial.changes) else None, BEACON.set(beacon)
    try:
        stop_if_asked()
        with asking_for_threads(threads), blas_threads(threads):
            if RunFolder(folder).settings.exists():
                run = resume(folder, recipe=own)
            else:
                recipe = repeats[0].stored("recipe", own) if repeats else trial.recipe()
                run = train(trial.hamiltonian(), recipe, seed=trial.seed, out=folder)
    finally:
        BEACON.reset(token)
    result = run.report.as_dict()
    return trial.row(
        "done",
        **{name: result[name] for name in (*MEASURED, "v_score")},
        trusted=result["verdict"]["trusted"],
        n_rollbacks=run.n_rollbacks,
        training_seconds=round(run.seconds, 1),
        message="; ".join(result["warnings"]),
    )
