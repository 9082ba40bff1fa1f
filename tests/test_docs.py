"""The manual's code runs, its commands parse, and its links lead somewhere."""

import re
import runpy
import shlex
import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import expm

import weightedvmc as wv
from weightedvmc.cli.arguments import build_parser

from .helpers import ROOT

PAGES = sorted([ROOT / "README.md", *ROOT.glob("tutorials/**/README.md"), *ROOT.glob("docs/*.md")])


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "VMCWarning" not in done.stderr


def test_commands_parse():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [
        shlex.split(re.sub(r"\$\w+", "1", line), comments=True)[1:]  # any variable is a number
        for line in lines
        if line.startswith("weightedvmc ")
    ]
    parser = build_parser()
    offered = re.search(r"\{(.*?)\}", parser.format_usage())[1].split(",")
    assert {parser.parse_args(words).command for words in commands} == set(offered)


def test_links_lead_to_files():
    links = [
        page.parent / target
        for page in PAGES
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    ]
    assert links
    assert [link for link in links if not link.exists()] == []


def test_the_api_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs/make_api.py"))["reference"]()
    assert made == (ROOT / "docs/api.md").read_text(encoding="utf-8"), "run python docs/make_api.py"


def test_the_readmes_figures_are_those_of_the_results():
    readme, results = (
        (ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/results.md")
    )
    table = readme.partition("|---|")[2].partition("\n\n")[0]
    figures = re.findall(r"\([\d. ±]+\)e-\d|[\d.]+e-\d|[\d.]+ s\b", table)
    assert figures
    assert [figure for figure in figures if figure not in results] == []


# What the manual says in words, with no example of its own.


def agree(found, exact, network_error=0.0):
    assert abs(found.mean - exact) < 5 * found.error + network_error


@pytest.mark.slow
@pytest.mark.filterwarnings("error::weightedvmc.VMCWarning")
def test_operators_and_overlaps_of_a_trained_network():
    ring = wv.TransverseIsing(8, field=1.2)
    psi = wv.train(ring, seed=0, iterations=200, measurement_samples=20_000).psi
    exact = wv.exact_diagonalization(ring)
    x0, x3 = (wv.Operator(8, [["x", [[1.0, site]]]]) for site in (0, 3))
    for wanted, options in [
        (x0 @ x3, {}),
        ([x0 @ x3, x0], {"combine": lambda both, one: both - one**2}),
        (lambda spins: spins.mean(axis=1) ** 2, {"full_sum": True}),
    ]:
        truth = wv.measure(exact, wanted, **options | {"full_sum": True}).mean
        agree(wv.measure(psi, wanted, seed=0, **options), truth, 2e-3)
    agree(wv.measure_fidelity(psi, exact, 50_000, seed=0), 1, 1e-4)
    entropy = wv.measure_entropy(psi, sites=range(4), n_samples=20_000, seed=0)
    agree(entropy, half_entropy(exact.amplitudes), 0.01)


def half_entropy(amplitudes):
    return -np.log(np.sum(np.linalg.svd(amplitudes.reshape(16, 16))[1] ** 4))


@pytest.mark.slow
@pytest.mark.filterwarnings("error::weightedvmc.VMCWarning")
def test_the_excess_and_a_mean_in_the_ground_state():
    ring = wv.Heisenberg(16)
    psi = wv.train(ring, seed=0, iterations=200, measurement_samples=20_000).psi
    truth = wv.full_sum_energy(ring, psi) - wv.bethe_energy(16)
    agree(wv.measure_excess(ring, psi, n_samples=300_000, seed=0), truth, 0.05 * truth)
    assert 0 < wv.lanczos_step(ring, psi, seed=0).gain.mean < truth

    def opposite(spins):
        return spins[:, 0] * spins[:, 8]

    exact = wv.measure(wv.exact_diagonalization(ring), opposite, full_sum=True).mean
    agree(wv.measure(psi, opposite, 300_000, 0, ground_state_of=ring), exact)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::weightedvmc.VMCWarning")
def test_the_entropy_after_a_quench():
    ring, x = wv.TransverseIsing(8), wv.Operator(8, [["x", [[1 / 8, site] for site in range(8)]]])
    motion = wv.evolve(ring, "x", times=[0.1, 0.2], observables={"x": x}, seed=0)
    exact = expm(-0.2j * wv.hamiltonian_matrix(ring).toarray()) @ np.full(256, 1 / 16)
    entropy = wv.measure_entropy(motion.states[-1], range(4), 20_000, seed=0)
    agree(entropy, half_entropy(exact), 0.01)


@pytest.mark.filterwarnings("error::weightedvmc.VMCWarning")
def test_a_dimerisation_a_sector_and_the_physical_basis():
    assert len(wv.Heisenberg(12, couplings=[1.2, 0.8] * 6).symmetry) == 12  # half of the ring's 24
    gap = wv.exact_energy(wv.Heisenberg(12, magnetization=2)) - wv.bethe_energy(12)
    assert gap == pytest.approx(4 * 0.35585, abs=1e-4)

    H = wv.Heisenberg(wv.Lattice.square(4, 3, periodic=(True, False)))
    spins = H.sector.random(20, np.random.default_rng(0))
    psi = wv.RBMAnsatz.random(H.lattice, alpha=2, seed=0)
    signs = np.exp(H.physical_log_amplitude(psi, spins) - psi.log_amplitude(spins))
    marshall = spins[:, [3 * x + y for x in range(4) for y in range(3) if (x + y) % 2]].prod(axis=1)
    assert np.allclose(signs / signs[0], marshall / marshall[0])
