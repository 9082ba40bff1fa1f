"""The race of sectors and given starts: a short run of each, and a full run of the best few."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import candidate_sectors, is_isotropic
from ..hamiltonians.spaces import in_basis_of, in_space
from ..lattices.space import Space
from ..measurement.suitability import certain_doubts
from .loop import JudgedLoop, WeightedVMC
from .race import Entrant, race
from .recipe import Recipe
from .stages import Job, run_stages
from .starts import has_momentum

SHORT = 0.15  # of a whole run
_MOST_AT_FIRST = 8  # sectors that are tried before the search follows the energy downhill
# The extra error allowed in a short run, relative to the energy's depth: without and with signs.
_SLACK, _SLACK_WITH_SIGNS = 1e-3, 1e-2


class Contender(Entrant):
    """A sector, and perhaps a start in it. Its second run is a full one, from the beginning."""

    def __init__(
        self, hamiltonian: Hamiltonian, start: Ansatz | None, recipe: Recipe, job: Job, name: str
    ) -> None:
        self.recipe, self.start, self.seconds = recipe, start, 0.0

        def run(earlier: WeightedVMC | None) -> WeightedVMC:
            length, share = ("whole", 1.0) if earlier else ("short", SHORT)
            label = f"{hamiltonian.sector},"
            own = job.inside("sectors", f"{name}-{length}", label=label, share=share)
            vmc = job.new_loop(recipe, hamiltonian, job.seed, start, JudgedLoop)
            self.seconds += run_stages(vmc, recipe, own, start is not None)
            return vmc

        self.is_whole = False
        super().__init__(run, 2)

    def _take(self, vmc: WeightedVMC) -> None:
        self.is_whole = hasattr(self, "vmc")
        super()._take(vmc)

    def is_replaced_by(self, energy: float) -> bool:
        return True

    def expected_fall(self) -> float:
        slack = _SLACK_WITH_SIGNS if self.vmc.hamiltonian.traits.signs_remain else _SLACK
        return 3 * (super().expected_fall() + self.error) + slack * self.depth

    def row(self) -> dict[str, Any]:
        """Its line of the report."""
        where = {"sector": str(self.vmc.hamiltonian.sector), "iterations": self.vmc.iteration}
        return where | {
            "energy": self.energy,
            "energy_error": self.error,
            "variance": self.variance,
        }


def searched(hamiltonian: Hamiltonian, space: Space | None) -> Hamiltonian:
    """H in the sector of this space, if any, which a search has chosen and not the user."""
    if space is None:
        return hamiltonian
    sector = replace(space.sector, lattice=hamiltonian.sector.lattice)
    known: dict = {"is_sector_named": False, "is_sector_searched": True}
    return in_space(hamiltonian, replace(hamiltonian.space, sector=sector, **known))


def sectors_to_search(
    recipe: Recipe, hamiltonian: Hamiltonian, start: Ansatz | None, is_any_sector: bool
) -> list[Hamiltonian]:
    """H in each sector that may hold the state. A trained ``start`` keeps its own."""
    if is_any_sector:
        if start is not None:
            raise ValueError(
                'an ansatz belongs to one sector: leave out either it or sector="lowest"'
            )
        hamiltonian = in_space(hamiltonian, replace(hamiltonian.space, is_sector_named=False))
    elif hamiltonian.sector.is_whole and recipe.moves is not None:  # they may leave any sector
        return [hamiltonian]
    if isinstance(start, Ansatz) and (space := start.space):
        others = (each.sector for each in candidate_sectors(hamiltonian, excited=True))
        is_own = space.sector.is_like(hamiltonian.sector)
        is_kept = not is_own and any(space.sector.is_like(other) for other in others)
        return [searched(hamiltonian, space) if is_kept else hamiltonian]
    if start is not None and hamiltonian.sector.is_whole:
        return [hamiltonian]
    # Every level of an isotropic H has a member in the least magnetized sector.
    is_anywhere = bool(recipe.orthogonal_to) and (is_any_sector or not is_isotropic(hamiltonian))
    sectors = candidate_sectors(hamiltonian, is_anywhere)
    if recipe.momentum_index is None:
        return sectors
    return [each for each in sectors if has_momentum(each, recipe.momentum_index)] or sectors[:1]


def can_start(hamiltonian: Hamiltonian, psi: Any) -> bool:
    """Whether a trained network has the lattice, the sector, the signs and the freedom for H."""
    is_here = psi.space.sector == hamiltonian.sector
    return is_here and not certain_doubts(in_basis_of(hamiltonian, psi), psi)


def length_of_search(n_contenders: int) -> float:
    """About how many whole runs it takes."""
    return 2 + SHORT * min(n_contenders, 2 * _MOST_AT_FIRST) if n_contenders > 1 else 1


def search(
    sectors: list[Hamiltonian],
    start: Ansatz | None,
    neighbour: Ansatz | None,
    recipe_for: Callable[[Hamiltonian, Ansatz | None], Recipe],
    job: Job,
) -> tuple[Contender, list[Contender]]:
    """The winner, with a whole run done, and all that ran.

    If there are many sectors, it tries a few evenly spaced ones, and then refines near the lowest.
    """
    tried: dict[int, Contender] = {}
    stride = -(-(len(sectors) - 1) // _MOST_AT_FIRST) or 1
    wanted = {*range(0, len(sectors), stride), len(sectors) - 1}
    while wanted or stride > 1:
        for index in sorted(wanted):
            own = sectors[index]
            tried[index] = Contender(own, start, recipe_for(own, start), job, str(index))
        best, stride = min(tried, key=lambda index: tried[index].energy), -(-stride // 2)
        wanted = {best - stride, best + stride} & set(range(len(sectors))) - tried.keys()
    entrants = [tried[index] for index in sorted(tried)]
    for own in sectors if neighbour else ():
        if neighbour and can_start(own, neighbour):
            entrants.append(Contender(own, neighbour, recipe_for(own, neighbour), job, "neighbour"))

    while (winner := race(entrants)[0]).n_rounds_left:
        winner.advance()
    finished = [each for each in entrants if each.is_whole]
    if not finished:
        raise next(each.failure for each in entrants if each.failure)
    return min(finished, key=Contender.score), [each for each in entrants if hasattr(each, "vmc")]
