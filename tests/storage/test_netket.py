"""Against files and answers that NetKet wrote: see tests/data/netket/make.py."""

import itertools
import json
import re
from types import SimpleNamespace

import msgpack
import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import weightedvmc as wv
from weightedvmc.cli import main
from weightedvmc.storage.descriptions import describe, rebuild

from ..helpers import ROOT, kronecker_matrix, lattice_networks, random_spins

DATA = ROOT / "tests/data/netket"
ANSWERS = dict(np.load(DATA / "answers.npz"))


def graph_of(name, colours=(0,)):
    """What the package reads of a NetKet graph."""
    edges = ANSWERS[f"{name}-edges"]
    return SimpleNamespace(
        nodes=lambda: range(edges.max() + 1), edges=edges.tolist, edge_colors=colours
    )


@pytest.mark.parametrize("name", [path.stem for path in sorted(DATA.glob("*.mpack"))])
def test_amplitudes_and_energies(name):
    model = wv.Heisenberg(graph_of(name))
    psi = wv.load_ansatz(
        DATA / f"{name}.mpack", model.lattice, model.lattice.symmetry if "space" in name else None
    )
    np.testing.assert_allclose(
        np.exp(psi.log_amplitude(ANSWERS[f"{name}-spins"]) - ANSWERS[f"{name}-log-psi"]), 1
    )
    assert wv.full_sum_energy(model, psi) == pytest.approx(ANSWERS[f"{name}-energy"].real)


@pytest.mark.parametrize("name", ["chain-rbm", "chain-symm", "square-symm"])
def test_we_write_what_netket_writes(tmp_path, name):
    wv.save_ansatz(wv.load_ansatz(DATA / f"{name}.mpack", graph_of(name)), tmp_path / "ours.mpack")
    ours, theirs = (
        msgpack.unpackb(path.read_bytes())
        for path in (tmp_path / "ours.mpack", DATA / f"{name}.mpack")
    )
    assert ours == theirs


@given(psi=lattice_networks())
def test_any_network_keeps_its_amplitudes_up_to_a_phase(tmp_path_factory, psi):
    path = tmp_path_factory.mktemp("saved") / "psi.mpack"
    wv.save_ansatz(psi, path)
    spins = random_spins(wv.TransverseIsing(psi.lattice))
    ratios = np.exp(
        wv.load_ansatz(path, psi.lattice, psi.symmetry).log_amplitude(spins)
        - psi.log_amplitude(spins)
    )
    np.testing.assert_allclose(ratios, ratios[0] / abs(ratios[0]))


def test_the_command_measures_them(capsys):
    def measured(name, *more):
        options = "--lattice square:4x3 --json --samples 2e4 --seed 0"
        assert main(["measure", str(DATA / f"{name}.mpack"), *options.split(), *more]) == 0
        return json.loads(capsys.readouterr().out)

    result = measured("square-rbm")
    assert abs(result["energy"] - ANSWERS["square-rbm-energy"]) < 4 * result["energy_error"]
    # This one, with its random weights shared 48 times, holds its walkers fast.
    stuck = measured("square-space-group", "--space-group")
    assert {"walk", "collapse"} <= {doubt["cause"] for doubt in stuck["verdict"]["doubts"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((DATA / "chain-rbm.mpack").read_bytes()[:-9], "truncated"),
        (b"hello", "not an .mpack"),
        (msgpack.packb({"params": {"Dense_0": {}, "Dense_1": {}}}), "RBM or RBMSymm.*Dense_0"),
        (msgpack.packb([1]), "RBM or RBMSymm"),
    ],
    ids=range(4),
)
def test_other_files_are_named(tmp_path, content, message):
    (tmp_path / "psi.mpack").write_bytes(content)
    with pytest.raises(wv.FileFormatError, match=message):
        wv.load_ansatz(tmp_path / "psi.mpack")


def test_a_networkx_graph_keeps_its_order_of_edges_and_gains_its_symmetry():
    graph = nx.grid_2d_graph(4, 3, periodic=True)
    model = wv.Heisenberg(graph, couplings=np.arange(1, 25))
    assert model.lattice.bonds == [(3 * a + b, 3 * c + d) for (a, b), (c, d) in graph.edges]
    assert rebuild(describe(model)).lattice.bonds == model.lattice.bonds
    assert len(wv.TransverseIsing(graph).symmetry) == 48
    assert wv.Lattice.from_graph(nx.petersen_graph()).sublattice is None


def test_the_colours_of_edges_are_never_dropped():
    colours = np.arange(len(ANSWERS["chain-rbm-edges"])) % 2
    graph = graph_of("chain-rbm", colours)
    with pytest.raises(ValueError, match="couplings="):
        wv.Heisenberg(graph)
    coloured = wv.Heisenberg(graph, couplings=[1, 0.5])
    assert coloured.static == wv.Heisenberg(graph_of("chain-rbm"), couplings=1 - colours / 2).static


def exported(hamiltonian, path, up=1):
    """A ground state as NetKet would have left it: in the physical basis, and naming none."""
    psi = wv.RBMAnsatz.random(hamiltonian.lattice, 2, "real", 0.05, seed=0, visible=True)
    sampler, step = wv.FullSumSampler(hamiltonian), wv.ProjectionStep(0.02, 1e-3)
    for _ in range(150):
        samples = sampler.sample(psi)
        change = step.update(psi, samples, hamiltonian.local_energy(psi, samples.spins)).delta
        psi = psi.with_parameters(psi.parameters + change)
    phases = -0.5j * np.pi * (hamiltonian.space.signs < 0)
    units = psi.weights[:, psi.symmetry.table].reshape(-1, psi.n_sites)
    visible = up * (psi.visible_biases + phases)
    biases = psi.biases.repeat(len(psi.symmetry))
    wv.save_ansatz(wv.RBMAnsatz(up * units + 0j, biases, symmetry=[], visible_biases=visible), path)


def test_the_energy_shows_that_a_network_was_trained_with_no_rotation(tmp_path, capsys):
    model, path = wv.Heisenberg(8), tmp_path / "psi.mpack"
    exported(model, path)
    settled = wv.load_ansatz(path, hamiltonian=model)
    assert wv.full_sum_energy(model, settled) == pytest.approx(-14.604, abs=0.02)
    assert main(["measure", str(path), "--samples", "4000", "--seed", "0", "--json"]) == 0
    said = capsys.readouterr()
    assert json.loads(said.out)["energy"] == pytest.approx(-14.604, abs=0.05)
    assert "--basis physical --up 1" in said.err
    told = wv.load_ansatz(path, hamiltonian=model, marshall=True)
    assert wv.full_sum_energy(model, told) == pytest.approx(14.604 / 3, abs=0.1)
    with pytest.raises(ValueError, match="shows marshall=False, up=1"):
        wv.measure(wv.load_ansatz(path), model)
    with pytest.raises(ValueError, match="hamiltonian="):
        wv.load_ansatz(path, marshall=False)


def test_and_that_up_was_minus_one(tmp_path):
    sites, bonds = range(8), wv.Lattice.chain(8).bonds
    static = [[x, [[j, i] for i in sites]] for x, j in (("x", -2), ("z", 0.3))]
    static.append(["zz", [[-1, *bond] for bond in bonds]])
    model = wv.CouplingHamiltonian(8, static, zero_magnetization=False)
    exported(model, path := tmp_path / "psi.mpack", up=-1)
    energy = wv.full_sum_energy(model, wv.load_ansatz(path, hamiltonian=model))
    assert energy == pytest.approx(np.linalg.eigvalsh(kronecker_matrix(8, static))[0], abs=0.02)
    with pytest.raises(ValueError, match="shows marshall=False, up=-1"):
        wv.full_sum_energy(model, wv.load_ansatz(path))


def test_a_basis_is_in_doubt_if_energy_and_variance_disagree(tmp_path):
    """The Marshall signs alone are a poor ground state, or with no rotation a ferromagnet."""
    phases, path = -0.5j * np.pi * (np.arange(12) % 2), tmp_path / "psi.mpack"
    wv.save_ansatz(
        wv.RBMAnsatz(np.zeros((1, 12), complex), [0], symmetry=[], visible_biases=phases), path
    )
    with pytest.raises(ValueError, match=r"lowest with marshall=False.*variance with"):
        wv.load_ansatz(path, hamiltonian=wv.Heisenberg(12))


def test_the_manuals_alpha_survives_netkets_rounding_down():
    page = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    formulas = re.findall(r"alpha=(\(psi.*? / N)\)`", page)
    for n_sites, alpha, order in itertools.product(range(2, 101), range(1, 9), (1, 49, 392)):
        names = {"N": n_sites, "psi": SimpleNamespace(alpha=alpha, symmetry=range(order))}
        shared, dense = (eval(formula, names) for formula in formulas)
        assert (int(shared * n_sites / order), int(dense * n_sites)) == (alpha, alpha * order)
