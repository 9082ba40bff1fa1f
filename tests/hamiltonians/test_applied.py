"""`A @ psi` and overlaps, against dense matrices in the physical basis."""

import json

import numpy as np
import pytest
from scipy.linalg import expm

import weightedvmc as wv
from weightedvmc.ansatz.base import physical_log
from weightedvmc.lattices.space import placed

from ..helpers import kronecker_matrix

RING, ISING = wv.Heisenberg(6), wv.TransverseIsing(6)
SPINS = ISING.sector.basis()
WAVE = [[np.exp(2j * np.pi * site / 3), site] for site in range(6)]
LISTS = {
    "a wave of z": [["z", WAVE]],
    "a wave of +": [["+", WAVE]],
    "one -": [["-", [[1, 1]]]],
    "one y": [["y", [[1, 2]]]],
    "a pair": [["xy", [[1, 0, 3]]], ["z", [[0.5, 1]]]],
    "any sector": [["x", [[1, 0]]], ["zz", [[0.7, 1, 2]]]],
}


def network(model, seed=0):
    return placed(wv.RBMAnsatz.random(6, 2, "complex", 0.1, seed), model.space)


def vector(psi):
    return np.exp(physical_log(psi, SPINS))


def unit(values):
    return values / np.linalg.norm(values)


@pytest.mark.parametrize("model", [RING, ISING], ids=repr)
@pytest.mark.parametrize("name", LISTS)
def test_amplitudes_derivatives_and_files(model, name, tmp_path):
    psi, matrix = network(model), kronecker_matrix(6, LISTS[name])
    state = (operator := wv.Operator(6, LISTS[name])) @ psi
    np.testing.assert_allclose(vector(state), matrix @ vector(psi), atol=1e-12)
    np.testing.assert_allclose(
        vector(model @ state), kronecker_matrix(6, model.static) @ vector(state), atol=1e-11
    )
    back = operator.adjoint() @ state
    np.testing.assert_allclose(vector(back), matrix.conj().T @ vector(state), atol=1e-11)

    step, is_met = 1e-7 * np.cos(np.arange(psi.parameters.size)), abs(vector(state)) > 1e-6
    ratios = vector(state.with_parameters(psi.parameters + step))[is_met] / vector(state)[is_met]
    np.testing.assert_allclose(ratios - 1, state.log_derivatives(SPINS[is_met]) @ step, atol=1e-10)

    wv.save_ansatz(back, tmp_path / "state.npz")
    np.testing.assert_allclose(vector(wv.load_ansatz(tmp_path / "state.npz")), vector(back))


def test_the_sector_follows_the_operator():
    sectors = [(wv.Operator(6, each) @ network(RING)).space.sector for each in LISTS.values()]
    expected = [(0, None), (2, None), (-2, None), (None, 1), (None, -1), (None, None)]
    assert [(sector.magnetization, sector.parity) for sector in sectors] == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a wave of z", "one y"])
def test_it_is_sampled_and_measured(name):
    psi = network(RING)
    exact = unit(kronecker_matrix(6, LISTS[name]) @ vector(psi))
    found = wv.measure_energy(RING, wv.Operator(6, LISTS[name]) @ psi, 3200, 0)
    energy = np.vdot(exact, kronecker_matrix(6, RING.static) @ exact).real
    assert abs(found.mean - energy) < 4 * found.error < 0.9


@pytest.mark.slow
def test_an_overlap_has_its_phase():
    phi, state = network(ISING, 1), wv.Operator(6, [["+", [[1j, 0]]]]) @ network(ISING)
    exact, found = (
        np.vdot(unit(vector(phi)), unit(vector(state))),
        wv.measure_overlap(phi, state, 6400, 0),
    )
    assert abs(found.mean - exact) < 4 * found.error < abs(exact.imag) / 4
    raised = wv.Operator(6, LISTS["a wave of +"]) @ network(RING)
    assert wv.measure_overlap(network(RING), raised).mean == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a wave of +", "one y"])
def test_it_is_the_start_of_a_quench(name):
    model = ISING if name == "one y" else RING
    psi = placed(wv.RBMAnsatz.random(6, 2, "paired", 0.1, 0), model.space)
    state = wv.Operator(6, LISTS[name]) @ psi
    motion = wv.evolve(model, state, [0.05], seed=0, full_sum=True)
    exact = expm(-0.05j * kronecker_matrix(6, model.static)) @ unit(vector(state))
    start, end = (np.arccos(abs(np.vdot(exact, unit(vector(x))))) for x in (state, *motion.states))
    assert end <= motion.error_bound[0] < start / 10


def test_a_lanczos_state_is_stored_as_it_always_was(tmp_path):
    plain = {"type": "RBMAnsatz", "weights": [[0.3, -0.2, 0, 0, 0.1, 0]], "biases": [0.1]}
    ring = {"type": "Lattice", "name": "chain", "shape": [6, 1], "periodic": [True, False]}
    space = {"type": "Space", "lattice": ring, "magnetization": 0, "parity": None}
    stored = {"type": "LanczosState", "hamiltonian": {"type": "Heisenberg", "n_sites": 6}}
    stored |= {"network": plain, "space": space | {"turned": RING.space.turned}}
    text = json.dumps(stored | {"energy": -9.0, "a": -0.1})
    where = {"space_signs": RING.space.signs, "space_magnetization": 0}
    np.savez(tmp_path / "old.npz", format_version=4, ansatz=text, parameters=[-0.1], **where)
    psi = placed(wv.RBMAnsatz(plain["weights"], plain["biases"]), RING.space)
    step = np.eye(64) - 0.1 * (kronecker_matrix(6, RING.static) + 9 * np.eye(64))
    found = vector(wv.load_ansatz(tmp_path / "old.npz"))
    np.testing.assert_allclose(found, step @ vector(psi), atol=1e-12)


def test_a_network_built_by_hand_is_taken_as_it_stands():
    psi, flip = wv.RBMAnsatz.random(6, 2, "complex", 0.1, 0), wv.Operator(6, LISTS["one y"])
    exact = kronecker_matrix(6, LISTS["one y"]) @ np.exp(psi.log_amplitude(SPINS))
    np.testing.assert_allclose(np.exp((flip @ psi).log_amplitude(SPINS)), exact)
    with pytest.raises(ValueError, match="train the network first"):
        wv.measure_energy(RING, flip @ psi)


def test_bad_input():
    with pytest.raises(ValueError, match="8 sites and the network 6"):
        wv.Operator(8, LISTS["one y"]) @ network(RING)
    with pytest.raises(ValueError, match="gives zero"):
        wv.Operator(6, [["z", [[1, site] for site in range(6)]]]) @ network(RING)
    with pytest.raises(ValueError, match="keep its zeros"):
        wv.evolve(RING, wv.Operator(6, LISTS["one -"]) @ network(RING), [0.1])
