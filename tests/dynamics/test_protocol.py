"""Pulses, ramps and kicks, against Schrödinger's equation for dense matrices."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import weightedvmc as wv
from validation.checks.quenches import random_protocol
from validation.suite.dynamics import driven, physical_vector
from weightedvmc.dynamics.protocol import Protocol

from ..helpers import kronecker_matrix

CHEAP = {"seed": 0, "n_samples": 400, "alpha": 4, "tolerance": 0.01}
SUMMED = CHEAP | {"full_sum": True}
OLD = Path(__file__).with_name("release-f953bbf")


def mean_of(letter, n_sites):
    return wv.Operator(n_sites, [[letter, [[1 / n_sites, site] for site in range(n_sites)]]])


def ising_angle(field, start, motion, edges):
    """From the exact state at the last time."""
    ring = wv.TransverseIsing(motion.states[0].n_sites)
    zz, x = (wv.hamiltonian_matrix(type(ring)(ring.n_sites, h)).toarray() for h in (0, 1))
    begin, end = (physical_vector(ring, state) for state in (start, motion.states[-1]))
    exact = driven(lambda t: zz + field(t) * (x - zz), begin, motion.times, edges)[-1]
    return np.arccos(min(1, abs(np.vdot(exact, end))))


@pytest.mark.parametrize(
    ("field", "end", "edges", "options"),
    [
        (lambda t: 5.0 * (0.7 <= t < 0.8), 1, [0.7, 0.8], {}),
        (lambda t: 3.0 * (t >= 0.5), 0.7, [0.5], {}),
        (lambda t: 3.0 * (t >= 20), 20.2, [20], {}),
        (lambda t: 100 * np.exp(-(((t - 0.4) / 0.002) ** 2)), 0.5, [0.39, 0.4, 0.41], {}),
        (lambda t: 3e5 * (0.3 < t < 0.300001), 0.5, [0.3, 0.300001], {"kicks": [0.3]}),
        (lambda t: 1e3 * (0.3002 < t < 0.3004), 0.5, [0.3002, 0.3004], {"resolution": 2e-4}),
    ],
)
def test_a_state_at_rest_wakes(field, end, edges, options):
    start = np.ones(3)
    motion = wv.evolve(lambda t: wv.TransverseIsing(3, field(t)), start, [end], **SUMMED | options)
    assert ising_angle(field, start, motion, edges) < motion.error_bound[0] < 0.1
    assert wv.measure(motion.states[0], mean_of("z", 3), full_sum=True).mean < 0.95


@pytest.mark.slow
def test_a_pulse_on_a_ground_state():
    def field(time):
        return 6.0 if 0.5 <= time < 0.6 else 2.0

    start, x = wv.exact_diagonalization(wv.TransverseIsing(8, 2.0)), {"x": mean_of("x", 8)}
    motion = wv.evolve(
        lambda t: wv.TransverseIsing(8, field(t)), start, [1], observables=x, full_sum=True, seed=0
    )
    assert ising_angle(field, start, motion, [0.5, 0.6]) < motion.error_bound[0] < 0.1
    assert motion.measurements["x"].mean[0] == pytest.approx(0.7618, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [11, 13, 15])
def test_the_bound_holds_for_a_random_protocol(seed):
    found = random_protocol(seed)
    assert np.all(found["angle"] <= found["bound"]) and found["bound"][-1] < 0.1


def test_the_bound_sees_flips_that_no_walker_meets():
    """The weak field leaves no sector, in which flipped pairs would be likelier."""
    terms = [["xx", [[1, 0, 1]]], ["x", [[1e-6, 2]]]]
    model = wv.CouplingHamiltonian(wv.Lattice.chain(4), terms, zero_magnetization=False)
    for weight, least, most in (("born", 0.09, 0.4), (None, 0, 0.06)):
        motion = wv.evolve(model, np.ones(4), [0.1], weight=weight, **CHEAP)
        found = physical_vector(model, motion.states[0])
        angle = np.arccos(abs(np.cos(0.1) * found[15] + 1j * np.sin(0.1) * found[12]))
        assert least < angle < motion.error_bound[0] < most


def test_what_a_step_would_miss_is_the_area_of_the_pulse():
    protocol = Protocol(lambda t: wv.TransverseIsing(4, 5.0 * (0.7 < t < 0.8)), 1, 1e-3, [], 1e-5)
    assert protocol.unseen(0, 1, 0.1) == pytest.approx(4 * 5 * 0.1, abs=1e-4)
    assert protocol.reach(0, 1, 1e-3, 1e-4) == pytest.approx(0.7, abs=1e-5)


def test_a_pulse_in_a_class_of_ones_own():
    class Field(wv.Hamiltonian):
        def __init__(self, strength):
            self.strength = strength
            super().__init__(3, zero_magnetization=False)

        def diagonal(self, spins):
            return self.strength * spins[:, 0]

    x = {"x": wv.Operator(3, [["x", [[1, 0]]]])}
    motion = wv.evolve(lambda t: Field(40.0 * (0.5 < t < 0.51)), "x", [1], observables=x, **SUMMED)
    assert abs(motion.measurements["x"].mean[0] - np.cos(0.8)) < 2 * motion.error_bound[0] < 0.05


@pytest.mark.parametrize("n_sites", [8, pytest.param(18, marks=pytest.mark.slow)])
def test_separate_bonds_keep_the_parity_of_the_start(n_sites):
    bonds = [[1, site, site + n_sites // 2] for site in range(n_sites // 2)]
    model = wv.CouplingHamiltonian(n_sites, [["xx", bonds]], zero_magnetization=False)
    z = {"z": mean_of("z", n_sites)}
    motion = wv.evolve(model, np.ones(n_sites), [0, 0.1], observables=z, **CHEAP)
    found = motion.measurements["z"]
    assert np.all(np.abs(found.mean - np.cos([0, 0.2])) < 4 * found.error + 2e-3)
    assert motion.states[1].space.sector.parity == 1 and found.warnings == ()


@pytest.mark.parametrize(("start", "total"), [([1] * 4, 4), ([1, 1, 1, -1], 2), ("x", None)])
def test_the_start_names_the_sector(start, total):
    model = wv.Heisenberg(4, 0.5)
    motion = wv.evolve(model, start, [0.1], **CHEAP)
    whole, matrix = wv.TransverseIsing(4), kronecker_matrix(4, model.static)
    exact = driven(lambda t: matrix, physical_vector(whole, start), [0.1], [])[0]
    angle = np.arccos(min(1, abs(np.vdot(exact, physical_vector(whole, motion.states[0])))))
    assert angle < motion.error_bound[0] < 0.02
    assert motion.states[0].space.sector.magnetization == total


def test_another_function_of_the_same_name_is_not_resumed(tmp_path):
    def pulse(height):
        return lambda t: wv.TransverseIsing(3, 1 + height * (0.01 < t < 0.011))

    first = wv.evolve(pulse(1), "x", [0.02], out=tmp_path, **SUMMED)
    for height in (0, 1.001):
        with pytest.raises(ValueError, match="not the function of the time"):
            wv.resume(tmp_path, hamiltonian=pulse(height))
    assert wv.resume(tmp_path, hamiltonian=pulse(1)).rows == first.rows


def test_released_quenches_resume(tmp_path):
    """Both were stopped just after the first of their two times."""
    shutil.copytree(OLD, tmp_path, dirs_exist_ok=True)
    pairs = wv.resume(tmp_path / "pairs")
    misses = np.abs(pairs.measurements["z"].mean - np.cos(2 * pairs.times))
    assert np.all(misses < 2 * pairs.error_bound)
    ramp = wv.resume(tmp_path / "ramp", hamiltonian=lambda t: wv.TransverseIsing(4, 1 + t))
    assert ising_angle(lambda t: 1 + t, "x", ramp, []) < ramp.error_bound[-1] < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"resolution": 1e-12}, "resolution must be"),
        ({"kicks": [np.nan]}, "time of a kick"),
        ({"alpha": 10**6}, "alpha must be at most"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        wv.evolve(wv.TransverseIsing(4), "x", [1], **options)
