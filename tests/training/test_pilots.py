"""Pilots find the symmetry of a ground state. References are dense diagonalizations."""

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.lattices.characters import Character
from weightedvmc.measurement.history import Record
from weightedvmc.training.order import classical_angles
from weightedvmc.training.pilots import Pilot, _singlet_is_odd
from weightedvmc.training.race import race
from weightedvmc.training.starts import likely_momenta

from ..helpers import assert_same_arrays

pytestmark = pytest.mark.filterwarnings("ignore::weightedvmc.VMCWarning")
SHORT = {"iterations": 30, "pilot_iterations": 20, "measurement_samples": 4000, "seed": 1}


def spectrum(model, character=None):
    matrix = wv.hamiltonian_matrix(model).toarray()
    if character is None:
        return np.linalg.eigvalsh(matrix)
    basis = model.sector.basis()
    within = character.states(model.sector, basis).toarray()
    within = within * basis[:, model.traits.signs < 0].prod(axis=1, keepdims=True)
    return np.linalg.eigvalsh(within.conj().T @ matrix @ within)


def in_a_transverse_field(n_sites):
    field = wv.Operator(n_sites, [["x", [[1.3, site] for site in range(n_sites)]]])
    return wv.Heisenberg(wv.Lattice.chain(n_sites), 0.3) + field


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (wv.J1J2(10, 0.8), 2),
        (wv.Heisenberg(wv.Lattice.chain(7)), 4),
        (wv.Heisenberg(wv.Lattice.triangular(3)), 3),
        (wv.Heisenberg(wv.Lattice.kagome(2)), 2),
        (in_a_transverse_field(7), 4),
    ],
    ids=repr,
)
def test_the_ground_state_has_one_of_the_likely_momenta(model, count):
    lowest = [spectrum(model, character)[0] for character in likely_momenta(model)]
    assert len(lowest) == count and min(lowest) == pytest.approx(spectrum(model)[0])


def test_phases_must_be_a_character():
    with pytest.raises(ValueError, match="multiply"):
        Character(wv.Lattice.chain(6).symmetry, [np.exp(1j * np.pi / 3), 1])


@pytest.mark.slow
@pytest.mark.parametrize("model", [wv.J1J2(10, 0.6), wv.Heisenberg(wv.Lattice.chain(7))], ids=repr)
def test_a_ground_state_that_no_product_can_reach(model):
    run = wv.train(model, iterations=200, measurement_samples=4000, seed=0)
    assert run.psi.character is not None and "momentum" not in run.report.exact_sector
    assert wv.full_sum_energy(model, run.psi) == pytest.approx(spectrum(model)[0], rel=1e-4)


@pytest.mark.parametrize(
    "model",
    [wv.J1J2(10, 0.6), wv.Heisenberg(wv.Lattice.triangular(3, 2)), wv.J1J2(8, 0.7)],
    ids=repr,
)
def test_the_parity_of_a_singlet(model):
    state, traits = wv.exact_diagonalization(model), model.traits
    signs = np.prod(state.basis[:, traits.signs < 0], axis=1)
    amplitudes = dict(zip(map(bytes, state.basis), signs * state.amplitudes, strict=True))
    overlap = sum(amplitudes[bytes(s)].conj() * amplitudes[bytes(-s)] for s in state.basis)
    assert overlap == pytest.approx(-1 if _singlet_is_odd(model) else 1)


@pytest.mark.slow
def test_a_sum_learns_the_signs_of_the_triangular_lattice():
    model = wv.Heisenberg(wv.Lattice.triangular(4))
    recipe = wv.preset("quick", model, momentum_index=(0, 0), iterations=250, pilot_iterations=0)
    vmc = recipe.build(model, seed=2)  # with no limit on its steps, it is stuck 30% too high
    vmc.run(250)
    assert wv.full_sum_energy(model, vmc.psi) == pytest.approx(wv.exact_energy(model), rel=0.05)


def test_a_wild_energy_does_not_make_a_pilot_win():
    model = wv.J1J2(8, 0.8)
    recipe = wv.preset("quick", model, pilot_iterations=0)
    good, wild = (recipe.build(model, seed) for seed in range(2))
    for pilot, energies in [(good, [-13.0] * 50), (wild, [-9.0] * 49 + [-1e9])]:
        for energy in energies:
            pilot.history.append(Record(energy, *[1.0] * 6))
    pilots = (Pilot(vmc, lambda flown: flown, 1) for vmc in (wild, good))
    assert [each.vmc for each in race(pilots)] == [good, wild]


def test_classical_order():
    rng, lattice = np.random.default_rng(0), wv.Lattice.triangular(3, 3)
    angles = classical_angles(wv.Heisenberg(lattice), rng)
    turns = np.diff(angles[np.array(lattice.bonds)])
    np.testing.assert_allclose(np.cos(turns), -0.5, atol=0.05)
    spiral = classical_angles(wv.J1J2(12, 0.5), rng)  # cos q = −1/(4 j2), and Marshall's π
    np.testing.assert_allclose(np.cos(np.diff(spiral)), 0.5, atol=0.1)
    assert classical_angles(wv.J1J2(wv.Lattice.square(4), 0.3), rng) is None


def test_when_there_are_no_pilots():
    for name, model, changes in [
        ("quick", wv.Heisenberg(12), {}),
        ("quick", wv.J1J2(12, 0.5), {}),
        ("paper", wv.J1J2(12, 0.8), {}),
        ("quick", wv.J1J2(12, 0.8), {"jastrow": False}),
        ("quick", wv.J1J2(12, 0.8), {"kind": "paired"}),
    ]:
        assert wv.preset(name, model, **changes).pilot_iterations == 0


@pytest.mark.slow
def test_a_run_stopped_just_after_its_pilots_resumes(tmp_path, monkeypatch):
    model, step = wv.Heisenberg(8, magnetization=2), wv.WeightedVMC.step

    def stopping(vmc):
        if (tmp_path / "checkpoint.npz").exists():
            raise OSError("stopped")
        return step(vmc)

    settings = SHORT | {"momentum_index": 4}
    with monkeypatch.context() as patch, pytest.raises(OSError, match="stopped"):
        patch.setattr(wv.WeightedVMC, "step", stopping)
        wv.train(model, out=tmp_path, **settings)
    found, wanted = wv.resume(tmp_path).psi, wv.train(model, **settings).psi
    np.testing.assert_array_equal(found.parameters, wanted.parameters)


@pytest.mark.slow
def test_a_run_stopped_anywhere_resumes_to_the_same_bits(tmp_path, monkeypatch):
    model, step, steps, stops = wv.J1J2(8, 0.8), wv.WeightedVMC.step, [], []

    def counted(vmc):
        steps.append(vmc.iteration)
        if len(steps) in stops:
            raise OSError("stopped")
        return step(vmc)

    monkeypatch.setattr(wv.WeightedVMC, "step", counted)
    whole = wv.train(model, out=tmp_path / "whole", **SHORT)
    total = len(steps)
    steps.clear()
    stops += [30, total - 10]  # in the second pilot, and in the final run
    with pytest.raises(OSError, match="stopped"):
        wv.train(model, out=tmp_path / "broken", **SHORT)
    with pytest.raises(OSError, match="stopped"):
        wv.resume(tmp_path / "broken")
    wv.resume(tmp_path / "broken")
    assert len(steps) == total + 2  # nothing was done twice
    assert_same_arrays(tmp_path / "broken/ansatz.npz", tmp_path / "whole/ansatz.npz")

    vmc = wv.preset("quick", model, iterations=30, pilot_iterations=20).build(model, seed=1)
    vmc.run(30)
    np.testing.assert_array_equal(vmc.psi.parameters, whole.psi.parameters)
    wv.train(wv.Heisenberg(8), out=tmp_path / "whole", overwrite=True, iterations=3)
    assert not list((tmp_path / "whole/pilots").rglob("*.npz"))
