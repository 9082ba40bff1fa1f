"""Random small Hamiltonians through `train`, against a dense diagonalization of the whole space.

Each must be right, or carry a warning that names the real cause. Since `train` checks a small
lattice against its own exact energy, each is judged a second time *blind*, as a large one would be.
`python -m validation check sectors` runs 200 of them.
"""

import functools
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import weightedvmc as wv
from weightedvmc.ansatz.jastrow_rbm import rbm_of
from weightedvmc.measurement.verdict import Provenance, judge
from weightedvmc.support.arrays import Array

from .common import Check

OUTCOMES = ("right", "needlessly warned", "warned", "silently wrong")
# Blind, a verdict has to warn of what it cannot rule out.
FAULTS = {"outcome": OUTCOMES[1::2], "blind": OUTCOMES[-1:]}
_PAULI = {"x": [[0, 1], [1, 0]], "y": [[0, 1j], [-1j, 0]], "z": [[-1, 0], [0, 1]], "I": np.eye(2)}
_WITHIN_REACH = {"signs", "collapse", "convergence", "walk", "mode"}


def random_model(seed: int) -> tuple[int, list[Any], bool]:
    """The number of sites, the coupling lists, and whether they conserve the magnetization."""
    rng = np.random.default_rng([seed, 14])
    n_sites, shape = int(rng.integers(4, 10)), rng.choice(["ring", "chain", "tree", "graph"])
    bonds = [
        (int(rng.integers(i)) if shape in ("tree", "graph") else i - 1, i)
        for i in range(1, n_sites)
    ]
    if shape == "ring":
        bonds.append((n_sites - 1, 0))
    elif shape == "graph":
        bonds += [
            pair
            for pair in itertools.combinations(range(n_sites), 2)
            if pair not in bonds and rng.random() < 0.2
        ]
    is_uniform, scale = rng.random() < 0.5, 10.0 ** rng.choice([0, 0, 0, -22, -3, 6])

    def terms(letters: str, size: float, signed: bool = False) -> list[Any]:
        places = bonds if len(letters) == 2 else [(site,) for site in range(n_sites)]
        values = np.ones(len(places)) if is_uniform else rng.uniform(0.3, 1.5, len(places))
        values *= rng.choice([1, -1], len(places)) if signed and not is_uniform else 1
        return [
            letters,
            [[scale * size * value, *place] for value, place in zip(values, places, strict=True)],
        ]

    def times(factor: float, letters: str, term: list[Any]) -> list[Any]:
        return [letters, [[factor * value, *place] for value, *place in term[1]]]

    exchange = terms("xx", rng.choice([1, 1, -1]), signed=rng.random() < 0.3)
    is_ising, anisotropy = rng.random() < 0.25, rng.choice([1, 1, rng.uniform(-1.5, 2)])
    if is_ising:
        static = [times(1, "zz", exchange), terms("x", rng.uniform(-2, 2))]
    else:
        static = [exchange, times(1, "yy", exchange), times(anisotropy, "zz", exchange)]
    if rng.random() < 0.3:
        static.append(terms("z", rng.uniform(-3, 3), signed=True))
    if rng.random() < 0.2:
        twist = terms("xy", rng.uniform(0.1, 0.8))
        static += [twist, times(-1, "yx", twist)]
    if is_tilted := rng.random() < 0.15:
        static.append(terms(rng.choice(["x", "y"]), rng.uniform(0.2, 1.5)))
    return n_sites, static, not (is_ising or is_tilted)


def _dense(n_sites: int, static: list[Any]) -> Array:
    total = np.zeros((2**n_sites,) * 2, dtype=complex)
    for letters, rows in static:
        for coupling, *sites in rows:
            at = dict(zip(sites, letters, strict=True))
            factors: Any = [_PAULI[at.get(site, "I")] for site in reversed(range(n_sites))]
            total += coupling * functools.reduce(np.kron, factors)
    return total


def run_case(seed: int) -> dict[str, Any]:
    n_sites, static, conserves = random_model(seed)
    # An odd number of sites has no Sz = 0, but a `Lattice` gets the nearest sector.
    sites: Any = n_sites
    if conserves and n_sites % 2:
        sites = wv.CouplingHamiltonian(n_sites, static, zero_magnetization=False).lattice
    hamiltonian = wv.CouplingHamiltonian(sites, static, zero_magnetization=conserves)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", wv.VMCWarning)
        try:
            run = wv.train(hamiltonian, seed=seed, sector="lowest")
        except wv.DivergenceError:
            return {"seed": seed, "outcome": "warned", "blind": "warned", "real": ["divergence"]}
        report: Any = run.report
        hamiltonian = report.hamiltonian  # in the sector that was found
        measured = wv.measure_energy(hamiltonian, run.psi, 100_000, seed)
    blind = judge(hamiltonian, run.psi, measured, Provenance(run.history), None, report.excess)

    matrix, basis = _dense(n_sites, static), hamiltonian.sector.basis()
    rows = (basis > 0) @ 2 ** np.arange(n_sites)
    block, ground = matrix[np.ix_(rows, rows)], np.linalg.eigvalsh(matrix)[0]
    log_psi = hamiltonian.physical_log_amplitude(run.psi, basis)
    vector = np.exp(log_psi - log_psi.real.max())
    true = np.vdot(vector, block @ vector).real / np.vdot(vector, vector).real
    in_sector, reachable = np.linalg.eigvalsh(block)[0], _lowest_symmetric(block, basis, run.psi)

    levels, states = np.linalg.eigh(block)
    is_lowest = levels <= in_sector + 1e-8 * abs(ground)
    infidelity = 1 - np.sum(abs(vector.conj() @ states[:, is_lowest]) ** 2) / np.sum(
        abs(vector) ** 2
    )

    def outcome(energy: Any, causes: set[str]) -> tuple[str, list[str]]:
        allowed = 1e-3 * abs(ground)
        is_honest = abs(energy.mean - true) <= 5 * energy.error + 1e-8 * abs(ground)
        if abs(energy.mean - ground) <= allowed and is_honest:
            if infidelity > 0.005 and "state" in causes:
                return "warned", ["state"]
            return "needlessly warned" if causes else "right", []
        gaps = {
            "sector": in_sector - ground,
            "symmetry": reachable - in_sector,
            "network": energy.mean - reachable,
        }
        real = [name for name, gap in gaps.items() if gap > allowed / 3] + ["bar"] * (not is_honest)
        named = {
            "sector": {"sector"},
            "symmetry": {"symmetry"},
            "network": _WITHIN_REACH,
            "bar": {"walk", "collapse", "mode"},
        }
        return "warned" if any(named[name] & causes for name in real) else "silently wrong", real

    causes = {doubt.cause for doubt in report.energy.warnings}
    # Blind, one warning covers the signs and the momentum that they can bring.
    guesses = {doubt.cause for doubt in blind.doubts}
    guesses |= {"symmetry"} if "signs" in guesses else set()
    verdict, real = outcome(run.energy, causes)
    blind_verdict, blind_real = outcome(measured, guesses)
    return {
        "seed": seed,
        "outcome": verdict,
        "blind": blind_verdict,
        "real": real,
        "blind_real": blind_real,
        "named": sorted(causes),
        "error": (run.energy.mean - ground) / abs(ground),
        "infidelity": infidelity,
        "v_score": run.energy.v_score,
    }


def _lowest_symmetric(block: Array, basis: Array, psi: Any) -> float:
    """The lowest energy of any state with the network's symmetry and signs."""
    row_of = {spins.tobytes(): row for row, spins in enumerate(basis)}
    projector, signs = np.zeros(block.shape, complex), basis[:, psi.signs < 0].prod(axis=1)
    for g in rbm_of(psi).symmetry:
        rows = [row_of[spins.tobytes()] for spins in basis[:, g]]
        projector[range(len(basis)), rows] += psi.character.of([g])[0] if psi.character else 1
    values, vectors = np.linalg.eigh(projector)
    within = signs[:, None] * vectors[:, values > 0.5]
    return float(np.linalg.eigvalsh(within.conj().T @ block @ within)[0])


def quick_part(_: Figure) -> Iterator[Check]:
    for seed in range(4):
        case = run_case(seed)
        for key, faults in FAULTS.items():
            label = f"random Hamiltonian {seed}, {key} ({case[key]}): {' or '.join(faults)}"
            yield Check(label, 0, case[key] in faults, 0)
