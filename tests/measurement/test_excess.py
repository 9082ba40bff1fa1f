"""The excess, the Lanczos step and the ground state's means, against diagonalization."""

import json

import numpy as np
import pytest
import scipy

import weightedvmc as wv
from weightedvmc import plots
from weightedvmc.cli import main

from ..helpers import Jastrow, xxx

RING = wv.Heisenberg(10)


def roughly_trained(model, kind="paired", iterations=15):
    psi = wv.RBMAnsatz.random(model.lattice, 2, kind, 0.05, seed=0, symmetry=model.symmetry)
    vmc = wv.WeightedVMC(model, psi, wv.FullSumSampler(model), wv.ProjectionStep(0.02, 1e-2))
    vmc.run(iterations)
    return vmc.psi


def vector(model, psi):
    amplitudes = np.exp(psi.log_amplitude(model.sector.basis()))
    return amplitudes / np.linalg.norm(amplitudes)


@pytest.fixture(scope="module")
def rough():
    return roughly_trained(RING)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "make"),
    [
        (RING, roughly_trained),
        (RING, lambda model: roughly_trained(model, "complex", 25)),
        (wv.TransverseIsing(wv.Lattice.square(3), 3.5), roughly_trained),
        (RING, lambda _: Jastrow(10).with_parameters([-0.3, 0, -0.05, 0, 0])),
    ],
    ids=["ring", "with phases", "Ising torus", "your own ansatz"],
)
def test_the_excess_and_the_ground_energy(model, make):
    psi, ground = make(model), wv.exact_diagonalization(model)
    exact, found = (
        wv.full_sum_energy(model, psi) - ground.energy,
        wv.measure_excess(model, psi, 200_000, 0),
    )
    assert abs(found.mean - exact) < 4 * found.error < 0.2 * exact
    assert abs(found.ground_energy.mean - ground.energy) < 4 * found.ground_energy.error
    assert found.warnings == () and not found.is_lower_bound and "projected" in repr(found)
    assert 0.5 < found.infidelity / (1 - ground.fidelity(psi)) < 3


def test_the_curve_is_the_energy_lost_in_imaginary_time(rough):
    found = wv.measure_excess(RING, rough, 200_000, seed=1)
    levels, states = np.linalg.eigh(wv.hamiltonian_matrix(RING).toarray())
    shares, starts = abs(vector(RING, rough) @ states) ** 2, found.curve.x[1:] / 1.5
    logs = np.log(
        np.exp(-np.multiply.outer([starts, 2 * starts], levels - shares @ levels)) @ shares
    )
    assert np.all(
        abs(found.curve.mean[1:] - (logs[1] - logs[0]) / starts) < 4 * found.curve.error[1:]
    )
    assert found.curve.mean[1] < 0.9 * found.mean
    assert plots.plot_excess(found).lines[0].get_ydata()[0] == found.curve.mean[1]


def test_an_eigenstate_has_none():
    found = wv.measure_excess(wv.Heisenberg(6), wv.exact_diagonalization(wv.Heisenberg(6)), 5000, 0)
    assert (found.mean, found.warnings) == (0, ()) and found.error < 1e-12


@pytest.mark.slow
def test_a_slow_mode_is_not_taken_for_a_plateau():
    """A small field favours one ordered state, and the network has both alike."""
    model = wv.TransverseIsing(8, 0.3) + wv.Operator(8, [["z", [[-1e-3, i] for i in range(8)]]])
    psi = wv.exact_diagonalization(wv.TransverseIsing(8, 0.3))
    with pytest.warns(wv.VMCWarning, match="no plateau"):
        found = wv.measure_excess(model, psi, 10_000, 0)
    assert found.is_lower_bound and ">=" in repr(found) and found.infidelity > 0.1


def test_a_target_for_the_error_bar(rough):
    first = wv.measure_excess(RING, rough, 20_000, 0)
    with pytest.warns(wv.VMCWarning, match="Allow more samples"):
        wv.measure_excess(RING, rough, 20_000, 0, target_error=first.error / 2)


def krylov_energy(model, psi):
    matrix, start = wv.hamiltonian_matrix(model), vector(model, psi)
    basis = scipy.linalg.orth(np.column_stack([start, matrix @ start]))
    return np.linalg.eigvalsh(basis.conj().T @ (matrix @ basis))[0]


@pytest.mark.parametrize("model", [RING, wv.J1J2(10, 0.7)], ids=repr)
@pytest.mark.slow
def test_a_lanczos_step_is_the_best_in_its_plane(model, tmp_path):
    psi = roughly_trained(model, "complex", 20)
    better, best = wv.lanczos_step(model, psi, seed=0), krylov_energy(model, psi)
    assert wv.full_sum_energy(model, better) == pytest.approx(best, abs=1e-10)
    assert better.gain.mean == pytest.approx(wv.full_sum_energy(model, psi) - best, abs=1e-10)
    found = wv.measure_energy(model, better, 6400, 0)
    assert abs(found.mean - best) < 4 * found.error
    wv.save_ansatz(better, tmp_path / "better.npz")
    physical = wv.CouplingHamiltonian(10, model.static)
    loaded = wv.load_ansatz(tmp_path / "better.npz")
    assert wv.full_sum_energy(physical, loaded) == pytest.approx(best, abs=1e-10)


@pytest.mark.slow
def test_sampled_moments_and_the_bound_that_signs_leave():
    model = wv.J1J2(18, 0.3)
    psi = wv.train(model, seed=0, iterations=100, measurement_samples=2000).psi
    exact = wv.full_sum_energy(model, psi) - krylov_energy(model, psi)
    with pytest.warns(wv.VMCWarning, match="only a lower bound"):
        found = wv.measure_excess(model, psi, 16_000, 0)
    assert found.n_samples > 0 and found.is_lower_bound and "Lanczos" in repr(found)
    assert abs(found.mean - exact) < 4 * found.error < exact


@pytest.mark.slow
def test_the_excess_of_a_lanczos_state(rough):
    found = wv.measure_excess(RING, wv.lanczos_step(RING, rough, seed=0), 400_000, 0)
    assert abs(found.mean - krylov_energy(RING, rough) + wv.bethe_energy(10)) < 4 * found.error


@pytest.mark.slow
def test_a_lanczos_state_is_sampled_by_its_own_distribution():
    model = wv.TransverseIsing(6)
    psi = wv.RBMAnsatz.random(6, 2, "complex", 0.1, seed=0)
    better, wanted = wv.lanczos_step(model, psi), wv.Operator(6, [["zz", [[1, 0, 1]]]])
    exact, found = wv.measure(better, wanted, full_sum=True), wv.measure(better, wanted, 12_800, 0)
    before = wv.measure(psi, wanted, full_sum=True, hamiltonian=model)
    assert abs(found.mean - exact.mean) < 4 * found.error < abs(before.mean - exact.mean) / 2


@pytest.mark.slow
def test_the_ground_states_own_means():
    psi = Jastrow(10).with_parameters([-0.3, 0, -0.05, 0, 0])
    wanted = [
        lambda spins: (spins @ (-1) ** np.arange(10)) ** 2,
        wv.Operator(10, [["zz", [[1, 0, 2]]]]),
    ]
    exact = wv.measure(wv.exact_diagonalization(RING), wanted, full_sum=True).mean
    own = wv.measure(psi, wanted, full_sum=True, hamiltonian=RING).mean
    found = wv.measure(psi, wanted, 400_000, 0, ground_state_of=RING)
    assert np.all(abs(found.mean - exact) < 4 * found.error) and found.warnings == ()
    assert np.all(abs(own - exact) > 6 * found.error)


@pytest.mark.slow
def test_a_report_labels_its_energies(rough, tmp_path, capsys):
    exact = wv.full_sum_energy(RING, rough) - wv.bethe_energy(10)
    for name, psi in (("network", rough), ("Lanczos state", wv.lanczos_step(RING, rough))):
        wv.save_ansatz(psi, tmp_path / f"{name}.npz")
        main(["measure", str(tmp_path / f"{name}.npz"), "--samples", "6400", "--seed", "0"])
        assert f"the {name}'s own" in capsys.readouterr().out
    main(["measure", str(tmp_path / "network.npz"), "--json", "--seed", "0"])
    result = json.loads(capsys.readouterr().out)
    assert abs(result["excess"] - exact) < 4 * result["excess_error"] < exact


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda psi: wv.measure_excess(wv.Heisenberg(8), psi), "10 sites"),
        (lambda psi: wv.measure_excess(RING, psi, target_error=0), "above 0"),
        (lambda psi: wv.lanczos_step(RING, psi, 0), "at least 2"),
        (lambda psi: wv.measure(psi, np.sum, ground_state_of=wv.J1J2(10)), "has signs"),
        (lambda psi: wv.measure(psi, wv.Operator(10, xxx([(0, 1)])), ground_state_of=RING), "of z"),
        (lambda psi: wv.save_ansatz(wv.lanczos_step(RING, Jastrow(10)), "x.npz"), "psi.network"),
    ],
)
def test_bad_input(use, message, rough):
    with pytest.raises(ValueError, match=message):
        use(rough)
