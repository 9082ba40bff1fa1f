"""The script of each how-to page runs without a warning, and agrees with dense linear algebra."""

import re

import numpy as np
import pytest
from scipy.linalg import expm

from .helpers import ROOT, kronecker_matrix

FOLDER = ROOT / "docs/how-to"
PAGES = {path.stem: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.md")}


def string(n, letters, *sites):
    return kronecker_matrix(n, [[letters, [[1, *sites]]]]).real


def ring(n, letters):
    return sum(string(n, letters, *np.arange(i, i + len(letters)) % n) for i in range(n))


def heisenberg(n, jz=1.0):
    return ring(n, "xx") + ring(n, "yy") + jz * ring(n, "zz")


def ising(n, field):
    return -ring(n, "zz") - field * ring(n, "x")


def lowest(matrix):
    levels, states = np.linalg.eigh(matrix)
    return levels[0], states[:, 0]


def agree(found, exact, network_error):
    assert np.all(np.abs(found.mean - exact) < 5 * found.error + network_error)


def own_hamiltonian(run, **_):
    agree(run.energy, lowest(-ring(8, "xx") - 0.4 * ring(8, "yy") - 1.5 * ring(8, "z"))[0], 1e-3)


def own_lattice(run, rungs, legs, **_):
    bonds = [(2, bond) for bond in rungs] + [(1, bond) for bond in legs]
    matrix = sum(j * string(10, 2 * letter, *bond) for j, bond in bonds for letter in "xyz")
    agree(run.energy, lowest(matrix)[0], 0.01)


def measure(xx, zz, connected, **_):
    state = lowest(heisenberg(10))[1]

    def mean(*sites):
        return state @ string(10, "z" * len(sites), *sites) @ state

    agree(xx, mean(0, 3), 2e-3)
    agree(zz, mean(0, 3), 2e-3)
    agree(connected, mean(0, 1, 2, 3) - mean(0, 1) ** 2, 2e-3)


def accuracy(wv, H, psi, excess, better, **_):
    exact = lowest(heisenberg(10, 1.5))[0]
    truth = wv.full_sum_energy(H, psi) - exact
    agree(excess, truth, 0.05 * truth)
    assert 0 < wv.full_sum_energy(H, better) - exact < truth


def scan(found, **_):
    energies, states = zip(*(lowest(ising(6, field)) for field in (1, 2)), strict=True)
    agree(found.measurements["energy"], energies, 1e-3)
    agree(found.measurements["m2"], [np.sum((ring(6, "z") @ s / 6) ** 2) for s in states], 0.01)


def excited_states(triplet, ground, excited, **_):
    shift = np.eye(256)[np.moveaxis(np.arange(256).reshape([2] * 8), 0, -1).ravel()]
    away = shift - np.exp(2j * np.pi / 8) * np.eye(256), ring(8, "z") - 2 * np.eye(256)
    agree(triplet.energy, lowest(heisenberg(8) + 100 * sum(a.conj().T @ a for a in away))[0], 0.01)
    for run, level in zip(
        (ground, excited), np.linalg.eigvalsh(ising(6, 2) - 0.3 * ring(6, "z")), strict=False
    ):
        agree(run.energy, level, 0.01)


def compare_states(entropy, fidelity, **_):
    psi, phi = (lowest(ising(8, field))[1] for field in (1.2, 2))
    agree(entropy, -np.log(np.sum(np.linalg.svd(psi.reshape(16, 16))[1] ** 4)), 0.01)
    agree(fidelity, (psi @ phi) ** 2, 0.005)


def quench(motion, **_):
    states = [expm(-1j * time * ising(6, 2)) @ np.full(64, 1 / 8) for time in (0.1, 0.2)]
    agree(motion.measurements["x"], [np.vdot(s, string(6, "x", 0) @ s).real for s in states], 0.01)


def resume(first, longer, psi, **_):
    agree(longer.energy, lowest(heisenberg(10))[0], 1e-3)
    assert longer.energy.variance < first.energy.variance
    assert np.array_equal(psi.parameters, longer.psi.parameters)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::weightedvmc.VMCWarning")
@pytest.mark.parametrize("name", sorted(PAGES.keys() - {"README"}))
def test_the_script_gives_the_exact_answer(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (script,) = re.findall(r"^```python\n(.*?)^```", PAGES[name], re.DOTALL | re.MULTILINE)
    exec(script, results := {})
    globals()[name.replace("-", "_")](**results)


def test_the_index_lists_every_question_and_links_lead_to_files():
    for name, text in PAGES.items():
        assert all((FOLDER / link).exists() for link in re.findall(r"\]\(([^)#]+)", text))
        assert name == "README" or f"[{text.splitlines()[0][2:]}]({name}.md)" in PAGES["README"]
