"""The space in which a quench runs: the start sets the sector, and H(t) must conserve it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..ansatz.base import Ansatz
from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.sectors import conserved_sectors
from ..hamiltonians.spaces import in_space
from ..lattices.sector import Sector, sector_of
from ..lattices.space import Space
from ..lattices.spins import as_spins
from ..support import checks


def space_for(models: Sequence[Hamiltonian], start: Any, chosen: Any = None) -> Space:
    """A network's own space, or the smallest that contains the start and that H(t) conserves.

    A run that is resumed has ``chosen`` its magnetization and parity already.
    """
    if isinstance(start, Ansatz):
        widest = max(models, key=lambda model: model.sector.size)
        widest.check_ansatz(start)
        return start.space or widest.space
    # A lattice that was guessed while the couplings were off would lack their bonds.
    space = max(models, key=lambda h: (h.space.is_lattice_named, n_flips(h))).space
    lattice = space.sector.lattice
    sectors = [sector_of(lattice, False, None)]
    if isinstance(start, str):
        checks.choice("start", start, ["x"])
    elif np.shape(start) in ((lattice.n_sites,), (1, lattice.n_sites)):
        spins = as_spins(np.reshape(start, (1, -1)), lattice.n_sites)
        own = [chosen] if chosen else [(int(spins.sum()), None), (None, int(spins.prod()))]
        sectors = [*(sector_of(lattice, False, *numbers) for numbers in own), *sectors]
    else:
        raise ValueError(
            f'a start is a network, "x", or one spin for each of the {lattice.n_sites} sites'
        )
    for sector in sectors:
        if all(_keeps(model, sector) for model in models):
            return replace(space, sector=sector, turned=())
    named = next(model for model in models if model.space.is_sector_named)
    raise ValueError(
        f"the start lies outside {named.sector}, or will leave it: give {named} no sector"
    )


def acting_in(space: Space, model: Hamiltonian) -> Hamiltonian:
    if not _keeps(model, space.sector):
        raise ValueError(
            f"the start lies in {space.sector}, and {model} does not keep it there: train the "
            "start in a space that holds the whole motion. If it comes from another quench, join "
            "the two in one function of the time"
        )
    return in_space(model, space)


def n_flips(model: Hamiltonian) -> int:
    return len({sites for sites, _ in model.traits.flips})


def _keeps(model: Hamiltonian, sector: Sector) -> bool:
    """Whether a state of that sector stays in it, and the model was not given another."""
    if model.space.is_sector_named or sector.is_like(model.sector):
        return sector.is_like(model.sector)
    kept = conserved_sectors(model)[0]
    return sector.is_whole or kept.magnetization is not None or bool(sector.parity and kept.parity)
