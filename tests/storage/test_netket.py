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

from ..helpers import ROOT, lattice_networks, random_spins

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


def exported(hamiltonian, path, flipped=False):
    """A network as NetKet would have left it: in the physical basis, and naming none."""
    vmc = wv.preset("quick", hamiltonian, iterations=120, jastrow=False).build(hamiltonian, 0)
    vmc.run(120)
    psi = vmc.psi
    if flipped:
        psi = wv.RBMAnsatz(-psi.weights, psi.biases)
    wv.save_ansatz(psi, path)
    return wv.full_sum_energy(hamiltonian, vmc.psi)


def test_a_network_trained_with_no_rotation_is_warned_of_and_can_be_named(tmp_path, capsys):
    model, path = wv.J1J2(8, 0.0), tmp_path / "psi.mpack"
    energy = exported(wv.CouplingHamiltonian(8, model.static), path)
    with pytest.warns(wv.VMCWarning, match="marshall=False, up=1"):
        assert wv.measure_energy(model, wv.load_ansatz(path), 2000, seed=0).mean > 0
    named = wv.load_ansatz(path, hamiltonian=model, marshall=False)
    assert wv.full_sum_energy(model, named) == pytest.approx(energy)
    assert main(["measure", str(path), "--basis", "physical", "--samples", "4000", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["energy"] == pytest.approx(energy, abs=0.05)
    with pytest.raises(ValueError, match="hamiltonian="):
        wv.load_ansatz(path, marshall=False)


def test_so_is_one_in_which_up_was_minus_one(tmp_path):
    model = wv.TransverseIsing(8, 2.0) + wv.Operator(8, [["z", [[0.3, i] for i in range(8)]]])
    energy = exported(model, path := tmp_path / "psi.mpack", flipped=True)
    with pytest.warns(wv.VMCWarning, match="marshall=False, up=-1"):
        wv.measure_energy(model, wv.load_ansatz(path), 2000, seed=0)
    right = wv.load_ansatz(path, hamiltonian=model, up=-1)
    assert wv.full_sum_energy(model, right) == pytest.approx(energy)
    wv.save_ansatz(right, path)
    assert not wv.measure_energy(model, wv.load_ansatz(path), 4000, seed=0).warnings


def test_the_manuals_alpha_survives_netkets_rounding_down():
    page = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    formulas = re.findall(r"alpha=(\(psi.*? / N)\)`", page)
    for n_sites, alpha, order in itertools.product(range(2, 101), range(1, 9), (1, 49, 392)):
        names = {"N": n_sites, "psi": SimpleNamespace(alpha=alpha, symmetry=range(order))}
        shared, dense = (eval(formula, names) for formula in formulas)
        assert (int(shared * n_sites / order), int(dense * n_sites)) == (alpha, alpha * order)
