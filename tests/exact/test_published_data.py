"""Checks against files that are not ours to ship. Set WEIGHTEDVMC_REFERENCE to their folder."""

import os
from pathlib import Path

import numpy as np
import pytest

import weightedvmc as wv
from weightedvmc.cli import main

REFERENCE = Path(os.environ.get("WEIGHTEDVMC_REFERENCE", "reference"))
pytestmark = pytest.mark.skipif(not REFERENCE.is_dir(), reason="no reference data")


def test_bethe_energies():
    table = np.loadtxt(REFERENCE / "bethe.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(
        [wv.bethe_energy(int(n)) for n in table[:, 0]], table[:, 1], atol=1e-10, rtol=0
    )


@pytest.mark.slow
def test_carleo_and_troyers_sound_network():
    psi = wv.load_ansatz(REFERENCE / "carleo-troyer/Heisenberg1d_40_1_4.wf")
    energy = wv.measure_energy(wv.Heisenberg(40), psi, 600_000, seed=0)
    assert abs((energy.mean - wv.bethe_energy(40)) / 40 - 4e-6) < 3 * np.hypot(
        2e-6, energy.error / 40
    )
    assert energy.variance / 40 == pytest.approx(5.7e-5, rel=0.15)
    assert energy.warnings == ()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_carleo_and_troyers_network_with_a_spurious_mode(seed):
    psi = wv.load_ansatz(REFERENCE / "carleo-troyer/Heisenberg1d_80_1_1.wf")
    with pytest.warns(wv.VMCWarning, match="spurious mode"):
        energy = wv.measure_energy(wv.Heisenberg(80), psi, 20_000, seed)
    mode, neel = psi.log_density(np.array([energy.mode_search.spins, np.resize([1, -1], 80)]))
    assert energy.mean / 80 == pytest.approx(-1.772, abs=1e-3)
    assert energy.mode_search.s == pytest.approx(0.95)
    assert mode - neel == pytest.approx(345, abs=3)


@pytest.mark.slow
def test_carleo_and_troyers_square_lattice(capsys):
    path = REFERENCE / "carleo-troyer/Heisenberg2d_100_1_2.wf"
    energy = wv.measure_energy(
        wv.Heisenberg(wv.Lattice.square(10)), wv.load_ansatz(path), 50_000, 0
    )
    assert abs(energy.mean + 267.76) < 3 * np.hypot(0.03, energy.error)
    assert energy.variance == pytest.approx(10, rel=0.15)
    assert main(["measure", str(path)]) == 1
    assert "--lattice square:10x10" in capsys.readouterr().err
