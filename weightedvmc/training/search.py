"""Finding the sector of the ground state: a short run in each, and a whole one in the best few."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..hamiltonians.base import Hamiltonian, traits_of
from ..hamiltonians.operator import in_space
from ..hamiltonians.sectors import conserved_sectors, in_sector
from ..lattices.sector import Sector
from ..lattices.space import space_of
from ..measurement.energy import measure_energy
from ..storage.folder import RunFolder
from ..support.checks import VMCWarning
from .guard import DivergenceError
from .loop import JudgedLoop, WeightedVMC
from .recipe import Recipe, cold_loop, train_loop

SHORT = 0.15  # of the iterations
_CLOSE = 0.01  # of the energy's depth, by which a short run may be above its sector's best


@dataclass(frozen=True)
class Entrant:
    """A finished run in one sector, and its line of the report."""

    vmc: WeightedVMC
    recipe: Recipe
    row: dict[str, Any]


def searched(hamiltonian: Hamiltonian, sector: Sector) -> Hamiltonian:
    """H in a sector that a search has chosen, and so not the user."""
    known = {"is_sector_named": False, "is_sector_searched": True}
    return in_space(hamiltonian, replace(space_of(hamiltonian), sector=sector, **known))


def search_sectors(
    hamiltonian: Hamiltonian,
    recipe_for: Callable[[Hamiltonian, float], Recipe],
    seed: int,
    folder: RunFolder | None,
    progress: bool,
) -> tuple[Entrant, list[dict[str, Any]], float]:
    """The lowest run, a row for each sector, and the seconds of training.

    ``recipe_for`` takes H in a sector and a share of the iterations. Only energies decide.
    """
    times, failures, traits = [], [], traits_of(hamiltonian)

    def enter(sector: Sector, share: float) -> Entrant | None:
        own, inner, seconds = searched(hamiltonian, sector), None, 0.0
        recipe = recipe_for(own, share)
        vmc = cold_loop(recipe, own, seed, kind=JudgedLoop)
        if folder is not None:
            name = f"{'short' if share < 1 else 'whole'}-{sector.parity or sector.magnetization}"
            (inner := RunFolder(folder.sectors / name)).path.mkdir(parents=True, exist_ok=True)
            seconds = inner.load(vmc)
        try:
            times.append(train_loop(vmc, recipe, seed, inner, seconds, progress, f"{sector},"))
        except DivergenceError as error:
            failures.append(error)
            if share == 1:
                return None
        found = measure_energy(own, vmc.psi, 2000 if share < 1 else 20_000, seed)
        row = {"sector": str(sector), "iterations": vmc.iteration, "energy": found.mean}
        return Entrant(vmc, recipe, row | {"energy_error": found.error, "variance": found.variance})

    sectors = conserved_sectors(hamiltonian)
    everywhere = traits_of(in_sector(hamiltonian, None))  # within one sector, a field is constant
    if everywhere.keeps(np.arange(hamiltonian.n_sites), traits.unrotated, turn=-1):
        sectors = [sector for sector in sectors if (sector.magnetization or 0) >= 0]
    with warnings.catch_warnings():  # the winner's are given later
        warnings.simplefilter("ignore", VMCWarning)
        runs: dict[Sector, Any] = {sector: enter(sector, SHORT) for sector in sectors}
        whole: dict[Sector, Entrant] = {}
        for sector in sorted(sectors, key=lambda sector: runs[sector].row["energy"]):
            best, row = min(run.row["energy"] for run in runs.values()), runs[sector].row
            # Some level lies within one standard deviation of a state's energy.
            reach = row["variance"] ** 0.5 + _CLOSE * abs(best - traits.infinite_temperature_energy)
            if (not whole or row["energy"] - reach <= best) and (entrant := enter(sector, 1)):
                runs[sector] = whole[sector] = entrant
    if not whole:
        raise failures[-1]
    winner = min(whole.values(), key=lambda entrant: entrant.row["energy"])
    return winner, [run.row for run in runs.values()], sum(times)
