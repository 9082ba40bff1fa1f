"""Finite temperature, against the exponential of the Hamiltonian's matrix."""

import csv
import signal

import numpy as np
import pytest
import scipy

import weightedvmc as wv
from validation.checks.thermal import free_fermions, from_levels, ring_levels
from weightedvmc import plots
from weightedvmc.cli import main
from weightedvmc.dynamics.integrator import Integrator

from ..helpers import kronecker_matrix

BONDS = [[1, i, (i + 1) % 4] for i in range(4)]
FIELD = [["z", [[0.7, i] for i in range(4)]]]
SUMMED = {"seed": 0, "full_sum": True, "alpha": 8}
CHEAP = {"seed": 0, "n_samples": 400, "alpha": 4}
PROBE = [["xx", [[1, 0, 1]]], ["z", [[1, 2]]], ["x", [[1, 1]]], ["xy", [[1, 1, 2]]]]


def thermal_mean(model, temperature, static):
    rho = scipy.linalg.expm(-kronecker_matrix(model.n_sites, model.static) / temperature)
    return np.trace(rho @ kronecker_matrix(model.n_sites, static)).real / np.trace(rho).real


def exact(model, temperatures):
    levels = np.linalg.eigvalsh(kronecker_matrix(model.n_sites, model.static))
    return np.transpose([from_levels(levels, each) for each in temperatures])


@pytest.mark.parametrize(
    "model",
    [
        wv.Heisenberg(4) + wv.Operator(4, FIELD),
        wv.TransverseIsing(4, 1.3),
        wv.J1J2(wv.Lattice.chain(5), 0.5),
        wv.CouplingHamiltonian(4, [["xx", BONDS], *FIELD], zero_magnetization=False),
        wv.CouplingHamiltonian(4, [["xy", BONDS], ["yx", [[-1, *b[1:]] for b in BONDS]], *FIELD]),
        wv.CouplingHamiltonian(4, [["zz", BONDS], *FIELD]),
    ],
    ids=["field", "no sector", "signs", "parity", "complex", "classical"],
)
def test_the_full_sum_gives_the_thermal_state(model):
    temperatures = [2, 6]
    warm, (energies, heats) = wv.cool(model, temperatures, **SUMMED), exact(model, temperatures)
    np.testing.assert_allclose(warm.energy.mean, energies, rtol=0.01)
    np.testing.assert_allclose(warm.specific_heat.mean, heats, rtol=0.03)
    assert warm.trusted.all() and warm.warnings == ()
    probe = wv.Operator(model.n_sites, PROBE)
    found = wv.measure(warm.states[0], [probe, model], full_sum=True).mean
    np.testing.assert_allclose(found, [thermal_mean(model, 2, PROBE), energies[0]], 0.01, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("model", [wv.Heisenberg(6), wv.TransverseIsing(6)], ids=str)
def test_walkers_pass_between_the_magnetizations(model, monkeypatch):
    monkeypatch.setattr("weightedvmc.dynamics.job.N_MEASURED", 500)  # or these would be summed
    warm = wv.cool(model, [2], seed=0, n_samples=1000, alpha=8)
    for found, (truth,) in zip((warm.energy, warm.specific_heat), exact(model, [2]), strict=True):
        assert abs(found.mean[0] - truth) < 4 * found.error[0] + 0.01 * abs(truth)
        assert 0 < found.error[0] < 0.02 * abs(truth) and warm.trusted.all()
    square = [["zz", [[1, i, j] for i in range(6) for j in range(6)]]]
    found = wv.measure(warm.states[0], lambda spins: spins.sum(axis=1) ** 2, 20_000, seed=0)
    assert found.mean == pytest.approx(thermal_mean(model, 2, square), abs=5 * found.error)


def test_a_hamiltonian_with_code_of_its_own():
    class Ising(wv.Hamiltonian):
        def diagonal(self, spins):
            return -np.sum(spins * np.roll(spins, 1, axis=1), axis=1)

        def off_diagonal(self, spins):
            for site in range(spins.shape[1]):
                yield np.arange(len(spins)), spins * (1 - 2 * (np.arange(3) == site)), -1.0

    warm = wv.cool(Ising(3, zero_magnetization=False), [3], **SUMMED)
    assert warm.energy.mean[0] == pytest.approx(exact(wv.TransverseIsing(3), [3])[0, 0], rel=0.01)


def test_a_temperature_that_was_not_reached_is_not_trusted():
    model, temperatures = wv.J1J2(wv.Lattice.chain(5), 0.5), [1, 4]
    with pytest.warns(wv.VMCWarning, match="was not reached"):
        warm = wv.cool(model, temperatures, **SUMMED | {"shift": 1.0})
    misses = np.abs(warm.energy.mean / exact(model, temperatures)[0] - 1)
    assert np.all(misses > 0.01) and not warm.trusted.any() and warm.energy.warnings
    assert "NO" in repr(warm) and len(plots.plot_cooling(warm).lines[-1].get_xdata()) == 2


@pytest.mark.slow
def test_ctrl_c_and_resume_give_the_same_bits(tmp_path, monkeypatch):
    model, step = wv.Heisenberg(4), Integrator.step
    options = CHEAP | {"observables": {"probe": wv.Operator(4, PROBE)}}
    whole = wv.cool(model, [4, 3], **options)

    def interrupted(self, until):
        step(self, until)
        if self.time > 0.1:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Integrator, "step", interrupted)
        wv.cool(model, [4, 3], out=tmp_path, **options)
    assert not (tmp_path / "cooling.csv").exists()
    assert wv.resume(tmp_path).rows == whole.rows
    stored = wv.measure(wv.load_ansatz(tmp_path / "state-1.npz"), model, full_sum=True)
    assert stored.mean == pytest.approx(whole.energy.mean[1])
    with pytest.raises(FileExistsError, match="cannot share"):
        wv.evolve(model, "x", [0.1], out=tmp_path, overwrite=True)
    with pytest.raises(ValueError, match="the thermal state 4"):
        wv.measure(whole.states[0], wv.Operator(5, FIELD))


@pytest.mark.slow
def test_the_command(tmp_path, capsys):
    words = f"cool --model ising --sites 4 --temperatures 4 2 --full-sum --seed 0 --out {tmp_path}"
    assert main([*words.split(), "--alpha", "4", "--quiet"]) == 0
    assert "specific_heat" in capsys.readouterr().out and (tmp_path / "cooling.png").exists()
    row = list(csv.DictReader((tmp_path / "cooling.csv").read_text().splitlines()))[-1]
    square = [["zz", [[1, i, j] for i in range(4) for j in range(4)]]]
    truths = *free_fermions(4, 1, 2), thermal_mean(wv.TransverseIsing(4), 2, square)
    found = [float(row[name]) for name in ("energy", "specific_heat", "z_squared")]
    np.testing.assert_allclose(found, truths, rtol=0.02)


def test_the_references_of_the_long_checks():
    model = wv.J1J2(6, 0.5)
    levels = np.linalg.eigvalsh(kronecker_matrix(6, model.static))
    np.testing.assert_allclose(np.sort(ring_levels(model)), levels, atol=1e-9)
    for field in (0.6, 1.5):
        truths = exact(wv.TransverseIsing(6, field), [1.2])[:, 0]
        np.testing.assert_allclose(free_fermions(6, field, 1.2), truths, rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "temperatures", "message"),
    [
        (wv.Heisenberg(4), [2, 0], "temperature must be above 0"),
        (wv.Heisenberg(4), [np.inf], "finite"),
        (wv.Heisenberg(4), [], "such as"),
        (wv.Heisenberg(4), [1e-9], "ground state with train"),
        (wv.Heisenberg(4, magnetization=0), [2], "every sector"),
        (lambda t: wv.Heisenberg(4), [2], "class Hamiltonian"),
    ],
)
def test_bad_input(model, temperatures, message, tmp_path):
    with pytest.raises((ValueError, TypeError), match=message):
        wv.cool(model, temperatures, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
