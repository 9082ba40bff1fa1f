"""Three models on any lattice, in Pauli units."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..lattices.lattice import Lattice, as_lattice, converted
from ..lattices.sector import sector_of
from ..lattices.spins import products
from ..support import checks
from ..support.arrays import Array
from .base import Hamiltonian
from .rules import FlipRule, gathered
from .structure import marshall_signs


def _exchanges(elements: Array, pairs: Array) -> list[FlipRule]:
    """↑↓ ↔ ↓↑ on each pair. σˣσˣ + σʸσʸ does that with matrix element 2."""
    return [
        FlipRule(element, (first, second), (spin, -spin), repeated=False)
        for spin in (1, -1)
        for element, (first, second) in zip(elements.tolist(), pairs.tolist(), strict=True)
        if element
    ]


class Model(Hamiltonian):
    """A built-in model: Σ J σᶻσᶻ over pairs of sites, and rules. It remembers its arguments."""

    def _set_up(
        self,
        given: dict[str, Any],
        pairs: Array,
        strengths: Array,
        rules: Sequence[FlipRule],
        **options: Any,
    ) -> None:
        sites = given["n_sites"]
        super().__init__(sites, gathered(rules, as_lattice(sites)), **options)
        self._pairs, self._strengths, self._knows_its_lattice = pairs, strengths, True
        self._given = {name: value for name, value in given.items() if value is not None}

    def diagonal(self, spins: Array) -> Array:
        return products(np.asarray(spins), self._pairs, self._strengths)

    def _arguments(self) -> dict[str, Any]:
        return self._given

    def __repr__(self) -> str:
        shown = [
            f"{name}={'[...]' if np.ndim(value) else value}"
            for name, value in self._given.items()
            if name not in ("n_sites", "magnetization")
        ]
        return f"{type(self).__name__}({', '.join([self._where(), *shown])})"


class Exchange(Model):
    """Σ J (σˣσˣ + σʸσʸ) over pairs, Marshall-rotated if the lattice is bipartite."""

    def _set_up_exchange(self, given: dict[str, Any], pairs: Array, strengths: Array) -> None:
        lattice, magnetization = as_lattice(given["n_sites"]), given["magnetization"]
        sector_of(given["n_sites"], True, magnetization)
        marshall = lattice.sublattice is not None
        signs = marshall_signs(lattice)[pairs].prod(axis=1) if marshall else 1
        rules = _exchanges(2 * signs * strengths, pairs)
        self._set_up(given, pairs, strengths, rules, marshall=marshall, magnetization=magnetization)


class Heisenberg(Exchange):
    """The XXZ model, H = Σ J (σˣσˣ + σʸσʸ + jz σᶻσᶻ) over the bonds.

    On a bipartite lattice its matrix elements are those after the Marshall rotation, which gives
    −σˣσˣ − σʸσʸ. ``Heisenberg(N)`` is the paper's antiferromagnetic XXX ring.

    Parameters
    ----------
    n_sites
        A `Lattice`, or the length of a ring.
    couplings
        J: one number, or one for each of ``lattice.bonds``. By default 1.
    magnetization
        The sector Σσᶻ. By default 0, or 1 on a `Lattice` with an odd number of sites.
    """

    def __init__(
        self,
        n_sites: int | Lattice,
        jz: float = 1.0,
        *,
        couplings: ArrayLike | None = None,
        magnetization: int | None = None,
    ) -> None:
        n_sites = converted(n_sites)
        self.jz, pairs = checks.number("jz", jz), as_lattice(n_sites)._pairs
        if self.jz < -1 and magnetization is None and couplings is None:
            raise ValueError(
                f"at jz = {jz} the ground state is fully polarised, which the sector Sz = 0 "
                "cannot represent: use jz >= -1, or name a magnetization"
            )
        given = {"n_sites": n_sites, "jz": self.jz, "couplings": couplings}
        strengths = _one_each("couplings", couplings, len(pairs), "bond")
        self._set_up_exchange({**given, "magnetization": magnetization}, pairs, strengths)

    def diagonal(self, spins: Array) -> Array:
        return self.jz * super().diagonal(spins)


class J1J2(Exchange):
    """The frustrated model H = Σ σᵢ·σⱼ over the bonds + j2 Σ σᵢ·σⱼ over second neighbours.

    The Marshall rotation leaves the second-neighbour exchange positive, so for ``j2 > 0`` the
    ground state can change sign and needs complex parameters. Second neighbours are the next
    nearest sites of a built-in lattice, or two bonds apart on a graph. ``couplings``, which
    replace the 1 on each bond, and ``magnetization`` are as for `Heisenberg`.
    """

    def __init__(
        self,
        n_sites: int | Lattice,
        j2: float = 0.2,
        *,
        couplings: ArrayLike | None = None,
        magnetization: int | None = None,
    ) -> None:
        n_sites = converted(n_sites)
        self.j2, lattice = checks.number("j2", j2), as_lattice(n_sites)
        if lattice._is_ring:  # a shorter one would count a pair twice
            checks.integer("the number of sites of a J1-J2 ring", lattice.n_sites, minimum=5)
        second = lattice._second_neighbours()
        first_strengths = _one_each("couplings", couplings, len(lattice._pairs), "bond")
        self._set_up_exchange(
            {
                "n_sites": n_sites,
                "j2": self.j2,
                "couplings": couplings,
                "magnetization": magnetization,
            },
            np.vstack([lattice._pairs, second]),
            np.append(first_strengths, np.full(len(second), self.j2)),
        )

    def caveat(self) -> str | None:
        if not self.marshall or "couplings" in self._given or self.sector.magnetization:
            return super().caveat()
        if self.j2 <= 0.5:
            return None
        return (
            f"at j2 = {self.j2}, past 0.5, the ground state can have momentum pi, or signs, which "
            "the network may have missed; the energy is then only an upper bound"
        )


class TransverseIsing(Model):
    """H = −Σ J σᶻσᶻ over the bonds − Σ field σˣ. It has no sector.

    ``field`` is one number or one for each site; a ring is critical at 1. ``couplings`` are J, as
    for `Heisenberg`.
    """

    def __init__(
        self, n_sites: int | Lattice, field: float = 1.0, *, couplings: ArrayLike | None = None
    ) -> None:
        lattice = as_lattice(n_sites := converted(n_sites))
        fields = _one_each("field", field, lattice.n_sites, "site")
        self.field: Any = fields if np.ndim(field) else checks.number("field", field)
        if np.ndim(field) == 0 and field < 0:
            raise ValueError(
                "a negative field gives the ground state signs that a positive ansatz cannot "
                f"represent: use field = {-self.field}, which has the same spectrum"
            )
        rules = [
            FlipRule(-strength, (site,), (spin,), repeated=False)
            for spin in (1, -1)
            for site, strength in enumerate(fields.tolist())
        ]
        given = {"n_sites": n_sites, "field": self.field, "couplings": couplings}
        strengths = -_one_each("couplings", couplings, len(lattice._pairs), "bond")
        self._set_up(given, lattice._pairs, strengths, rules, zero_magnetization=False)


def _one_each(name: str, values: Any, count: int, what: str) -> Array:
    """A number for each bond or site, from one for all, or from None for 1."""
    if np.ndim(values) == 0:
        return np.full(count, 1.0 if values is None else checks.number(name, values))
    if np.shape(values) != (count,):
        raise ValueError(
            f"{name} must be one number, or {count} with one for each {what}, not an array of "
            f"shape {np.shape(values)}"
        )
    return np.array([checks.number(name, value) for value in values])


def is_uniform_ring(hamiltonian: Hamiltonian, kind: object) -> bool:
    """Whether this is the built-in model on a ring, with couplings of 1 and in its usual sector."""
    return (
        isinstance(hamiltonian, Model)
        and type(hamiltonian) is kind
        and hamiltonian.sector.lattice._is_ring
        and not hamiltonian.sector.magnetization
        and bool(np.all(hamiltonian._given.get("couplings", 1) == np.float64(1)))
        and np.ndim(hamiltonian._given.get("field", 0)) == 0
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
    if foreign := couplings.keys() - {own, "magnetization"}:
        raise ValueError(
            f"the model {name} has no coupling {min(foreign)}, only {own}: choose another model"
        )
    return build(n_sites, **couplings)
