"""Real time, against the exponential of the Hamiltonian's matrix."""

import csv
import signal

import numpy as np
import pytest
import scipy

import weightedvmc as wv
from validation.suite.dynamics import physical_vector, true_angles
from weightedvmc import plots
from weightedvmc.ansatz.jastrow_rbm import JastrowRBM
from weightedvmc.ansatz.projected import ProjectedRBM
from weightedvmc.cli import main
from weightedvmc.dynamics.integrator import Integrator
from weightedvmc.samplers.reweighting import born_probabilities

from ..helpers import Jastrow, kronecker_matrix, xxx

ISING, RING, NEEL = wv.TransverseIsing(6), wv.Heisenberg(6), [1, -1] * 3
NAMED = wv.Heisenberg(6, magnetization=0)
CHEAP = {"seed": 0, "n_samples": 400, "alpha": 6, "tolerance": 0.01}
TWISTED = [["xy", [[0.7, 0, 1]]], ["zz", [[1, i, i + 1] for i in range(3)]], ["y", [[0.5, 3]]]]
PAIRED = JastrowRBM(wv.RBMAnsatz.random(6, 2, scale=0.2, seed=0))
PAIRED = PAIRED.with_parameters(PAIRED.parameters + 0.05)


@pytest.mark.parametrize(
    ("model", "start", "options"),
    [
        (ISING, "x", {}),
        (ISING, "x", {"weight": "uniform-cv"}),
        (ISING, "x", {"full_sum": True}),
        (RING, PAIRED, {"reweight": False}),
        (RING, wv.exact_diagonalization(wv.Heisenberg(6, 0.3)), {"alpha": None}),
        (wv.TransverseIsing(6, [1, 2] * 3), PAIRED, {}),
        (wv.CouplingHamiltonian(4, TWISTED, zero_magnetization=False), "x", {}),
        (ISING, np.ones(6), {}),
        (RING, NEEL, {}),
    ],
)
@pytest.mark.slow
def test_a_quench_is_right_and_within_its_bound(model, start, options):
    motion = wv.evolve(model, start, [0, 0.15], **CHEAP | options)
    angles = true_angles(model, start, motion)
    assert np.all(angles <= motion.error_bound + 1e-12) and motion.error_bound[-1] < 0.04
    assert motion.warnings == () and motion.trusted_until == np.inf
    moved = abs(np.vdot(*(physical_vector(model, psi) for psi in motion.states)))
    assert np.arccos(moved) > 2 * motion.error_bound[-1]


@pytest.mark.slow
def test_a_hamiltonian_that_depends_on_time():
    def terms(time):
        return [["zz", xxx(wv.Lattice.chain(4).bonds)[0][1]], ["x", [[6 * time, 0], [1, 2]]]]

    exact = scipy.integrate.solve_ivp(
        lambda time, psi: -1j * kronecker_matrix(4, terms(time)) @ psi,
        (0, 0.3),
        np.full(16, 0.25 + 0j),
        rtol=1e-11,
        atol=1e-13,
    ).y[:, -1]
    motion = wv.evolve(lambda time: wv.Operator(4, terms(time)), "x", [0.3], full_sum=True, seed=0)
    found = physical_vector(wv.TransverseIsing(4), motion.states[0])
    assert np.arccos(abs(np.vdot(exact, found))) < motion.error_bound[0] < 0.01


@pytest.mark.slow
def test_a_network_that_runs_out_says_from_when():
    model, times = wv.TransverseIsing(6, 2.0), np.linspace(0.1, 0.8, 8)
    with pytest.warns(wv.VMCWarning, match="from the time 0.[1-7]"):
        motion = wv.evolve(model, Jastrow(6).with_parameters([-0.5, 0, 0]), times, full_sum=True)
    angles = true_angles(model, Jastrow(6).with_parameters([-0.5, 0, 0]), motion)
    assert np.all(angles <= motion.error_bound) and angles[-1] > 0.1
    assert [row["trusted"] for row in motion.rows] == list(times < motion.trusted_until)
    assert plots.plot_motion(motion).patches[0].get_x() == motion.trusted_until


def test_born_samples_miss_the_flips_of_a_basis_state_and_the_bound_does_not():
    motion = wv.evolve(ISING, np.ones(6), [0.1], **CHEAP, weight="born")
    assert 0.1 < true_angles(ISING, np.ones(6), motion)[0] < motion.error_bound[0]


def test_a_start_whose_momentum_gives_it_zeros():
    weights = 0.3 * np.random.default_rng(0).normal(size=(8, 6, 2)) @ [1, 1j]
    ring, phases = ISING.lattice, [np.exp(1j * np.pi / 3)]
    psi = ProjectedRBM(weights, np.ones(8), phases=phases, lattice=ring, symmetry=ring.translations)
    motion = wv.evolve(ISING, psi, [0.05], **CHEAP | {"alpha": None})
    assert true_angles(ISING, psi, motion)[0] < motion.error_bound[0] < 0.01


def test_a_start_with_a_determinant():
    model = wv.J1J2(8, 0.5)
    start = JastrowRBM(wv.RBMAnsatz.random(8, 2, scale=0.1, seed=0)) * wv.fermi_sea(model)
    motion = wv.evolve(model, start, [0, 0.1], **CHEAP, full_sum=True)
    angles = true_angles(model, start, motion)
    assert angles[0] < 1e-6 and angles[1] < motion.error_bound[1] < 0.06
    moved = abs(np.vdot(*(physical_vector(model, psi) for psi in motion.states)))
    assert np.arccos(moved) > 2 * motion.error_bound[1]


def test_reweighting_gives_the_born_distribution():
    psi = wv.RBMAnsatz.random(6, 2, "complex", 0.3, seed=1)
    sampler = wv.MetropolisSampler(ISING, wv.MixedTempering(0.1), 2000, seed=0)
    draws = [sampler.sample(psi) for _ in range(20)]
    means = [born_probabilities(sampler, psi, x) @ wv.neighbour_correlation(x.spins) for x in draws]
    exact = wv.measure(psi, wv.neighbour_correlation, full_sum=True, hamiltonian=ISING).mean
    assert abs(np.mean(means) - exact) < 4 * np.std(means) / 19**0.5


@pytest.mark.slow
def test_ctrl_c_and_resume_give_the_same_bits(tmp_path, monkeypatch, trained):
    model, step = wv.CouplingHamiltonian(12, xxx(wv.Lattice.chain(12).bonds)[:2]), Integrator.step
    options = CHEAP | {"observables": {"zz": wv.Operator(12, [["zz", [[1, 0, 1]]]])}}
    whole = wv.evolve(model, trained[1], [0.02, 0.06], **options)

    def interrupted(self, until):
        step(self, until)
        if self.time > 0.02:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Integrator, "step", interrupted)
        wv.evolve(model, trained[1], [0.02, 0.06], out=tmp_path, **options)
    assert not (tmp_path / "motion.csv").exists()
    assert wv.resume(tmp_path).rows == whole.rows
    stored = wv.load_ansatz(tmp_path / "state-1.npz")
    assert wv.full_sum_energy(model, stored) == pytest.approx(
        wv.full_sum_energy(model, whole.states[1])
    )
    with pytest.raises(FileExistsError, match="resume it"):
        wv.evolve(model, trained[1], [0.1], out=tmp_path)
    with pytest.raises(FileExistsError, match="cannot share"):
        wv.train(RING, out=tmp_path, overwrite=True)


@pytest.mark.slow
def test_a_function_of_time_is_asked_for_again_and_checked(tmp_path):
    first = wv.evolve(lambda t: wv.TransverseIsing(4, 1 + t), "x", [0.02], out=tmp_path, **CHEAP)
    with pytest.raises(ValueError, match="pass it to resume"):
        wv.resume(tmp_path)
    with pytest.raises(ValueError, match="same Hamiltonian"):
        wv.resume(tmp_path, hamiltonian=lambda t: wv.TransverseIsing(4, 2 + t))
    assert (
        wv.resume(tmp_path, hamiltonian=lambda t: wv.TransverseIsing(4, 1 + t)).rows == first.rows
    )


@pytest.mark.slow
def test_the_command(tmp_path, capsys):
    words = f"evolve --model ising --sites 4 --start uudd --times 0.1 0.2 --seed 0 --out {tmp_path}"
    assert main([*words.split(), "--full-sum", "--quiet"]) == 0
    assert "error_bound" in capsys.readouterr().out and (tmp_path / "motion.png").exists()
    row = list(csv.DictReader((tmp_path / "motion.csv").read_text().splitlines()))[-1]
    model = wv.TransverseIsing(4)
    state = scipy.linalg.expm(-0.2j * kronecker_matrix(4, model.static))[:, 3]
    exact = abs(state) ** 2 @ wv.neighbour_correlation(model.sector.basis())
    assert abs(float(row["zz"]) - exact) < 4 * float(row["zz_error"]) + 2 * float(
        row["error_bound"]
    )
    assert main(["resume", str(tmp_path), "--quiet"]) == 0


@pytest.mark.parametrize(
    ("model", "start", "times", "message"),
    [
        (ISING, "x", [0.2, 0.1], "rising"),
        (ISING, "x", [-0.1], "rising"),
        (ISING, "x", [], "rising"),
        (ISING, "y", [0.1], "unknown start"),
        (ISING, [1, 0, 1, 0, 1, 0], [0.1], r"\+1 or -1"),
        (ISING, [1, -1], [0.1], "each of the 6 sites"),
        (NAMED, np.ones(6), [0.1], "outside the sector Sz = 0"),
        (NAMED, "x", [0.1], "outside the sector Sz = 0"),
        (ISING, wv.exact_diagonalization(RING), [0.1], "the start lies in the sector Sz = 0"),
        (ISING, wv.RBMAnsatz.random(8, 2), [0.1], "8 sites"),
        (lambda t: wv.TransverseIsing(6 + (t > 0.05)), "x", [0.1], "keep its size"),
        (lambda t: ISING if 0 < t < 0.01 else NAMED, NEEL, [0.1], "or will leave"),
        (lambda t: wv.TransverseIsing(6, 1 + 9 * (t > 0.05)) * 1j**t, "x", [0.1], "Hermitian"),
        (lambda t: 3, "x", [0.1], "class Hamiltonian"),
    ],
)
def test_bad_input(model, start, times, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wv.evolve(model, start, times)
