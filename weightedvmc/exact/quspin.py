"""The same models in QuSpin, as an independent check.

It is given the coupling lists, with no Marshall rotation and none of this package's matrix
elements.
"""

from typing import Any

import numpy as np
import scipy

from ..hamiltonians.base import Hamiltonian
from ..hamiltonians.checks import check_hamiltonian
from ..hamiltonians.couplings import CouplingHamiltonian
from ..hamiltonians.heisenberg import Heisenberg
from ..hamiltonians.models import J1J2, TransverseIsing
from ..lattices.signs import sign_of
from ..lattices.symmetry import longest_free_cycle
from ..support import checks
from .eigensolver import lowest_eigenpair
from .sectors import sectors_to_solve


class QuSpinMissing(ImportError):
    """QuSpin is not installed, or is broken."""


def _import_quspin() -> tuple[Any, Any]:
    try:
        from quspin.basis import spin_basis_general
        from quspin.operators import hamiltonian
    except Exception as error:  # a broken binary can raise any exception
        raise QuSpinMissing(
            f"this check needs QuSpin, which failed to import ({error}): install it with "
            "`pip install quspin`, or use exact_diagonalization, which needs only SciPy"
        ) from error
    return spin_basis_general, hamiltonian


def _without_n(letters: str, rows: list[Any]) -> list[Any]:
    """QuSpin's spins have no number operator, but n = σ⁺σ⁻/4."""
    counts = [1 + (letter == "n") for letter in letters]
    rows = [[j / 4 ** letters.count("n"), *np.repeat(sites, counts).tolist()] for j, *sites in rows]
    return [letters.replace("n", "+-"), rows]


def _matrix(hamiltonian: Any, **blocks: Any) -> tuple[Any, Any]:
    """QuSpin's basis, and its sparse matrix."""
    spin_basis_general, build = _import_quspin()
    if type(hamiltonian) not in (Heisenberg, J1J2, TransverseIsing, CouplingHamiltonian):
        raise ValueError(f"QuSpin cannot be given {hamiltonian}: write it as a CouplingHamiltonian")
    if hamiltonian.sector.parity:
        raise ValueError(
            "the QuSpin check supports no sector of one parity: use exact_diagonalization"
        )
    n_sites, static = hamiltonian.n_sites, hamiltonian.static
    checks.integer("the number of sites for QuSpin", n_sites, maximum=28 if blocks else 24)
    total = hamiltonian.sector.magnetization
    n_up = None if total is None else (n_sites + total) // 2
    basis = spin_basis_general(n_sites, Nup=n_up, pauli=1, **blocks)
    quiet = {"check_symm": False, "check_herm": False, "check_pcon": False}
    if basis.Ns == 0:
        return basis, None
    # QuSpin drops small elements, so it is given couplings of order one.
    unit = max((abs(row[0]) for _, rows in static for row in rows), default=0) or 1
    static = [_without_n(letters, [[j / unit, *at] for j, *at in rows]) for letters, rows in static]
    operator = build(static, [], basis=basis, dtype=np.complex128, **quiet)
    return basis, unit * scipy.sparse.csr_array(operator.tocsr())


def quspin_matrix(hamiltonian: Hamiltonian) -> Any:
    """QuSpin's sparse matrix, brought into this package's basis order and rotation."""
    (theirs, matrix), n_sites = _matrix(hamiltonian), hamiltonian.n_sites
    basis = hamiltonian.sector.basis()
    # QuSpin puts site 0 in the highest bit, and lists its states in descending order.
    states = theirs.states.astype(np.int64)
    rows = np.searchsorted(-states, -((basis > 0) @ 2 ** np.arange(n_sites)[::-1]))
    signs = sign_of(basis, hamiltonian.space.signs)
    return matrix[rows][:, rows].multiply(signs[:, None]).multiply(signs).tocsr()


def quspin_energy(hamiltonian: Hamiltonian) -> float:
    """The total ground-state energy in Pauli units, from QuSpin's momentum blocks.

    The blocks are those of the longest translation that leaves H unchanged. All are searched,
    except where the rotated ground state is positive: its momentum is then 0 or π. Sectors
    are searched as by `exact_energy`.
    """
    check_hamiltonian(hamiltonian)
    return min(map(_lowest, sectors_to_solve(hamiltonian)))


def _lowest(hamiltonian: Hamiltonian) -> float:
    traits, translations = hamiltonian.traits, hamiltonian.sector.lattice.translations
    group = translations.subgroup(lambda g: traits.keeps(g, hamiltonian.space.signs))
    powers = longest_free_cycle(group.table)
    period, energies = len(powers), []
    has_signs = hamiltonian.has_signs() or traits.spin_flip
    for momentum in range(period) if has_signs else {0, period // 2}:
        blocks = {"kblock": (powers[1].astype(int), momentum)} if period > 1 else {}
        if traits.spin_flip:  # in a map of sites, −(i + 1) flips site i
            blocks["zblock"] = -1 - np.arange(hamiltonian.n_sites), (1 - traits.spin_flip) // 2
        if (block := _matrix(hamiltonian, **blocks)[1]) is not None:
            energies.append(lowest_eigenpair(block)[0])
    return min(energies)
