"""Two more models on any lattice, in Pauli units, and the names of all three."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..lattices.geometry import pairs_by_distance
from ..lattices.lattice import Lattice
from ..lattices.sector import sector_of
from ..support import checks
from ..support.arguments import arguments_of
from ..support.doubts import warn_of
from .base import Hamiltonian
from .couplings import CouplingHamiltonian
from .heisenberg import Heisenberg
from .lists import rows_for, times, with_couplings


class J1J2(CouplingHamiltonian):
    """The frustrated model H = Σ σᵢ·σⱼ over the bonds + j2 Σ σᵢ·σⱼ over second neighbours.

    The Marshall rotation leaves the second-neighbour exchange positive, so for ``j2 > 0`` the
    ground state can change sign and needs complex parameters. ``second_neighbours`` is a list of
    pairs. By default they are the next nearest sites by ``lattice.distances``, with each pair
    counted once even where a small torus joins it in several ways. If a graph has no positions,
    distances are counted in bonds, with a warning. ``couplings``, which replace the 1 on each bond,
    ``magnetization`` and ``spin_flip`` are as for `Heisenberg`.
    """

    def __init__(
        self,
        n_sites: int | Lattice,
        j2: float = 0.2,
        *,
        couplings: ArrayLike | None = None,
        magnetization: int | None = None,
        second_neighbours: Any = None,
        spin_flip: int | None = None,
    ) -> None:
        n_sites, couplings = with_couplings(n_sites, couplings)
        lattice, self.j2 = sector_of(n_sites, True, magnetization).lattice, checks.number("j2", j2)
        second = _second_pairs(lattice, second_neighbours)
        rows = rows_for(lattice.bonds, couplings) + rows_for(second, self.j2)
        static = [["xx", rows], ["yy", rows], ["zz", rows]]
        sector: dict = {"magnetization": magnetization, "spin_flip": spin_flip}
        super().__init__(lattice, static, marshall=lattice.sublattice is not None, **sector)
        self._given = {"n_sites": n_sites, "j2": self.j2, "couplings": couplings} | sector
        self._given["second_neighbours"] = None if second_neighbours is None else second

    def caveat(self) -> str | None:
        is_varied = self._arguments().keys() & {"couplings", "second_neighbours"}
        if not self.marshall or self.sector.magnetization or is_varied:
            return super().caveat()
        if self.j2 <= 0.5:
            return None
        return (
            f"at j2 = {self.j2}, above 0.5, the ground state can have momentum pi, or signs, which "
            "the network may have missed; the energy is then only an upper bound"
        )


class TransverseIsing(CouplingHamiltonian):
    """H = −Σ J σᶻσᶻ over the bonds − Σ field σˣ.

    ``field`` is one number or one for each site; a ring is critical at 1. ``couplings`` are J, as
    for `Heisenberg`. ``spin_flip`` names the sector in which Πσˣ is 1 or −1: the gap lies between
    their lowest states.
    """

    def __init__(
        self,
        n_sites: int | Lattice,
        field: float = 1.0,
        *,
        couplings: ArrayLike | None = None,
        spin_flip: int | None = None,
    ) -> None:
        n_sites, couplings = with_couplings(n_sites, couplings)
        lattice = sector_of(n_sites, False, None).lattice
        fields = rows_for([[site] for site in range(lattice.n_sites)], field, "field")
        self.field: Any = (
            np.array(field, float) if np.ndim(field) else checks.number("field", field)
        )
        if np.ndim(field) == 0 and field < 0:
            raise ValueError(
                "a negative field gives the ground state signs that a positive ansatz cannot "
                f"represent: use field = {-self.field}, which has the same spectrum"
            )
        static = [["zz", times(-1, rows_for(lattice.bonds, couplings))], ["x", times(-1, fields)]]
        super().__init__(lattice, static, zero_magnetization=False, spin_flip=spin_flip)
        self._given = {"n_sites": n_sites, "field": self.field, "couplings": couplings}
        self._given["spin_flip"] = spin_flip


def _second_pairs(lattice: Lattice, given: Any) -> list[Any]:
    if lattice.is_ring:  # a shorter one would count a pair twice
        checks.integer("the number of sites of a J1-J2 ring", lattice.n_sites, minimum=5)
    if given is not None:
        return Lattice(lattice.n_sites, given).bonds
    if len(groups := list(pairs_by_distance(lattice).values())) < 2:
        raise ValueError(f"{lattice} has no second neighbours: use a larger lattice")
    pairs = [tuple(pair) for pair in groups[1].tolist()]
    is_graph = lattice.crystal is None and not lattice.is_ring
    if is_graph and np.array_equal(lattice.distances, lattice.bonds_between):
        message = (
            f"on this graph, j2 couples all {len(pairs)} pairs that are two bonds apart, starting "
            f"with {pairs[:4]}. To choose them, pass second_neighbours=, or write a file of terms"
        )
        warn_of([message], stacklevel=3)
    return pairs


def is_uniform_ring(hamiltonian: Hamiltonian, kind: object) -> bool:
    """Whether this is the built-in model on a ring, with couplings of 1 and in its usual sector."""
    if type(hamiltonian) is not kind or kind not in (Heisenberg, J1J2, TransverseIsing):
        return False
    given, sector = arguments_of(hamiltonian), hamiltonian.sector
    is_varied = np.any(np.not_equal(given.get("couplings", 1), 1)) or np.ndim(given.get("field", 0))
    is_usual = not (is_varied or "second_neighbours" in given or sector.magnetization)
    return is_usual and sector.lattice.is_ring


# The command's name for each model, with its class and the name of its one coupling.
MODELS: dict[str, tuple[Callable[..., Hamiltonian], str]] = {
    "heisenberg": (Heisenberg, "jz"),
    "j1j2": (J1J2, "j2"),
    "ising": (TransverseIsing, "field"),
}


def named_model(name: str, n_sites: int | Lattice, **couplings: float) -> Hamiltonian:
    """The model of this name, such as ``named_model("ising", 20, field=0.5)``."""
    build, own = MODELS[checks.choice("model", name, MODELS)]
    if name == "ising" and "magnetization" in couplings:
        raise ValueError("the model ising does not conserve the magnetization: give none")
    if foreign := couplings.keys() - {own, "magnetization", "spin_flip"}:
        raise ValueError(
            f"the model {name} has no coupling {min(foreign)}, only {own}: choose another model"
        )
    return build(n_sites, **couplings)
