"""Matrix elements against QuSpin, and closed forms against diagonalization."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.exact.quspin import quspin_matrix

from .common import Check, amplitudes


def _models(n_sites: int) -> dict[str, wv.Hamiltonian]:
    def ring(coupling: float, *offsets: int) -> list[list[float]]:
        return [[coupling, *((i + offset) % n_sites for offset in offsets)] for i in range(n_sites)]

    # A twisted exchange is odd under reflection and complex, so it shows a wrong site order.
    twisted = [
        ["xx", ring(1, 0, 1)],
        ["yy", ring(1, 0, 1)],
        ["xy", ring(0.3, 0, 1)],
        ["yx", ring(-0.3, 0, 1)],
        ["zzz", ring(0.4, 0, 1, 3)],
    ]
    cluster = [
        ["zxz", ring(-1, 0, 1, 2)],
        ["y", ring(0.3, 0)],
        ["z", ring(0.2, 0)],
        ["++", ring(0.1, 0, 2)],
        ["--", ring(0.1, 0, 2)],
    ]
    return {
        "XXX": wv.Heisenberg(n_sites),
        "XXZ": wv.Heisenberg(n_sites, jz=0.4),
        "J1-J2": wv.J1J2(n_sites, j2=0.35),
        "Ising": wv.TransverseIsing(n_sites, field=0.8),
        "twisted couplings": wv.CouplingHamiltonian(n_sites, twisted, marshall=True),
        "cluster couplings": wv.CouplingHamiltonian(n_sites, cluster, zero_magnetization=False),
    }


def against_quspin(figure: Figure) -> Iterator[Check]:
    rng, ax = np.random.default_rng(1), figure.subplots()
    for name, hamiltonian in _models(8).items():
        ours, theirs = wv.hamiltonian_matrix(hamiltonian), quspin_matrix(hamiltonian)
        difference = np.abs(
            np.linalg.eigvalsh(ours.toarray()) - np.linalg.eigvalsh(theirs.toarray())
        )
        yield Check(f"{name}: spectrum against QuSpin, N = 8", 0, difference.max(), 1e-11)
        ax.semilogy(np.maximum(difference, 1e-17), ".", label=name)

        vector = rng.normal(size=ours.shape[0]) + 1j * rng.normal(size=ours.shape[0])
        yield Check(
            f"{name}: H psi for a random psi",
            0,
            np.abs(ours @ vector - theirs @ vector).max(),
            1e-12,
        )

        basis, psi = hamiltonian.sector.basis(), wv.RBMAnsatz.random(8, 3, "complex", 0.2, rng)
        values = amplitudes(psi, basis)
        ratio = hamiltonian.local_energy(psi, basis) / (theirs @ values / values)
        yield Check(f"{name}: the kernel's local energies", 0, np.abs(ratio - 1).max(), 1e-10)
    ax.set(xlabel="level", ylabel="|ours − QuSpin| (Pauli units)", title="Spectra at N = 8")
    figure.legend(loc="outside right upper")


def closed_forms(figure: Figure) -> Iterator[Check]:
    cases = {f"Bethe, N = {n}": wv.Heisenberg(n) for n in (4, 6, 10, 16)} | {
        "XX free fermions, N = 14": wv.Heisenberg(14, jz=0),
        "Ising free fermions, N = 12": wv.TransverseIsing(12),
        "Ising free fermions, N = 11, field 1.7": wv.TransverseIsing(11, 1.7),
        "Majumdar-Ghosh, N = 12": wv.J1J2(12, 0.5),
    }
    for name, hamiltonian in cases.items():
        expected = wv.exact_diagonalization(hamiltonian).energy
        yield Check(
            f"{name}: against diagonalization",
            expected,
            wv.exact_energy(hamiltonian) or np.nan,
            1e-9,
        )
    for n_sites in (22, 24):
        expected = wv.quspin_energy(wv.Heisenberg(n_sites))
        yield Check(
            f"Bethe, N = {n_sites}: against QuSpin's momentum blocks",
            expected,
            wv.bethe_energy(n_sites),
            1e-9,
        )

    sizes = np.array([10, 20, 50, 100, 200, 500, 1000])
    scaled = [n**2 * (wv.bethe_energy(n) / n - (1 - 4 * np.log(2))) for n in sizes]
    yield Check(
        "Bethe, N = 1000: N^2 (E/N - e_inf) against -pi^2/3", -(np.pi**2) / 3, scaled[-1], 0.005
    )
    ax = figure.subplots()
    ax.semilogx(sizes, scaled, "o-", label="Bethe equations")
    ax.axhline(-(np.pi**2) / 3, color="k", linestyle="--", label="conformal field theory")
    ax.set(
        xlabel="N", ylabel=r"$N^2 (E_0/N - e_\infty)$ (Pauli units)", title="Finite-size correction"
    )
    ax.legend()
