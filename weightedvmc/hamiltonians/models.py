"""Three models on any lattice, in Pauli units."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..lattices import geometry
from ..lattices.lattice import (
    Lattice,
    as_lattice,
    bonds_between,
    converted,
    crystal_of,
    is_ring,
    unlabelled,
)
from ..lattices.sector import sector_of
from ..support import checks
from ..support.arguments import arguments_of
from ..support.doubts import warn_of
from .base import Hamiltonian
from .couplings import CouplingHamiltonian


class Model(CouplingHamiltonian):
    """A built-in model: coupling lists that remember the arguments that they were made from."""

    def __init__(self, static: list[Any], in_sector: bool, **given: Any) -> None:
        lattice, total = as_lattice(given["n_sites"]), given.get("magnetization")
        sector_of(given["n_sites"], in_sector, total)  # a ring of an odd number is refused
        marshall = in_sector and lattice.sublattice is not None
        named = {"magnetization": total, "spin_flip": given["spin_flip"]}
        super().__init__(lattice, static, zero_magnetization=in_sector, marshall=marshall, **named)
        self._given = given

    def __repr__(self) -> str:
        shown = [
            f"{name}={'[...]' if np.ndim(value) else value}"
            for name, value in self._arguments().items()
            if name not in ("n_sites", "magnetization", "spin_flip")
        ]
        return f"{type(self).__name__}({', '.join([self._where(), *shown])})"


class Heisenberg(Model):
    """The XXZ model, H = Σ J (σˣσˣ + σʸσʸ + jz σᶻσᶻ) over the bonds.

    On a bipartite lattice its matrix elements are those after the Marshall rotation, which gives
    −σˣσˣ − σʸσʸ. ``Heisenberg(N)`` is the paper's antiferromagnetic XXX ring.

    Parameters
    ----------
    n_sites
        A `Lattice`, or the length of a ring.
    couplings
        J: one number, one for each of ``lattice.bonds``, or ``{colour: J, ...}``. By default 1. Any
        ``weights`` of the lattice multiply it.
    magnetization
        The sector Σσᶻ. By default `train` and the exact solvers find the lowest. A loop that you
        build by hand works at 0, or at 1 on a `Lattice` with an odd number of sites.
    spin_flip
        The sector of magnetization 0 in which Πσˣ is 1 or −1.
    """

    def __init__(
        self,
        n_sites: int | Lattice,
        jz: float = 1.0,
        *,
        couplings: ArrayLike | None = None,
        magnetization: int | None = None,
        spin_flip: int | None = None,
    ) -> None:
        n_sites, couplings = _with_couplings(n_sites, couplings)
        self.jz, bonds = checks.number("jz", jz), as_lattice(n_sites).bonds
        rows = _rows("couplings", couplings, bonds)
        static = [["xx", rows], ["yy", rows], ["zz", _times(self.jz, rows)]]
        given = {"jz": self.jz, "couplings": couplings, "magnetization": magnetization}
        super().__init__(static, True, n_sites=n_sites, spin_flip=spin_flip, **given)


class J1J2(Model):
    """The frustrated model H = Σ σᵢ·σⱼ over the bonds + j2 Σ σᵢ·σⱼ over second neighbours.

    The Marshall rotation leaves the second-neighbour exchange positive, so for ``j2 > 0`` the
    ground state can change sign and needs complex parameters. ``second_neighbours`` is a list of
    pairs. By default they are the next nearest sites by ``lattice.distances``, with each pair
    counted once even where a small torus joins it in several ways. On a graph that counts distances
    in bonds, a warning says so. ``couplings``, which replace the 1 on each bond, ``magnetization``
    and ``spin_flip`` are as for `Heisenberg`.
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
        n_sites, couplings = _with_couplings(n_sites, couplings)
        self.j2, lattice = checks.number("j2", j2), as_lattice(n_sites)
        if is_ring(lattice):  # a shorter one would count a pair twice
            checks.integer("the number of sites of a J1-J2 ring", lattice.n_sites, minimum=5)
        rows = _rows("couplings", couplings, lattice.bonds)
        second = _second_pairs(lattice, second_neighbours)
        rows += _rows("j2", j2, second)
        given = {"j2": self.j2, "couplings": couplings, "magnetization": magnetization}
        given["second_neighbours"] = None if second_neighbours is None else second
        static = [["xx", rows], ["yy", rows], ["zz", rows]]
        super().__init__(static, True, n_sites=n_sites, spin_flip=spin_flip, **given)

    def caveat(self) -> str | None:
        is_varied = self._arguments().keys() & {"couplings", "second_neighbours"}
        if not self.marshall or self.sector.magnetization or is_varied:
            return super().caveat()
        if self.j2 <= 0.5:
            return None
        return (
            f"at j2 = {self.j2}, past 0.5, the ground state can have momentum pi, or signs, which "
            "the network may have missed; the energy is then only an upper bound"
        )


class TransverseIsing(Model):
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
        n_sites, couplings = _with_couplings(n_sites, couplings)
        lattice = as_lattice(n_sites)
        fields = _rows("field", field, [[site] for site in range(lattice.n_sites)])
        self.field: Any = (
            np.array(field, float) if np.ndim(field) else checks.number("field", field)
        )
        if np.ndim(field) == 0 and field < 0:
            raise ValueError(
                "a negative field gives the ground state signs that a positive ansatz cannot "
                f"represent: use field = {-self.field}, which has the same spectrum"
            )
        rows = _rows("couplings", couplings, lattice.bonds)
        static = [["zz", _times(-1, rows)], ["x", _times(-1, fields)]]
        given = {"field": self.field, "couplings": couplings, "spin_flip": spin_flip}
        super().__init__(static, False, n_sites=n_sites, **given)


def _with_couplings(sites: Any, couplings: Any) -> tuple[Any, Any]:
    """The lattice, and the couplings that have taken in its weights and colours."""
    if not isinstance(lattice := converted(sites), Lattice):
        return sites, couplings
    if (colours := lattice.colours) is not None and np.shape(couplings) != (len(colours),):
        kinds = sorted(set(colours), key=lambda colour: (str(type(colour)), colour))
        if np.shape(couplings) == (len(kinds),):  # in the order of the colours, as in NetKet
            couplings = dict(zip(kinds, couplings, strict=True))
        if not (isinstance(couplings, Mapping) and couplings.keys() >= set(kinds)):
            raise ValueError(
                "the bonds of this graph have colours: give each its J, as in couplings="
                + str(dict.fromkeys(kinds[:5], 1.0))
            )
        couplings = [couplings[colour] for colour in colours]
    if lattice.weights is not None:
        couplings = lattice.weights * [j for j, *_ in _rows("couplings", couplings, lattice.bonds)]
    return unlabelled(lattice), couplings


def _second_pairs(lattice: Lattice, given: Any) -> list[Any]:
    if given is not None:
        return Lattice(lattice.n_sites, given).bonds
    pairs = [tuple(pair) for pair in geometry.second_neighbours(lattice).tolist()]
    is_graph = crystal_of(lattice) is None and not is_ring(lattice)
    if is_graph and np.array_equal(lattice.distances, bonds_between(lattice)):
        message = (
            f"on this graph, j2 couples all {len(pairs)} pairs that are two bonds apart, starting "
            f"with {pairs[:4]}. To choose them, pass second_neighbours=, or write a file of terms"
        )
        warn_of([message], stacklevel=3)
    return pairs


def _rows(name: str, values: Any, places: list[Any]) -> list[Any]:
    """[J, site, ...] for each bond or site, from a number for each, one for all, or None for 1."""
    if np.ndim(values) == 0:
        values = [1.0 if values is None else values] * len(places)
    if np.shape(values) != (len(places),):
        raise ValueError(
            f"{name} must be one number, or {len(places)} with one for each "
            f"{'site' if name == 'field' else 'bond'}, not an array of shape {np.shape(values)}"
        )
    return [[checks.number(name, j), *sites] for j, sites in zip(values, places, strict=True)]


def _times(factor: float, rows: list[Any]) -> list[Any]:
    return [[factor * coupling, *sites] for coupling, *sites in rows]


def is_uniform_ring(hamiltonian: Hamiltonian, kind: object) -> bool:
    """Whether this is the built-in model on a ring, with couplings of 1 and in its usual sector."""
    return (
        isinstance(hamiltonian, Model)
        and type(hamiltonian) is kind
        and is_ring(hamiltonian.sector.lattice)
        and not hamiltonian.sector.magnetization
        and bool(np.all(arguments_of(hamiltonian).get("couplings", 1) == np.float64(1)))
        and "second_neighbours" not in arguments_of(hamiltonian)
        and np.ndim(getattr(hamiltonian, "field", 0)) == 0
    )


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
