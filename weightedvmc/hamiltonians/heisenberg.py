"""The paper's model."""

from numpy.typing import ArrayLike

from ..lattices.lattice import Lattice
from ..lattices.sector import sector_of
from ..support import checks
from .couplings import CouplingHamiltonian
from .lists import rows_for, times, with_couplings


class Heisenberg(CouplingHamiltonian):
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
        n_sites, couplings = with_couplings(n_sites, couplings)
        lattice, self.jz = sector_of(n_sites, True, magnetization).lattice, checks.number("jz", jz)
        bonds = rows_for(lattice.bonds, couplings)  # [J, i, j]
        static = [["xx", bonds], ["yy", bonds], ["zz", times(self.jz, bonds)]]
        sector: dict = {"magnetization": magnetization, "spin_flip": spin_flip}
        super().__init__(lattice, static, marshall=lattice.sublattice is not None, **sector)
        self._given = {"n_sites": n_sites, "jz": self.jz, "couplings": couplings} | sector
